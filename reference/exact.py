"""Exact inputs and high-precision outputs, apart from mpmath's global precision."""

import math
import numbers
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath
from mpmath import libmp

#: An mpmath number. mpmath has no type information.
Big: TypeAlias = Any
#: An int, float, Fraction, Decimal, mpmath number, or a string such as "0.1" or "1/15".
Number: TypeAlias = Any

DIGITS = 40

_local = threading.local()


@contextmanager
def working_bits(bits: int) -> Iterator[Any]:
    """This thread's private mpmath context, at the given precision."""
    if not hasattr(_local, "context"):
        _local.context = mpmath.MPContext()
    context = _local.context
    before, context.prec = context.prec, bits
    try:
        yield context
    finally:
        context.prec = before


def bits_for(digits: int) -> int:
    if isinstance(digits, bool) or not isinstance(digits, numbers.Integral) or digits < 1:
        raise ValueError(f"digits must be a whole number of at least 1, not {digits!r}")
    return int(libmp.dps_to_prec(int(digits)))


def rounded(value: Big, bits: int) -> Big:
    """`value` as a number of mpmath's global context, rounded to `bits` and no further."""
    return mpmath.mp.make_mpf(libmp.mpf_pos(value._mpf_, bits, libmp.round_nearest))


def exactly(value: Number, name: str) -> Fraction | float:
    """The exact value of a number: a Fraction, or a float if it is infinite or NaN."""
    try:
        if hasattr(value, "_mpf_") and mpmath.isfinite(value):
            return Fraction(*map(int, libmp.to_rational(value._mpf_)))
        if isinstance(value, numbers.Integral):
            return Fraction(int(value))
        if isinstance(value, str):
            return Fraction(value)
        return Fraction(*value.as_integer_ratio())
    except (ArithmeticError, AttributeError, ValueError):
        pass
    try:
        special = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a real number, not {value!r}") from None
    return Fraction(special) if math.isfinite(special) else special


def to_big(context: Any, value: Fraction) -> Big:
    """A fraction rounded once to the context's precision."""
    return context.make_mpf(
        libmp.from_rational(value.numerator, value.denominator, context.prec, libmp.round_nearest)
    )


def to_double(value: Big) -> float:
    """The nearest double. mpmath's own conversion rounds a subnormal twice."""
    if mpmath.isfinite(value) and -1080 < mpmath.mag(value) < -1000:
        return float(exactly(value, "value"))
    return float(value)


def magnitude(value: Fraction) -> int:
    """log2 of a non-zero fraction, to within one."""
    return value.numerator.bit_length() - value.denominator.bit_length()
