"""Time for a value, against error, as each parameter moves."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.methods import Method
from pvbench.reference.arrays import flattened
from pvbench.reference.regions import Points
from pvbench.reports.measure.sweeps import swept_settings
from pvbench.reports.measure.tally import Sample

#: A call this long makes Python's overhead, and the clock's, negligible.
_LONG_ENOUGH = 1e-3
_FEW = 32


@dataclass(frozen=True)
class Cost:
    spec: str
    method: str  #: the spec that this one is a variant of
    parameter: str  #: the one that was moved, if any
    seconds: float
    median_error: float
    max_error: float  #: infinite if any point failed


def seconds_a_value(method: Method, points: Points) -> float:
    """The best of a few timings, after a call that compiles whatever must be."""

    def timed(size: int) -> float:
        t, df = (
            flattened(np.resize(np.abs(part), size), (size,)) for part in (points.t, points.df)
        )
        with np.errstate(all="ignore"):
            start = time.perf_counter()
            method.tails(t, df)
            return time.perf_counter() - start

    timed(1)
    size = min(len(points), _FEW)
    if (best := timed(size)) < _LONG_ENOUGH:
        # Whole copies of the sample: the work varies much from point to point.
        size = len(points) * math.ceil(2 * _LONG_ENOUGH * size / best / len(points))
        best = min(timed(size) for _ in range(3))
    return best / size


def costs(methods: Sequence[Method], sample: Sample, quick: bool) -> tuple[Cost, ...]:
    found = []
    for method in methods:
        for key, variant in swept_settings(method, quick) or [("", method)]:
            errors = np.sort(sample.measure(variant)[0].relative)
            seconds = seconds_a_value(variant, sample.points)
            median, worst = float(errors[len(errors) // 2]), float(errors[-1])
            found.append(Cost(variant.spec, method.spec, key, seconds, median, worst))
    return tuple(found)


def pareto_front(all_costs: Sequence[Cost], error: str) -> tuple[Cost, ...]:
    """The settings that no faster one matches in the field `error`, fastest first."""
    front, least = [], math.inf
    for cost in sorted(all_costs, key=lambda cost: cost.seconds):
        if getattr(cost, error) < least:
            front.append(cost)
            least = getattr(cost, error)
    return tuple(front)
