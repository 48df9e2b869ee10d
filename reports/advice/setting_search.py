"""The search through one method's settings for the cheapest that holds a tolerance."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.harness.measurement import Measurement, ReferencePoints
from pvbench.harness.settings import beyond, seconds_a_value, value_of
from pvbench.harness.tuning import in_turns, ranges_tried, run_past_caps, stopped_by_cap, tunable
from pvbench.harness.wording import listed
from pvbench.methods import BetaMethod, Method, registry
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.lgamma.exact import Exact
from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reference.regions import Points

#: A setting must hold rtol over this margin, since a sampled worst case is a lower bound.
MARGIN = 4.0
#: Errors that are only the last rounding have no heavy tail, and need no such margin.
_ROUNDING = 4 * UNIT_ROUNDOFF
_ROUNDING_MARGIN = 1.5
#: The clock is looked at between chunks of at most this many points.
_LARGEST_CHUNK = 128
#: The settings are put in order of their work at this many points.
_FEW = 25
#: The share of the time that is kept for measuring the closest setting at all the points.
_KEPT_FOR_THE_CLOSEST = 0.2


@dataclass(frozen=True)
class Trial:
    setting: Method  #: with its caps as high as they had to be
    error: float  #: the worst found
    worst: Measurement  #: that one point
    passed: int  #: the chunks before the first in which it missed
    holds: bool
    out_of_time: bool


@dataclass(frozen=True)
class Search:
    trial: Trial  #: of the cheapest setting that holds, or else of the closest
    stopped: str = ""
    out_of_time: bool = False


def in_growing_chunks(points: Points) -> list[ReferencePoints]:
    chunks, start = [], 0
    while start < len(points):
        size = min(max(start, 1), _LARGEST_CHUNK)
        chunks.append(ReferencePoints(points[start : start + size]))
        start += size
    return chunks


def search(
    method: Method, chunks: Sequence[ReferencePoints], typical: Points, rtol: float, seconds: float
) -> Search:
    """It stops when a setting holds, when all are tried, or after about `seconds` of CPU."""
    trials: list[Trial] = []
    with compiled():
        chunks[0].of(method)  # compiles it, outside the time allowed
        end = time.process_time() + seconds
        deadline = end - _KEPT_FOR_THE_CLOSEST * seconds
        for setting in _settings(method, typical, trials):
            trials.append(trial := _try(setting, chunks, rtol, deadline))
            if trial.holds:
                return Search(trial)
            if trial.out_of_time:
                break
        # The closest has been measured only up to its first miss. A fair figure needs all points.
        closest = _closest(trials)
        whole = _try(
            closest.setting, chunks, rtol, max(end, time.process_time() + end - deadline), True
        )
    last = trials[-1]
    if whole.holds:
        return Search(whole)
    stopped = f"out of time at {last.setting.spec}" if last.out_of_time else _tried(method, trials)
    return Search(max(closest, whole, key=lambda one: one.error), stopped, last.out_of_time)


def _settings(method: Method, typical: Points, trials: list[Trial]) -> Iterator[Method]:
    """The declared ones by their work, and the same with the exact lgamma; then on to the limits.

    Each parameter goes on from the closest setting so far, as `trials` has it by then.
    """
    parameters, few = tunable(method), typical[:: max(1, len(typical) // _FEW)]
    declared = [
        registry.method(method, **{key: value})
        for key, parameter in parameters.items()
        for value in parameter.sweep
    ]

    def effort(setting: Method) -> float:
        return float(setting.evaluate(few.t, few.df).work.sum()) or seconds_a_value(setting, few)

    declared = sorted(dict.fromkeys([method, *declared]), key=effort)
    yield from declared
    if isinstance(method, BetaMethod):
        yield from (setting.having(lgamma=Exact()) for setting in declared)
    for key, parameter in in_turns(method):
        start = _closest(trials).setting
        below, above = beyond(parameter, value_of(method, key))
        others = parameter.sweep if len(parameters) > 1 else ()  # or they have all been tried
        yield from (registry.method(start, **{key: value}) for value in (*others, *below, *above))
    if isinstance(closest := _closest(trials).setting, BetaMethod):
        yield closest.having(lgamma=Exact())


def _closest(trials: Sequence[Trial]) -> Trial:
    """The one that got furthest; among those that miss by about as much, the plainest."""
    return min(
        trials, key=lambda one: (-one.passed, float(f"{one.error:.1g}"), len(one.setting.spec))
    )


def _within(error: float, rtol: float) -> bool:
    return error * (_ROUNDING_MARGIN if error <= _ROUNDING else MARGIN) <= rtol


def _try(
    setting: Method,
    chunks: Sequence[ReferencePoints],
    rtol: float,
    deadline: float,
    past_a_miss: bool = False,
) -> Trial:
    """Measure chunk by chunk. Where a cap stops points and the rest are good, it is raised."""
    needed, found, passed, out_of_time = setting, [], 0, False
    for chunk, following in zip(chunks, [*chunks[1:], None], strict=True):
        _ = chunk.truth
        start = time.process_time()
        measured = chunk.of(setting)
        took, stopped = time.process_time() - start, stopped_by_cap(setting, measured)
        if stopped.any() and _within(measured.errors.relative[~stopped].max(initial=0), rtol):
            raised, again, _ = run_past_caps(
                setting, chunk[stopped], deadline - time.process_time()
            )
            needed = max(needed, raised, key=lambda one: [cap for cap, _ in one.caps().values()])
            measured = Measurement.joined([measured[~stopped], again])
            unfinished = bool(stopped_by_cap(raised, again).any())
            out_of_time = unfinished and not _at_their_limits(raised)
        found.append(measured[[int(measured.errors.relative.argmax())]])
        error = max(float(one.errors.relative[0]) for one in found)
        passed += _within(error, rtol)
        next_takes = took * len(following) / len(chunk) if following else -math.inf
        out_of_time |= time.process_time() + next_takes > deadline
        if out_of_time or error == math.inf or not (past_a_miss or _within(error, rtol)):
            break
    worst = found[int(np.argmax([one.errors.relative[0] for one in found]))]
    return Trial(needed, error, worst, passed, passed == len(chunks), out_of_time)


def _at_their_limits(method: Method) -> bool:
    return all(value == cap.maximum for value, cap in method.caps().values())


def _tried(method: Method, trials: Sequence[Trial]) -> str:
    ranges = ranges_tried(method, [trial.setting for trial in trials])
    return f"tried {listed(ranges)}" if ranges else "it has no setting to move"
