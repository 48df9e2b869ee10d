"""What counts as a fault, and answers as the probes see them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import Problem, Significance, Statistics
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Status

#: An error is a fault from this many ulps, times 1 + the condition number. The best libraries in
#: plain doubles stay under half of it where real tests land.
FAULT_ULPS = 100
#: How far apart two numbers of one size and opposite signs are, as a relative error has it.
_OPPOSITE = 2.0


def allowed_ulps(measured: Measurement) -> Array:
    """A plain sum of n values can be n ulps off, so a longer sample than 100 is allowed that."""
    ulps = np.maximum(FAULT_ULPS, measured.problem.summands(measured.inputs))
    return np.asarray(ulps * (1 + np.nan_to_num(measured.condition)))


def faulty(measured: Measurement) -> Mask:
    errors, least = measured.errors, measured.problem.bounds(measured.inputs)[0]
    # Where an answer can have either sign, 0 may be a difference that has rightly cancelled.
    cancelled = (errors.status == Status.UNDERFLOW) & (np.asarray(least) < 0)
    return np.asarray((errors.failed & ~cancelled) | (errors.size > allowed_ulps(measured)))


def harm(measured: Measurement) -> Array:
    """The relative error, also of a failure, up to the 1 at which no digit is right."""
    return np.asarray(np.fmin(np.abs(measured.errors.signed), 1))


@dataclass(frozen=True, eq=False)
class Residuals:
    """Answers, with how far each is from the truth or from what a model predicts."""

    measured: Measurement

    def __getitem__(self, chosen: Any) -> "Residuals":
        return Residuals(self.measured[chosen])

    def __len__(self) -> int:
        return len(self.measured)

    @property
    def problem(self) -> Problem:
        return self.measured.problem

    @property
    def value(self) -> Array:
        return self.measured.errors.value

    @property
    def t(self) -> Array:
        return self.measured.located[0]

    @property
    def df(self) -> Array:
        return self.measured.located[1]

    @cached_property
    def statistics(self) -> Statistics:
        return self.problem.statistics(self.measured.inputs)

    @cached_property
    def truth(self) -> Array:
        return self.problem.estimate(self.measured.inputs).nearest

    @cached_property
    def significance(self) -> Significance:
        return self.problem.significance(self.measured.inputs, self.value)

    @cached_property
    def error(self) -> Array:
        return self.distance(self.value, self.truth)

    @cached_property
    def floor(self) -> Array:
        """The `error` at which a fault begins."""
        return allowed_ulps(self.measured) * self.measured.domain.precision.roundoff

    def distance(self, one: Array, other: Array) -> Array:
        """The log of the ratio: a small relative error is itself, and gross ones still differ.

        Zero and infinity count as the ends of the format, and a NaN is infinitely far from all.
        """
        precision = self.measured.domain.precision
        a, b = (np.clip(np.abs(x), precision.tiny, precision.largest) for x in (one, other))
        far = np.abs(np.log(a) - np.log(b))
        gap = np.where(far < 1, np.abs(np.log(a / b)), far)
        gap += _OPPOSITE * (np.sign(one) * np.sign(other) < 0)
        return np.where(np.isnan(gap), np.inf, gap)
