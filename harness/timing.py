"""The seconds that a target takes for one value, without compilation or our way of calling it."""

import math
import subprocess
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from pvbench.harness.targets.base import MethodTarget, Target, TargetError
from pvbench.harness.targets.function import quietly
from pvbench.harness.targets.peers import PEERS, gsl_function
from pvbench.methods import Method
from pvbench.methods.compiling.jit import compiled
from pvbench.reference.arrays import Array
from pvbench.reference.regions import Points

#: In a call of this many seconds, Python's overhead and the clock's are negligible.
_LONG_ENOUGH = 5e-4
#: A first timing takes this many values, or a quarter as many if each takes long enough alone.
_FEW = 32
#: A target that takes this many seconds for one value is timed on that value alone.
_SLOW = 5e-3
#: A library is timed on this many calls.
_CALLS = 10_000
#: The best of this many runs counts.
_RUNS = 3


def seconds_a_value(subject: Target | Method, at: Array | Points) -> float:
    """The mean over the points, from the best of a few timings."""
    target = subject if isinstance(subject, Target) else MethodTarget(name="", spec=subject)
    rows = np.column_stack([at.t, at.df]) if isinstance(at, Points) else at
    if target.version and target.name in _LIBRARY_TIMERS:
        return _LIBRARY_TIMERS[target.name](Points(*rows.T))

    def timed(size: int, runs: int = 1) -> float:
        with compiled(), quietly():
            return _best_of_runs(target.prepared(np.resize(rows, (size, rows.shape[1]))), runs)

    timed(1)  # This call may have to compile.
    if (once := timed(1)) > _SLOW and (once := timed(1, _RUNS - 1)) > _SLOW:
        return once
    size = min(len(rows), _FEW // 4 if once > _LONG_ENOUGH else _FEW)
    # A single run that seems long enough may only have been interrupted, so it is repeated.
    while (best := timed(size)) < _LONG_ENOUGH or (
        best := min(best, timed(size, _RUNS - 1))
    ) < _LONG_ENOUGH:
        # Whole copies of the points are taken, since the work varies much from point to point.
        size = len(rows) * math.ceil(1.5 * _LONG_ENOUGH * size / best / len(rows))
    return best / size


def _best_of_runs(job: Callable[[], object], runs: int = _RUNS) -> float:
    def once() -> float:
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    return min(once() for _ in range(runs))


def _scipy(points: Points) -> float:
    PEERS["scipy"]()
    from scipy.special import stdtr

    t, df = np.resize(-np.abs(points.t), _CALLS), np.resize(points.df, _CALLS)
    return _best_of_runs(partial(stdtr, df, t)) / _CALLS


def _gsl(points: Points) -> float:
    """A call through ctypes costs as much as the tail does, so that of gsl_max is taken off."""
    t, df = (np.resize(np.abs(part), _CALLS).tolist() for part in (points.t, points.df))

    def timed(name: str) -> float:
        function = gsl_function(name)
        return _best_of_runs(lambda: list(map(function, t, df))) / _CALLS

    if (seconds := timed("cdf_tdist_Q") - timed("max")) <= 0:
        raise TargetError("the machine is too busy for GSL to be timed")
    return seconds


def _r(points: Points) -> float:
    """R times itself, since it is slow to start and to read its input."""
    program = (
        'v <- matrix(scan(file("stdin"), quiet = TRUE), nrow = 2); '
        f"t <- rep_len(-abs(v[1, ]), {_CALLS}); df <- rep_len(v[2, ], {_CALLS}); "
        "once <- function() { start <- as.numeric(Sys.time()); pt(t, df); "
        f"as.numeric(Sys.time()) - start }}; cat(min(replicate({_RUNS}, once())))"
    )
    lines = "".join(f"{t!r} {df!r}\n" for t, df in points.pairs())
    command = ["Rscript", "--vanilla", "--default-packages=stats", "-e", program]
    try:
        run = subprocess.run(command, input=lines, capture_output=True, text=True, timeout=60)
        seconds = float(run.stdout) / _CALLS
    except (OSError, ValueError, subprocess.SubprocessError) as error:
        raise TargetError(f"R could not be timed: {error}") from None
    if seconds <= 0:
        raise TargetError("R's clock is too coarse for it to be timed")
    return seconds


#: Each raises a TargetError if its library is absent.
_LIBRARY_TIMERS: dict[str, Callable[[Points], float]] = {"scipy": _scipy, "r": _r, "gsl": _gsl}
