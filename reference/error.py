"""Measures the error of doubles against the unrounded truth, and says what counts as a failure.

An ulp is a unit in the last place: the gap between neighbouring numbers of a format.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pvbench.reference.arrays import Array
from pvbench.reference.exact import Big, working_bits
from pvbench.reference.precision import DOUBLE as DOUBLE
from pvbench.reference.precision import FLOAT32 as FLOAT32
from pvbench.reference.precision import Precision as Precision

Mask: TypeAlias = NDArray[np.bool_]

#: The largest relative error of a correctly rounded double.
UNIT_ROUNDOFF = 2.0**-53
MAX_DIGITS = 16.0
#: A binary exponent far beyond a double's. `Truth` uses it for infinity, and its negative for 0.
_FAR = 4000


class Status(IntEnum):
    OK = 0
    NOT_CONVERGED = 1
    NOT_FINITE = 2
    OUT_OF_RANGE = 3
    UNDERFLOW = 4  #: 0 for a finite t; a failure if the truth is a normal double

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


def status_within(
    value: Array, bounds: tuple[Array | float, Array | float], converged: Mask | bool
) -> NDArray[np.int8]:
    """Each answer's `Status`, from the answer itself and the bounds that it must lie within."""
    status = np.full(value.shape, Status.NOT_CONVERGED, np.int8)
    status[converged] = Status.OK
    status[(value == 0) & converged] = Status.UNDERFLOW
    status[((value < bounds[0]) | (value > bounds[1])) & converged] = Status.OUT_OF_RANGE
    status[~np.isfinite(value)] = Status.NOT_FINITE
    return status


def status_of(value: Array, t: Array, converged: Mask | bool) -> NDArray[np.int8]:
    """`status_within` for two-sided p-values. At an infinite t, a p of 0 is no underflow."""
    status = status_within(value, (0.0, 1.0), converged)
    status[(status == Status.UNDERFLOW) & ~np.isfinite(t)] = Status.OK
    return status


@dataclass(frozen=True)
class Errors:
    """Answers, with the error and the status of each."""

    value: Array
    signed: Array  #: the relative error, given even for an answer that failed
    size: (
        Array  #: the size of the error in ulps; infinite only if the answer is not a finite number
    )
    status: NDArray[np.int8]

    @property
    def ulps(self) -> Array:
        """The size of the error in ulps; infinite for a failure."""
        return np.where(self.failed, np.inf, self.size)

    @property
    def failed(self) -> NDArray[np.bool_]:
        return np.asarray(self.status != int(Status.OK))  # NumPy is slow to convert an enum.

    @property
    def relative(self) -> Array:
        """The size of the relative error; infinite for a failure."""
        return np.where(self.failed, np.inf, np.abs(self.signed))


@dataclass(frozen=True)
class Truth:
    """True values as (high + low) · 2^exponent: 106 bits, and no underflow."""

    high: Array
    low: Array
    exponent: NDArray[np.int32]

    @staticmethod
    def of(values: Iterable[Big]) -> "Truth":
        with working_bits(160) as context:
            rows = [_split(context.convert(value)) for value in values]
        high_parts, low_parts, exponents = np.array(rows, float).reshape(-1, 3).T
        return Truth(high_parts, low_parts, exponents.astype(np.int32))

    def __getitem__(self, chosen: Any) -> "Truth":
        return Truth(self.high[chosen], self.low[chosen], self.exponent[chosen])

    @staticmethod
    def joined(parts: Iterable["Truth"]) -> "Truth":
        columns = zip(*((part.high, part.low, part.exponent) for part in parts), strict=True)
        return Truth(*map(np.concatenate, columns))

    @property
    def nearest(self) -> Array:
        """The nearest doubles."""
        with np.errstate(all="ignore"):
            value = np.ldexp(self.high, self.exponent)
            # A subnormal has fewer bits than `high`. Where that is a tie, `low` decides it.
            dropped = self.high - np.ldexp(value, -self.exponent)
            tie = np.abs(dropped) == np.ldexp(0.5, -1074 - self.exponent)
            further = np.nextafter(value, np.copysign(np.inf, dropped))
            return np.where(tie & (dropped * self.low > 0), further, value)

    @staticmethod
    def near(values: Array) -> "Truth":
        """Treat these doubles as the truth."""
        mantissa, exponent = np.frexp(values)
        exponent[values == 0], exponent[np.isinf(values)] = -_FAR, _FAR
        return Truth(
            np.where(np.isinf(values), np.sign(values) / 2, mantissa),
            np.zeros(len(values)),
            exponent,
        )

    def errors(
        self, value: Array, status: NDArray[np.int8] | None = None, precision: Precision = DOUBLE
    ) -> Errors:
        """The errors of these answers, which are numbers of the given format.

        Where the truth is below the format's normal numbers, the error is relative to the least
        normal number. Where it is above the largest number, an infinity is the right answer.
        """
        if status is None:
            status = np.where(np.isfinite(value), Status.OK, Status.NOT_FINITE).astype(np.int8)
        subnormal = self.exponent < precision.least_exponent
        overflowed = np.isinf(value) & (value == precision.rounded(self.nearest))
        excused = overflowed | (subnormal & (status == Status.UNDERFLOW))
        binade = np.maximum(self.exponent, precision.least_exponent)
        with np.errstate(all="ignore"):
            shift = self.exponent - binade
            miss = np.ldexp(value, -binade) - np.ldexp(self.high, shift) - np.ldexp(self.low, shift)
            miss[excused if precision.flushes else overflowed] = 0
            # `high` is under ½ only for an lgamma under 1, whose error is relative to 1.
            signed = miss / np.where(subnormal, 0.5, np.maximum(np.abs(self.high), 0.5))
            # Infinite ulps mean that there was no number, so a finite answer must not get them.
            size = np.minimum(np.abs(miss) / precision.roundoff, np.finfo(float).max)
        size[~(np.isfinite(value) | overflowed)] = np.inf
        return Errors(value, signed, size, np.where(excused, np.int8(Status.OK), status))


def _split(value: Big) -> tuple[float, float, int]:
    """`Truth`'s three parts of an mpmath number. Whole numbers are far quicker than mpmath here."""
    negative, mantissa, exponent, length = value._mpf_
    if not mantissa:  # The value is 0, infinite or NaN.
        return float(np.sign(float(value))) / 2, 0.0, _FAR if value else -_FAR
    whole, unit = int(-mantissa if negative else mantissa), 1 << int(length)
    high = whole / unit
    top, bottom = high.as_integer_ratio()
    low = (whole * bottom - top * unit) / (unit * bottom)
    return high, low, min(max(exponent + length, -_FAR), _FAR)


def relative_error(value: Big, truth: Big) -> float:
    """(value − truth)/truth, taken in high precision."""
    with working_bits(200) as context:
        exact = context.convert(truth)
        difference = context.convert(value) - exact
        if not exact:
            return float(difference * context.inf) if difference else 0.0
        return float(difference / exact)


def digits_of(errors: Array) -> Array:
    """Correct digits from sizes of relative errors; none for a failure, whose error is infinite."""
    return np.asarray(np.abs(np.log10(np.clip(errors, 10**-MAX_DIGITS, 1))))


def correct_digits(relative: float) -> float:
    """−log10 of a relative error, kept between 0 and what a double can hold."""
    return max(0.0, -math.log10(max(abs(relative), 10**-MAX_DIGITS))) if abs(relative) < 1 else 0.0
