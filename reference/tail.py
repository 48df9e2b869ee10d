"""The p-value of Student's t, to any number of digits.

With a = df/2, x = df/(df + t²), y = 1 − x and K = x^a √y / B(a, ½):

    1 − p = 2K · 2F1(a + ½, 1; 3/2; y)            a series of positive terms
    p     = K/(a y) · 2F1(½, 1; a + 1; −df/t²)    Gauss's continued fraction

The fraction's elements are positive, so its convergents bracket the value. It is
slow for small t, where the series is short. x and y are formed from exact
fractions, and bits are added in advance for those that each subtraction will cancel.
"""

import math
from fractions import Fraction
from functools import cache, lru_cache
from itertools import count
from typing import Any, TypeAlias

import gmpy2
from gmpy2 import mpfr, mpq, mpz
from mpmath import libmp

from pvbench.reference.alternative import side_of
from pvbench.reference.exact import (
    DIGITS,
    NARROW,
    Big,
    Number,
    bits_for,
    exactly,
    magnitude,
    private_context,
    rounded,
    working_bits,
)
from pvbench.reference.input_error import InputError

#: GMP's fraction, and the tuple inside an mpmath number. Both are faster than Python's classes.
_Rational: TypeAlias = Any
_Raw: TypeAlias = Any

_GUARD_BITS = 24
#: The asymptotic series for Γ is used from a = this + bits/4 on. It can reach that many bits even
#: at half of that a.
_LEAST_A = 8


def pvalue(t: Number, df: Number, digits: int = DIGITS, *, alternative: str = "two-sided") -> Big:
    """The p-value of exactly the numbers given, as an mpmath number good to `digits` digits.

    Args:
        t: The statistic: a float, an integer, a fraction, a decimal or its text, taken exactly.
        df: The degrees of freedom, likewise. They are greater than 0, and may be infinite.
        digits: The correct digits that the result must have.
        alternative: "two-sided", "less" for the lower tail, or "greater" for the upper one.

    Returns:
        An mpmath number. The global precision of mpmath is not changed.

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
    """The natural log of the p-value, good to `digits` digits also where p is near 1.

    Args:
        t: The statistic: a float, an integer, a fraction, a decimal or its text, taken exactly.
        df: The degrees of freedom, likewise. They are greater than 0, and may be infinite.
        digits: The correct digits that the result must have.
        alternative: "two-sided", "less" for the lower tail, or "greater" for the upper one.

    Returns:
        An mpmath number.

    >>> import mpmath
    >>> mpmath.nstr(log_pvalue(1, 1), 10)  # ln ½
    '-0.6931471806'
    """
    bits = bits_for(digits)
    p, complement, _, _ = _both_sides(t, df, bits, side_of(alternative))
    with working_bits(bits + _GUARD_BITS) as context:
        return rounded(context.log1p(-complement) if p > 0.5 else context.log(p), bits)


def both_sides_and_slope(t: Number, df: Number, bits: int) -> tuple[Big, Big, Big]:
    """The two-sided p and 1 − p, each with `bits` correct bits, and −∂p/∂ln|t|, which is 2K."""
    p, complement, slope, _ = _both_sides(t, df, bits, 0)
    return p, complement, slope


def exact_df(df: Number) -> Fraction | float:
    value = exactly(df, "df", NARROW)
    if value <= 0:
        raise InputError(f"df must be greater than 0, not {df!r}")
    return value


def _both_sides(t: Number, df: Number, bits: int, side: int) -> tuple[Big, Big, Big, int]:
    """p and 1 − p, each with `bits` correct bits; the two-sided slope; and the terms taken."""
    t, df = _rational(t) or exactly(t, "t"), _rational(df) or exact_df(df)
    bits += _GUARD_BITS
    slope, terms = libmp.fzero, 0
    if t != t or df != df:
        p = complement = slope = libmp.fnan
    elif t == 0:
        p, complement = libmp.fone, libmp.fzero
    elif isinstance(t, float):
        p, complement = libmp.fzero, libmp.fone
    else:
        if isinstance(df, float):
            exactly(max(abs(t), 1), "t, at an infinite df,", NARROW)
            # The normal limit differs from a finite df by a relative t⁴/df.
            df = 2 ** (bits + 4 * max(0, magnitude(t) + 1))
        p, complement, slope, terms = _two_sided(mpq(t) ** 2, mpq(df), bits)
    if side:
        half = libmp.mpf_shift(p, -1)
        rest = libmp.mpf_sub(libmp.fone, half, bits, libmp.round_nearest)
        p, complement = (half, rest) if side * t > 0 else (rest, half)
    number = private_context().make_mpf
    return number(p), number(complement), number(slope), terms


def _rational(value: Number) -> _Rational | None:
    """A short cut for the usual input, a positive double."""
    usual = type(value) is float and 0 < value < math.inf
    return mpq(*value.as_integer_ratio()) if usual else None  # four times as fast as mpq(value)


def _two_sided(square: _Rational, df: _Rational, bits: int) -> tuple[_Raw, _Raw, _Raw, int]:
    ratio = square / df
    y = ratio / (1 + ratio)
    central = ratio <= 1 and 2 * square <= bits
    # Subtracting from 1 cancels: p can be as small as exp(−t²/2), and 1 − p as df.
    bits += math.ceil(0.73 * float(square)) if central else max(0, -magnitude(df))
    front, power = _front_factor(df, ratio, y, bits)
    slope = libmp.from_man_exp(front, power + 1)
    if central:
        total, terms = _central_series(df, y, bits)
        complement = libmp.from_man_exp(front * total, power + 1 - bits)
        return libmp.mpf_sub(libmp.fone, complement, bits), complement, slope, terms
    total, terms = _tail_fraction(df, ratio, bits)
    divisor = df * y / 2
    shift = max(0, magnitude(divisor))
    quotient = (front * total * divisor.denominator << shift) // divisor.numerator
    p = libmp.from_man_exp(quotient, power - bits - shift, bits)
    return p, libmp.mpf_sub(libmp.fone, p, bits), slope, terms


def _front_factor(df: _Rational, ratio: _Rational, y: _Rational, bits: int) -> tuple[Any, int]:
    """K = x^a √y / B(a, ½), as a whole number and a power of two.

    The power is kept apart because it can be beyond the range of MPFR, which does the rest.
    Γ(a + ½)/Γ(a) comes from an asymptotic series, once Γ(a + 1) = a Γ(a) has raised a enough.
    """
    top, unit = int(df.numerator), int(df.denominator)
    steps = max(0, _LEAST_A + bits // 4 - top // (2 * unit))
    end = top + 2 * unit * steps
    # The exponent, a ln x, needs `bits` after the point.
    whole_bits = max(0, magnitude(df) + min(magnitude(ratio), magnitude(ratio).bit_length()))
    with gmpy2.context(precision=bits + whole_bits + 8 + steps.bit_length()):
        # Exact products are the quicker for a short df, and far too long for a tiny one.
        one = mpz(1) if end.bit_length() < 128 else mpfr(1)
        lower, upper = (math.prod(range(top + k, end + k, 2 * unit), start=one) for k in (0, unit))
        raised, series = mpfr(end) / (2 * unit), 0
        inverse_square = 1 / (raised * raised)
        for coefficient in _gamma_ratio_series(bits // 32 + 1, (end // (2 * unit)).bit_length()):
            series = series * inverse_square + coefficient
        # Dividing is several times as fast as converting a fraction with `mpfr`.
        log_of_x = -gmpy2.log1p(mpfr(ratio.numerator) / ratio.denominator)
        exponent = series / raised + log_of_x * df / 2
        doublings = mpz(exponent / gmpy2.const_log2())
        front = gmpy2.exp(exponent - doublings * gmpy2.const_log2()) * lower / upper
        mantissa, power = (front * gmpy2.sqrt(raised * y / gmpy2.const_pi())).as_mantissa_exp()
    return mantissa, int(power + doublings)


@lru_cache(maxsize=1024)
def _gamma_ratio_series(words: int, size: int) -> list[Any]:
    """The c_k of ln(Γ(a + ½)/(Γ(a) √a)) = Σ c_k/a^(2k − 1), the last first.

    c_k = (2^(1 − 2k) − 2) B_2k/(2k (2k − 1)). They are enough for `words` of 32 bits, at any a
    whose whole part has `size` bits. The terms fall to about e^(−2πa) before they rise again.
    """
    coefficients: list[Any] = []
    for n in count(2, 2):
        coefficient = (mpq(2, 2**n) - 2) * _bernoulli(n) / (n * (n - 1))
        if magnitude(coefficient) - (size - 1) * (n - 1) < -32 * words:
            break
        coefficients.append(mpfr(coefficient, 32 * words))
    return coefficients[::-1]


@cache
def _bernoulli(n: int) -> _Rational:
    return mpq(*libmp.bernfrac(n))


def _fixed(value: _Rational, bits: int) -> Any:
    return (value.numerator << bits) // value.denominator


def _central_series(df: _Rational, y: _Rational, bits: int) -> tuple[Any, int]:
    """2F1(a + ½, 1; 3/2; y) in fixed point, and its number of terms."""
    growth, step = _fixed((df + 1) * y, bits), _fixed(y, bits + 1)
    total = term = mpz(1) << bits
    divisor = 3
    while term:  # y ≤ ½, so the terms fall to zero
        term = (term * growth >> bits) // divisor
        total += term
        growth += step
        divisor += 2
    return total, divisor // 2


def _tail_fraction(df: _Rational, ratio: _Rational, bits: int) -> tuple[Any, int]:
    """1/(1 + c₁/(1 + c₂/(1 + …))) in fixed point, and its number of terms.

    c_n = n (df + n − 1) / ((df + 2n − 2)(df + 2n) · ratio). Steed's recurrence gives
    the differences of the convergents, which alternate in sign and shrink.
    """
    top, unit = df.numerator, df.denominator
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
    return total, n
