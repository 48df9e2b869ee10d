"""What counts as a fault, how large a fault is, and a view of answers that suits the probes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import Answer, Problem, Significance, Statistics
from pvbench.harness.problems.t_tests import as_test
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Status

#: An error is a fault if it is over this many ulps, times 1 + the condition number. At the inputs
#: of real tests, the best libraries that work in plain doubles stay under half of that.
FAULT_ULPS = 100
#: The relative error of an answer that has the right size and the wrong sign.
_WRONG_SIGN = 2.0
#: Answers with no more decimal places than this have been rounded on purpose.
_FEW_PLACES = 10
#: Besides 0 and infinity, these are the answers that a formula gives once its tail has gone to 0,
#: ½ or 1, if the tail may also have been halved or doubled.
_LIMITS = {Answer.PVALUE: np.array([0.5, 1, 2]), Answer.LOG_PVALUE: np.log([0.5, 2])}


def allowed_ulps(measured: Measurement) -> Array:
    """The largest error that is not a fault. A plain sum of n values may be n ulps off."""
    ulps = np.maximum(FAULT_ULPS, measured.problem.summands(measured.inputs))
    return np.asarray(ulps * (1 + np.nan_to_num(measured.condition)))


def faulty(measured: Measurement) -> Mask:
    """Which answers are failures, or have more than the allowed error."""
    errors, least = measured.errors, measured.problem.bounds(measured.inputs)[0]
    # If an answer can have either sign, then 0 may be a difference that has rightly cancelled.
    cancelled = (errors.status == Status.UNDERFLOW) & (np.asarray(least) < 0)
    return np.asarray((errors.failed & ~cancelled) | (errors.size > allowed_ulps(measured)))


def harm(measured: Measurement) -> Array:
    """The size by which faults are graded: the relative error, capped at 1 (no correct digit).

    The end of a confidence interval can lie near 0 by chance, and its relative error is then large
    however good the interval is. So an end is graded against the interval's half-width, if that is
    the larger of the two.
    """
    error, problem = np.abs(measured.errors.signed), measured.problem
    if problem.answer.end_of_interval and len(measured):
        end = problem.estimate(measured.inputs).nearest
        half_width = np.abs(end - as_test(problem).statistics(measured.inputs).estimate)
        # Below the normal numbers, `signed` is relative to the least of them.
        size = np.maximum(np.abs(end), measured.domain.precision.tiny)
        with np.errstate(all="ignore"):
            error = error * np.fmin(size / half_width, 1)
    return np.asarray(np.fmin(error, 1))


def as_reported(error: float) -> float:
    """An error to three digits, so that 1e-8 plus a rounding error leaves 8 correct digits."""
    return float(f"{error:.3g}")


@dataclass(frozen=True, eq=False)
class Residuals:
    """Measured answers, with their distance from the truth or from a model's prediction."""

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
        return as_test(self.problem).statistics(self.measured.inputs)

    @cached_property
    def truth(self) -> Array:
        return self.problem.estimate(self.measured.inputs).nearest

    @cached_property
    def significance(self) -> Significance:
        return self.problem.significance(self.measured.inputs, self.value)

    @cached_property
    def error(self) -> Array:
        """The `distance` of each answer from the truth."""
        return self.distance(self.value, self.truth)

    @cached_property
    def floor(self) -> Array:
        """The smallest `error` that counts as a fault."""
        return allowed_ulps(self.measured) * self.measured.domain.precision.roundoff

    @cached_property
    def from_limit(self) -> Array:
        """The `distance` of each answer from the nearest limit, such as p = 1 or p = 0."""
        limits = np.append(_LIMITS.get(self.problem.answer, []), [0, np.inf, -np.inf])
        return np.asarray(self.distance(self.value, limits[:, None]).min(axis=0))

    @cached_property
    def degenerate(self) -> Mask:
        """Which answers are NaN or at a limit. Many faults give those, so they identify none."""
        return np.asarray(np.isnan(self.value) | (self.from_limit <= self.floor))

    @cached_property
    def last_place(self) -> float:
        """The unit of the last decimal place if all the answers have few places, and else 0."""
        places = (n for n in range(1, _FEW_PLACES + 1) if (self.value.round(n) == self.value).all())
        return 10.0 ** -next(places, np.inf)

    def distance(self, one: Array, other: Array) -> Array:
        """The size of the log of the ratio of two numbers.

        For close numbers this is their relative difference. Unlike that, it still tells a factor
        of 1e-10 from a factor of 1e-100. Zero and infinity count as the smallest and the largest
        number of the format, and NaN is infinitely far from everything.
        """
        precision = self.measured.domain.precision
        a, b = (np.clip(np.abs(x), precision.tiny, precision.largest) for x in (one, other))
        far = np.abs(np.log(a) - np.log(b))
        gap = np.where(far < 1, np.abs(np.log(a / b)), far)
        gap += _WRONG_SIGN * (np.sign(one) * np.sign(other) < 0)
        return np.where(np.isnan(gap), np.inf, gap)
