"""Finds out why a method has a large error, or did not finish.

There are three possible findings. `Wrong` means that no setting of its parameters that was tried
fixes the error. `Better` means that another setting does much better. `Capped` means that our limit
on the number of terms (the cap) stopped the method.
"""

import math
import time
from dataclasses import dataclass, field

import numpy as np

from pvbench.harness.caps import run_past_caps, stopped_by_cap
from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.table import ErrorTable
from pvbench.harness.timing import seconds_a_value
from pvbench.harness.tuning import tune
from pvbench.methods import Method
from pvbench.reference.error import Mask
from pvbench.reports.accuracy.bounds import where_wrong
from pvbench.reports.accuracy.judging import ENOUGH, OUTSIDE, SAFE, STOPPED, judged, table_at, worst
from pvbench.reports.accuracy.ranked_range import RankedRange

#: If a method already has enough digits, another setting must be this many times as accurate to
#: count as better.
_MUCH_BETTER = 100
#: The search for a better setting starts from this many of the worst answers, and from the same
#: number of failed points.
_WITNESSES = 3


@dataclass(frozen=True)
class Wrong:
    """The finding that no setting that was tried has enough correct digits at every point."""

    #: The range of values that was tried for each parameter.
    tried: tuple[str, ...]
    #: A bound such as "p below 1e-7" that contains all the wrong answers, or "" if none is useful.
    where: str
    #: The t and df of the point at which even the best setting does worst.
    t: float
    df: float
    #: The smallest error that any setting has at that point. It is infinite if every setting fails.
    error: float


@dataclass(frozen=True)
class Better:
    """The finding that another setting of the same method is much more accurate."""

    spec: str
    #: The better setting's worst error.
    error: float
    #: The better setting's time for one p-value.
    seconds: float
    #: That time, divided by the time of the setting that was judged.
    cost_ratio: float
    method: Method = field(compare=False)


@dataclass(frozen=True)
class Capped:
    """The finding that a cap, such as `max_terms`, stopped the method at some points."""

    #: The cap as it is written in a spec, such as "max_terms=100000".
    cap: str
    is_default: bool
    #: The share of the sampled points that the cap stopped.
    share: float
    #: The t and df of the stopped point with the median df. The method was run again there with the
    #: cap raised, and `work`, `seconds` and `error` describe that run.
    t: float
    df: float
    work: int
    seconds: float
    #: The error is None if the raised cap stopped the method too.
    error: float | None
    #: Whether the method is only slow, and not wrong. With the cap raised, it must have enough
    #: digits at two stopped points: the one above, and the one with the smallest p, where a method
    #: is most often wrong.
    only_slow: bool


@dataclass(frozen=True)
class Verdict:
    """The findings for one method. A finding that does not apply is None."""

    spec: str
    #: The method's worst error among the points that are in its domain and at which it finishes. It
    #: is None if there are no such points.
    error: float | None
    wrong: Wrong | None
    better: Better | None
    capped: Capped | None


def judge(method: Method, ranked: RankedRange, table: ErrorTable) -> Verdict:
    """Return the verdict on a method. `table` holds its errors at the points of `ranked`."""
    wrong = better = capped = None
    if (error := worst(table)) is not None and error > SAFE:
        wrong, better = _try_other_settings(method, ranked.points, table, error)
    if table[STOPPED].any():
        capped = _capped(method, ranked.points, table[STOPPED], ranked.sampled)
    return Verdict(method.spec, error, wrong, better, capped)


def _try_other_settings(
    method: Method, at: ReferencePoints, table: ErrorTable, error: float
) -> tuple[Wrong | None, Better | None]:
    """Search the method's parameters for a setting that improves on its worst `error`."""
    inside, worth = ~table[OUTSIDE], ENOUGH if error > ENOUGH else error / _MUCH_BETTER
    start = np.flatnonzero(_worst_points(table)[inside])
    tuning = tune(method, at[inside], SAFE, start=start, worth=worth)
    if tuning.error > ENOUGH:
        # The bound is found from this setting's errors. If another setting does better, such a
        # bound would not describe the method as a whole, so none is given.
        where = where_wrong(method, table, ENOUGH) if tuning.best == method else ""
        return Wrong(tuning.tried, where, *tuning.hardest), None
    best = tuning.best
    if tuning.error > worth or (least := worst(table_at(best, at))) is None or least > worth:
        return None, None
    seconds, usual = (seconds_a_value(one, at.points[judged(table)]) for one in (best, method))
    return None, Better(best.spec, least, seconds, seconds / usual, best)


def _worst_points(table: ErrorTable) -> Mask:
    """Mark the few answers with the largest errors, and the few failures that are furthest off."""
    chosen, counts, failed = np.zeros(table.rows, bool), judged(table), table.failed
    misses = np.nan_to_num(np.abs(table["error"]), nan=math.inf, posinf=math.inf)
    for group in (np.flatnonzero(counts & ~failed), np.flatnonzero(counts & failed)):
        chosen[group[np.argsort(misses[group], kind="stable")[-_WITNESSES:]]] = True
    return chosen


def _capped(method: Method, at: ReferencePoints, stopped: Mask, sampled: int) -> Capped:
    """Run the method again at two of the `stopped` points, with its caps raised."""
    places = np.flatnonzero(stopped)
    point = at[[places[np.argsort(at.points.df[places])[len(places) // 2]]]]
    began = time.process_time()
    raised, measured = run_past_caps(method, point)
    seconds = time.process_time() - began
    _, in_the_tail = run_past_caps(method, at[[places[at.truth.nearest[places].argmin()]]])
    again = stopped_by_cap(raised, measured)[0]
    caps = method.caps().items()
    t, df = point.rows[0].tolist()
    return Capped(
        cap=",".join(f"{key}={value}" for key, (value, _) in caps),
        is_default=all(f"{key}=" not in method.spec for key, _ in caps),
        share=float(stopped[:sampled].mean()),
        t=t,
        df=df,
        work=int(measured.work[0]),
        seconds=seconds,
        error=None if again else float(measured.errors.relative[0]),
        only_slow=all(one.errors.relative[0] <= ENOUGH for one in (measured, in_the_tail)),
    )
