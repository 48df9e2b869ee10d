"""Other libraries, as far as they are installed, each through its own function for a problem."""

import ctypes
import ctypes.util
import shutil
import subprocess
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import metadata
from typing import Any, TypeVar

import numpy as np

from pvbench.harness.problems import problem_named
from pvbench.harness.problems.base import Problem
from pvbench.harness.targets.base import Target, TargetError
from pvbench.harness.targets.command import CommandTarget
from pvbench.harness.targets.function import FunctionTarget
from pvbench.harness.targets.timeout import COMMAND_TIMEOUT, Timeout
from pvbench.reference.arrays import Array

_Entry = TypeVar("_Entry")

#: No peer has these, so the one-sided function from which a user would form them stands in.
_ONE_SIDED = {"two-sided": "cdf", "log-two-sided": "log-sf"}

#: Each is given the package, then the inputs.
_SCIPY: dict[str, Callable[..., Any]] = {
    "cdf": lambda scipy, t, df: scipy.special.stdtr(df, t),
    "sf": lambda scipy, t, df: scipy.stats.t.sf(t, df),
    "log-cdf": lambda scipy, t, df: scipy.stats.t.logcdf(t, df),
    "log-sf": lambda scipy, t, df: scipy.stats.t.logsf(t, df),
    "critical-value": lambda scipy, q, df: scipy.stats.t.isf(q / 2, df),
    "quantile": lambda scipy, q, df: scipy.special.stdtrit(df, q),
    "isf": lambda scipy, q, df: scipy.stats.t.isf(q, df),
    "welch": lambda scipy, x, y: scipy.stats.ttest_ind(x, y, equal_var=False),
    "pooled": lambda scipy, x, y: scipy.stats.ttest_ind(x, y),
    "paired": lambda scipy, x, y: scipy.stats.ttest_rel(x, y),
    "welch-stats": lambda scipy, *six: scipy.stats.ttest_ind_from_stats(*six, equal_var=False),
    "pooled-stats": lambda scipy, *six: scipy.stats.ttest_ind_from_stats(*six),
}

_R_COLUMNS = 'v <- matrix(as.numeric(scan(file("stdin"), "", quiet = TRUE)), nrow = 2); '
_R_TEST = (
    'sapply(strsplit(readLines(file("stdin")), " "), function(line) {{ v <- as.numeric(line); '
    "x <- v[2 + 1:v[1]]; y <- v[2 + v[1] + 1:v[2]]; "
    "tryCatch(t.test(x, y, {})$p.value, error = function(e) NaN) }})"
)
_R = {
    "cdf": _R_COLUMNS + "pt(v[1, ], v[2, ])",
    "sf": _R_COLUMNS + "pt(v[1, ], v[2, ], lower.tail = FALSE)",
    "log-cdf": _R_COLUMNS + "pt(v[1, ], v[2, ], log.p = TRUE)",
    "log-sf": _R_COLUMNS + "pt(v[1, ], v[2, ], lower.tail = FALSE, log.p = TRUE)",
    "critical-value": _R_COLUMNS + "qt(v[1, ] / 2, v[2, ], lower.tail = FALSE)",
    "quantile": _R_COLUMNS + "qt(v[1, ], v[2, ])",
    "isf": _R_COLUMNS + "qt(v[1, ], v[2, ], lower.tail = FALSE)",
    "welch": _R_TEST.format("var.equal = FALSE"),
    "pooled": _R_TEST.format("var.equal = TRUE"),
    "paired": _R_TEST.format("paired = TRUE"),
}

#: The function's name after gsl_cdf_tdist_, and a factor for its first input.
_GSL = {
    "cdf": ("P", 1.0),
    "sf": ("Q", 1.0),
    "critical-value": ("Qinv", 0.5),
    "quantile": ("Pinv", 1.0),
    "isf": ("Qinv", 1.0),
}


def _entry(peer: str, table: Mapping[str, _Entry], returns: str) -> tuple[Problem, _Entry]:
    problem = problem_named(_ONE_SIDED.get(returns, returns))
    if problem.name not in table:
        raise TargetError(f"{peer} has no function for {returns}. It has: {', '.join(table)}.")
    return problem, table[problem.name]


def _through_scipy(returns: str, *inputs: Any) -> Any:
    import scipy  # which imports a package when it is first used

    return _SCIPY[returns](scipy, *inputs)


def _scipy(returns: str = "two-sided") -> Target:
    problem, _ = _entry("SciPy", _SCIPY, returns)
    try:
        import scipy.special  # noqa: F401
    except ImportError:
        raise TargetError("SciPy is not installed: pip install scipy") from None
    return FunctionTarget(
        name="scipy",
        version=f"SciPy {metadata.version('scipy')}",
        problem=problem,
        trusted=True,
        function=partial(_through_scipy, problem.name),
    )


@cache
def _r_version(*run: str) -> str:
    try:
        asked = [*run, "cat(format(getRversion()))"]
        return subprocess.run(asked, capture_output=True, text=True, timeout=60, check=True).stdout
    except (OSError, subprocess.SubprocessError) as error:
        raise TargetError(f"R is installed but does not run: {error}") from None


def _r(returns: str = "two-sided") -> Target:
    problem, program = _entry("R", _R, returns)
    if not (rscript := shutil.which("Rscript")):
        raise TargetError(
            "R is not installed (no Rscript on PATH): apt install r-base-core, or brew install r"
        )
    run = (rscript, "--vanilla", "--default-packages=stats", "-e")
    return CommandTarget(
        name="r",
        version=f"R {_r_version(*run)}",
        problem=problem,
        trusted=True,
        command=(*run, f'writeLines(sprintf("%a", {{ {program} }}))'),
        hexadecimal=True,  # both ways: R's decimal parser can be an ulp off
        timeout=Timeout(COMMAND_TIMEOUT),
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
    return library


def _through_gsl(name: str, factor: float, first: Array, df: Array) -> Array:
    function = getattr(_gsl_library(), f"gsl_cdf_tdist_{name}")
    function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double, ctypes.c_double]
    return np.array(list(map(function, (factor * first).tolist(), df.tolist())))


def _gsl(returns: str = "two-sided") -> Target:
    problem, entry = _entry("GSL", _GSL, "sf" if returns == "two-sided" else returns)
    version = (ctypes.c_char_p.in_dll(_gsl_library(), "gsl_version").value or b"").decode()
    function = partial(_through_gsl, *entry)
    return FunctionTarget(
        name="gsl", version=f"GSL {version}", problem=problem, trusted=True, function=function
    )


#: Each finds its peer's function for a `--returns`, or raises a TargetError that says why not.
PEERS: dict[str, Callable[..., Target]] = {"scipy": _scipy, "r": _r, "gsl": _gsl}
