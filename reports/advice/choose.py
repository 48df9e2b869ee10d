"""The cheapest setting of each method that holds a tolerance over given ranges."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from pvbench.harness.measurement import Measurement, ReferencePoints
from pvbench.harness.progress import Progress, silent
from pvbench.harness.settings import seconds_a_value, swept_settings
from pvbench.harness.worst import Worst, worst_of
from pvbench.methods import BetaMethod, Method
from pvbench.methods.lgamma.exact import Exact
from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reference.input_error import InputError
from pvbench.reference.regions import Points, Region
from pvbench.reports.export.source import can_export

#: A setting must hold rtol over this margin, since a sampled worst case is a lower bound.
MARGIN = 4.0
#: Errors that are only the last rounding have no heavy tail, and need no such margin.
_ROUNDING = 4 * UNIT_ROUNDOFF
_ROUNDING_MARGIN = 1.5
_SCREEN_POINTS, _FRESH_POINTS, _SIDE_POINTS = 100, 2000, 60


@dataclass(frozen=True)
class Candidate:
    spec: str
    seconds: float  #: for one value
    max_error: float  #: the worst relative error found; infinite for a failure
    worst: Worst
    exportable: bool  #: whether `pvbench export` can write it in another language


@dataclass(frozen=True)
class Choice:
    rtol: float
    margin: float
    ranges: tuple[str, ...]
    points: int
    candidates: tuple[Candidate, ...]  #: cheapest first
    rejected: tuple[Candidate, ...]  #: each other method's best setting, closest first


def choose(
    methods: Sequence[Method],
    regions: Sequence[Region],
    rtol: float,
    seed: int,
    progress: Progress = silent,
) -> Choice:
    if not 0 < rtol < 1:
        raise InputError(f"--rtol must be between 0 and 1, not {rtol}")
    typical = Points.joined(region.sample(_SCREEN_POINTS, seed) for region in regions)
    fresh = [region.sample(_FRESH_POINTS, seed, chunk=1) for region in regions]
    # Cheap samples first: most settings fail on them, and never meet the large one.
    samples = [
        ReferencePoints(Points.joined(_corners(region) for region in regions)),
        ReferencePoints(typical),
        ReferencePoints(Points.joined(_borders(region, seed) for region in regions)),
        ReferencePoints(Points.joined(fresh)),
    ]
    found: list[tuple[Candidate, bool]] = []
    for method in methods:
        progress(f"Trying {method.name}", len(found) / len(methods))
        found.append(_best_setting(method, samples, typical, rtol))
    held = [candidate for candidate, holds in found if holds]
    missed = [candidate for candidate, holds in found if not holds]
    return Choice(
        rtol,
        MARGIN,
        tuple(f"{region.name} ({region.about})" for region in regions),
        sum(len(sample.points) for sample in samples),
        tuple(sorted(held, key=lambda candidate: candidate.seconds)),
        tuple(sorted(missed, key=lambda candidate: candidate.max_error)),
    )


def _corners(region: Region) -> Points:
    return region.place(np.array(list(product((0.0, 1.0), repeat=2))))


def _borders(region: Region, seed: int) -> Points:
    """The four sides, and points ever closer to the least t, where a uniform sample never goes."""
    random = region.generator(seed, 2).random
    sides = [np.column_stack([np.full(_SIDE_POINTS, end), random(_SIDE_POINTS)]) for end in (0, 1)]
    sides += [side[:, ::-1] for side in sides]
    for df in (random(4 * _SIDE_POINTS), np.ones(4 * _SIDE_POINTS)):
        sides.append(np.column_stack([10 ** (-12 * random(len(df))), df]))
    return region.place(np.concatenate(sides))


def _holds(error: float, rtol: float) -> bool:
    return error * (_ROUNDING_MARGIN if error <= _ROUNDING else MARGIN) <= rtol


def _ladders(method: Method, typical: Points) -> Iterator[list[Method]]:
    """The method's settings, cheapest first; then the same with the costly exact lgamma."""
    settings = list(dict.fromkeys([method, *(setting for _, setting in swept_settings(method))]))
    few = Points(typical.t[:: len(typical) // 25], typical.df[:: len(typical) // 25])

    def effort(setting: Method) -> float:
        work = float(setting.evaluate(few.t, few.df).work.sum())
        return work or seconds_a_value(setting, few)

    settings.sort(key=effort)
    yield settings
    if isinstance(method, BetaMethod):
        yield [setting.having(lgamma=Exact()) for setting in settings]


def _best_setting(
    method: Method, samples: list[ReferencePoints], typical: Points, rtol: float
) -> tuple[Candidate, bool]:
    tried: list[tuple[int, float, Method]] = []
    for ladder in _ladders(method, typical):
        for setting in ladder:
            error, worst, passed = _worst_found(setting, samples, rtol)
            if _holds(error, rtol):
                return _candidate(setting, typical, error, worst), True
            tried.append((-passed, error, setting))
    # Among settings that miss by about as much, the plainest.
    closest = min(tried, key=lambda one: (one[0], float(f"{one[1]:.1g}"), len(one[2].spec)))[2]
    # Its error so far is from the first sample that it missed; a fair figure needs them all.
    error, worst, _ = _worst_found(closest, samples, math.inf)
    return _candidate(closest, typical, error, worst), False


def _candidate(setting: Method, typical: Points, error: float, worst: Worst) -> Candidate:
    return Candidate(
        spec=setting.spec,
        seconds=seconds_a_value(setting, typical),
        max_error=error,
        worst=worst,
        exportable=can_export(setting),
    )


def _worst_found(
    method: Method, samples: list[ReferencePoints], rtol: float
) -> tuple[float, Worst, int]:
    """The worst error and its point, stopping at a miss; and how many samples were passed."""
    found: list[tuple[float, int, Measurement]] = []
    for sample in samples:
        measured = sample.of(method)
        found.append((float(measured.errors.relative.max()), len(found), measured))
        if found[-1][0] == math.inf or not _holds(found[-1][0], rtol):
            break
    error, _, measured = max(found)
    return error, worst_of(measured, int(measured.errors.relative.argmax())), len(found) - 1
