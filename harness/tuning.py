"""Whose fault an error is: a cap's, a setting's, or the method's own."""

import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from pvbench.harness.measurement import Measurement, ReferencePoints
from pvbench.harness.settings import beyond, value_of
from pvbench.harness.wording import short
from pvbench.methods import BetaMethod, Method, registry
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.lgamma.exact import Exact
from pvbench.methods.parameters import Parameter
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Status

#: Errors within this factor of the least count as equal to it, since rounding moves them so much.
_AS_GOOD = 3.0
#: A compiled term takes under this long. It turns a limit on work into one on time, for a method
#: that is slow Python or does not count its work.
_SECONDS_A_TERM = 1e-7


def stopped_by_cap(method: Method, measured: Measurement) -> Mask:
    """The points at which the method has no answer because a cap on its work stopped it."""
    t, df = measured.inputs.T
    unfinished = measured.errors.status == Status.NOT_CONVERGED
    refused = measured.errors.failed & method.over_cap(np.abs(t), df)
    return np.asarray((unfinished | refused) & bool(method.caps()))


def with_caps_raised(method: Method, factor: int) -> Method:
    """Each cap is multiplied by the factor, up to its limit."""
    raised = {k: min(value * factor, cap.maximum) for k, (value, cap) in method.caps().items()}
    return registry.method(method, **raised)


def run_past_caps(
    method: Method, at: ReferencePoints, seconds: float
) -> tuple[Method, Measurement, float]:
    """Raise the caps tenfold until no point is stopped, or the next run could take over `seconds`.

    Returns the last setting, its measurement, and the seconds of CPU that this took.
    """
    with compiled():
        while True:
            start = time.process_time()
            measured, took = at.of(method), time.process_time() - start
            raised = (
                with_caps_raised(method, 10) if stopped_by_cap(method, measured).any() else method
            )
            if raised == method or 10 * took > seconds:
                return method, measured, took
            method = raised


def tunable(method: Method) -> dict[str, Parameter]:
    """The parameters that are not caps: its own, and those of a method that it wraps."""
    found = {k: one for k, one in method.parameters().items() if not (one.cap or one.variant)}
    for name, part in method.parts().items():
        if isinstance(part, Method):
            found |= {f"{name}.{key}": declared for key, declared in tunable(part).items()}
    return found


def in_turns(method: Method) -> list[tuple[str, Parameter]]:
    """The parameters to move. Several get two turns each, since one can hide another's effect."""
    parameters = [*tunable(method).items()]
    return parameters * (2 if len(parameters) > 1 else 1)


@dataclass(frozen=True)
class Tuning:
    best: Method  #: the cheapest setting that is as good as any that was tried
    error: float  #: its largest relative error
    least: Array  #: each point's least error at any setting, as `misses` has it
    tried: tuple[str, ...]  #: the range of each parameter, in words


def tune(
    method: Method, at: ReferencePoints, most_work: int, goal: float, capped_error: float
) -> Tuning:
    """Look for a better setting at a few points, moving one parameter after another.

    Each goes both ways to its limits, or until a value takes more than `most_work`. An error at
    or below `goal` is as good as any. A point that a cap stops is given `capped_error`.
    """
    trials: dict[Method, tuple[float, float]] = {}  # the largest error, and the work
    least = np.full(len(at), np.inf)

    def is_affordable(setting: Method) -> bool:
        """Measures it, and says whether to go on to a costlier one."""
        start = time.process_time()
        measured = at.of(setting)
        seconds = (time.process_time() - start) / len(at)
        stopped = stopped_by_cap(setting, measured)
        error = np.where(stopped, capped_error, measured.errors.relative).max()
        np.minimum(least, np.where(stopped, capped_error, misses(measured)), out=least)
        first = setting not in trials
        trials[setting] = float(error), float(measured.work.sum())
        if seconds > most_work * _SECONDS_A_TERM:
            # A first call may have had to compile, or to make a table.
            return first and is_affordable(setting)
        return bool(measured.work.max() <= most_work)

    def best() -> Method:
        enough = max(goal, _AS_GOOD * min(error for error, _ in trials.values()))
        good = [setting for setting, (error, _) in trials.items() if error <= enough]
        return method if method in good else min(good, key=lambda setting: trials[setting][1])

    with compiled():
        is_affordable(method)
        for key, declared in in_turns(method):
            start = min(trials, key=trials.__getitem__)
            for values in _outwards(declared, value_of(start, key)):
                for value in values:
                    if not is_affordable(registry.method(start, **{key: value})):
                        break
        if isinstance(found := best(), BetaMethod):
            is_affordable(found.having(lgamma=Exact()))
    return Tuning(best(), trials[best()][0], least, ranges_tried(method, trials))


def misses(measured: Measurement) -> Array:
    """The size of each relative error, also of a failure that is a number; else infinite."""
    return np.nan_to_num(np.abs(measured.errors.signed), nan=np.inf, posinf=np.inf)


def ranges_tried(method: Method, settings: Collection[Method]) -> tuple[str, ...]:
    """For each of its parameters, a text such as "panels from 1 to 131,072"."""

    def text(value: float) -> str:
        return f"{value:,}" if isinstance(value, int) else short(value, 6)

    values = {key: [value_of(one, key) for one in settings] for key in tunable(method)}
    return tuple(f"{key} from {text(min(own))} to {text(max(own))}" for key, own in values.items())


def _outwards(declared: Parameter, value: float) -> Iterator[list[float]]:
    """A parameter's other values, nearest first: those below, then those above."""
    below, above = beyond(declared, value)
    yield [one for one in reversed(declared.sweep) if one < value] + below
    yield [one for one in declared.sweep if one > value] + above
