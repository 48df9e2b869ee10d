"""Like with like: each point's error against what it, and the points around it, had before."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvbench.harness.results.trace import Trace
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reports.gate.quantised import CEILING_ULPS, QuantisedErrors, statistics

#: One point can be right by luck, so its level is the worst within this many places of it.
_BESIDE = 8
#: And one point's rounding varies more than a statistic of many does, by about this much.
LOCAL_SLACK = 2.0
#: An error of a thousandth can be far larger at the next point, or with another C library.
_ERRATIC_ULPS = CEILING_ULPS / 1000


@dataclass(frozen=True, eq=False)
class PointChanges:
    """What became of each point of a trace."""

    trace: Trace
    before: Array  #: the most that its error was; infinite for a failure
    rise: Array  #: its error now, over its level before and the slack; 0 unless it answered twice
    fall: Array  #: the same the other way round
    broken: Mask  #: it answered, and now fails
    mended: Mask
    #: The `statistics` of the sampled points that answered both times: before, and now.
    statistics: tuple[tuple[float, ...], tuple[float, ...]]


def _level(ulps: Array) -> Array:
    padded = np.pad(ulps, _BESIDE)
    return np.asarray(sliding_window_view(padded, 2 * _BESIDE + 1).max(axis=1))


def compare_points(marks: QuantisedErrors, trace: Trace, factor: float) -> PointChanges | None:
    """None if the two are not of the same points."""
    before = marks.ulps
    if (marks.inputs, len(before)) != (trace.fingerprint, len(trace.ulps)):
        return None
    failed_before = before == np.inf
    then = np.where(failed_before, 0, before)
    now = np.where(trace.failed, 0, np.clip(trace.ulps, 2, CEILING_ULPS))
    both, level = ~failed_before & ~trace.failed, _level(then)
    allowed = factor * LOCAL_SLACK * level
    # Beside old failures, rounding decides whether an answer that is far off is also out of range.
    marginal = (
        failed_before.any()
        & (trace.ulps < np.inf)
        & ((trace.ulps <= allowed) | (level >= _ERRATIC_ULPS))
    )
    sample = slice(trace.sampled)
    with np.errstate(all="ignore"):
        return PointChanges(
            trace=trace,
            before=before,
            rise=np.where(both, now / level / LOCAL_SLACK, 0),
            fall=np.where(both, then / 2 / _level(now) / LOCAL_SLACK, 0),
            broken=trace.failed & ~failed_before & ~marginal,
            mended=failed_before & ~trace.failed,
            statistics=(marks.answered_ulps, statistics(trace.ulps[sample][both[sample]])),
        )
