"""Floating-point formats, and the error of an answer that may be wider than a double."""

import math
import numbers
import reprlib
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import gmpy2
import numpy as np
from numpy.typing import NDArray

from pvbench.reference.arrays import Array
from pvbench.reference.exact import Number, exactly
from pvbench.reference.input_error import InputError

#: A number of gmpy2, which wraps the MPFR library. gmpy2 has no type information.
Mpfr: TypeAlias = Any

#: With fewer bits, adding 1 to a small counter can leave it unchanged, so a loop may never end.
LEAST_BITS = 8
#: Errors are reported as doubles, and a double cannot hold the rounding error of a wider format.
MOST_BITS = 1024


@dataclass(frozen=True)
class Precision:
    """A binary floating-point format, with subnormal numbers and rounding to nearest.

    The exponents are those of a significand in [½, 1), as `math.frexp` gives them.

    >>> Precision.parse("float32").round(0.1)
    mpfr('0.100000001',24)
    """

    name: str
    bits: int  #: of the significand, counting its leading 1
    least_exponent: int  #: of a normal number
    most_exponent: int

    @staticmethod
    def parse(given: object) -> "Precision":
        """The format that has this name, or this many significand bits and float128's range."""
        if isinstance(given, Precision):
            return given
        if isinstance(given, str):
            text = given.strip().lower()
            if text in NAMED:
                return NAMED[text]
            given = int(text) if text.isdecimal() and len(text) < 10 else given
        number: Any = given
        if isinstance(given, bool) or not isinstance(given, numbers.Real) or number % 1:
            raise InputError(
                f"unknown precision {reprlib.repr(given)}. Give {', '.join(NAMED)}, "
                "or a whole number of significand bits, such as 200."
            )
        bits = int(number)
        if not LEAST_BITS <= bits <= MOST_BITS:
            raise InputError(
                f"precision must be from {LEAST_BITS} to {MOST_BITS} significand bits, "
                f"or one of {', '.join(NAMED)}, not {reprlib.repr(given)}"
            )
        return Precision(str(bits), bits, FLOAT128.least_exponent, FLOAT128.most_exponent)

    def __str__(self) -> str:
        return self.name if self.name in NAMED else f"{self.bits}-bit precision"

    @property
    def digits(self) -> float:
        """The decimal digits that a correctly rounded number is sure to have."""
        return self.bits * math.log10(2)

    @property
    def roundoff(self) -> float:
        """The largest relative error of rounding to a normal number."""
        return 2.0**-self.bits

    def context(self) -> Any:
        """A gmpy2 context. Inside `with`, it rounds each MPFR operation to this format."""
        return _context(self).copy()

    def round(self, value: Number) -> Mpfr:
        """The nearest number of this format, which may be 0 or infinite, to any real number."""
        return gmpy2.mpfr(_for_gmpy2(value), 0, _context(self))

    def nearest(self, value: Number) -> Any:
        """Like `round`, but the result is a Python float if this format is the double."""
        return float(self.round(value)) if self == DOUBLE else self.round(value)

    def array(self, values: Any) -> NDArray[Any]:
        """`nearest` for each number of a list, or of a list of lists."""
        found = np.frompyfunc(self.nearest, 1, 1)(np.array(values, object))
        return np.asarray(found, np.float64 if self == DOUBLE else object)

    def underflows(self, value: Number) -> bool:
        """Whether a number is smaller in size than the least normal number."""
        return bool(_WIDEST.abs(_WIDEST.plus(_for_gmpy2(value))) < _least_normal(self))

    # The rest serves only float32 and float64, whose numbers are held in arrays of doubles.

    @property
    def dtype(self) -> type[np.floating]:
        kind: type[np.floating] = np.dtype(self.name).type
        return kind

    @property
    def flushes(self) -> bool:
        """Hardware for float32 often has no subnormal numbers, so 0 is a right answer for one."""
        return self == FLOAT32

    @property
    def tiny(self) -> float:
        """The least normal number."""
        return math.ldexp(0.5, self.least_exponent)

    @property
    def largest(self) -> float:
        return math.ldexp(1 - self.roundoff, self.most_exponent)

    def rounded(self, values: Array) -> Array:
        """The nearest numbers of this format, held as doubles."""
        with np.errstate(all="ignore"):
            return np.asarray(values, self.dtype).astype(np.float64, copy=False)

    def inward(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The least and the greatest number of this format in each range."""
        with np.errstate(all="ignore"):
            first, last = np.asarray(low, self.dtype), np.asarray(high, self.dtype)
            first = np.where(first < low, np.nextafter(first, self.dtype(np.inf)), first)
            last = np.where(last > high, np.nextafter(last, self.dtype(-np.inf)), last)
        return first.astype(np.float64), last.astype(np.float64)


FLOAT32 = Precision("float32", bits=24, least_exponent=-125, most_exponent=128)
DOUBLE = Precision("float64", bits=53, least_exponent=-1021, most_exponent=1024)
#: The long double of x86 processors.
FLOAT80 = Precision("float80", bits=64, least_exponent=-16381, most_exponent=16384)
FLOAT128 = Precision("float128", bits=113, least_exponent=-16381, most_exponent=16384)
NAMED = {one.name: one for one in (FLOAT32, DOUBLE, FLOAT80, FLOAT128)}

#: Errors are computed with more bits than any format has, and in MPFR's whole range.
_WIDEST = gmpy2.context(precision=MOST_BITS + 128)
#: MPFR's exponents end near ±2^30. Those of mpmath have no end.
_FARTHEST_EXPONENT = 2**29


@cache
def _context(precision: Precision) -> Any:
    # MPFR's `emin` is the exponent of the least subnormal number.
    least = precision.least_exponent - precision.bits + 1
    return gmpy2.context(
        precision=precision.bits, emin=least, emax=precision.most_exponent, subnormalize=True
    )


@cache
def _least_normal(precision: Precision) -> Mpfr:
    return _WIDEST.exp2(precision.least_exponent - 1)


def _for_gmpy2(value: Number) -> Any:
    """The same number, unrounded, in a type that gmpy2 takes."""
    if isinstance(value, float | int | gmpy2.mpfr):
        return value
    if hasattr(value, "_mpf_"):
        negative, mantissa, exponent, length = value._mpf_
        if not mantissa:  # 0, an infinity or NaN
            return float(value)
        holder = gmpy2.context(precision=max(2, int(length)))
        shift = int(min(max(exponent, -_FARTHEST_EXPONENT), _FARTHEST_EXPONENT))
        whole = gmpy2.mpfr(-mantissa if negative else mantissa, 0, holder)
        return holder.mul_2exp(whole, shift) if shift > 0 else holder.div_2exp(whole, -shift)
    exact = exactly(value, "a number")
    return exact if isinstance(exact, float) else gmpy2.mpq(exact)


class Miss(NamedTuple):
    """How far an answer is from the truth."""

    relative: float  #: (answer − truth)/|truth|
    absolute: float  #: answer − truth
    ulps: float  #: the size of the error, in units of the format's last place at the truth


def error_of(
    answer: Number, truth: Number, precision: Precision = DOUBLE, at_least: float = 0
) -> Miss:
    """The error of an answer of any real type, which is not rounded first.

    Below the format's normal numbers, the relative error is relative to the least normal number,
    since that is all the accuracy that the format has there. `at_least` raises that floor: 1 suits
    ln Γ, which passes through 0.

    >>> from fractions import Fraction
    >>> error_of(Fraction(1, 2) + Fraction(1, 2**112), 0.5, FLOAT128).ulps
    2.0
    """
    with _WIDEST.copy():
        given, exact = gmpy2.mpfr(_for_gmpy2(answer)), gmpy2.mpfr(_for_gmpy2(truth))
        if gmpy2.is_infinite(given) and given == precision.round(exact):
            return Miss(0.0, 0.0, 0.0)  # The truth overflows the format, so infinity is right.
        scale = max(abs(exact), _least_normal(precision), gmpy2.mpfr(at_least))
        miss = given - exact
        if not gmpy2.is_finite(miss):
            return Miss(float(miss), float(miss), math.inf)
        ulps = abs(miss) * gmpy2.exp2(precision.bits - gmpy2.get_exp(scale))
        # Infinite ulps mean that there was no number, so a finite answer must not get them.
        return Miss(float(miss / scale), float(miss), min(float(ulps), DOUBLE.largest))


def status_proxy(value: Number) -> float:
    """A double from which the status of a wider number can be told.

    It is the nearest double, unless that is 0, 1 or infinite and the number itself is not.
    """
    exact = _for_gmpy2(value)
    double = float(DOUBLE.round(exact))
    if abs(double) in (0, 1, math.inf) and exact != double:
        return math.nextafter(double, math.inf if exact > double else -math.inf)
    return double
