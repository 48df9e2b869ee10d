"""The cheapest setting of each method that holds a tolerance over given ranges."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from pvbench.harness.progress import Progress, silent
from pvbench.harness.settings import seconds_a_value
from pvbench.harness.worst import Worst, worst_of
from pvbench.methods import Method
from pvbench.reference.input_error import InputError
from pvbench.reference.regions import Points, Region
from pvbench.reports.advice.setting_search import MARGIN, Search, in_growing_chunks, search
from pvbench.reports.export.source import can_export

_SCREEN_POINTS, _FRESH_POINTS, _SIDE_POINTS = 100, 2000, 60


@dataclass(frozen=True)
class Candidate:
    spec: str
    seconds: float  #: for one value
    max_error: float  #: the worst relative error found; infinite for a failure
    worst: Worst
    exportable: bool  #: whether `pvbench export` can write it in another language
    stopped: str  #: for a method that does not hold the tolerance, how far its settings were taken
    out_of_time: bool  #: so a costlier setting may yet hold it


@dataclass(frozen=True)
class Choice:
    rtol: float
    margin: float
    ranges: tuple[str, ...]
    points: int
    time_limit: float  #: the seconds of CPU for each method
    candidates: tuple[Candidate, ...]  #: cheapest first
    rejected: tuple[Candidate, ...]  #: each other method's best setting, closest first


def choose(
    methods: Sequence[Method],
    regions: Sequence[Region],
    rtol: float,
    seed: int,
    seconds: float,
    progress: Progress = silent,
) -> Choice:
    if not 0 < rtol < 1:
        raise InputError(f"--rtol must be between 0 and 1, not {rtol}")
    if not seconds > 0:
        raise InputError(f"--seconds must be greater than 0, not {seconds}")
    typical = Points.joined(region.sample(_SCREEN_POINTS, seed) for region in regions)
    fresh = [region.sample(_FRESH_POINTS, seed, chunk=1) for region in regions]
    # The corners come first: most settings miss there, and never meet the large sample.
    points = Points.joined(
        [*map(_corners, regions), typical, *(_borders(one, seed) for one in regions), *fresh]
    )
    chunks = in_growing_chunks(points)
    held: list[Candidate] = []
    missed: list[Candidate] = []
    for done, method in enumerate(methods):
        progress(f"Trying {method.name}", done / len(methods))
        found = search(method, chunks, typical, rtol, seconds)
        (held if found.trial.holds else missed).append(_candidate(found, typical))
    return Choice(
        rtol=rtol,
        margin=MARGIN,
        ranges=tuple(f"{region.name} ({region.about})" for region in regions),
        points=len(points),
        time_limit=seconds,
        candidates=tuple(sorted(held, key=lambda candidate: candidate.seconds)),
        rejected=tuple(sorted(missed, key=lambda candidate: candidate.max_error)),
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


def _candidate(found: Search, typical: Points) -> Candidate:
    trial = found.trial
    return Candidate(
        spec=trial.setting.spec,
        seconds=seconds_a_value(trial.setting, typical),
        max_error=trial.error,
        worst=worst_of(trial.worst),
        exportable=can_export(trial.setting),
        stopped=found.stopped,
        out_of_time=found.out_of_time,
    )
