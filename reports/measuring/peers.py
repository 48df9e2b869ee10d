"""Other libraries, as far as they are installed. Each is asked for its small tail directly."""

import ctypes
import ctypes.util
import shutil
import subprocess
from collections.abc import Callable
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reports.measuring.command import CommandTarget
from pvbench.reports.measuring.targets import FunctionTarget, Target, TargetError

# Hexadecimal both ways: R's decimal parser can be an ulp off.
_R_PROGRAM = (
    'v <- matrix(as.numeric(scan(file("stdin"), "", quiet = TRUE)), nrow = 2);'
    'writeLines(sprintf("%a", pt(v[1, ], v[2, ])))'
)


def _scipy_cdf(t: Array, df: Array) -> Any:
    from scipy.special import stdtr

    return stdtr(df, t)


def _scipy() -> Target:
    try:
        import scipy.special  # noqa: F401
    except ImportError:
        raise TargetError("SciPy is not installed: pip install scipy") from None
    version = f"SciPy {metadata.version('scipy')}"
    return FunctionTarget(name="scipy", version=version, returns="cdf", function=_scipy_cdf)


def _r() -> Target:
    if not (rscript := shutil.which("Rscript")):
        raise TargetError(
            "R is not installed (no Rscript on PATH): apt install r-base-core, or brew install r"
        )
    run = (rscript, "--vanilla", "--default-packages=stats", "-e")
    try:
        asked = [*run, "cat(format(getRversion()))"]
        version = subprocess.run(
            asked, capture_output=True, text=True, timeout=60, check=True
        ).stdout
    except (OSError, subprocess.SubprocessError) as error:
        raise TargetError(f"R is installed but does not run: {error}") from None
    return CommandTarget(
        name="r",
        version=f"R {version}",
        returns="cdf",
        command=(*run, _R_PROGRAM),
        hexadecimal=True,
    )


@cache
def _gsl_library() -> ctypes.CDLL:
    if not (path := ctypes.util.find_library("gsl")):
        raise TargetError("GSL is not installed: apt install libgsl-dev, or brew install gsl")
    try:
        if blas := ctypes.util.find_library("gslcblas"):
            ctypes.CDLL(blas, mode=ctypes.RTLD_GLOBAL)
        library = ctypes.CDLL(path)
    except OSError as error:
        raise TargetError(f"GSL is installed but does not load: {error}") from None
    library.gsl_set_error_handler_off()  # the default handler aborts the process
    library.gsl_cdf_tdist_Q.restype = ctypes.c_double
    library.gsl_cdf_tdist_Q.argtypes = [ctypes.c_double, ctypes.c_double]
    return library


def _gsl_sf(t: Array, df: Array) -> Array:
    return np.array(list(map(_gsl_library().gsl_cdf_tdist_Q, t.tolist(), df.tolist())))


def _gsl() -> Target:
    version = (ctypes.c_char_p.in_dll(_gsl_library(), "gsl_version").value or b"").decode()
    return FunctionTarget(name="gsl", version=f"GSL {version}", returns="sf", function=_gsl_sf)


#: Each finds its peer, or raises a TargetError that says how to get it.
PEERS: dict[str, Callable[[], Target]] = {"scipy": _scipy, "r": _r, "gsl": _gsl}
