"""Tells whose fault a method's large error is: the method's own, its setting's, or our cap's."""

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

#: A setting is also better if it is this many times as accurate.
_MUCH_BETTER = 100
#: The search starts from this many of the worst answers, and as many failures.
_WITNESSES = 3


@dataclass(frozen=True)
class Wrong:
    """No setting that was tried is right at all the points."""

    tried: tuple[str, ...]  #: the range of each parameter
    where: str  #: a bound on p or df that holds all its wrong answers, if there is a telling one
    t: float  #: the point at which even the best setting does worst
    df: float
    error: float  #: the least there at any setting; infinite if none gives a number


@dataclass(frozen=True)
class Better:
    spec: str
    error: float  #: its worst
    seconds: float  #: a value
    cost_ratio: float  #: to the setting that was judged
    method: Method = field(compare=False)


@dataclass(frozen=True)
class Capped:
    cap: str  #: as a spec writes it
    is_default: bool
    share: float  #: of the sampled points
    t: float  #: the stopped point of median df, which was run again with the cap raised
    df: float
    work: int
    seconds: float
    error: float | None  #: None if it was stopped again
    #: Whether the cap only hides a cost. With the cap raised, the method must have enough digits
    #: at that point and at the stopped point of least p, where a method is most often wrong.
    only_slow: bool


@dataclass(frozen=True)
class Verdict:
    spec: str
    error: float | None  #: its worst inside its domain, where it finishes; None if nowhere
    wrong: Wrong | None
    better: Better | None
    capped: Capped | None


def judge(method: Method, ranked: RankedRange, table: ErrorTable) -> Verdict:
    """`table` has the method's errors at the points of the range."""
    wrong = better = capped = None
    if (error := worst(table)) is not None and error > SAFE:
        wrong, better = _try_other_settings(method, ranked.points, table, error)
    if table[STOPPED].any():
        capped = _capped(method, ranked.points, table[STOPPED], ranked.sampled)
    return Verdict(method.spec, error, wrong, better, capped)


def _try_other_settings(
    method: Method, at: ReferencePoints, table: ErrorTable, error: float
) -> tuple[Wrong | None, Better | None]:
    inside, worth = ~table[OUTSIDE], ENOUGH if error > ENOUGH else error / _MUCH_BETTER
    start = np.flatnonzero(_worst_points(table)[inside])
    tuning = tune(method, at[inside], SAFE, start=start, worth=worth)
    if tuning.error > ENOUGH:
        # Where this setting is wrong says nothing of the method if another setting does better.
        where = where_wrong(method, table, ENOUGH) if tuning.best == method else ""
        return Wrong(tuning.tried, where, *tuning.hardest), None
    best = tuning.best
    if tuning.error > worth or (least := worst(table_at(best, at))) is None or least > worth:
        return None, None
    seconds, usual = (seconds_a_value(one, at.points[judged(table)]) for one in (best, method))
    return None, Better(best.spec, least, seconds, seconds / usual, best)


def _worst_points(table: ErrorTable) -> Mask:
    """The worst answers, and the failures that are furthest off."""
    chosen, counts, failed = np.zeros(table.rows, bool), judged(table), table.failed
    misses = np.nan_to_num(np.abs(table["error"]), nan=math.inf, posinf=math.inf)
    for group in (np.flatnonzero(counts & ~failed), np.flatnonzero(counts & failed)):
        chosen[group[np.argsort(misses[group], kind="stable")[-_WITNESSES:]]] = True
    return chosen


def _capped(method: Method, at: ReferencePoints, stopped: Mask, sampled: int) -> Capped:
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
