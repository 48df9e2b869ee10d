"""Computes the two-sided p-value with the Arb library, as an independent check of our values.

Arb's error bounds are proved, and it shares no code with pvbench. Other benchmarks import this
module.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

import flint

#: e^−this is far under half the smallest double.
UNDERFLOW_DECAY = 760
#: Enough to measure an error of 2^−110 to three digits.
_BITS = 128
#: Past this, Arb's incomplete beta takes too few terms. So we name its series and a number of
#: terms, and Arb still bounds the rest.
_MOST_DF_FOR_BETA = 1e18
_PRECISIONS = [256 * 2**k for k in range(7)]


def _decay(t: Any, df: Any) -> Any:
    """−ln x^a. p = I_x(a, ½) is at most I_x(a, 1), which is e^−decay."""
    return df / 2 * (t * t / df).log1p() if df.is_finite() else t * t / 2


def _ball(t: Any, df: Any) -> Any:
    half = flint.arb(0.5)
    if not df.is_finite():
        return (t * half.sqrt()).erfc()
    # Arb is slow where x is near 1, and 1 − p cancels too much where p has underflowed.
    if t * t > df or _decay(t, df) > UNDERFLOW_DECAY:
        return (df / (df + t * t)).beta_lower(df / 2, half, regularized=True)
    y = t * t / (df + t * t)
    if df <= _MOST_DF_FOR_BETA:
        return 1 - y.beta_lower(half, df / 2, regularized=True)
    series = flint.acb(y).hypgeom([half, 1 - df / 2], [3 * half], n=flint.ctx.prec).real
    return 1 - 2 * (y / flint.arb.pi()).sqrt() * (df / 2).rising(half) * series


def _intervals(t: float, df: float) -> Iterator[tuple[Fraction, Fraction]]:
    """Ever narrower intervals that hold p."""
    for precision in _PRECISIONS:
        with flint.ctx.workprec(precision):
            ball = _ball(flint.arb(t), flint.arb(df))
            ends = ball.lower(), ball.upper()
        if ball.rel_accuracy_bits() > _BITS:
            lower, upper = (int(m) * Fraction(2) ** int(e) for m, e in (x.man_exp() for x in ends))
            yield lower, upper
    raise ArithmeticError(f"Arb cannot settle p at t = {t!r}, df = {df!r}")


def underflows(t: float, df: float) -> bool:
    """Whether p surely rounds to 0."""
    return t == math.inf or bool(_decay(flint.arb(t), flint.arb(df)) > UNDERFLOW_DECAY)


@lru_cache(maxsize=1)  # callers ask about one point several times
def pvalue(t: float, df: float) -> Fraction:
    """p to 128 bits or more, and to as many as it takes to round as p itself does."""
    return next(lower for lower, upper in _intervals(t, df) if float(lower) == float(upper))


def nearest(t: float, df: float) -> float:
    """The double nearest to p. Python rounds a fraction correctly, to a subnormal too."""
    return 0.0 if underflows(t, df) else float(pvalue(t, df))


def ulps_from_tie(t: float, df: float) -> Fraction:
    """How far p is from halfway between two doubles, as a share of their spacing."""
    p = pvalue(t, df)
    near = float(p)
    other = math.nextafter(near, math.inf if p > near else -math.inf)
    return Fraction(1, 2) - (p - Fraction(near)) / (Fraction(other) - Fraction(near))


def relative_error(t: float, df: float, high: float, low: float, exponent: int) -> float:
    """The size of the relative error of (high + low) 2^exponent."""
    value = (Fraction(high) + Fraction(low)) * Fraction(2) ** exponent
    return float(abs(value / pvalue(t, df) - 1))
