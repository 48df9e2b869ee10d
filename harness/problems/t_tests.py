"""The base class of the whole t-tests, with their regions, exact answers and condition numbers.

A whole test starts from data, and not from t and df. The subclasses in `raw_data.py`,
`one_sample.py` and `summaries.py` say how a row of inputs holds those data.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from typing import ClassVar

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import (
    LEVELS,
    Answer,
    Invariant,
    Problem,
    SampleLayout,
    Significance,
    Statistics,
)
from pvbench.harness.problems.fields import ALPHA, Field, IntervalEnd, field_of
from pvbench.harness.problems.rows import SignedRegion, listed_region, row_key, stacked, stretched
from pvbench.harness.problems.studies import (
    LARGE_N,
    LARGE_SAMPLES,
    LARGE_SUMMARIES,
    OFFSET,
    STUDIES,
    UNBALANCED,
    Study,
    studies,
)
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
    """A t-test on data. Its `answer` says which of the test's results is measured."""

    groups: SampleLayout

    points: ClassVar[int] = 120
    budget: ClassVar[int] = 800
    usual: ClassVar[tuple[str, ...]] = (R_SETS, "ordinary", UNBALANCED, "large-effect")
    regions: ClassVar[tuple[str, ...]] = (*usual[1:], LARGE_N, OFFSET, "scaled")

    @property
    def _field(self) -> Field:
        return field_of(self.answer, self.side)

    @property
    def levels(self) -> tuple[float, ...]:
        if isinstance(interval := self._field, IntervalEnd):
            return () if interval.open else (float(ALPHA),)
        return LEVELS

    def row_of(self, x: Array, y: Array) -> Array:
        """Return the row of inputs for a test of the samples x and y."""
        raise NotImplementedError

    def row_of_study(self, study: Study) -> Array:
        """Generate the data that a study describes, as a row of inputs."""
        raise NotImplementedError

    def moments(self, row: Array) -> list[ExactMoments]:
        """Return the exact moments of each group. A paired test has one group, the differences."""
        raise NotImplementedError

    def mu(self, row: Array) -> float:
        """The mean, or the difference of the means, under the null hypothesis."""
        return 0.0

    def well_formed(self, row: Array) -> bool:
        """Whether the row has the numbers that it should, all of them finite."""
        raise NotImplementedError

    def swapped(self, rows: Array) -> Array:
        """Return the rows with the two groups exchanged, which changes the sign of t."""
        raise NotImplementedError

    def resized(self, row: Array, sizes: Array) -> Array:
        """Cut or repeat the data to the two given sizes, and shift them so that t is unchanged."""
        raise NotImplementedError

    def recentred(self, rows: Array, centres: Array) -> Array:
        """Shift each row's data so that the second group's mean, or mu, equals the given centre."""
        raise NotImplementedError

    def measurements(self, rows: Array) -> Mask:
        """Tell which elements of the rows are in the data's units, as opposed to being counts."""
        raise NotImplementedError

    def sensitivity(self, rows: Array, stderr: Array, in_t: Array, in_variances: Array) -> Array:
        """Return the condition number of each row, by the chain rule.

        `in_t` is the derivative of ln |answer| with respect to t. `in_variances` holds its
        derivative with respect to the log of each group's variance.
        """
        raise NotImplementedError

    def signed_regions(
        self, domain: Domain, switches: Sequence[tuple[float, float]] = ()
    ) -> list[SignedRegion]:
        self.refuse_ranges(domain, "choose kinds of data with --region")
        precision, raw = domain.precision, not self.groups.summarised
        # Studies are generated with t > 0. For the alternative "less" the usual sign of t is
        # negative, so the groups are swapped.
        flipped = self.side < 0

        def sided(rows: Array, mirrored: bool) -> Array:
            return precision.rounded(self.swapped(rows) if mirrored != flipped else rows)

        def place(name: str, mirrored: bool, square: Array) -> Array:
            found = studies(name, square, precision, self.groups.independent == 1, raw)
            return sided(stacked(map(self.row_of_study, found)), mirrored)

        published = stacked(self.row_of(*map(np.array, one.doubles())) for one in r_sets())
        hard = stacked(self.row_of(np.array(x, float), np.array(y, float)) for x, y in _HARD)
        listed = {"ordinary": hard[self.allows(hard, domain)]}
        if raw:
            noise, most = np.random.default_rng(0), LARGE_SAMPLES[1]
            listed[LARGE_N] = self.row_of_study(Study.plain((most, most), 5, noise))[None]
        large = "{:,.0f} to {:,.0f} values a group".format(*self._large)
        return [
            listed_region(R_SETS, "the eight R test sets", sided(published, mirrored), 0, mirrored)
            for mirrored in (False, True)
        ] + [
            SignedRegion(
                name=name,
                about=large if name == LARGE_N else STUDIES[name],
                place=partial(place, name, mirrored),
                contains=partial(self._contains, name),
                rarity=rarity,
                listed=sided(listed.get(name, hard[:0]), mirrored),
                mirrored=mirrored,
                costly=raw and name == LARGE_N,
                optional=raw and name == LARGE_N,
            )
            for rarity, name in enumerate(self.regions)
            for mirrored in (False, True)
        ]

    @property
    def _large(self) -> tuple[float, float]:
        return LARGE_SUMMARIES if self.groups.summarised else LARGE_SAMPLES

    def rows_of_studies(self, studies: Iterable[Study]) -> Array:
        """Generate a row of inputs for each study, with that study's sizes, spreads and t."""
        studies = list(studies)
        t = np.array([study.t for study in studies])
        # `row_of_study` aims at t with Welch's standard error, which the pooled test does not use.
        # So the data are generated first, and then shifted to give the right t.
        rows = stacked(self.row_of_study(study._replace(t=1)) for study in studies)
        rows = self.with_statistic(rows, np.abs(t), None)
        return stacked(
            self.swapped(row[None]) if one < 0 else row for row, one in zip(rows, t, strict=True)
        )

    def like(self, row: Array, t: Array, stretch: Array, noise: np.random.Generator) -> Array:
        """Make new data with the given t, and with the sizes of `row` times `stretch`.

        The spreads are random. One group contributes between a tenth and ten times as much as the
        other to the squared standard error.
        """
        s = self.statistics(row[None])
        n1, n2 = (np.maximum(stretched(n[0] or s.n1[0], stretch), 2) for n in (s.n1, s.n2))
        sd = np.sqrt(10 ** noise.uniform(-1, 1, len(t)) * n1 / n2)
        # The centre is never 0. If it were, a target that added the two means would give the same
        # answer as one that subtracted them.
        centre = noise.integers(1, 5, len(t))
        return self.rows_of_studies(
            Study.plain((int(n1[i]), int(n2[i])), t[i], noise, sd[i], centre[i])
            for i in range(len(t))
        )

    def _contains(self, name: str, rows: Array) -> Mask:
        """Tell which rows belong in the named region.

        The limits are loose, so that data still belong after they are simplified to make an
        example.
        """
        s, size, ratio = self.statistics(rows), self.largest(rows), self.offset_ratio(rows)
        t = np.abs(s.t)
        few, many = np.minimum(s.n1, s.n2), np.maximum(s.n1, s.n2)
        smallest = few if self.groups.independent == 2 else many
        marks = {
            "ordinary": (ratio < 1000) & (many < 100) & (t < 100),
            UNBALANCED: (ratio < 1000) & (many >= 2 * few) & (many < 200) & (t < 100),
            "large-effect": (ratio < 1e4) & (many < 100) & (t > 3) & (t < 3000),
            LARGE_N: (ratio < 1000) & (smallest >= self._large[0]),
            OFFSET: ratio > 10,
        }
        return marks[name] & (size > 1e-6) & (size < 1e18) if name in marks else size >= 0

    def easy(self) -> Array:
        """Return data on which Welch's, the pooled and the paired test give different p-values.

        They differ because the smaller group has the larger spread.
        """
        x = np.array([-6.0, 1, 7, -2, 0])
        y = np.array([0.5, -0.25, 0, 0.25, -0.5, 0.75, -0.75, 0, 0.25, -0.25, 0.5, -0.5, 0, 0])
        rows = stacked(self.row_of(x + 10 + shift, y + 10) for shift in (2, 3, 4, 5))
        return stacked([rows, self.swapped(rows)])

    def exact_statistic(self, row: Array) -> ExactStatistic:
        return _solved(self, row_key(row))[0]

    def allows(self, rows: Array, domain: Domain) -> Mask:
        def valid(row: Array) -> bool:
            try:
                # A statistic of 0 has no relative error to measure.
                return self.well_formed(row) and bool(
                    self.exact_statistic(row).difference or self.answer is not Answer.STATISTIC
                )
            except (ValueError, OverflowError):
                return False

        return np.array(list(map(valid, rows)), bool)

    def statistics(self, rows: Array) -> Statistics:
        found = [_solved(self, row_key(row))[1] for row in rows]
        return Statistics(*np.array(found).reshape(-1, len(Statistics._fields)).T)

    def exact(self, rows: Array, digits: int = DIGITS) -> list[Big]:
        field = self._field
        return [field.exact(self.exact_statistic(row), self.mu(row), digits) for row in rows]

    def estimate(self, rows: Array) -> Truth:
        """Estimate the truth from statistics rounded to doubles.

        The error from that rounding is too small to be mistaken for a fault in the target.
        """
        return Truth.near(self._field.estimate(self.statistics(rows)))

    def locate(self, rows: Array) -> tuple[Array, Array]:
        return self.statistics(rows)[:2]

    def condition(self, rows: Array) -> Array:
        s = self.statistics(rows)
        in_t, in_stderr, in_df = self._field.slopes(s)
        n, variance = np.array([s.n1, s.n2]), np.array([s.variance1, s.variance2])
        shares = variance * (n - 1) if self.groups.equal_var else variance / np.maximum(n, 1)
        shares /= shares.sum(axis=0)
        in_variances = in_stderr * shares / 2
        if self.groups.welch:
            in_variances += in_df * 2 * shares * (1 - s.df * shares / (n - 1))
        return self.sensitivity(rows, s.stderr, in_t, in_variances)

    def largest(self, rows: Array) -> Array:
        """Return the magnitude of the largest measurement in each row."""
        return np.asarray(np.abs(rows).max(axis=1, where=self.measurements(rows), initial=0))

    def offset_ratio(self, rows: Array) -> Array:
        """Return the largest measurement in each row, divided by the largest group sd."""
        s = self.statistics(rows)
        return self.largest(rows) / s.stderr / np.sqrt(np.maximum(s.variance1, s.variance2))

    def scaled(self, rows: Array, power: Array) -> Array:
        """Multiply each row's measurements by 2^power, which changes the units without rounding."""
        return np.ldexp(rows, (power[:, None] * self.measurements(rows)).astype(np.int32))

    def coordinates(self, rows: Array) -> dict[str, Array]:
        return {"size of the data": self.largest(rows), "size ÷ spread": self.offset_ratio(rows)}

    def bounds(self, rows: Array) -> tuple[Array | float, Array | float]:
        ranges = {Answer.PVALUE: (0.0, 1.0), Answer.DF: (0.0, np.inf)}
        return ranges.get(self.answer, (-np.inf, np.inf))

    def significance(self, rows: Array, value: Array) -> Significance:
        s, everywhere = self.statistics(rows), np.ones(len(rows), bool)
        if self.answer is Answer.PVALUE:
            true = oracle.log_pvalue(s.t, s.df, self.side)
            return Significance(np.log(np.maximum(value, 0)), true, everywhere)
        t, df, side = s.t, s.df, np.sign(s.t)
        if isinstance(interval := self._field, IntervalEnd):
            # An end of the interval passes the null value exactly when t passes the critical value.
            # So an error in the end acts like an error in t of that many standard errors.
            t = s.t + (value - interval.estimate(s)) / s.stderr
            side = np.full(len(t), -interval.end)
        elif self.answer is Answer.STATISTIC:
            t = value
        else:
            df = np.where(value > 0, value, np.nan)
        # A significant result in the wrong direction is a different decision. So a two-sided p is
        # taken as twice the tail in one fixed direction.
        side, tails = (np.full(len(t), self.side), 1) if self.side else (side, 2)
        claimed, true = (
            np.log(tails) + oracle.log_pvalue(side * one, its_df, 1)
            for one, its_df in ((t, df), (s.t, s.df))
        )
        return Significance(claimed, true, everywhere)

    def lookalikes(self, rows: Array) -> dict[str, Array]:
        t, df = self.locate(rows)
        p = oracle.pvalue(t, df, self.side)
        if self.answer is not Answer.PVALUE:
            return {"minus the t statistic": -t}
        return {
            "the size of the t statistic": np.abs(t),
            "half of the two-sided p-value": oracle.pvalue(t, df) / 2,
            "1 − p": 1 - p,
            "ln p": np.log(p),
            "p in per cent": 100 * p,
        }

    def invariants(self) -> list[Invariant]:
        """Return the law that relates the answers for the two orders of the groups.

        An end of the interval has no such law, because swapping the groups relates it to the other
        end.
        """

        def differ(rows: Array, here: Array, there: Array) -> tuple[Array, Array]:
            if self.answer is Answer.PVALUE and self.side:
                return np.abs(here + there - 1), np.ones_like(here)
            return np.abs(there + here if self.answer is Answer.STATISTIC else there - here), here

        symmetric = Invariant("symmetric", lambda rows, gaps: self.swapped(rows), differ, True)
        return [] if self.answer.end_of_interval else [symmetric]


def as_test(problem: Problem) -> TTest:
    """Assert that the problem is a whole test, and return it typed as a `TTest`."""
    assert isinstance(problem, TTest), problem
    return problem


#: Awkward pairs of samples that are always tried. They have the smallest possible sizes, equal
#: means, a constant group, many ties, and negative values.
_HARD = (
    ((1, 2), (4, 7)),
    ((1, 2, 6), (2, 4, 3)),
    ((5, 5, 5, 5), (1, 2, 4, 3)),
    ((0, 0, 1, 0, 1, 1, 1, 1), (0, 0, 0, 1, 0, 0, 0, 0)),
    ((-3, -1, -2), (1, 5, 2)),
)


@lru_cache(maxsize=2**13)
def _solved(problem: TTest, row: bytes) -> tuple[ExactStatistic, tuple[float, ...]]:
    """Return the exact statistic for a `row_key`, and the values for the fields of `Statistics`."""
    inputs = np.frombuffer(row)
    groups, mu = problem.moments(inputs), problem.mu(inputs)
    if min(group.n for group in groups) < 2:
        raise InputError("a group needs two values")
    found = statistic_of(groups, equal_var=problem.groups.equal_var, mu=mu)
    sizes = [float(group.n) for group in groups] + [0.0]
    variances = [float(g.squares / (g.n - 1) / found.variance) for g in groups] + [0.0]
    t = _root(found.difference**2 / found.variance) * (-1 if found.difference < 0 else 1)
    in_units = _root(found.variance), float(found.difference + Fraction(mu))
    return found, (t, float(found.df), *sizes[:2], *variances[:2], *in_units)


def _root(square: Fraction) -> float:
    """Return the square root as a double, even if the square is outside a double's range."""
    half = magnitude(square) // 2
    return math.ldexp(math.sqrt(square / Fraction(4) ** half), half)
