"""A bound on p or df that holds all of a method's wrong answers, such as "p below 1e-7"."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.wording import short
from pvbench.methods import Method
from pvbench.reference.arrays import Array
from pvbench.reference.regions import Points
from pvbench.reports.accuracy.outcomes import Outcomes, outcomes_at

#: A bound is worth giving only if this share of the points lies on its good side.
_LEAST_CLEARED = 0.1
#: The sample is sparse, so a bound is tried at this many points on it, which must all be this many
#: times within the limit.
_ON_THE_BOUND, _MARGIN = 60, 3
_LEAST_P = 1e-300


class _Side(NamedTuple):
    text: str
    sign: int  #: 1 if the wrong answers are below the bound, −1 if above
    values: Array  #: of the bounded quantity, at each point
    points_on: Callable[[float], tuple[Array, Array]]  #: the p and df of points on a bound


def where_wrong(method: Method, at: ReferencePoints, found: Outcomes, limit: float) -> str:
    """The power of ten that clears the most points; or "" if none clears enough."""
    p = np.maximum(at.truth.nearest[found.judged], _LEAST_P)
    df, wrong = at.points.df[found.judged], found.errors[found.judged] > limit
    ranks = np.linspace(0, len(p) - 1, _ON_THE_BOUND).astype(int)

    def along_df(bound: float) -> tuple[Array, Array]:
        return np.full(len(ranks), bound), np.sort(df)[ranks]

    def along_p(bound: float) -> tuple[Array, Array]:
        # Whole df and fractional ones in turn.
        return np.sort(p)[ranks], np.resize([bound, bound * (1 + 1e-9)], len(ranks))

    def holds_on(side: _Side, bound: float) -> bool:
        levels, dfs = side.points_on(bound)
        points = ReferencePoints(Points(oracle.critical_value(levels, dfs), dfs))
        there = outcomes_at(method, points)
        return there.worst is None or there.worst * _MARGIN <= limit

    def nearest_bound(side: _Side) -> tuple[float, str]:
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
