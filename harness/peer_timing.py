"""The seconds that each library takes for a tail, without the cost of our way of calling it."""

import subprocess
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from pvbench.harness.targets.base import TargetError
from pvbench.harness.targets.peers import PEERS, gsl_function
from pvbench.reference.regions import Points

#: Enough calls for the clock's resolution and a loop's overhead not to matter.
_CALLS = 10_000
_RUNS = 3


def _best_of_runs(job: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    return min(once() for _ in range(_RUNS)) / _CALLS


def _scipy(points: Points) -> float:
    PEERS["scipy"]()
    from scipy.special import stdtr

    t, df = np.resize(-np.abs(points.t), _CALLS), np.resize(points.df, _CALLS)
    return _best_of_runs(partial(stdtr, df, t))


def _gsl(points: Points) -> float:
    """A call through ctypes costs as much as the tail does, so that of gsl_max is taken off."""
    t, df = (np.resize(np.abs(part), _CALLS).tolist() for part in (points.t, points.df))

    def timed(name: str) -> float:
        function = gsl_function(name)
        return _best_of_runs(lambda: list(map(function, t, df)))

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
PEER_TIMERS: dict[str, Callable[[Points], float]] = {"scipy": _scipy, "r": _r, "gsl": _gsl}
