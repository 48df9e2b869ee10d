"""The search for a better setting of a method, which `choose`, `explain` and the report share.

The search repeats three steps.

1. Compare settings at a few points, called probes. One parameter at a time is moved in both
   directions. If no setting meets the goal, the same is done with a better lgamma.
2. Take the cheapest setting that meets the goal at the probes, or else the most accurate one.
3. Check that setting at all the points. Where it does worst, add probes, and start again.

Work is counted in terms, or in evaluations of an integrand, and never in seconds. So the result
is the same on every run, however busy the machine is.
"""

import math
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pvbench.harness.caps import run_past_caps, stopped_by_cap, work_allowed
from pvbench.harness.measurement import Measurement, ReferencePoints
from pvbench.harness.settings import beyond, value_of
from pvbench.harness.wording import short
from pvbench.methods import LogGamma, Method, registry
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.parameters import Parameter
from pvbench.reference.arrays import Array
from pvbench.reference.error import Status

#: By default a parameter is moved until one value takes this many terms, or some milliseconds.
MOST_WORK = 250_000
#: The lgammas that may replace a method's own, cheapest first.
BETTER_LGAMMAS = ("libm", "exact")
#: Errors within this factor of each other count as equal, since rounding moves them that much.
_AS_GOOD = 3.0
#: A setting with a larger error than this has no correct digit, and is not offered as better.
_NO_DIGIT = 0.1
#: A check at all the points is given up once it has cost this many times the limit for one value.
#: A setting that is already known to miss the goal gets a shorter check.
_FULL_CHECK, _SHORT_CHECK = 400, 20
#: A check goes in chunks, so that it can stop soon after a miss. A costly setting gets small ones.
_CHUNK_SIZES = 4, 128
#: Each check adds this many probes, and the three steps are repeated at most this many times.
_NEW_PROBES, _MOST_ROUNDS = 2, 20


@dataclass(frozen=True)
class Tuning:
    best: Method  #: the cheapest setting that meets the goal, or else the closest one
    error: float  #: the worst relative error found for it; infinite for a failure
    worst: Measurement  #: the point that has that error
    meets_goal: bool  #: whether it was checked at every point, and met the goal at each
    tried: tuple[str, ...]  #: the range of each parameter, as in "panels from 1 to 131,072"
    #: The t and df of the hardest probe, and the least error that any setting had there.
    hardest: tuple[float, float, float]
    out_of_time: bool


def tune(
    method: Method,
    at: ReferencePoints,
    goal: float,
    *,
    start: Iterable[int] = (0,),
    most_work: int = MOST_WORK,
    raise_caps: bool = False,
    worth: float = math.inf,
    seconds: float = math.inf,
) -> Tuning:
    """Find the cheapest setting of the method whose relative error is at most `goal`.

    Args:
        method: The setting to start from. It is the result unless another is cheaper and meets
            the goal, or is clearly more accurate.
        at: The points at which the goal must be met.
        goal: A relative error.
        start: The indices of the first probes. The hardest points save the most work.
        most_work: A parameter is not moved past a value at which one point takes more terms.
        raise_caps: Whether a cap that stops a point is raised, up to `most_work`. Otherwise such
            a point is not counted.
        worth: The search ends, without a check, if no setting has an error this small.
        seconds: An outer limit on the CPU time. A search that reaches it is not repeatable.
    """
    search = _Search(method, at, goal, list(map(int, start)), most_work, raise_caps)
    out_of_time = True
    with compiled(), suppress(_OutOfTimeError):
        search.probe(method)  # This may compile, so the clock starts after it.
        search.deadline = time.process_time() + seconds
        for _ in range(_MOST_ROUNDS):
            search.compare_settings()
            if (winner := search.winner()).checked or winner.error > worth:
                break
            search.check(winner)
            if winner.checked and winner.error <= goal:
                break
            search.add_probes(winner)
        out_of_time = False
    return search.result(out_of_time)


def tunable(method: Method) -> dict[str, Parameter]:
    """The parameters that refine the method, or one that it wraps: no caps and no variants."""
    found = {k: one for k, one in method.parameters().items() if not (one.cap or one.variant)}
    for name, part in method.parts().items():
        if isinstance(part, Method):
            found |= {f"{name}.{key}": declared for key, declared in tunable(part).items()}
    return found


def lgamma_key(method: Method) -> str | None:
    """The key of the method's lgamma in a spec, such as `lgamma` or `method.lgamma`."""
    for name, part in method.parts().items():
        if isinstance(part, LogGamma):
            return name
        if isinstance(part, Method) and (inner := lgamma_key(part)):
            return f"{name}.{inner}"
    return None


def misses(measured: Measurement) -> Array:
    """The size of each relative error, even of a failure. It is infinite if there is no number."""
    return np.nan_to_num(np.abs(measured.errors.signed), nan=np.inf, posinf=np.inf)


class _OutOfTimeError(Exception):
    pass


class _Trial:
    """What is known so far about one setting. A point that has not been measured holds NaN."""

    def __init__(self, setting: Method, points: int) -> None:
        self.setting = self.with_caps_needed = setting
        self.errors, self.misses, self.values, self.work = np.full((4, points), np.nan)
        self.error = -math.inf  # the largest of `errors`
        self.worst: Any = None  # the `Measurement` of that point
        self.checked = False  # whether a check has run to its end, or to its limit of work

    @property
    def complete(self) -> bool:
        return not np.isnan(self.errors).any()


class _Search:
    """The state of one call of `tune`. A probe is an index into the points `at`."""

    def __init__(
        self,
        method: Method,
        at: ReferencePoints,
        goal: float,
        probes: list[int],
        most_work: int,
        raise_caps: bool,
    ) -> None:
        self.method, self.at, self.goal, self.probes = method, at, goal, probes
        self.most_work, self.raise_caps, self.deadline = most_work, raise_caps, math.inf
        self.parameters, self.lgamma_key = tunable(method), lgamma_key(method)
        self.trials: dict[Method, _Trial] = {}
        # The settings compared in this round: a list for each lgamma, the method's own first.
        self.compared: list[list[_Trial]] = []

    def probe(self, setting: Method) -> _Trial:
        trial = self.trials.get(setting) or _Trial(setting, len(self.at))
        self._measure(trial, self.probes)
        return self.trials.setdefault(setting, trial)

    def compare_settings(self) -> None:
        """Step 1 of the module's docstring."""
        self.compared = []
        self._move_parameters(self.method)
        for name in BETTER_LGAMMAS if self.lgamma_key else ():
            if (leader := self.winner()).error <= self.goal:
                return
            change = {str(self.lgamma_key): registry.registered(LogGamma)[name]()}
            other = self.probe(registry.method(leader.setting, **change))
            # Another lgamma is worth a search only if it moves p by a good part of the error.
            old, new = leader.values[self.probes], other.values[self.probes]
            if not np.allclose(old, new, min(leader.error, 1) / 10, atol=0, equal_nan=True):
                self._move_parameters(registry.method(self.method, **change))

    def winner(self) -> _Trial:
        """Step 2. Among settings that are good enough, the earlier lgamma wins before the cost."""
        groups = self.compared or [[self.trials[self.method]]]
        least = min(trial.error for group in groups for trial in group)
        enough = self.goal if least <= self.goal else _AS_GOOD * least
        good = next(filter(None, ([t for t in group if t.error <= enough] for group in groups)))
        given = self.trials[self.method]
        if least > self.goal and (given in good or least > _NO_DIGIT):
            return given
        return min(good, key=self._cost)

    def check(self, trial: _Trial) -> None:
        """Step 3. It stops at a failure, or when a setting that had met the goal misses it."""
        promising = trial.error <= self.goal
        limit = self.most_work * (_FULL_CHECK if promising else _SHORT_CHECK)
        limit, left = work_allowed(self.method, limit), np.flatnonzero(np.isnan(trial.errors))
        size = np.clip(self.most_work / max(self._cost(trial), 1), *_CHUNK_SIZES)
        chunks = math.ceil(len(left) / size)
        for first in range(chunks):  # Each chunk is spread over all the kinds of point.
            if trial.error == math.inf or np.nansum(trial.work) > limit:
                break
            self._measure(trial, left[first::chunks].tolist())
            if promising and trial.error > self.goal:
                break
        trial.checked = trial.complete or not (promising and trial.error > self.goal)

    def add_probes(self, trial: _Trial) -> None:
        worst_first = np.argsort(-trial.errors, kind="stable")[:_NEW_PROBES].tolist()
        self.probes = list(dict.fromkeys([*self.probes, *worst_first]))

    def result(self, out_of_time: bool) -> Tuning:
        best, trials = self.winner(), self.trials.values()
        least = np.fmin.reduce([trial.misses[self.probes] for trial in trials])
        t, df = self.at.rows[self.probes[np.nanargmax(least)]].tolist()
        return Tuning(
            best=best.with_caps_needed,
            error=best.error,
            worst=best.worst,
            meets_goal=best.complete and best.error <= self.goal,
            tried=tuple(_range_tried(key, self.trials) for key in self.parameters),
            hardest=(t, df, float(np.nanmax(least))),
            out_of_time=out_of_time,
        )

    def _move_parameters(self, setting: Method) -> None:
        """With several parameters each gets two turns, since one can hide another's effect."""
        group = [self.probe(setting)]
        self.compared.append(group)
        for key in [*self.parameters] * min(len(self.parameters), 2):
            origin = min(group, key=lambda one: (max(one.error, self.goal), self._cost(one)))
            for values in _outwards(self.parameters[key], value_of(origin.setting, key)):
                previous = origin
                for value in values:
                    group.append(
                        trial := self.probe(registry.method(origin.setting, **{key: value}))
                    )
                    if self._is_far_enough(trial, previous, group):
                        break
                    previous = trial

    def _is_far_enough(self, trial: _Trial, previous: _Trial, group: Sequence[_Trial]) -> bool:
        """Whether to stop moving a parameter, which has just gone from `previous` to `trial`."""
        cost, work = self._cost(trial), trial.work[self.probes]
        if work.max() >= self.most_work:
            return cost >= self._cost(previous)
        if cost <= self._cost(previous):
            return False
        if min(one.error for one in group) <= self.goal:
            return True  # Further settings cost still more, and the goal has been met.
        barely_over_one = trial.worst.errors.status[0] == Status.OUT_OF_RANGE
        if barely_over_one and trial.misses[self.probes].max() <= self.goal:
            return True  # Only rounding is left, so a costlier setting could pass only by luck.
        # If a method does not count its work, a further step may take any time. It must pay off.
        return not work.any() and (trial.error >= previous.error or cost >= self.most_work)

    def _cost(self, trial: _Trial) -> float:
        return float(np.nanmean(trial.work[self.probes])) or self._guessed_work(trial.setting)

    def _guessed_work(self, setting: Method) -> float:
        """For a method that does not count its work, the sum of its whole-number parameters."""
        return sum(abs(value_of(setting, key)) for key, one in self.parameters.items() if one.whole)

    def _measure(self, trial: _Trial, indices: Sequence[int]) -> None:
        if not (new := [i for i in indices if np.isnan(trial.errors[i])]):
            return
        if time.process_time() > self.deadline:
            raise _OutOfTimeError
        setting, at = trial.with_caps_needed, self.at[new]
        if self.raise_caps:
            setting, measured = run_past_caps(setting, at, self.most_work)
        else:
            measured = at.of(setting)
        stopped = stopped_by_cap(setting, measured)
        counted = ~stopped | self.raise_caps
        errors = np.where(counted, measured.errors.relative, 0)
        trial.with_caps_needed, trial.errors[new] = setting, errors
        trial.misses[new] = np.where(counted, np.where(stopped, np.inf, misses(measured)), 0)
        trial.values[new], trial.work[new] = measured.errors.value, measured.work
        if errors.max() > trial.error:
            trial.error, trial.worst = float(errors.max()), measured[[int(errors.argmax())]]


def _outwards(declared: Parameter, value: float) -> tuple[list[float], list[float]]:
    """A parameter's other values: those below this one and those above it, nearest first."""
    below, above = beyond(declared, declared.sweep[0] if declared.sweep else value)
    values = sorted({*below, *declared.sweep, *above})
    return [one for one in values[::-1] if one < value], [one for one in values if one > value]


def _range_tried(key: str, settings: Iterable[Method]) -> str:
    values = [value_of(setting, key) for setting in settings]
    low, high = (
        f"{v:,}" if isinstance(v, int) else short(v, 6) for v in (min(values), max(values))
    )
    return f"{key} from {low} to {high}"
