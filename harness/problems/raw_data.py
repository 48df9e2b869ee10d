"""f(x, y): the two-sided p-value of two samples. A row is nx, ny, then x and y."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from pvbench.harness.problems.base import Groups, stacked
from pvbench.harness.problems.simplicity import to_places
from pvbench.harness.problems.studies import Study, standard
from pvbench.harness.problems.t_tests import TTest
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask
from pvbench.reference.statistic import ExactMoments, exact_moments


def _split(row: Array) -> tuple[Array, Array]:
    nx, ny = int(row[0]), int(row[1])
    return row[2 : 2 + nx], row[2 + nx : 2 + nx + ny]


@dataclass(frozen=True, kw_only=True)
class RawDataTest(TTest):
    inputs: ClassVar[tuple[str, ...]] = ("x", "y")
    vectorised: ClassVar[bool] = False

    def row_of(self, x: Array, y: Array) -> Array:
        """A paired test takes as many values as the shorter sample has."""
        if self.groups.paired:
            x, y = x[: len(y)], y[: len(x)]
        return np.concatenate([[len(x), len(y)], x, y])

    def row_of_study(self, study: Study) -> Array:
        (nx, ny), (sx, sy) = study.n, study.sd
        x, y = sx * standard(study.noise, nx), sy * standard(study.noise, ny)
        if self.groups.paired:
            x = y + x + study.t * sx / math.sqrt(nx)
        else:
            x = x + study.t * math.sqrt(sx * sx / nx + sy * sy / ny)
        return self.row_of(*(np.ldexp(group + study.centre, study.power) for group in (x, y)))

    def moments(self, row: Array) -> list[ExactMoments]:
        x, y = (group.tolist() for group in _split(row))
        if self.groups.paired:
            return [exact_moments(Fraction(a) - Fraction(b) for a, b in zip(x, y, strict=True))]
        return [exact_moments(x), exact_moments(y)]

    def swapped(self, rows: Array) -> Array:
        return stacked([rows[:0], *(self.row_of(*_split(row)[::-1]) for row in rows)])

    def measurements(self, rows: Array) -> Mask:
        return np.arange(rows.shape[1]) >= 2

    def line(self, row: Array, domain: Domain) -> list[float]:
        x, y = _split(row)
        return [len(x), len(y), *x.tolist(), *y.tolist()]

    def arguments(self, row: Array, domain: Domain) -> Sequence[Any]:
        return [group.copy() for group in _split(row)]

    def sensitivity(self, rows: Array, stderr: Array, in_t: Array, in_variances: Array) -> Array:
        totals = np.zeros(len(rows))
        for i, row in enumerate(rows):
            x, y = (group / stderr[i] for group in _split(row))
            parts = [(x, np.abs(x)), (y, np.abs(y))]
            if self.groups.paired:
                parts = [(x - y, np.abs(x) + np.abs(y))]
            direction = math.copysign(1, x.mean() - y.mean())
            for k, (values, sizes) in enumerate(parts):
                deviations = values - values.mean()
                by_spread = 2 * in_variances[k, i] * deviations / (deviations @ deviations or 1)
                by_mean = direction * (-1) ** k * in_t[i] / len(values)
                totals[i] += sizes @ np.abs(by_mean + by_spread)
        return totals

    def with_statistic(self, rows: Array, t: Array, df: Array | None) -> Array:
        s, columns = self.statistics(rows), np.arange(rows.shape[1])
        in_x = (columns >= 2) & (columns < 2 + rows[:, :1])
        return np.where(in_x, rows + ((np.copysign(t, s.t) - s.t) * s.stderr)[:, None], rows)

    def simpler(self, row: Array) -> Iterable[Array]:
        x, y = _split(row)
        paired, s = self.groups.paired, self.statistics(row[None])
        spread = s.stderr[0] * math.sqrt(max(s.variance1[0], s.variance2[0]))
        pairs = [(x[kept], y[kept] if paired else y) for kept in _fewer(len(x))]
        pairs += [(x, y[kept]) for kept in _fewer(len(y)) if not paired]
        pairs += [
            (one[: len(x)], one[len(x) :]) for one in to_places(np.concatenate([x, y]), spread)
        ]
        # A group that has become constant would look like the point of the example.
        for pair in pairs:
            if all(np.ptp(new) or not np.ptp(old) for new, old in zip(pair, (x, y), strict=True)):
                yield self.row_of(*pair)


def _fewer(n: int) -> list[Any]:
    """Ways to keep some of n values, down to two."""
    kept: list[Any] = [slice(k) for k in (2, 3, n // 2) if 2 <= k < n]
    kept += [slice(n - k, n) for k in (2, 3, 3 * n // 4) if 2 <= k < n]
    return kept + [np.arange(n) != i for i in range(n) if 2 < n <= 6]


PROBLEMS = (
    RawDataTest(name="welch", groups=Groups()),
    RawDataTest(name="pooled", groups=Groups(equal_var=True)),
    RawDataTest(name="paired", groups=Groups(paired=True)),
)
