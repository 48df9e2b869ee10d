"""The problems f(t, df) of computing a tail probability, or its natural log.

The probabilities are the two-sided p-value, the cdf, and the survival function (sf = 1 − cdf).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import Answer, Invariant, Significance
from pvbench.harness.problems.plane import PlaneProblem
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask, Truth
from pvbench.reference.exact import DIGITS, Big, bits_for, working_bits
from pvbench.reference.regions import PAST_UNDERFLOW, Region, edge_points
from pvbench.reference.tail import both_sides_and_slope, pvalue

_LN2 = np.log(2)
#: The reference is cached because t and −t need the same evaluation, and are measured one after the
#: other.
both_sides = lru_cache(maxsize=2**14)(both_sides_and_slope)


@dataclass(frozen=True, kw_only=True)
class Tail(PlaneProblem):
    """A tail probability. `side` selects the two-sided p-value, the cdf or the sf."""

    inputs: ClassVar[tuple[str, ...]] = ("t", "df")
    narrowing: ClassVar[float] = 0.15

    def cut(self, domain: Domain, mirrored: bool) -> Iterable[Region | None]:
        if not (sizes := domain.sizes_of_t(self.sign(mirrored))):
            return []
        return [domain.cut(one, sizes) for one in (*self.regions, domain.region(sizes)) if one]

    def first_input(self, size: Array, mirrored: bool) -> Array:
        return self.sign(mirrored) * size

    def size_of(self, first: Array, mirrored: bool) -> Array:
        return self.sign(mirrored) * first

    def edges(self, switches: Sequence[tuple[float, float]], mirrored: bool) -> Array:
        points = edge_points(switches)
        t = np.abs(points.t) if self.side else points.t
        return np.column_stack([self.sign(mirrored) * t, points.df])

    def listed(self, points: Array, mirrored: bool) -> Array:
        return points * (self.sign(mirrored), 1)

    def allows(self, rows: Array, domain: Domain) -> Mask:
        return domain.holds_t(rows[:, 0]) & domain.holds_df(rows[:, 1])

    def at(self, t: Array, df: Array) -> Array:
        return np.column_stack([t, df])

    def locate(self, rows: Array) -> tuple[Array, Array]:
        return rows[:, 0], rows[:, 1]

    def _small(self, rows: Array) -> Mask:
        """Tell where the answer is a small tail or a two-sided p, and not 1 minus a small tail."""
        return self.side * rows[:, 0] >= 0

    def exact(self, rows: Array, digits: int = DIGITS) -> list[Big]:
        bits, values = bits_for(digits), []
        with working_bits(bits + 10) as context:
            for t, df in rows.tolist():
                p, complement = map(context.convert, both_sides(abs(t), df, bits)[:2])
                if self.side:
                    p, complement = (p / 2, 1 - p / 2)[:: 1 if self.side * t > 0 else -1]
                values.append(self._finished(context, p, complement))
        return values

    def _finished(self, context: Big, p: Big, complement: Big) -> Big:
        """Turn an exact probability and its complement into the answer. `LogTail` takes the log."""
        return p

    def estimate(self, rows: Array) -> Truth:
        return Truth.near(oracle.checked_pvalue(rows[:, 0], rows[:, 1], self.side))

    def condition(self, rows: Array) -> Array:
        t, df = rows.T
        half = oracle.pvalue(t, df) / 2
        share = np.where(self._small(rows), 1, half / (1 - half))
        return np.asarray(share * np.abs(oracle.slopes(t, df)).sum(axis=0))

    def bounds(self, rows: Array) -> tuple[Array | float, Array | float]:
        """Limit a small one-sided tail to ½, since a larger one implies a two-sided p over 1."""
        return 0.0, np.where(self._small(rows), 0.5, 1.0) if self.side else 1.0

    def significance(self, rows: Array, value: Array) -> Significance:
        small = self._small(rows)
        claimed = abs(self.side) * _LN2 + self._log_of_small_tail(value, small)
        return Significance(claimed, oracle.log_pvalue(rows[:, 0], rows[:, 1]), small)

    def _log_of_small_tail(self, value: Array, small: Mask) -> Array:
        return np.log(np.maximum(np.where(small, value, 1 - value), 0))

    def reported(self, t: float, df: float, value: float, truth: Big) -> tuple[float, float, Big]:
        if not self.side:
            return t, value, truth
        p = pvalue(t, df)
        return (abs(t), 2 * value, p) if self.side * t >= 0 else (t, 2 * (1 - value), p)

    def lookalikes(self, rows: Array) -> dict[str, Array]:
        t, df = rows.T
        p, sf = oracle.pvalue(t, df), oracle.pvalue(t, df, 1)
        return {
            "half of the two-sided p-value": p / 2,
            "the cdf at |t|": 1 - p / 2,
            "twice the upper tail, whatever the sign of t": 2 * sf,
            "twice the cdf, whatever the sign of t": 2 - 2 * sf,
            "1 − p": 1 - p,
            "p in per cent": 100 * p,
            "−ln p": -np.log(p),
            "log10 p": np.log10(p),
            "−log10 p": -np.log10(p),
            "log10 of the sf": np.log10(sf),
            "log10 of the cdf": np.log10(1 - sf),
        }

    def invariants(self) -> list[Invariant]:
        def lopsided(rows: Array, here: Array, there: Array) -> tuple[Array, Array]:
            if not self.side:
                return np.abs(there - here), here
            return np.abs(self._probability(here) + self._probability(there) - 1), 1 + 0 * here

        def rise(rows: Array, here: Array, beyond: Array) -> tuple[Array, Array]:
            return np.where(self._small(rows), beyond - here, here - beyond), here

        return [
            Invariant("symmetric", lambda rows, gaps: rows * (-1, 1), lopsided),
            Invariant("monotone", lambda rows, gaps: rows * (1 + np.outer(gaps, (1, 0))), rise),
        ]

    def _probability(self, value: Array) -> Array:
        return value


@dataclass(frozen=True, kw_only=True)
class LogTail(Tail):
    """The natural log of a tail probability. It is also measured where p itself underflows."""

    answer: Answer = Answer.LOG_PVALUE

    narrowing: ClassVar[float] = 0.04
    regions: ClassVar[tuple[Region, ...]] = (*Tail.regions, PAST_UNDERFLOW)

    def _finished(self, context: Big, p: Big, complement: Big) -> Big:
        return context.log1p(-complement) if complement < 0.5 else context.ln(p)

    def _probability(self, value: Array) -> Array:
        return np.exp(value)

    def estimate(self, rows: Array) -> Truth:
        return Truth.near(oracle.checked_log_pvalue(rows[:, 0], rows[:, 1], self.side))

    def condition(self, rows: Array) -> Array:
        log_p = oracle.log_pvalue(rows[:, 0], rows[:, 1], self.side)
        return np.nan_to_num(super().condition(rows) / np.abs(log_p), posinf=0)

    def bounds(self, rows: Array) -> tuple[Array | float, Array | float]:
        return -np.inf, 0.0

    def _log_of_small_tail(self, value: Array, small: Mask) -> Array:
        return np.where(small, value, np.log(np.maximum(-np.expm1(value), 0)))

    def reported(self, t: float, df: float, value: float, truth: Big) -> tuple[float, float, Big]:
        return t, value, truth


PROBLEMS = (
    TWO_SIDED := Tail(name="two-sided", side=0),
    Tail(name="cdf", side=-1),
    Tail(name="sf", side=1),
    LogTail(name="log-two-sided", side=0),
    LogTail(name="log-cdf", side=-1),
    LogTail(name="log-sf", side=1),
)
