"""The formulas of `precise`: one for each of eight ranges of t ≥ 0 and df.

Each gives the two-sided p-value as factor · exp(−exponent), from which ln p can be taken even where
p underflows. "To 2^−55" in a docstring means that the relative error is at most that. Throughout,

    a = df/2,  x = df/(df + t²),  y = 1 − x,  u = −ln x,  C = 1/(a B(a, ½)) = 1/√W.

Each formula is a leading part in double-double and a small correction in plain double, and none
branches. The correction's roundings are the error that counts. Each range states its own, which
includes these shared steps:

    t²/df, x and y    2^−103    products and quotients in double-double
    u                 2^−68     times an exponent of up to 745, at most 2^−58 of p
    C                 2^−56     half the error of W

That plain part is largest in `large_df` and `tail`, and at rare points its roundings would put p
past 1 ulp. So those two are `checked`: they also work out what the roundings lost.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.intrinsics import fma, where
from pvbench.methods.compiling.jit import formula
from pvbench.methods.precise import elementary, tables

#: A p-value in that form: the exponent, and then the factor.
Form: TypeAlias = tuple[Pair, Pair]

NEAR_ZERO, SHORT_CENTRAL, CENTRAL, RAISED, LARGE_DF, TAIL, FAR_TAIL, LIMIT = range(8)

#: Up to this share of the central range's largest t, five terms of its series are enough.
NEAR_ZERO_SHARE = 2.0**-6
#: From t = this · √df on, x is under 2^−8, and seven terms of the tail's series are enough.
FAR_TAIL_MULTIPLE = 16.0
#: From this df on, y is at most 1/9 in the central range, which shortens its series.
LEAST_SHORT_DF = 8.0
#: The large-df expansion is asymptotic, and reaches full accuracy from this df on.
LEAST_LARGE_DF = 20.0
#: From df = this · t², the normal distribution is the t distribution to 120 bits.
AS_GOOD_AS_INFINITE = 2.0**120
#: At an infinite df, this is near the largest t whose stand-in for df is a finite double.
_MOST_NORMAL_T = 2.0**450
#: The k of the recurrence's steps from a to a + 10, in the order of Horner's rule.
_RECURRENCE_STEPS = tuple(float(k) for k in range(int(LEAST_LARGE_DF / 2) - 1, 0, -1))
#: p is within 1 ulp if it is within 2^−54 before its last rounding. A range's plain part may
#: take three quarters of that, which leaves 2^−56 for exp and the tables.
_TOLERATED = 0.75 * 2.0**-54
#: The expansion's corrections are right to about ten roundings.
_CORRECTIONS_ERROR = 10 * 2.0**-53
#: The tail's terms in x² to x⁵ are checked. Those after them are under 0.5% of its sum.
_CHECKED_TERMS = 4


@formula
def range_of(t: float, df: float) -> int:
    """Which of the eight ranges holds the point."""
    root_df = math.sqrt(df)
    centre = where(df < LEAST_SHORT_DF, CENTRAL, SHORT_CENTRAL)
    inner = where(t > NEAR_ZERO_SHARE * min(root_df, 1.0), centre, NEAR_ZERO)
    middle = where(df < LEAST_LARGE_DF, RAISED, LARGE_DF)
    outer = where(t > FAR_TAIL_MULTIPLE * root_df, FAR_TAIL, TAIL)
    ordinary = (t < math.inf) & (df > 0) & ((df < math.inf) | (t <= _MOST_NORMAL_T))
    return where(ordinary, where(t > root_df, outer, where(t > 1, middle, inner)), LIMIT)


@formula
def gamma_weight(a: float) -> Pair:
    """W = π (Γ(a + 1)/Γ(a + ½))². To 2^−55.

    It is nearly 1 + πa. The rest is in plain double, and is at most 4% of it.
    """
    slope = dd.add_double(tables.PI, -elementary.rational(tables.GAMMA_REMAINDER, a))
    return dd.add_double(dd.times(slope, a), 1.0)


@formula
def small_ratio(t: float, df: float) -> Pair:
    """t²/df where that is at most 1. It divides first, since t² could overflow or underflow."""
    quotient = t / df
    return dd.times((quotient, fma(-quotient, df, t) / df), t)


@formula
def _u_and_x(t: float, df: float) -> tuple[Pair, Pair]:
    """u and x for t² > df, from mantissas and exponents, so that t²/df may overflow."""
    t_exponent, df_exponent = dd.exponent_of(t), dd.exponent_of(df)
    t, df = dd.shifted(t, -t_exponent), dd.shifted(df, -df_exponent)
    exponent = 2 * t_exponent - df_exponent
    # In units of 2^exponent, 1 + t²/df is `total`. A 1 below 2^−200 of it no longer counts.
    one = dd.power_of_two(-min(exponent, 200.0))
    total = dd.add_double(dd.divide(dd.two_product(t, t), (df, 0.0)), one)
    return elementary.log(total, exponent), dd.divide((one, 0.0), total)


@formula
def _correct_if_large(value: Pair, shortfall: float, other_error: float) -> Pair:
    """Add what the roundings of a plain part lost, if that could put p more than 1 ulp off.

    A smaller loss is left as it is. Audits of an inverse take their inputs from these p-values,
    so users' stored baselines depend on their last bits.
    """
    large = abs(shortfall) + other_error > _TOLERATED * value[0]
    return value[0], value[1] + where(large, shortfall, 0.0)


@formula
def _from_the_centre(t: float, df: float, series: Sequence[Pair]) -> Form:
    """1 − p = df C √y · 2F1(½, 1 − a; 3/2; y).

    The series is in plain double from its third term on. The factor is 1 − (1 − p) as a pair,
    which keeps the digits of a small 1 − p for the log.
    """
    df = min(df, AS_GOOD_AS_INFINITE)
    a, ratio = df / 2, small_ratio(t, df)
    x = dd.divide(dd.ONE, dd.add_double(ratio, 1.0))
    y = dd.multiply(ratio, x)
    rest, plain_y = 0.0, dd.rounded(y)
    minus_ay = -(a * plain_y)
    for k, weight in series:
        step = fma(k, plain_y, minus_ay) * weight
        rest = fma(step, rest, step)
    first = dd.multiply(dd.multiply(dd.two_sum(1.0, -a), y), tables.THIRD)
    total = dd.add_double(dd.multiply(first, dd.fast_two_sum(1.0, rest)), 1.0)
    slope = dd.multiply(dd.root((df, 0.0)), dd.root(dd.divide(x, gamma_weight(a))))
    complement = dd.times(dd.multiply(slope, total), t)
    return dd.ZERO, dd.subtract(dd.ONE, complement)


@formula
def near_zero(t: float, df: float) -> Form:
    """t² ≤ min(df, 1)/4096. To 2^−62, since 1 − p is at most 1/80."""
    return _from_the_centre(t, df, tables.NEAR_ZERO_SERIES)


@formula
def short_central(t: float, df: float) -> Form:
    """t² ≤ 1 and df ≥ 8, where a third of the central series is enough. To 2^−55."""
    return _from_the_centre(t, df, tables.SHORT_CENTRAL_SERIES)


@formula
def central(t: float, df: float) -> Form:
    """t² ≤ min(df, 1), so that p > 0.31 and subtracting from 1 costs one bit. To 2^−55."""
    return _from_the_centre(t, df, tables.CENTRAL_SERIES)


@formula
def _expansion(shifted_a: Pair, u: Pair, checked: bool) -> Form:
    """DiDonato and Morris's large-a expansion (ACM TOMS 18, 1992) at b = ½, for a ≥ 10.

    p = Γ(a + ½)/(Γ(a) √T) · Σ d_k Γ(2k + ½, w)/(√π T^2k), with T = a − ¼ and w = Tu.
    """
    w = dd.multiply(shifted_a, u)
    z = dd.root(w)
    # The first term is √π e^w erfc z = 1/(z + K(z)). K(z) is written as K(1) minus a decrease,
    # so that only the decrease, at most 6% of z + K(z), is in plain double.
    decrease = ((z[0] - 1) + z[1]) * elementary.rational(tables.ERFC_SLOPE, z[0])
    first = dd.divide(dd.ONE, dd.add(z, dd.add_double(tables.ERFC_AT_ONE, -decrease)))
    inverse = 1 / shifted_a[0]
    inverse_square = inverse * inverse
    rest, term, power, u_squared = 0.0, first[0], z[0], u[0] * u[0]
    for d, product, offset in tables.EXPANSION:
        # Γ(s + 2, w) = s (s + 1) Γ(s, w) + e^−w w^s (w + s + 1), here scaled by e^w/T^2k.
        term = fma(product * inverse_square, term, (w[0] + offset) * inverse_square * power)
        rest, power = fma(d, term, rest), power * u_squared
    excess = inverse_square * elementary.polynomial(tables.GAMMA_RATIO_SERIES, inverse_square)
    total = dd.add_double(first, fma(first[0] + rest, excess, rest))
    if checked:  # a decrease that falls short by δ makes `total` short by a share of δ · first
        slope = elementary.compensated_rational(tables.ERFC_SLOPE, z)
        high, low = dd.multiply((z[0] - 1, z[1]), slope)
        shortfall = ((high - decrease) + low) * first[0] * total[0]
        total = _correct_if_large(total, shortfall, _CORRECTIONS_ERROR * abs(rest))
    return w, dd.multiply(total, tables.INVERSE_ROOT_PI)


@formula
def large_df(t: float, df: float) -> Form:
    """1 < t² ≤ df and df ≥ 20. To 2^−54, most of it from erfc's rational part."""
    df = min(df, AS_GOOD_AS_INFINITE * t * t)
    u = elementary.log1p(small_ratio(t, df))
    return _expansion(dd.fast_two_sum(df / 2, -0.25), u, checked=True)


@formula
def raised(t: float, df: float) -> Form:
    """1 < t² ≤ df < 20. Ten steps of I_x(a, ½) = I_x(a + 1, ½) + C x^a √y reach the expansion.

    To 2^−56: the steps are in double-double, and hold most of p.
    """
    a, ratio = df / 2, small_ratio(t, df)
    u, x = elementary.log1p(ratio), dd.divide(dd.ONE, dd.add_double(ratio, 1.0))
    steps = dd.ONE
    for k in _RECURRENCE_STEPS:  # steps becomes 1 + steps · x (1 − gap), where gap = ½/(a + k)
        gap = dd.divide((0.5, 0.0), dd.two_sum(a, k))
        high, low = dd.fast_two_sum(1.0, -gap[0])
        term = dd.multiply(steps, dd.multiply(x, (high, low - gap[1])))
        high, low = dd.two_sum(1.0, term[0])
        steps = high, low + term[1]
    front = dd.root(dd.divide(dd.multiply(ratio, x), gamma_weight(a)))
    # The expansion at a + 10 has the exponent (a + lift) u. Its part e^(−lift u) joins the factor.
    lift = LEAST_LARGE_DF / 2 - 0.25
    remainder = _expansion(dd.two_sum(a, lift), u, checked=False)[1]
    mantissa, k = elementary.exp_parts(dd.times(u, -lift))
    remainder = dd.scaled(dd.multiply(remainder, mantissa), dd.power_of_two(k))
    return dd.times(u, a), dd.add(dd.multiply(front, steps), remainder)


@formula
def _plain_tail_terms(a: float, x: float, series: Sequence[Pair]) -> float:
    """The sum of those rows of the tail's series, over the lowest power of x among them."""
    total = 0.0
    for k, binomial in series:
        total = fma(total, x, binomial / (a + k))
    return total


@formula
def _compensated_tail_terms(a: float, x: Pair, series: Sequence[Pair]) -> Pair:
    """The same, with the largest terms in double-double."""
    total = _plain_tail_terms(a, dd.rounded(x), series[:-_CHECKED_TERMS]), 0.0
    for k, binomial in series[-_CHECKED_TERMS:]:
        total = dd.add(dd.multiply(total, x), dd.divide((binomial, 0.0), dd.two_sum(a, k)))
    return total


@formula
def _from_the_tail(t: float, df: float, series: Sequence[Pair], checked: bool) -> Form:
    """p = C x^a (1 + a Σ (½)_k/k! · x^k/(a + k))."""
    u, x = _u_and_x(t, df)
    # a is capped so that the factor stays finite. With such an a, p is 0, and the exponent is so
    # large that the factor does not reach the last bit of ln p.
    a, plain_x = min(df / 2, AS_GOOD_AS_INFINITE), dd.rounded(x)
    first = dd.divide((0.5, 0.0), dd.two_sum(a, 1.0))
    rest = plain_x * _plain_tail_terms(a, plain_x, series)
    total = dd.add_double(dd.times(dd.multiply(dd.add_double(first, rest), x), a), 1.0)
    if checked:
        high, low = dd.multiply(x, _compensated_tail_terms(a, x, series))
        total = _correct_if_large(total, ((high - rest) + low) * plain_x * a, 0.0)
    return dd.times(dd.scaled(u, 0.5), df), dd.divide(total, dd.root(gamma_weight(a)))


@formula
def tail(t: float, df: float) -> Form:
    """t² > df. To 2^−54: the series is in plain double from x² on, which is up to 12% of it."""
    return _from_the_tail(t, df, tables.TAIL_SERIES, checked=True)


@formula
def far_tail(t: float, df: float) -> Form:
    """t² > 256 df, where seven terms are enough. To 2^−56, which is the error of C."""
    return _from_the_tail(t, df, tables.FAR_TAIL_SERIES, checked=False)


@formula
def limit(t: float, df: float) -> Form:
    """NaN, an infinite t, or the normal tail so far out that ln p is −t²/2 to the last bit."""
    return (where(df > 0, t * (t / 2), math.nan), 0.0), dd.ONE
