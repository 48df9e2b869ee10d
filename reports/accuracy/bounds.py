"""Finds where a method's wrong answers lie, as a bound on p or df such as "p below 1e-7"."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.table import ErrorTable
from pvbench.harness.wording import short
from pvbench.methods import Method
from pvbench.reference.arrays import Array
from pvbench.reference.regions import Points
from pvbench.reports.accuracy.judging import judged, table_at, worst

#: A bound is reported only if at least this share of the points lies on its accurate side.
_LEAST_CLEARED = 0.1
#: The sample is sparse, so the method is also measured at `_ON_THE_BOUND` points on the bound
#: itself. The errors there must be at least `_MARGIN` times smaller than the limit.
_ON_THE_BOUND, _MARGIN = 60, 3
#: A smaller p is raised to this value, so that its logarithm is finite.
_LEAST_P = 1e-300


class _Side(NamedTuple):
    """One kind of bound: "p below", "df below" or "df above"."""

    text: str
    sign: int  #: 1 if the wrong answers are below the bound, −1 if above
    #: The bounded quantity, p or df, at each point.
    values: Array
    #: Given a bound, returns the p and df of some points that lie on it.
    points_on: Callable[[float], tuple[Array, Array]]


def where_wrong(method: Method, table: ErrorTable, limit: float) -> str:
    """Return a bound that contains all the wrong answers, or "" if no bound is useful.

    An answer is wrong if its error is over `limit`. The bound is a power of ten. Among the kinds of
    bound, the one with the most points on its accurate side is chosen.
    """
    table = table.where(judged(table))
    p, df, wrong = np.maximum(table["truth"], _LEAST_P), table["df"], table.sizes > limit
    ranks = np.linspace(0, len(p) - 1, _ON_THE_BOUND).astype(int)

    def along_df(bound: float) -> tuple[Array, Array]:
        return np.full(len(ranks), bound), np.sort(df)[ranks]

    def along_p(bound: float) -> tuple[Array, Array]:
        # Alternate the bound with a df just above it, so that fractional df are tried too.
        return np.sort(p)[ranks], np.resize([bound, bound * (1 + 1e-9)], len(ranks))

    def holds_on(side: _Side, bound: float) -> bool:
        levels, dfs = side.points_on(bound)
        points = ReferencePoints(Points(oracle.critical_value(levels, dfs), dfs))
        there = worst(table_at(method, points))
        return there is None or there * _MARGIN <= limit

    def nearest_bound(side: _Side) -> tuple[float, str]:
        """Return the share of points that the tightest valid bound clears, and its text."""
        logs = side.sign * np.log10(side.values)
        power = np.floor(logs[wrong].max()) + 1
        while (cleared := float(np.mean(logs > power))) >= _LEAST_CLEARED:
            if holds_on(side, bound := float(10.0 ** (side.sign * power))):
                return cleared, f"{side.text} {short(bound)}"
            power += 1
        return 0.0, ""

    sides = (
        _Side("p below", 1, p, along_df),
        _Side("df below", 1, df, along_p),
        _Side("df above", -1, df, along_p),
    )
    return max(map(nearest_bound, sides))[1]
