"""exp and log in double-double, without branches or table look-ups.

The C library's would keep a loop from being vectorised, and give only 53 bits. A p-value of
1e-300 is exp(−690), so its exponent has to be right to 63 bits and more.

"To 2^−57" in a docstring means that the relative error is at most that. Tests check these bounds,
and those in `ranges`, at sampled points.
"""

import math
from collections.abc import Sequence

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.intrinsics import fma, where
from pvbench.methods.compiling.jit import formula
from pvbench.methods.precise import tables

_ROOT_TWO = math.sqrt(2)
#: The x of a rational function is capped at this, so that Q cannot overflow. Both of our tables
#: fall like 1/x, so by then the result is too small to change the sum that it joins.
_MOST_RATIONAL_X = 1e18
#: The first Taylor coefficients of (e^r − 1)/r, and of 2 atanh(s)/s in s².
_ROUGH_EXP = tuple(1 / math.factorial(k) for k in range(6, 0, -1))
_ROUGH_LOG = tuple(2 / k for k in range(7, 0, -2))


@formula
def polynomial(coefficients: Sequence[float], x: float) -> float:
    """Horner's rule, with the highest power first."""
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = fma(total, x, coefficient)
    return total


@formula
def rational(table: tuple[Sequence[float], Sequence[float]], x: float) -> float:
    """P(x)/Q(x) for x ≥ 0."""
    x = min(x, _MOST_RATIONAL_X)
    return polynomial(table[0], x) / polynomial(table[1], x)


@formula
def _compensated_polynomial(coefficients: Sequence[float], x: Pair) -> Pair:
    """`polynomial`, and what its roundings lost. The coefficients and x must be positive."""
    high, low = coefficients[0], 0.0
    for coefficient in coefficients[1:]:
        total = fma(high, x[0], coefficient)
        difference = dd.fast_two_sum(-total, coefficient)
        lost = fma(high, x[0], difference[0]) + difference[1]
        high, low = total, fma(low, x[0], fma(high, x[1], lost))
    return high, low


@formula
def compensated_rational(table: tuple[Sequence[float], Sequence[float]], x: Pair) -> Pair:
    """`rational` in double-double, for a table of positive coefficients."""
    x = min(x[0], _MOST_RATIONAL_X), where(x[0] < _MOST_RATIONAL_X, x[1], 0.0)
    return dd.divide(_compensated_polynomial(table[0], x), _compensated_polynomial(table[1], x))


@formula
def exp_parts(x: Pair) -> tuple[Pair, float]:
    """e^x as a mantissa near 1, to 2^−57, and a power of two. For |x| up to 1400.

    r = x − k ln 2 is at most 0.35, and right to 2^−95. The terms from r³ on are in plain double;
    they are under 1% of the result, and their roundings are nearly all of its error.
    """
    k = dd.nearest_whole(x[0] * (1 / tables.LN2[0]))
    r = dd.two_sum(fma(-k, tables.LN2[0], x[0]), fma(-k, tables.LN2[1], x[1]))
    square = dd.multiply(r, r)
    higher = square[0] * r[0] * polynomial(tables.EXP_SERIES, r[0])
    growth = dd.add(r, dd.fast_two_sum(square[0] / 2, square[1] / 2 + higher))
    return dd.add_double(growth, 1.0), k


@formula
def rough_expm1(x: float) -> float:
    """e^x − 1 to six digits, for a first guess. Past 700 in size, x is taken as that."""
    x = min(max(x, -700.0), 700.0)
    k = dd.nearest_whole(x * (1 / tables.LN2[0]))
    r, scale = fma(-k, tables.LN2[0], x), dd.power_of_two(k)
    return fma(r * polynomial(_ROUGH_EXP, r), scale, scale - 1)


@formula
def rough_log(x: Pair) -> float:
    """ln x to six digits, also when x is near 1."""
    exponent = dd.exponent_of(x[0] * _ROOT_TWO)
    high, low = dd.shifted_pair(x, -exponent)
    s = ((high - 1) + low) / (high + 1)
    return fma(s, polynomial(_ROUGH_LOG, s * s), exponent * tables.LN2[0])


@formula
def _log_near_one(f: Pair, k: float) -> Pair:
    """k ln 2 + ln(1 + f) for 1 + f within [√½, √2], to 2^−68.

    ln(1 + f) = 2 atanh s, with s = f/(2 + f) at most 0.172. The terms from s⁷ on are in plain
    double, and are 2^−18 of the result.
    """
    twice_s = dd.divide(f, dd.add_double(dd.scaled(f, 0.5), 1.0))
    square = dd.scaled(dd.multiply(twice_s, twice_s), 0.25)
    higher = square[0] * polynomial(tables.ATANH_SERIES, square[0])
    series = dd.fast_two_sum(tables.FIFTH[0], tables.FIFTH[1] + higher)
    series = dd.add(tables.THIRD, dd.multiply(square, series))
    near_one = dd.add(twice_s, dd.multiply(dd.multiply(twice_s, square), series))
    return dd.add(dd.times(tables.LN2, k), near_one)


@formula
def log(x: Pair, k: float) -> Pair:
    """ln(x · 2^k) for a positive x, accurate also when x is near 1."""
    exponent = dd.exponent_of(x[0] * _ROOT_TWO)
    high, low = dd.shifted_pair(x, -exponent)
    return _log_near_one(dd.two_sum(high - 1, low), k + exponent)


@formula
def log1p(f: Pair) -> Pair:
    """ln(1 + f) for f from 0 to 1, with all the bits of a small f."""
    halved = f[0] > _ROOT_TWO - 1
    reduced = where(halved, dd.scaled(dd.add_double(f, -1.0), 0.5), f)
    return _log_near_one(reduced, where(halved, 1.0, 0.0))
