"""Double-double arithmetic: a number as the unevaluated sum of two doubles, about 104 bits.

Sums come back normalised. Products and quotients do not, which costs a bit or two and
keeps their high part meaningful when it overflows. Nothing here branches.
"""

import math
from typing import TypeAlias

from pvbench.methods.compiling.intrinsics import bits_of, fma, from_bits, where
from pvbench.methods.compiling.jit import formula
from pvbench.reference.exact import Big

Pair: TypeAlias = tuple[float, float]

ZERO: Pair = (0.0, 0.0)
ONE: Pair = (1.0, 0.0)
#: Doubles of this size are whole numbers, so adding it rounds a smaller number to one.
_ROUNDER = 1.5 * 2.0**52
_BIAS = 1023
#: Added to a small whole number, this leaves the biased exponent in the low bits.
_EXPONENT_IN_LOW_BITS = 2.0**52 + _BIAS


def to_pair(value: Big) -> Pair:
    """A high-precision constant as a pair."""
    return float(value), float(value - float(value))


@formula
def two_sum(a: float, b: float) -> Pair:
    """a + b exactly (Knuth)."""
    high = a + b
    b_part = high - a
    return high, (a - (high - b_part)) + (b - b_part)


@formula
def fast_two_sum(a: float, b: float) -> Pair:
    """a + b exactly, for |a| ≥ |b| (Dekker)."""
    high = a + b
    return high, b - (high - a)


@formula
def normalised(a: Pair) -> Pair:
    """The same number, with a low part of at most half an ulp of the high part."""
    return fast_two_sum(a[0], a[1])


@formula
def two_product(a: float, b: float) -> Pair:
    """a · b exactly."""
    high = a * b
    return high, fma(a, b, -high)


@formula
def add(a: Pair, b: Pair) -> Pair:
    """a + b, with an error of about 2^−105 of the larger one."""
    high, low = two_sum(a[0], b[0])
    return fast_two_sum(high, low + (a[1] + b[1]))


@formula
def add_double(a: Pair, b: float) -> Pair:
    high, low = two_sum(a[0], b)
    return fast_two_sum(high, low + a[1])


@formula
def subtract(a: Pair, b: Pair) -> Pair:
    return add(a, (-b[0], -b[1]))


@formula
def close_subtract(a: Pair, b: Pair) -> Pair:
    """a − b, with an error of about 2^−104 of the result, however much cancels."""
    highs, lows = two_sum(a[0], -b[0]), two_sum(a[1], -b[1])
    high, low = fast_two_sum(highs[0], highs[1] + lows[0])
    return fast_two_sum(high, low + lows[1])


@formula
def multiply(a: Pair, b: Pair) -> Pair:
    high, low = two_product(a[0], b[0])
    return high, fma(a[0], b[1], fma(a[1], b[0], low))


@formula
def times(a: Pair, b: float) -> Pair:
    high, low = two_product(a[0], b)
    return high, fma(a[1], b, low)


@formula
def scaled(a: Pair, power_of_two: float) -> Pair:
    return a[0] * power_of_two, a[1] * power_of_two


@formula
def divide(a: Pair, b: Pair) -> Pair:
    """a / b, for a b whose reciprocal is finite."""
    reciprocal = 1 / b[0]
    high = a[0] * reciprocal
    return high, fma(-high, b[1], fma(-high, b[0], a[0]) + a[1]) * reciprocal


@formula
def root(a: Pair) -> Pair:
    """√a, for a > 0."""
    high = math.sqrt(a[0])
    return high, (fma(-high, high, a[0]) + a[1]) / (2 * high)


@formula
def rounded(a: Pair) -> float:
    return a[0] + a[1]


@formula
def nearest_whole(value: float) -> float:
    """The nearest whole number, for a value under 2^51 in size."""
    return (value + _ROUNDER) - _ROUNDER


@formula
def power_of_two(k: float) -> float:
    """2^k, for a whole k from −1022 to 1023. Exponents are doubles, to share vector lanes."""
    return from_bits(bits_of(k + _EXPONENT_IN_LOW_BITS) << 52)


@formula
def factors_of_shift(k: float) -> Pair:
    """Two doubles whose product is 2^k, for a whole k. One beyond ±2044 is taken as that."""
    k = min(max(k, -2044.0), 2044.0)
    first = nearest_whole(k * 0.5)
    return power_of_two(first), power_of_two(k - first)


@formula
def shifted(value: float, k: float) -> float:
    """value · 2^k."""
    first, second = factors_of_shift(k)
    return value * first * second


@formula
def shifted_pair(a: Pair, k: float) -> Pair:
    return shifted(a[0], k), shifted(a[1], k)


@formula
def exponent_of(value: float) -> float:
    """⌊log2 |value|⌋, subnormals included. For 0 it is less than for any other double."""
    subnormal = abs(value) < 2.0**-1022
    biased = bits_of(abs(value) * where(subnormal, 2.0**64, 1.0)) >> 52
    return from_bits(biased | bits_of(2.0**52)) - where(
        subnormal, _EXPONENT_IN_LOW_BITS + 64, _EXPONENT_IN_LOW_BITS
    )
