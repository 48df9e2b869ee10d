"""The problems f(q, df) of finding t from a probability q.

They are the two-sided critical value, the quantile, and the inverse survival function (isf).

They use the same regions as the tail probabilities, but each t is replaced by its approximate
p-value. For the mirrored sign of t, q is close to 1. Such a region cannot reach far into the tail,
because a double close to 1 cannot express a tiny 1 − q.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import mpmath
import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import Answer, Invariant, Significance
from pvbench.harness.problems.plane import PlaneProblem
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import DOUBLE, Mask, Truth
from pvbench.reference.exact import DIGITS, Big
from pvbench.reference.input_error import InputError
from pvbench.reference.inverse import refined
from pvbench.reference.regions import Points, Region, rough_pvalue
from pvbench.reference.tail import pvalue

#: One step of Newton's method from the fast oracle's value gives this many digits. That measures an
#: error to a millionth of an ulp or better.
_ONE_STEP_DIGITS = 25
#: If the critical value is even larger than this t, the truth is taken to be infinite.
_FAR_PAST_THE_DOUBLES = 10**400


@dataclass(frozen=True, kw_only=True)
class Inverse(PlaneProblem):
    """A function that returns the t at which a tail has the probability q."""

    answer: Answer = Answer.CRITICAL_VALUE

    inputs: ClassVar[tuple[str, ...]] = ("q", "df")
    points: ClassVar[int] = 750

    def cut(self, domain: Domain, mirrored: bool) -> Iterable[Region | None]:
        if domain.t_range:
            raise InputError(f"--t-range limits an input t, and {self.name} takes none: drop it")
        if mirrored and not self.side:
            return []
        precision = domain.precision
        levels = (
            4 * precision.roundoff if mirrored else 2 * precision.tiny,
            1 - 2 * precision.roundoff,
        )
        every_t = 0.0, math.inf
        regions = [
            domain.cut(one, every_t) for one in (*self.regions, domain.region(every_t)) if one
        ]
        return [domain.cut(_in_levels(region), levels) for region in regions if region]

    def first_input(self, size: Array, mirrored: bool) -> Array:
        return 1 - size / 2 if mirrored else size / (1 + abs(self.side))

    def size_of(self, first: Array, mirrored: bool) -> Array:
        return 2 * (1 - first) if mirrored else first * (1 + abs(self.side))

    def edges(self, switches: Sequence[tuple[float, float]], mirrored: bool) -> Array:
        levels, df = np.array([*product((0, 0.01, 0.05, 0.5, 1), (1, 2, 10, math.inf))]).T
        return np.column_stack([self.first_input(levels, mirrored), df])

    def listed(self, points: Array, mirrored: bool) -> Array:
        levels = rough_pvalue(points[:, 0], points[:, 1])
        rows = np.column_stack([self.first_input(levels, mirrored), points[:, 1]])
        return rows[(rows[:, 0] > DOUBLE.tiny) & (rows[:, 0] < 1)]

    def allows(self, rows: Array, domain: Domain) -> Mask:
        return (rows[:, 0] >= 0) & (rows[:, 0] <= 1) & domain.holds_df(rows[:, 1])

    def at(self, t: Array, df: Array) -> Array:
        return np.column_stack([oracle.pvalue(t, df, self.side), df])

    def locate(self, rows: Array) -> tuple[Array, Array]:
        return oracle.critical_value(rows[:, 0], rows[:, 1], self.side), rows[:, 1]

    def _level(self, q: Array) -> Array:
        """Convert the input q to the two-sided significance level that has the same |t|."""
        return 2 * np.minimum(q, 1 - q) if self.side else q

    def exact(self, rows: Array, digits: int = DIGITS) -> list[Big]:
        starts, levels = self.locate(rows)[0].tolist(), self._level(rows[:, 0]).tolist()
        return [
            mpmath.mpf(start)
            if math.isinf(start) and pvalue(_FAR_PAST_THE_DOUBLES, df) > level
            else refined(q, df, digits, self.side, start)
            for (q, df), start, level in zip(rows.tolist(), starts, levels, strict=True)
        ]

    def truth(self, rows: Array) -> Truth:
        return Truth.of(self.exact(rows, _ONE_STEP_DIGITS))

    def estimate(self, rows: Array) -> Truth:
        return Truth.near(oracle.checked_critical_value(rows[:, 0], rows[:, 1], self.side))

    def condition(self, rows: Array) -> Array:
        q = rows[:, 0]
        in_t, in_df = np.abs(oracle.slopes(*self.locate(rows)))
        in_q = q / np.minimum(q, 1 - q) if self.side else 1
        return np.asarray(np.nan_to_num((in_q + in_df) / in_t, posinf=0))

    def bounds(self, rows: Array) -> tuple[Array | float, Array | float]:
        return -np.inf if self.side else 0.0, np.inf

    def significance(self, rows: Array, value: Array) -> Significance:
        """Compare the significance level that was asked for with the level that the answer has.

        An answer of the wrong sign cuts off a tail of more than ½, so its two-sided level is over
        1.
        """
        q, df = rows.T
        size = value * (np.where(q > 0.5, -self.side, self.side) if self.side else 1)
        true = np.log(2) + oracle.log_pvalue(size, df, 1)
        return Significance(np.log(self._level(q)), true, (q <= 0.5) | (not self.side))

    def lookalikes(self, rows: Array) -> dict[str, Array]:
        q, df = rows.T
        return {
            "the critical value for a confidence level, 1 − q": oracle.critical_value(1 - q, df),
            "minus the critical value": -oracle.critical_value(q, df),
            "the size of the quantile, without its sign": np.abs(oracle.critical_value(q, df, 1)),
        }

    def invariants(self) -> list[Invariant]:
        def complement(rows: Array, gaps: Array) -> Array:
            """Pair q with 1 − q, but only for q ≥ ½, where that subtraction is exact."""
            return np.where(rows[:, :1] >= 0.5, (1, 0) + rows * (-1, 1), np.nan)

        def rise(rows: Array, here: Array, beyond: Array) -> tuple[Array, Array]:
            return (self.side or 1) * (beyond - here), here

        symmetric = Invariant(
            "symmetric", complement, lambda _, one, two: (np.abs(one + two), one), True
        )
        monotone = Invariant(
            "monotone", lambda rows, gaps: rows * (1 + np.outer(gaps, (1, 0))), rise
        )
        return [symmetric, monotone] if self.side else [monotone]


def _in_levels(region: Region) -> Region:
    """Return the region with each t replaced by its approximate two-sided p-value."""
    hard = Points.of(region.hard)
    return replace(
        region,
        t_at=lambda u, df: rough_pvalue(region.t_at(u, df), df),
        hard=tuple(Points(rough_pvalue(hard.t, hard.df), hard.df).pairs()),
    )


PROBLEMS = (
    Inverse(name="critical-value", side=0),
    Inverse(name="quantile", side=-1),
    Inverse(name="isf", side=1),
)
