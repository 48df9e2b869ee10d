"""The p-value of Student's t, to any number of digits.

With a = df/2, x = df/(df + t²), y = 1 − x and K = x^a √y / B(a, ½):

    1 − p = 2K · 2F1(a + ½, 1; 3/2; y)            a series of positive terms
    p     = K/(a y) · 2F1(½, 1; a + 1; −df/t²)    Gauss's continued fraction

The fraction's elements are positive, so its convergents bracket the value. It is
slow for small t, where the series is short. x and y are formed from exact
fractions, and every subtraction is paid for in advance with more bits.
"""

import math
from fractions import Fraction
from typing import Any

from gmpy2 import mpz

from pvbench.reference.alternative import side_of
from pvbench.reference.exact import (
    DIGITS,
    NARROW,
    Big,
    Number,
    bits_for,
    exactly,
    magnitude,
    rounded,
    to_big,
    working_bits,
)

_GUARD_BITS = 24


def pvalue(t: Number, df: Number, digits: int = DIGITS, *, alternative: str = "two-sided") -> Big:
    """The p-value of exactly the numbers given, as an mpmath number good to `digits` digits.

    >>> import mpmath
    >>> mpmath.nstr(pvalue(20, 1000), 5)
    '4.0623e-75'
    """
    return pvalue_and_terms(t, df, digits, alternative)[0]


def pvalue_and_terms(
    t: Number, df: Number, digits: int, alternative: str = "two-sided"
) -> tuple[Big, int]:
    """The p-value and the number of terms that it took."""
    bits = bits_for(digits)
    p, _, _, terms = _both_sides(t, df, bits, side_of(alternative))
    return rounded(p, bits), terms


def log_pvalue(
    t: Number, df: Number, digits: int = DIGITS, *, alternative: str = "two-sided"
) -> Big:
    """The natural log of the p-value, good to `digits` digits also where p is near 1."""
    bits = bits_for(digits)
    p, complement, _, _ = _both_sides(t, df, bits, side_of(alternative))
    with working_bits(bits + _GUARD_BITS) as context:
        return rounded(context.log1p(-complement) if p > 0.5 else context.log(p), bits)


def both_sides_and_slope(t: Number, df: Number, bits: int) -> tuple[Big, Big, Big]:
    """The two-sided p and 1 − p, each to `bits` of its own, and −∂p/∂ln|t|, which is 2K."""
    p, complement, slope, _ = _both_sides(t, df, bits, 0)
    return p, complement, slope


def exact_df(df: Number) -> Fraction | float:
    value = exactly(df, "df", NARROW)
    if value <= 0:
        raise ValueError(f"df must be greater than 0, not {df!r}")
    return value


def _both_sides(t: Number, df: Number, bits: int, side: int) -> tuple[Big, Big, Big, int]:
    """p and 1 − p, each to `bits` of its own; the two-sided slope; and the terms taken."""
    t, df = exactly(t, "t"), exact_df(df)
    with working_bits(bits + _GUARD_BITS) as context:
        if t != t or df != df:
            return context.nan, context.nan, context.nan, 0
        slope, terms = context.zero, 0
        if t == 0:
            p, complement = context.one, context.zero
        elif isinstance(t, float):
            p, complement = context.zero, context.one
        else:
            if isinstance(df, float):
                exactly(max(abs(t), 1), "t, at an infinite df,", NARROW)
                # The normal limit differs from a finite df by a relative t⁴/df.
                df = Fraction(2 ** (context.prec + 4 * max(0, magnitude(t) + 1)))
            p, complement, slope, terms = _two_sided(t * t, df, context.prec)
        if side:
            p, complement = (p / 2, 1 - p / 2) if side * t > 0 else (1 - p / 2, p / 2)
        return p, complement, slope, terms


def _two_sided(square: Fraction, df: Fraction, bits: int) -> tuple[Big, Big, Big, int]:
    ratio = square / df
    y = ratio / (1 + ratio)
    central = ratio <= 1 and 2 * square <= bits
    # Subtracting from 1 cancels: p can be as small as exp(−t²/2), and 1 − p as df.
    bits += math.ceil(0.73 * square) if central else max(0, -magnitude(df))
    # The exponent of K needs `bits` after the point, and its parts grow as df log df.
    whole_bits = max(0, magnitude(df)) + (abs(magnitude(df)) + abs(magnitude(ratio))).bit_length()
    with working_bits(bits + whole_bits) as context:
        a, big_y = to_big(context, df) / 2, to_big(context, y)
        front = _front_factor(context, a, ratio, big_y)
        if central:
            total, terms = _central_series(df, y, bits)
            complement = front * context.ldexp(total, 1 - bits)
            return 1 - complement, complement, 2 * front, terms
        total, terms = _tail_fraction(df, ratio, bits)
        p = front * context.ldexp(total, -bits) / (a * big_y)
        return p, 1 - p, 2 * front, terms


def _front_factor(context: Any, a: Big, ratio: Fraction, y: Big) -> Big:
    """K = x^a √y / B(a, ½)."""
    exponent = context.loggamma(a + 0.5) - context.loggamma(a)
    exponent -= a * context.ln(to_big(context, 1 + ratio))
    return context.exp(exponent) * context.sqrt(y / context.pi)


def _fixed(value: Fraction, bits: int) -> Any:
    return (mpz(value.numerator) << bits) // value.denominator


def _central_series(df: Fraction, y: Fraction, bits: int) -> tuple[int, int]:
    """2F1(a + ½, 1; 3/2; y) in fixed point, and its number of terms."""
    growth, step = _fixed((df + 1) * y, bits), _fixed(y, bits + 1)
    total = term = mpz(1) << bits
    divisor = 3
    while term:  # y ≤ ½, so the terms fall to zero
        term = (term * growth >> bits) // divisor
        total += term
        growth += step
        divisor += 2
    return int(total), divisor // 2


def _tail_fraction(df: Fraction, ratio: Fraction, bits: int) -> tuple[int, int]:
    """1/(1 + c₁/(1 + c₂/(1 + …))) in fixed point, and its number of terms.

    c_n = n (df + n − 1) / ((df + 2n − 2)(df + 2n) · ratio). Steed's recurrence gives
    the differences of the convergents, which alternate in sign and shrink.
    """
    top, unit = mpz(df.numerator), mpz(df.denominator)
    scale = _fixed(1 / ratio, bits) * unit
    one = mpz(1) << bits
    one_squared, two_units = one << bits, 2 * unit
    total = difference = quotient = one
    rising = lower = top
    n = 0
    while difference:
        n += 1
        upper = lower + two_units
        element = scale * (n * rising) // (lower * upper)
        quotient = one_squared // (one + (element * quotient >> bits))
        difference = difference * (one - quotient) >> bits
        total += -difference if n & 1 else difference
        rising += unit
        lower = upper
    return int(total), n
