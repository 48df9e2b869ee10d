"""Time for a value, against error, as each parameter moves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.methods import Method
from pvbench.reports.measuring.measured import Sample
from pvbench.reports.measuring.settings import seconds_a_value, swept_settings


@dataclass(frozen=True)
class Cost:
    spec: str
    method: str  #: the spec that this one is a variant of
    parameter: str  #: the one that was moved, if any
    seconds: float
    median_error: float
    max_error: float  #: infinite if any point failed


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
