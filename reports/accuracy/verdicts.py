"""Why a method is wrong inside its own domain: at any setting, at this one, or by our cap."""

import math
import time
from dataclasses import dataclass

import numpy as np

from pvbench.harness.caps import run_past_caps, stopped_by_cap
from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.timing import seconds_a_value
from pvbench.harness.tuning import MOST_WORK as MOST_WORK
from pvbench.harness.tuning import tune
from pvbench.methods import Method
from pvbench.reference.error import Mask
from pvbench.reports.accuracy.bounds import where_wrong
from pvbench.reports.accuracy.outcomes import Outcomes, outcomes_at

#: With this many correct digits everywhere, a method can be used without a thought.
SAFE_DIGITS = 12
#: With fewer than a p-value is printed to, an answer is wrong.
ENOUGH_DIGITS = 4
SAFE, ENOUGH = 10.0**-SAFE_DIGITS, 10.0**-ENOUGH_DIGITS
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


def judge(method: Method, at: ReferencePoints, found: Outcomes, sampled: int) -> Verdict:
    wrong = better = None
    if (error := found.worst) is not None and error > SAFE:
        wrong, better = _try_other_settings(method, at, found, error)
    capped = _capped(method, at, found.stopped, sampled) if found.stopped.any() else None
    return Verdict(method.spec, error, wrong, better, capped)


def _try_other_settings(
    method: Method, at: ReferencePoints, found: Outcomes, error: float
) -> tuple[Wrong | None, Better | None]:
    inside, worth = ~found.outside, ENOUGH if error > ENOUGH else error / _MUCH_BETTER
    start = np.flatnonzero(_worst_points(found)[inside])
    tuning = tune(method, at[inside], SAFE, start=start, worth=worth)
    if tuning.error > ENOUGH:
        # Where this setting is wrong says nothing of the method if another setting does better.
        where = where_wrong(method, at, found, ENOUGH) if tuning.best == method else ""
        return Wrong(tuning.tried, where, *tuning.hardest), None
    best = tuning.best
    if tuning.error > worth or (least := outcomes_at(best, at).worst) is None or least > worth:
        return None, None
    seconds, usual = (seconds_a_value(one, at.points[found.judged]) for one in (best, method))
    return None, Better(best.spec, least, seconds, seconds / usual)


def _worst_points(found: Outcomes) -> Mask:
    """The worst answers, and the failures that are furthest off."""
    chosen, failed = np.zeros(len(found.errors), bool), found.errors == math.inf
    for group in (np.flatnonzero(found.judged & ~failed), np.flatnonzero(found.judged & failed)):
        chosen[group[np.argsort(found.misses[group], kind="stable")[-_WITNESSES:]]] = True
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
