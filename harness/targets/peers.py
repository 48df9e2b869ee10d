"""The peers: SciPy, R and GSL as targets, where they are installed.

For each problem, such as a quantile or Welch's test, a peer is measured through the function that
its own users would call.
"""

import ctypes
import ctypes.util
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pvbench.harness.problems import problem_named
from pvbench.harness.problems.base import Answer, Problem
from pvbench.harness.targets.base import Target, TargetError
from pvbench.harness.targets.command import CommandTarget
from pvbench.harness.targets.function import FunctionTarget
from pvbench.harness.targets.timeout import COMMAND_TIMEOUT, Timeout
from pvbench.methods import Method, registry
from pvbench.reference.arrays import Array

_Entry = TypeVar("_Entry")

#: No peer has a two-sided function, so we measure the one-sided function that a user would double.
_ONE_SIDED = {"two-sided": "cdf", "log-two-sided": "log-sf"}

#: Each function takes the `scipy` package and then the inputs. A t-test also takes `alternative`.
_SCIPY: dict[str, Callable[..., Any]] = {
    "cdf": lambda scipy, t, df: scipy.special.stdtr(df, t),
    "sf": lambda scipy, t, df: scipy.stats.t.sf(t, df),
    "log-cdf": lambda scipy, t, df: scipy.stats.t.logcdf(t, df),
    "log-sf": lambda scipy, t, df: scipy.stats.t.logsf(t, df),
    "critical-value": lambda scipy, q, df: scipy.stats.t.isf(q / 2, df),
    "quantile": lambda scipy, q, df: scipy.special.stdtrit(df, q),
    "isf": lambda scipy, q, df: scipy.stats.t.isf(q, df),
    "pdf": lambda scipy, t, df: scipy.stats.t.pdf(t, df),
    "lgamma": lambda scipy, z: scipy.special.gammaln(z),
    "welch": lambda scipy, x, y, **side: scipy.stats.ttest_ind(x, y, equal_var=False, **side),
    "pooled": lambda scipy, x, y, **side: scipy.stats.ttest_ind(x, y, **side),
    "paired": lambda scipy, x, y, **side: scipy.stats.ttest_rel(x, y, **side),
    "one-sample": lambda scipy, x, mu, **side: scipy.stats.ttest_1samp(x, mu, **side),
    "welch-stats": lambda scipy, *six, **side: scipy.stats.ttest_ind_from_stats(
        *six, equal_var=False, **side
    ),
    "pooled-stats": lambda scipy, *six, **side: scipy.stats.ttest_ind_from_stats(*six, **side),
}

_R_COLUMNS = 'v <- matrix(as.numeric(scan(file("stdin"), "", quiet = TRUE)), nrow = 2); '
_R_TEST = (
    'sapply(strsplit(readLines(file("stdin")), " ", fixed = TRUE), function(line) {{ '
    "v <- as.numeric(line); tryCatch(t.test({}, alternative = side)[[field]][[i]], "
    "error = function(e) NaN) }})"
)
_R_SAMPLES = "v[2 + 1:v[1]], v[2 + v[1] + 1:v[2]], "
#: Where each number is in the result of t.test.
_R_FIELDS = {
    Answer.PVALUE: ("p.value", 1),
    Answer.STATISTIC: ("statistic", 1),
    Answer.DF: ("parameter", 1),
    Answer.CI_LOW: ("conf.int", 1),
    Answer.CI_HIGH: ("conf.int", 2),
}
_R = {
    "cdf": _R_COLUMNS + "pt(v[1, ], v[2, ])",
    "sf": _R_COLUMNS + "pt(v[1, ], v[2, ], lower.tail = FALSE)",
    "log-cdf": _R_COLUMNS + "pt(v[1, ], v[2, ], log.p = TRUE)",
    "log-sf": _R_COLUMNS + "pt(v[1, ], v[2, ], lower.tail = FALSE, log.p = TRUE)",
    "critical-value": _R_COLUMNS + "qt(v[1, ] / 2, v[2, ], lower.tail = FALSE)",
    "quantile": _R_COLUMNS + "qt(v[1, ], v[2, ])",
    "isf": _R_COLUMNS + "qt(v[1, ], v[2, ], lower.tail = FALSE)",
    "pdf": _R_COLUMNS + "dt(v[1, ], v[2, ])",
    "welch": _R_TEST.format(_R_SAMPLES + "var.equal = FALSE"),
    "pooled": _R_TEST.format(_R_SAMPLES + "var.equal = TRUE"),
    "paired": _R_TEST.format(_R_SAMPLES + "paired = TRUE"),
    "one-sample": _R_TEST.format("v[1 + 1:v[1]], mu = v[2 + v[1]]"),
}

#: For each problem, the function's name without `gsl_`, and a factor for its first input.
_GSL = {
    "cdf": ("cdf_tdist_P", 1.0),
    "sf": ("cdf_tdist_Q", 1.0),
    "critical-value": ("cdf_tdist_Qinv", 0.5),
    "quantile": ("cdf_tdist_Pinv", 1.0),
    "isf": ("cdf_tdist_Qinv", 1.0),
    "pdf": ("ran_tdist_pdf", 1.0),
}
#: Where Homebrew (on Apple silicon and on Intel) and MacPorts install libraries. The system's own
#: search does not look in all of these.
_MACOS_PREFIXES = ("/opt/homebrew", "/usr/local", "/opt/local")


def _entry(
    peer: str, table: Mapping[str, _Entry], returns: str, *choices: str
) -> tuple[Problem, _Entry]:
    problem_named(returns, *choices)  # Check first, so that an error quotes the user's words.
    problem = problem_named(_ONE_SIDED.get(returns, returns), *choices)
    if problem.name not in table:
        raise TargetError(f"{peer} has no function for {returns}. It has: {', '.join(table)}.")
    return problem, table[problem.name]


def _through_scipy(returns: str, *inputs: Any, **side: str) -> Any:
    import scipy  # SciPy imports each subpackage when it is first used.

    return _SCIPY[returns](scipy, *inputs, **side)


def _scipy(returns: str = "two-sided", *choices: str) -> Target:
    problem, _ = _entry("SciPy", _SCIPY, returns, *choices)
    groups = problem.groups
    if groups and groups.summarised and problem.answer not in (Answer.PVALUE, Answer.STATISTIC):
        raise TargetError(
            f"SciPy's test of summaries has no {problem.field}. It has: pvalue, statistic."
        )
    try:
        import scipy.special  # noqa: F401
    except ImportError:
        raise TargetError("SciPy is not installed: pip install scipy") from None
    side = {"alternative": problem.alternative} if groups else {}
    return FunctionTarget(
        name="scipy",
        version=f"SciPy {metadata.version('scipy')}",
        problem=problem,
        trusted=True,
        function=partial(_through_scipy, problem.name, **side),
    )


@cache
def _r_version(rscript: str) -> str:
    # With no packages to load, R starts in a third of the time.
    asked = [rscript, "--vanilla", "--default-packages=NULL", "-e", "cat(format(getRversion()))"]
    try:
        return subprocess.run(asked, capture_output=True, text=True, timeout=60, check=True).stdout
    except (OSError, subprocess.SubprocessError) as error:
        raise TargetError(f"R is installed but does not run: {error}") from None


def _r(returns: str = "two-sided", *choices: str) -> Target:
    problem, program = _entry("R", _R, returns, *choices)
    if problem.groups:
        side, (field, i) = problem.alternative.replace("-", "."), _R_FIELDS[problem.answer]
        program = f'side <- "{side}"; field <- "{field}"; i <- {i}; {program}'
    if not (rscript := shutil.which("Rscript")):
        raise TargetError(
            "R is not installed (no Rscript on PATH): apt install r-base-core, or brew install r"
        )
    run = (rscript, "--vanilla", "--default-packages=stats", "-e")
    return CommandTarget(
        name="r",
        version=f"R {_r_version(rscript)}",
        problem=problem,
        trusted=True,
        command=(*run, f'writeLines(sprintf("%a", {{ {program} }}))'),
        hexadecimal=True,  # R's parser of decimal numbers can be an ulp off.
        timeout=Timeout(COMMAND_TIMEOUT),
    )


def _find_library(name: str) -> str | None:
    if (found := ctypes.util.find_library(name)) or sys.platform != "darwin":
        return found
    prefixes = filter(None, [os.environ.get("HOMEBREW_PREFIX"), *_MACOS_PREFIXES])
    paths = (Path(prefix, "lib", f"lib{name}.dylib") for prefix in prefixes)
    return next((str(path) for path in paths if path.is_file()), None)


@cache
def _gsl_library() -> ctypes.CDLL:
    if not (path := _find_library("gsl")):
        raise TargetError("GSL is not installed: apt install libgsl-dev, or brew install gsl")
    try:
        if blas := _find_library("gslcblas"):
            ctypes.CDLL(blas, mode=ctypes.RTLD_GLOBAL)
        library = ctypes.CDLL(path)
    except OSError as error:
        raise TargetError(f"GSL is installed but does not load: {error}") from None
    library.gsl_set_error_handler_off()  # the default handler aborts the process
    return library


def gsl_function(name: str) -> Any:
    """The GSL function of two doubles that has this name, without the prefix `gsl_`."""
    function = getattr(_gsl_library(), f"gsl_{name}")
    function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double, ctypes.c_double]
    return function


def _through_gsl(name: str, factor: float, first: Array, df: Array) -> Array:
    return np.array(list(map(gsl_function(name), (factor * first).tolist(), df.tolist())))


def _gsl(returns: str = "two-sided", *choices: str) -> Target:
    problem, entry = _entry("GSL", _GSL, "sf" if returns == "two-sided" else returns, *choices)
    version = (ctypes.c_char_p.in_dll(_gsl_library(), "gsl_version").value or b"").decode()
    function = partial(_through_gsl, *entry)
    return FunctionTarget(
        name="gsl", version=f"GSL {version}", problem=problem, trusted=True, function=function
    )


#: Each function takes the arguments of `problem_named`, and returns the peer's target for that
#: problem. If the peer is not installed or lacks the function, it raises a `TargetError`.
PEERS: dict[str, Callable[..., Target]] = {"scipy": _scipy, "r": _r, "gsl": _gsl}


def names_a_peer(name: str) -> bool:
    """Whether a name that the user gave is a key of `PEERS`, in any letter case.

    If a plugin's method has the same name, we do not guess which of the two was meant.
    """
    if name.lower() not in PEERS:
        return False
    for own in registry.registered(Method):
        if own.lower() == name.lower():
            raise TargetError(
                f"the name {name!r} is ambiguous: it is a library that pvbench can measure, and "
                f"also a method of a plugin. For the plugin's method, write `{own}:` with the "
                "colon. For the library, leave the plugin out, or give its method another name."
            )
    return True
