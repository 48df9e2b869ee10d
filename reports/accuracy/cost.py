"""Time for a value, against error, as each parameter moves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.settings import seconds_a_value, swept_settings
from pvbench.methods import Method
from pvbench.reference.regions import Points


@dataclass(frozen=True)
class Cost:
    spec: str
    method: str  #: the spec that this one is a variant of
    parameter: str  #: the one that was moved, if any
    seconds: float
    median_error: float
    max_error: float  #: infinite if any point failed


def _variants(method: Method, quick: bool) -> list[tuple[str, Method]]:
    return swept_settings(method, quick) or [("", method)]


def timings(methods: Sequence[Method], points: Points, quick: bool) -> dict[str, float]:
    """The seconds a value of each setting, by spec."""
    settings = {one.spec: one for method in methods for _, one in _variants(method, quick)}
    return {spec: seconds_a_value(setting, points) for spec, setting in settings.items()}


def costs(
    methods: Sequence[Method], sample: ReferencePoints, seconds: Mapping[str, float], quick: bool
) -> tuple[Cost, ...]:
    found = []
    for method in methods:
        for key, variant in _variants(method, quick):
            errors = np.sort(sample.of(variant).errors.relative)
            found.append(
                Cost(
                    spec=variant.spec,
                    method=method.spec,
                    parameter=key,
                    seconds=seconds[variant.spec],
                    median_error=float(errors[len(errors) // 2]),
                    max_error=float(errors[-1]),
                )
            )
    return tuple(found)


def pareto_front(all_costs: Sequence[Cost], error: str) -> tuple[Cost, ...]:
    """The settings that no faster one matches in the field `error`, fastest first."""
    front, least = [], math.inf
    for cost in sorted(all_costs, key=lambda cost: cost.seconds):
        if getattr(cost, error) < least:
            front.append(cost)
            least = getattr(cost, error)
    return tuple(front)
