"""The problems f(x, y): Welch's, the pooled and the paired t-test on two samples of raw values.

`samples.py` describes how a row of inputs holds the two samples.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import SampleLayout, Statistics
from pvbench.harness.problems.rows import stacked
from pvbench.harness.problems.samples import Repeated, packed, repeated_moments, unpacked
from pvbench.harness.problems.simplicity import to_places
from pvbench.harness.problems.studies import LARGE_N, LARGE_SAMPLES, Study, standard
from pvbench.harness.problems.t_tests import TTest
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask
from pvbench.reference.statistic import ExactMoments

#: The repeated values of a large sample are rounded to multiples of this, in units of their spread,
#: so that their sums are exact. Otherwise the same rounding errors would recur with every repeat,
#: and would add up in a way that they do not in real data.
_GRID = 2.0**-24
#: The sizes that are tried when a large sample is shrunk to make a simpler example.
_ROUND_SIZES = (60, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000)


@dataclass(frozen=True, kw_only=True)
class RawDataTest(TTest):
    """A whole t-test that is given every value of its samples."""

    inputs: ClassVar[tuple[str, ...]] = ("x", "y")
    vectorised: ClassVar[bool] = False
    usual: ClassVar[tuple[str, ...]] = (*TTest.usual, LARGE_N)

    def row_of(self, x: Array, y: Array) -> Array:
        """Pack two samples into a row. For a paired test, the longer sample is cut to match."""
        if self.groups.paired:
            x, y = x[: len(y)], y[: len(x)]
        return packed(Repeated.of(x), Repeated.of(y))

    def row_of_study(self, study: Study) -> Array:
        (nx, ny), (sx, sy) = study.n, study.sd
        x, y = (sd * standard(study.noise, n, study.period) for n, sd in ((nx, sx), (ny, sy)))
        if self.groups.paired:
            x = y + x + study.t * sx / math.sqrt(nx)
        else:
            x = x + study.t * math.sqrt(sx * sx / nx + sy * sy / ny)
        return packed(sample_of(study, x, nx), sample_of(study, y, ny))

    def moments(self, row: Array) -> list[ExactMoments]:
        x, y = unpacked(row)
        if not self.groups.paired:
            return [repeated_moments(one.values, one.length) for one in (x, y)]
        pairs = zip(x.values, y.values, strict=True)
        return [repeated_moments([Fraction(a) - Fraction(b) for a, b in pairs], x.length)]

    def well_formed(self, row: Array) -> bool:
        samples = unpacked(row)
        return bool(
            np.isfinite(row).sum() == len(packed(*samples))
            and all(0 < len(one.values) <= one.length <= 2 * LARGE_SAMPLES[1] for one in samples)
        )

    def swapped(self, rows: Array) -> Array:
        return stacked([rows[:0], *(packed(*unpacked(row)[::-1]) for row in rows)])

    def measurements(self, rows: Array) -> Mask:
        columns = np.arange(rows.shape[1])
        return (columns >= 2) & (columns < 2 + rows[:, :1] + rows[:, 1:2])

    def line(self, row: Array, domain: Domain) -> list[float]:
        x, y = unpacked(row)
        return [len(x), len(y), *x, *y]

    def arguments(self, row: Array, domain: Domain) -> Sequence[Any]:
        return [sample.array() for sample in unpacked(row)]

    def named(self, row: Array, domain: Domain) -> dict[str, Any]:
        return dict(zip(self.inputs, (one.stored() for one in unpacked(row)), strict=True))

    def summands(self, rows: Array) -> Array:
        return np.asarray(np.maximum(*self.statistics(rows)[2:4]))

    def sensitivity(self, rows: Array, stderr: Array, in_t: Array, in_variances: Array) -> Array:
        totals = np.zeros(len(rows))
        for i, row in enumerate(rows):
            parts = self.spreading(row, stderr[i])
            for k, (values, sizes, counts) in enumerate(parts):
                deviations = values - counts @ values / counts.sum()
                by_spread = 2 * in_variances[k, i] * deviations / (counts @ deviations**2 or 1)
                by_mean = (-1) ** k * in_t[i] / counts.sum()
                totals[i] += (counts * sizes) @ np.abs(by_mean + by_spread)
        return totals

    def spreading(self, row: Array, unit: float) -> list[tuple[Array, Array, Array]]:
        """Return three arrays for each variance that the test estimates, for use in `sensitivity`.

        They are the values whose variance is taken (the differences, in a paired test), the
        magnitude of the inputs behind each value, and how often each value occurs. The first two
        are divided by `unit`.
        """
        samples = unpacked(row)
        x, y = (np.array(one.values) / unit for one in samples)
        if self.groups.paired:
            return [(x - y, np.abs(x) + np.abs(y), samples[0].counts())]
        return [(x, np.abs(x), samples[0].counts()), (y, np.abs(y), samples[1].counts())]

    def with_statistic(self, rows: Array, t: Array, df: Array | None) -> Array:
        s = self.statistics(rows)
        if df is not None:
            return self.alike(np.copysign(t, s.t), df)
        return self._with_signed_t(rows, np.copysign(t, s.t))

    def _with_signed_t(self, rows: Array, t: Array) -> Array:
        """Shift the sample x in each row so that the test has the given t."""
        s = self.statistics(rows)
        in_x = self.measurements(rows) & (np.arange(rows.shape[1]) < 2 + rows[:, :1])
        return np.where(in_x, rows + ((t - s.t) * s.stderr)[:, None], rows)

    def resized(self, row: Array, sizes: Array) -> Array:
        x, y = unpacked(row)
        nx, ny = int(sizes[0]), int(sizes[self.groups.independent - 1])
        if self.groups.count == 2:
            y = Repeated(y.values[:ny], ny)
        new = packed(Repeated(x.values[:nx], nx), y)[None]
        valid = self.allows(new, Domain())[0]
        return self._with_signed_t(new, self.statistics(row[None]).t) if valid else new

    def recentred(self, rows: Array, centres: Array) -> Array:
        means = np.array([unpacked(row)[1].array().mean() for row in rows])
        return np.where(self.measurements(rows), rows - means[:, None] + centres[:, None], rows)

    def alike(self, t: Array, df: Array) -> Array:
        """Make data with the given t, and with about the given df.

        The groups have equal sizes and spreads, so Welch's test and the pooled test have the same
        df.
        """
        sizes = np.clip(np.rint(df / self.groups.independent) + 1, 2, 2 * LARGE_SAMPLES[1])
        noise = np.random.default_rng(0)
        return self.rows_of_studies(
            Study.plain((int(n), int(n)), one, noise) for n, one in zip(sizes, t, strict=True)
        )

    def simpler(self, row: Array) -> Iterable[Array]:
        samples, s = unpacked(row), self.statistics(row[None])
        if samples[0].repeats or samples[1].repeats:
            yield from self._simpler_repeats(*samples, float(s.t[0]))
            return
        x, y = (np.array(one.values) for one in samples)
        paired = self.groups.paired
        spread = s.stderr[0] * math.sqrt(max(s.variance1[0], s.variance2[0]))
        pairs = [(x[kept], y[kept] if paired else y) for kept in _fewer(len(x))]
        pairs += [(x, y[kept]) for kept in _fewer(len(y)) if not paired]
        pairs += [
            (one[: len(x)], one[len(x) :]) for one in to_places(np.concatenate([x, y]), spread)
        ]
        # Skip a candidate in which a group has become constant. A reader of the example would take
        # the constant group for the cause of the error.
        for pair in pairs:
            if all(np.ptp(new) or not np.ptp(old) for new, old in zip(pair, (x, y), strict=True)):
                yield self.row_of(*pair)
        yield from self._fewer_at_same_p(x, y, s)

    def _fewer_at_same_p(self, x: Array, y: Array, s: Statistics) -> Iterator[Array]:
        """Propose shorter samples that have about the same p-value.

        Dropping values changes p, and an example may depend on its p. So x is shifted to restore
        it.
        """
        for count in (3, 5) if len(x) + len(y) > 10 else ():
            few = self.row_of(x[:count], y[:count])[None]
            if self.allows(few, Domain())[0]:
                own = self.statistics(few)
                t = oracle.critical_value(oracle.pvalue(s.t, s.df), own.df)
                (row,) = self.with_statistic(few, t, None) if t[0] < np.inf else few
                for values in to_places(row[2:], own.stderr[0])[::3]:
                    yield np.append(row[:2], values)

    def _simpler_repeats(self, x: Repeated, y: Repeated, t: float) -> Iterator[Array]:
        """Propose large samples that repeat just two values, with round sizes and about the same t.

        There are few candidates, because each is slow to try.
        """
        longest = max(len(x), len(y))
        caps = [n for n in _ROUND_SIZES if n < longest] + [longest]
        for cap in caps:
            plain_y = replace(y, values=(1.0, -1.0)[: len(y)], length=min(len(y), cap))
            plain_x = Repeated((-1.0, 1.0), min(len(x), cap))
            s = self.statistics(packed(plain_x, plain_y)[None])
            shift = (t - s.t[0]) * s.stderr[0]
            first = -math.floor(math.log10(abs(shift) or 1))
            # At the full size, also try three more digits, in case the example depends on a precise
            # p.
            for places in (first + 1, first + 4)[: 1 + (cap == longest)]:
                values = round(shift - 1, places) + 0.0, round(shift + 1, places) + 0.0
                yield packed(replace(plain_x, values=values), plain_y)


def sample_of(study: Study, values: Array, n: int) -> Repeated:
    """Repeat the values to make a sample of size n, shifted and scaled as the study specifies."""
    if len(values) < n and not study.centre:
        values = np.rint(values / _GRID) * _GRID
    return Repeated.of(np.ldexp(values + study.centre, study.power), n)


def _fewer(n: int) -> list[Any]:
    """Return slices and masks that each keep some of n values, and always at least two."""
    kept: list[Any] = [slice(k) for k in (2, 3, n // 2) if 2 <= k < n]
    kept += [slice(n - k, n) for k in (2, 3, 3 * n // 4) if 2 <= k < n]
    return kept + [np.arange(n) != i for i in range(n) if 2 < n <= 6]


PROBLEMS = (
    RawDataTest(name="welch", groups=SampleLayout()),
    RawDataTest(name="pooled", groups=SampleLayout(equal_var=True)),
    RawDataTest(name="paired", groups=SampleLayout(paired=True)),
)
