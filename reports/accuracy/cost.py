"""Time for a value, against error, as each parameter moves."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pvbench.harness.caps import stopped_by_cap
from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.settings import swept_settings
from pvbench.harness.targets.base import TargetError
from pvbench.harness.targets.peers import PEERS
from pvbench.harness.timing import seconds_a_value
from pvbench.methods import Method
from pvbench.reference.arrays import Array
from pvbench.reference.regions import Points


@dataclass(frozen=True)
class Cost:
    spec: str
    method: str  #: the spec that this one is a variant of
    parameter: str  #: the one that was moved, if any
    seconds: float
    median_error: float
    max_error: float  #: infinite if any point failed
    capped: bool = False  #: a cap on its work stopped some point


def _variants(method: Method, quick: bool) -> list[tuple[str, Method]]:
    return swept_settings(method, quick) or [("", method)]


def timings(methods: Sequence[Method], points: Points, quick: bool) -> dict[str, float]:
    """The seconds a value of each setting, by spec, and of each peer that is installed."""
    settings = {one.spec: one for method in methods for _, one in _variants(method, quick)}
    found = {spec: seconds_a_value(setting, points) for spec, setting in settings.items()}
    for name, peer in PEERS.items():
        with suppress(TargetError):
            found[name] = seconds_a_value(peer(), points)
    return found


def slowest(method: Method, seconds: Mapping[str, float], quick: bool) -> float:
    """The seconds a value of its slowest setting, among those that `timings` gave."""
    return max(seconds[variant.spec] for _, variant in _variants(method, quick))


def method_costs(
    method: Method, sample: ReferencePoints, seconds: Mapping[str, float], quick: bool
) -> Iterator[Cost]:
    for key, variant in _variants(method, quick):
        measured = sample.of(variant)
        capped = bool(stopped_by_cap(variant, measured).any())
        statistics = _median_and_worst(measured.errors.relative)
        yield Cost(variant.spec, method.spec, key, seconds[variant.spec], *statistics, capped)


def peer_cost(name: str, errors: Array, seconds: float) -> Cost:
    return Cost(name, name, "", seconds, *_median_and_worst(errors))


def _median_and_worst(errors: Array) -> tuple[float, float]:
    return float(np.sort(errors)[len(errors) // 2]), float(errors.max())


def pareto_front(all_costs: Sequence[Cost], error: str) -> tuple[Cost, ...]:
    """The settings that no faster one matches in the field `error`, fastest first."""
    front, least = [], math.inf
    for cost in sorted(all_costs, key=lambda cost: cost.seconds):
        if getattr(cost, error) < least:
            front.append(cost)
            least = getattr(cost, error)
    return tuple(front)
