"""Reads numbers exactly, and computes with mpmath without touching its global precision."""

import math
import numbers
import reprlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, TypeAlias

import gmpy2
import mpmath
from mpmath import libmp

from pvbench.reference.input_error import InputError

#: An mpmath number. mpmath has no type information.
Big: TypeAlias = Any
#: An int, float, Fraction, Decimal, mpmath number, or a string such as "0.1" or "1/15".
Number: TypeAlias = Any

DIGITS = 40
#: The most digits that can be asked for, and the most that a number given may have.
MOST_DIGITS, LONGEST = 10_000, 100_000
#: Values for the `limit` of `exactly`: a non-zero number's size must be from 10^−limit to 10^limit.
#: WIDE is large enough for every critical value that we can return. NARROW is for a number, such
#: as df, whose size decides how many bits the computation needs.
WIDE, NARROW = 500_000, 10_000

_DIGITS_A_BIT = math.log10(2)

_local = threading.local()


def private_context() -> Any:
    """This thread's own mpmath context. Compute with its numbers only inside `working_bits`."""
    if not hasattr(_local, "context"):
        _local.context = mpmath.MPContext()
    return _local.context


@contextmanager
def working_bits(bits: int) -> Iterator[Any]:
    """This thread's private mpmath context, at the given precision."""
    context = private_context()
    before, context.prec = context.prec, bits
    try:
        yield context
    finally:
        context.prec = before


def bits_for(digits: int) -> int:
    if isinstance(digits, bool) or not isinstance(digits, numbers.Integral) or digits < 1:
        raise InputError(f"digits must be a whole number of at least 1, not {digits!r}")
    if digits > MOST_DIGITS:
        raise InputError(f"digits must be at most {MOST_DIGITS:,}")
    return int(libmp.dps_to_prec(int(digits)))


def rounded(value: Big, bits: int) -> Big:
    """Round `value` to `bits`, whatever mpmath's global precision, and return an ordinary mpf."""
    return mpmath.mp.make_mpf(libmp.mpf_pos(value._mpf_, bits, libmp.round_nearest))


def exactly(value: Number, name: str, limit: int = WIDE) -> Fraction | float:
    """The exact value of a number: a Fraction, or a float if it is infinite or NaN.

    Its size and length are checked first, since text such as "1e999999999" would fill the memory.
    """
    if isinstance(value, float):
        return Fraction(value) if math.isfinite(value) else float(value)
    if isinstance(value, str):
        return _from_text(value, name, limit)
    if isinstance(value, Decimal):
        if value.is_finite() and value:
            _check(value.adjusted(), len(value.as_tuple().digits), name, limit)
    elif isinstance(value, gmpy2.mpfr):
        # This must come before the mpmath branch, which would read gmpy2's infinity as 0.
        if gmpy2.is_regular(value):
            _check(int(gmpy2.get_exp(value) * _DIGITS_A_BIT), 0, name, limit)
    elif hasattr(value, "_mpf_") and mpmath.isfinite(value):
        if not value:
            return Fraction(0)
        _, _, exponent, length = map(int, value._mpf_)
        # In whole numbers, since this exponent may be too large for a double.
        _check((exponent + length) * 30103 // 100_000, length * _DIGITS_A_BIT, name, limit)
        return Fraction(*map(int, libmp.to_rational(value._mpf_)))
    try:
        whole = isinstance(value, numbers.Integral)
        top, bottom = map(int, (value, 1) if whole else value.as_integer_ratio())
    except (ArithmeticError, AttributeError, TypeError, ValueError):
        return exactly(_as_double(value, name), name)
    if not isinstance(value, Decimal):
        above, below = (part.bit_length() * _DIGITS_A_BIT for part in (top, bottom))
        _check(int(above - below), min(above, below), name, limit)
    return Fraction(top, bottom)


def _out_of_range(name: str, limit: int) -> InputError:
    return InputError(f"{name} is out of range: its size must be from 1e-{limit} to 1e{limit}")


def _check(exponent: int, length: float, name: str, limit: int) -> None:
    if abs(exponent) > limit:
        raise _out_of_range(name, limit)
    if length > LONGEST:
        raise InputError(f"{name} is too long: it may have at most {LONGEST:,} digits")


def _as_double(value: Number, name: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a real number, not {reprlib.repr(value)}") from None


def _from_text(text: str, name: str, limit: int) -> Fraction | float:
    """Parse text with Decimal. Fraction would expand a huge exponent, and stops at 4,300 digits."""
    if text.count("/") == 1:
        top, bottom = (_from_text(part, name, limit) for part in text.split("/"))
        if isinstance(top, Fraction) and isinstance(bottom, Fraction) and bottom:
            return exactly(top / bottom, name, limit)
    try:
        return exactly(Decimal(text, Context(traps=[InvalidOperation])), name, limit)
    except InvalidOperation:
        # This raises if the text is not a number. Otherwise its exponent was too large for Decimal.
        _as_double(text, name)
        raise _out_of_range(name, limit) from None


def to_big(context: Any, value: Fraction) -> Big:
    """A fraction rounded once to the context's precision."""
    return context.make_mpf(
        libmp.from_rational(value.numerator, value.denominator, context.prec, libmp.round_nearest)
    )


def as_big(context: Any, value: Number) -> Big:
    """Convert a float, an int, or a gmpy2 or mpmath number to this context, without rounding."""
    if isinstance(value, gmpy2.mpfr) and gmpy2.is_regular(value):
        return context.make_mpf(libmp.from_man_exp(*map(int, value.as_mantissa_exp())))
    return context.convert(float(value) if isinstance(value, gmpy2.mpfr) else value)


def to_double(value: Big) -> float:
    """The nearest double. mpmath's own conversion rounds a subnormal twice."""
    if mpmath.isfinite(value) and -1080 < mpmath.mag(value) < -1000:
        return float(exactly(value, "value"))
    return float(value)


def magnitude(value: Fraction) -> int:
    """log2 of a non-zero fraction, to within one."""
    return value.numerator.bit_length() - value.denominator.bit_length()
