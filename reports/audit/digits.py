"""One small table of the fewest correct digits found, in bands of p and of df."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.sampling.scope import Scope
from pvbench.harness.wording import rounded_down
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, correct_digits

_P_EDGES, _DF_EDGES = ("1e-3", "1e-8", "1e-15", "1e-30"), ("30", "1000", "1e6", "1e8")


@dataclass(frozen=True)
class Digits:
    """The fewest correct digits found: "fails" after a failure, None where nothing was tried."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    cells: tuple[tuple[float | str | None, ...], ...]


def digits_table(scope: Scope, points: Measurement) -> Digits:
    """By p; and by df over the usual range, or for a whole test by kind of data."""
    if scope.problem.groups:
        names = scope.names_of(points)
        columns = {name: names == name for name in scope.names}
    else:
        points = points[scope.is_usual(points)]
        between = (f"{low} < df ≤ {high}" for low, high in pairwise(_DF_EDGES))
        labels = f"df ≤ {_DF_EDGES[0]}", *between, f"df > {_DF_EDGES[-1]}"
        columns = _bands(labels, points.located[1], np.array(_DF_EDGES, float))
    between = (f"{high} > p ≥ {low}" for high, low in pairwise(_P_EDGES))
    labels = f"p ≥ {_P_EDGES[0]}", *between, f"p < {_P_EDGES[-1]}"
    rows = _bands(labels, -points.pvalue, -np.array(_P_EDGES, float))
    errors = points.errors.relative

    def cell(chosen: Mask) -> float | str | None:
        if not chosen.any():
            return None
        worst = errors[chosen].max()
        return "fails" if worst == np.inf else rounded_down(correct_digits(worst))

    cells = tuple(tuple(cell(row & column) for column in columns.values()) for row in rows.values())
    return Digits(rows=tuple(rows), columns=tuple(columns), cells=cells)


def _bands(labels: Sequence[str], values: Array, edges: Array) -> dict[str, Mask]:
    """The bands that have a point. Each holds the values up to its edge, from the one before."""
    band = np.searchsorted(edges, values)
    return {label: band == i for i, label in enumerate(labels) if i in band}
