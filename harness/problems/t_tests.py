"""What the whole tests share: their kinds of data, their exact truth and its conditioning."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from typing import ClassVar

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import (
    Groups,
    Invariant,
    Problem,
    SignedRegion,
    Statistics,
    listed_region,
    stacked,
)
from pvbench.harness.problems.studies import STUDIES, Study, studies
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask, Truth
from pvbench.reference.exact import DIGITS, Big, magnitude
from pvbench.reference.input_error import InputError
from pvbench.reference.r_sets import r_sets
from pvbench.reference.statistic import ExactMoments, ExactStatistic, statistic_of

R_SETS = "r-sets"


@dataclass(frozen=True, kw_only=True)
class TTest(Problem):
    groups: Groups

    points: ClassVar[int] = 120
    budget: ClassVar[int] = 800
    usual: ClassVar[tuple[str, ...]] = (R_SETS, "ordinary", "unbalanced", "large-effect")
    regions: ClassVar[tuple[str, ...]] = (*usual[1:], "offset", "scaled")

    def row_of(self, x: Array, y: Array) -> Array:
        """The inputs for two samples."""
        raise NotImplementedError

    def row_of_study(self, study: Study) -> Array:
        raise NotImplementedError

    def moments(self, row: Array) -> list[ExactMoments]:
        raise NotImplementedError

    def swapped(self, rows: Array) -> Array:
        """The groups in the other order, which changes the sign of t."""
        raise NotImplementedError

    def measurements(self, rows: Array) -> Mask:
        """The columns that are in the data's units, and not counts."""
        raise NotImplementedError

    def sensitivity(self, rows: Array, stderr: Array, in_t: Array, in_variances: Array) -> Array:
        """The condition number, from ∂ ln p/∂t and ∂ ln p/∂ ln(each group's variance)."""
        raise NotImplementedError

    def signed_regions(
        self, domain: Domain, switches: Sequence[tuple[float, float]] = ()
    ) -> list[SignedRegion]:
        if domain != Domain(float32=domain.float32):
            raise InputError(
                f"--t-range, --df-range and --whole-df limit inputs that {self.name} does not "
                "take: drop them, and choose kinds of data with --region"
            )
        precision = domain.precision

        def sided(rows: Array, mirrored: bool) -> Array:
            return precision.rounded(self.swapped(rows) if mirrored else rows)

        def place(name: str, mirrored: bool, square: Array) -> Array:
            found = studies(name, square, precision, self.groups.paired)
            return sided(stacked(map(self.row_of_study, found)), mirrored)

        published = stacked(self.row_of(*map(np.array, one.doubles())) for one in r_sets())
        hard = stacked(self.row_of(np.array(x, float), np.array(y, float)) for x, y in _HARD)
        return [
            listed_region(R_SETS, "the eight R test sets", sided(published, mirrored), 0, mirrored)
            for mirrored in (False, True)
        ] + [
            SignedRegion(
                name=name,
                about=STUDIES[name],
                place=partial(place, name, mirrored),
                contains=partial(self._contains, name),
                rarity=rarity,
                listed=sided(hard, mirrored)[: None if name == "ordinary" else 0],
                mirrored=mirrored,
            )
            for rarity, name in enumerate(self.regions)
            for mirrored in (False, True)
        ]

    def _contains(self, name: str, rows: Array) -> Mask:
        """Whether data belong in a region. It is lenient, so that shrunk data still do."""
        s, size, ratio = self.statistics(rows), self.largest(rows), self.offset_ratio(rows)
        t = np.abs(s.t)
        few, many = np.minimum(s.n1, s.n2), np.maximum(s.n1, s.n2)
        marks = {
            "ordinary": (ratio < 1000) & (many < 100) & (t < 100),
            "unbalanced": (many >= 2 * few) & (t < 100),
            "large-effect": (t > 3) & (t < 3000),
            "large-n": few >= 100,
            "offset": ratio > 10,
        }
        return marks[name] & (size > 1e-6) & (size < 1e18) if name in marks else size >= 0

    def easy(self) -> Array:
        """The small group has the large spread, so that each design has a p of its own."""
        x = np.array([-6.0, 1, 7, -2, 0])
        y = np.array([0.5, -0.25, 0, 0.25, -0.5, 0.75, -0.75, 0, 0.25, -0.25, 0.5, -0.5, 0, 0])
        rows = stacked(self.row_of(x + 10 + shift, y + 10) for shift in (2, 3, 4, 5))
        return stacked([rows, self.swapped(rows)])

    def exact_statistic(self, row: Array) -> ExactStatistic:
        return _solved(self, row[~np.isnan(row)].tobytes())[0]

    def allows(self, rows: Array, domain: Domain) -> Mask:
        def valid(row: Array) -> bool:
            try:
                return bool(
                    np.isfinite(row).sum() == len(self.line(row, domain))
                    and self.exact_statistic(row)
                )
            except (ValueError, OverflowError):
                return False

        return np.array(list(map(valid, rows)), bool)

    def statistics(self, rows: Array) -> Statistics:
        found = [_solved(self, row[~np.isnan(row)].tobytes())[1] for row in rows]
        return Statistics(*np.array(found).reshape(-1, len(Statistics._fields)).T)

    def exact(self, rows: Array, digits: int = DIGITS) -> list[Big]:
        statistics = map(self.exact_statistic, rows)
        return [_pvalue(abs(one.difference), one.variance, one.df, digits) for one in statistics]

    def estimate(self, rows: Array) -> Truth:
        """The oracle at t and df rounded to doubles. That rounding is too small to be a fault."""
        return Truth.near(oracle.pvalue(*self.locate(rows)))

    def locate(self, rows: Array) -> tuple[Array, Array]:
        return self.statistics(rows)[:2]

    def condition(self, rows: Array) -> Array:
        s = self.statistics(rows)
        t = np.maximum(np.abs(s.t), 1e-30)
        in_t, in_df = oracle.slopes(t, s.df)
        n, variance = np.array([s.n1, s.n2]), np.array([s.variance1, s.variance2])
        shares = np.nan_to_num(variance * (n - 1) if self.groups.equal_var else variance / n)
        shares /= shares.sum(axis=0)
        in_variances = -in_t * shares / 2
        if self.groups.welch:
            in_variances += in_df * 2 * shares * (1 - s.df * shares / (n - 1))
        return self.sensitivity(rows, s.stderr, in_t / t, in_variances)

    def largest(self, rows: Array) -> Array:
        return np.asarray(np.nanmax(np.abs(rows[:, self.measurements(rows)]), axis=1))

    def offset_ratio(self, rows: Array) -> Array:
        s = self.statistics(rows)
        return self.largest(rows) / s.stderr / np.sqrt(np.maximum(s.variance1, s.variance2))

    def scaled(self, rows: Array, power: Array) -> Array:
        return np.ldexp(rows, np.outer(power, self.measurements(rows)).astype(np.int32))

    def coordinates(self, rows: Array) -> dict[str, Array]:
        return {"size of the data": self.largest(rows), "size ÷ spread": self.offset_ratio(rows)}

    def lookalikes(self, rows: Array) -> dict[str, Array]:
        t, df = self.locate(rows)
        p = oracle.pvalue(t, df)
        return {
            "the t statistic": t,
            "the size of the t statistic": np.abs(t),
            "half of the two-sided p-value": p / 2,
            "a one-sided p-value": oracle.pvalue(t, df, 1),
            "the other one-sided p-value": oracle.pvalue(t, df, -1),
            "1 − p": 1 - p,
            "ln p": np.log(p),
            "p in per cent": 100 * p,
        }

    def invariants(self) -> list[Invariant]:
        def differ(rows: Array, here: Array, there: Array) -> tuple[Array, Array]:
            return np.abs(there - here), here

        return [
            Invariant("symmetric", lambda rows, gaps: self.swapped(rows), differ, conditioned=True)
        ]


#: The least sizes, equal means, ties, and a group that does not vary.
_HARD = (
    ((1, 2), (4, 7)),
    ((1, 2, 6), (2, 4, 3)),
    ((5, 5, 5, 5), (1, 2, 4, 3)),
    ((0, 0, 1, 0, 1, 1, 1, 1), (0, 0, 0, 1, 0, 0, 0, 0)),
    ((-3, -1, -2), (1, 5, 2)),
)


@lru_cache(maxsize=2**13)
def _solved(problem: TTest, row: bytes) -> tuple[ExactStatistic, tuple[float, ...]]:
    """The exact statistic, and the fields of its `Statistics`."""
    groups = problem.moments(np.frombuffer(row))
    if min(group.n for group in groups) < 2:
        raise InputError("a group needs two values")
    found = statistic_of(groups, equal_var=problem.groups.equal_var)
    sizes = [float(group.n) for group in groups] + [0.0]
    variances = [float(g.squares / (g.n - 1) / found.variance) for g in groups] + [0.0]
    t = _root(found.difference**2 / found.variance) * (-1 if found.difference < 0 else 1)
    return found, (t, float(found.df), *sizes[:2], *variances[:2], _root(found.variance))


def _root(square: Fraction) -> float:
    half = magnitude(square) // 2
    return math.ldexp(math.sqrt(square / Fraction(4) ** half), half)


@lru_cache(maxsize=2**12)
def _pvalue(difference: Fraction, variance: Fraction, df: Fraction, digits: int) -> Big:
    return ExactStatistic(difference, variance, df).pvalue(digits)
