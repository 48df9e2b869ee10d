"""Error against the unrounded truth, and what counts as a failure."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from pvbench.reference.arrays import Array
from pvbench.reference.exact import Big, working_bits
from pvbench.reference.regions import Points
from pvbench.reference.tail import pvalue

#: The largest relative error of a correctly rounded double.
UNIT_ROUNDOFF = 2.0**-53
MAX_DIGITS = 16.0
_LEAST_NORMAL_EXPONENT = -1021  # of a mantissa in [½, 1)


class Status(IntEnum):
    OK = 0
    NOT_CONVERGED = 1
    NOT_FINITE = 2
    OUT_OF_RANGE = 3
    UNDERFLOW = 4  #: 0 for a finite t; a failure if the truth is a normal double

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


def status_of(value: Array, t: Array, converged: NDArray[np.bool_] | bool) -> NDArray[np.int8]:
    """What can be said of computed p-values without knowing the truth."""
    status = np.full(value.shape, Status.NOT_CONVERGED, np.int8)
    status[converged] = Status.OK
    status[(value == 0) & np.isfinite(t) & converged] = Status.UNDERFLOW
    status[((value < 0) | (value > 1)) & converged] = Status.OUT_OF_RANGE
    status[~np.isfinite(value)] = Status.NOT_FINITE
    return status


@dataclass(frozen=True)
class Errors:
    value: Array
    signed: Array  #: relative error, also of a value that failed
    ulps: Array  #: infinite for a failure
    status: NDArray[np.int8]

    @property
    def failed(self) -> NDArray[np.bool_]:
        return np.asarray(self.status != Status.OK)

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
        rows = []
        with working_bits(160) as context:
            for value in values:
                mantissa, exponent = context.frexp(value) if value else (context.zero, -4000)
                high = float(mantissa)
                rows.append((high, float(mantissa - high), max(exponent, -4000)))
        high_parts, low_parts, exponents = np.array(rows).reshape(-1, 3).T
        return Truth(high_parts, low_parts, exponents.astype(np.int32))

    @staticmethod
    def at(points: Points) -> "Truth":
        return Truth.of(pvalue(t, df) for t, df in points.pairs())

    @property
    def nearest(self) -> Array:
        with np.errstate(all="ignore"):
            return np.ldexp(self.high, self.exponent)

    def errors(self, value: Array, status: NDArray[np.int8] | None = None) -> Errors:
        """Below the normal doubles, error is relative to the least normal one, as an ulp is."""
        if status is None:
            status = np.where(np.isfinite(value), Status.OK, Status.NOT_FINITE).astype(np.int8)
        subnormal = self.exponent < _LEAST_NORMAL_EXPONENT
        status = np.where(subnormal & (status == Status.UNDERFLOW), np.int8(Status.OK), status)
        binade = np.maximum(self.exponent, _LEAST_NORMAL_EXPONENT)
        with np.errstate(all="ignore"):
            shift = self.exponent - binade
            miss = np.ldexp(value, -binade) - np.ldexp(self.high, shift) - np.ldexp(self.low, shift)
            signed = miss / np.where(subnormal, 0.5, np.abs(self.high))
            # An answer, however wrong, stays apart from a failure.
            ulps = np.minimum(np.abs(miss) / UNIT_ROUNDOFF, np.finfo(float).max)
        return Errors(value, signed, np.where(status == Status.OK, ulps, np.inf), status)


def relative_error(value: Big, truth: Big) -> float:
    """(value − truth)/truth, taken in high precision."""
    with working_bits(200) as context:
        exact = context.convert(truth)
        difference = context.convert(value) - exact
        if not exact:
            return float(difference * context.inf) if difference else 0.0
        return float(difference / exact)


def correct_digits(relative: float) -> float:
    """−log10 of a relative error, kept between 0 and what a double can hold."""
    return max(0.0, -math.log10(max(abs(relative), 10**-MAX_DIGITS))) if abs(relative) < 1 else 0.0
