"""The problems f(mean1, sd1, n1, mean2, sd2, n2): t-tests on the summaries of two groups."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pvbench.harness.problems.base import SampleLayout
from pvbench.harness.problems.simplicity import roundings, to_places
from pvbench.harness.problems.studies import Study
from pvbench.harness.problems.t_tests import TTest
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask
from pvbench.reference.input_error import InputError
from pvbench.reference.statistic import ExactMoments, exact_moments

#: The columns of a row that hold the means, the standard deviations and the sizes.
_MEANS, _SDS, _SIZES = [0, 3], [1, 4], [2, 5]


@dataclass(frozen=True, kw_only=True)
class SummaryTest(TTest):
    """A whole t-test that is given each group's mean, standard deviation and size."""

    inputs: ClassVar[tuple[str, ...]] = ("mean1", "sd1", "n1", "mean2", "sd2", "n2")
    points: ClassVar[int] = 400
    budget: ClassVar[int] = 3000

    def row_of(self, x: Array, y: Array) -> Array:
        groups = exact_moments(x.tolist()), exact_moments(y.tolist())
        rows = [(g.mean, math.sqrt(g.squares / (g.n - 1)), g.n) for g in groups]
        return np.array(rows, float).reshape(-1)

    def row_of_study(self, study: Study) -> Array:
        (n1, n2), (sd1, sd2) = study.n, study.sd
        # A random unit fills every bit of the mantissas, so that no square is exact by luck.
        unit = math.ldexp(1 + study.noise.random(), study.power)
        mean1 = study.centre + study.t * math.sqrt(sd1 * sd1 / n1 + sd2 * sd2 / n2)
        return np.array([mean1 * unit, sd1 * unit, n1, study.centre * unit, sd2 * unit, n2])

    def moments(self, row: Array) -> list[ExactMoments]:
        if (row[_SDS] < 0).any() or (row[_SIZES] % 1).any():
            raise InputError("an sd must not be negative, and n must be whole")
        return [
            ExactMoments.of_summary(mean, sd, int(n)) for mean, sd, n in row.reshape(2, 3).tolist()
        ]

    def well_formed(self, row: Array) -> bool:
        return bool(np.isfinite(row).sum() == len(row) == len(self.inputs))

    def swapped(self, rows: Array) -> Array:
        return np.roll(rows, 3, axis=1)

    def measurements(self, rows: Array) -> Mask:
        return np.broadcast_to(~np.isin(np.arange(6), _SIZES), rows.shape)

    def line(self, row: Array, domain: Domain) -> list[float]:
        return [int(value) if i in _SIZES else value for i, value in enumerate(row.tolist())]

    def sensitivity(self, rows: Array, stderr: Array, in_t: Array, in_variances: Array) -> Array:
        by_means = np.abs(in_t) * np.abs(rows[:, _MEANS]).sum(axis=1) / stderr
        return np.asarray(by_means + 2 * np.abs(in_variances).sum(axis=0))

    def with_statistic(self, rows: Array, t: Array, df: Array | None) -> Array:
        s, moved = self.statistics(rows), rows.copy()
        stderr = s.stderr
        if df is not None:
            # Two groups with the same n and sd have df = 2n − 2, in both Welch's and the pooled
            # test.
            sd, n = rows[:, _SDS].max(axis=1), np.maximum(2, np.rint(df / 2) + 1)
            moved[:, _SDS], moved[:, _SIZES], stderr = sd[:, None], n[:, None], sd * np.sqrt(2 / n)
            moved[:, 3] = 0
        moved[:, 0] = moved[:, 3] + np.copysign(t, s.t) * stderr
        return moved

    def resized(self, row: Array, sizes: Array) -> Array:
        new = row.copy()
        new[_SIZES] = sizes
        return self.with_statistic(new[None], np.abs(self.statistics(row[None]).t), None)

    def recentred(self, rows: Array, centres: Array) -> Array:
        moved = rows.copy()
        moved[:, _MEANS] = rows[:, _MEANS] - rows[:, 3:4] + centres[:, None]
        return moved

    def simpler(self, row: Array) -> Iterable[Array]:
        for i, value in enumerate(row.tolist()):
            yield from (np.where(np.arange(6) == i, one, row) for one in roundings(value)[:4])
        units = self.measurements(row[None])[0]
        for spread in (row[_SDS].max(), self.statistics(row[None]).stderr[0]):
            for values in to_places(row[units], spread):
                plainer = row.copy()
                plainer[units] = values
                yield plainer


PROBLEMS = (
    SummaryTest(name="welch-stats", groups=SampleLayout(summarised=True)),
    SummaryTest(name="pooled-stats", groups=SampleLayout(equal_var=True, summarised=True)),
)
