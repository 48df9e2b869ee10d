"""The time that one value takes, against its error, at each setting of each method."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pvbench.harness.settings import swept
from pvbench.harness.statistics import median
from pvbench.harness.targets.base import TargetError
from pvbench.harness.targets.peers import PEERS
from pvbench.methods import Method, registry
from pvbench.reference.error import Status
from pvbench.reports.sweeps.measuring import measure, sweep
from pvbench.reports.sweeps.table import Table

#: Costs are measured at this many points of this region.
POINTS, REGION = 50, "everyday"


@dataclass(frozen=True)
class Cost:
    spec: str
    method: str  #: the spec that this one is a setting of
    parameter: str  #: the one that was moved, if any
    seconds: float
    median_error: float
    max_error: float  #: infinite if any point failed
    capped: bool = False  #: a cap on its work stopped some point


def method_costs(method: Method, quick: bool, seed: int) -> Iterator[Cost]:
    for key, values in swept(method, quick).items():
        table = sweep(method, {key: values}, region=REGION, points=POINTS, seed=seed, timed=True)
        for value, rows in zip(values, np.split(np.arange(table.rows), len(values)), strict=True):
            yield _cost(
                registry.method(method, **{key: value}), method.spec, key, table.where(rows)
            )
    if not swept(method):
        table = measure(method, region=REGION, points=POINTS, seed=seed, timed=True)
        yield _cost(method, method.spec, "", table)


def library_costs(names: Sequence[str], seed: int) -> Iterator[Cost]:
    for name in names:
        with suppress(TargetError):  # It is not installed, or the machine is too busy to time it.
            table = measure(PEERS[name](), region=REGION, points=POINTS, seed=seed, timed=True)
            yield _cost(None, name, "", table)


def _cost(setting: Method | None, method: str, key: str, table: Table) -> Cost:
    stopped = table["status"] == str(Status.NOT_CONVERGED)
    if setting:
        stopped |= table.failed & setting.over_cap(table["t"], table["df"])
    return Cost(
        spec=setting.spec if setting else method,
        method=method,
        parameter=key,
        seconds=float(table["seconds"][0]),
        median_error=-median(
            -table.sizes
        ),  # Results files hold the upper of the two middle errors.
        max_error=float(table.sizes.max()),
        capped=bool(setting and setting.caps() and stopped.any()),
    )


def pareto_front(costs: Sequence[Cost]) -> tuple[Cost, ...]:
    """The settings whose worst error no faster setting matches, fastest first."""
    front, least = [], math.inf
    for cost in sorted(costs, key=lambda cost: cost.seconds):
        if cost.max_error < least:
            front.append(cost)
            least = cost.max_error
    return tuple(front)
