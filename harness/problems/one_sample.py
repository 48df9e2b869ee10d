"""The problem f(x, mu): a t-test of whether the mean of the sample x is mu.

A row of inputs has the same layout as for two samples, with mu as a second sample of one value.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pvbench.harness.problems.base import SampleLayout
from pvbench.harness.problems.raw_data import RawDataTest, sample_of
from pvbench.harness.problems.samples import Repeated, packed, repeated_moments, unpacked
from pvbench.harness.problems.studies import UNBALANCED, Study, standard
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.statistic import ExactMoments, exact_moments


@dataclass(frozen=True, kw_only=True)
class OneSampleTest(RawDataTest):
    inputs: ClassVar[tuple[str, ...]] = ("x", "mu")
    usual: ClassVar[tuple[str, ...]] = tuple(n for n in RawDataTest.usual if n != UNBALANCED)
    regions: ClassVar[tuple[str, ...]] = tuple(n for n in RawDataTest.regions if n != UNBALANCED)

    def row_of(self, x: Array, y: Array) -> Array:
        """Make a one-sample test from two samples, by using the mean of y as mu."""
        return packed(Repeated.of(x), Repeated((float(exact_moments(y.tolist()).mean),), 1))

    def row_of_study(self, study: Study) -> Array:
        n, sd = study.n[0], study.sd[0]
        x = sd * standard(study.noise, n, study.period) + study.t * sd / math.sqrt(n)
        return packed(sample_of(study, x, n), sample_of(study, np.zeros(1), 1))

    def moments(self, row: Array) -> list[ExactMoments]:
        x, _ = unpacked(row)
        return [repeated_moments(x.values, x.length)]

    def mu(self, row: Array) -> float:
        (mu,) = unpacked(row)[1]
        return mu

    def swapped(self, rows: Array) -> Array:
        # Negating x and mu changes the sign of t. They are subtracted from 0 because a minus sign
        # would turn 0 into −0.
        return np.where(self.measurements(rows), 0 - rows, rows)

    def line(self, row: Array, domain: Domain) -> list[float]:
        x, _ = unpacked(row)
        return [len(x), *x, self.mu(row)]

    def arguments(self, row: Array, domain: Domain) -> Sequence[Any]:
        return unpacked(row)[0].array(), self.mu(row)

    def named(self, row: Array, domain: Domain) -> dict[str, Any]:
        return {"x": unpacked(row)[0].stored(), "mu": self.mu(row)}

    def spreading(self, row: Array, unit: float) -> list[tuple[Array, Array, Array]]:
        """Treat mu as a second group with no spread.

        mu is left out for an end of the confidence interval, which does not depend on mu.
        """
        return super().spreading(row, unit)[: 1 if self.answer.end_of_interval else 2]


PROBLEMS = (OneSampleTest(name="one-sample", groups=SampleLayout(count=1)),)
