"""A parameter sweep in the baseline and in the current results, with its orders of convergence.

A rule of order k has an error proportional to n⁻ᵏ for n panels. A wrong weight usually lowers k, so
a change of order says more about a fault than any single error does.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from pvbench.harness.results.format import StoredSweep
from pvbench.harness.views import last_slope
from pvbench.reference.arrays import Array
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.rules import NEW, UNCHANGED
from pvbench.reports.gate.stored import Results

#: Two fitted orders that are closer than this are taken to be the same.
_SAME_ORDER = 0.5


@dataclass(frozen=True, eq=False)
class SetLines:
    """The errors on one R test set along a sweep. Each pair is (baseline, current)."""

    number: int
    ulps: tuple[Array, Array]  #: NaN where a file has no such entry
    orders: tuple[float, float]  #: NaN if the method declares no order, or none can be fitted
    changed: int  #: the number of swept values at which the verdict is not "unchanged"

    @property
    def order_changed(self) -> bool:
        return self.changed > 1 and abs(self.orders[0] - self.orders[1]) >= _SAME_ORDER


@dataclass(frozen=True, eq=False)
class SweptPair:
    sweep: StoredSweep
    lines: tuple[SetLines, ...]
    main: bool  #: the parameter is the first one of a method at its defaults

    @property
    def featured(self) -> SetLines | None:
        """The set that shows the change best, or None if nothing changed.

        If orders changed, it is a set with the most common change. Otherwise it is the set that
        changed at the most values.
        """

        def rounded(line: SetLines) -> tuple[int, ...]:
            return tuple(round(2 * order) for order in line.orders)

        if reordered := [line for line in self.lines if line.order_changed]:
            counts = Counter(map(rounded, reordered))
            return max(reordered, key=lambda line: counts[rounded(line)])
        most = max(self.lines, key=lambda line: line.changed)
        return most if most.changed else None


def swept_pairs(comparison: Comparison) -> list[SweptPair]:
    """Each sweep of the current results that the baseline has too. A baseline lists no sweeps."""
    changed = {(c.spec, c.place) for c in comparison.changes if c.verdict not in (NEW, UNCHANGED)}
    files = comparison.baseline, comparison.current
    with_orders = comparison.current.content.get("orders")
    numbers = sorted({place for _, place in files[1].records if isinstance(place, int)})
    found, seen = [], set()
    for sweep in comparison.current.sweeps:
        main = sweep.name not in seen and "." not in sweep.parameter
        seen.add(sweep.name)
        has_order = main and isinstance(with_orders, dict) and sweep.name in with_orders
        lines = []
        for number in numbers:
            old, new = (_errors(results, sweep, number) for results in files)
            if (~np.isnan(old[0]) & ~np.isnan(new[0])).any():
                orders = [_order(sweep, *one) if has_order else math.nan for one in (old, new)]
                count = sum((spec, number) in changed for spec in sweep.specs)
                lines.append(SetLines(number, (old[0], new[0]), (orders[0], orders[1]), count))
        if lines:
            found.append(SweptPair(sweep, tuple(lines), main))
    return found


def _errors(results: Results, sweep: StoredSweep, number: int) -> tuple[Array, Array]:
    """The error and the rounding noise at each swept value, in ulps."""
    records = (results.records.get((spec, number)) for spec in sweep.specs)
    rows = [(one.measures["ulps"], one.noise_ulps) if one else (math.nan,) * 2 for one in records]
    ulps, noise = np.array(rows).reshape(-1, 2).T
    return ulps, noise


def _order(sweep: StoredSweep, ulps: Array, noise: Array) -> float:
    """A method declares its order for a parameter such as `panels`, at which the error falls."""
    return -last_slope(np.array(sweep.values, float), ulps, np.maximum(noise, 1))[0]


def order_text(order: float) -> str:
    """
    >>> order_text(3.98), order_text(-0.01), order_text(math.nan)
    ('4.0', '0.0', '–')
    """
    return "–" if math.isnan(order) else f"{order:z.1f}"
