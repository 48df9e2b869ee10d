"""The critical value: a first guess, corrected by the Taylor series of ln t in ln p.

It solves p(t) = alpha. The notation (a, x, y, u, C) is that of `ranges`, and a "level" is a
two-sided alpha. ln t as a function of ln p is concave, and straight in the far tail. Its
derivatives are elementary, so one p-value gives the whole series, and most guesses need only one
step. ln p − ln alpha is taken in double-double, so that step is as accurate near the median as at
alpha = 1e-300.
"""

import math
import sys

import numpy as np
from numpy.typing import NDArray

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.columns import columnwise
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.intrinsics import fma, where
from pvbench.methods.compiling.jit import Kernel, formula
from pvbench.methods.precise import elementary, forward, grouping, ranges
from pvbench.reference.arrays import Array

#: The series converges for steps up to ½, so after one of this size the rest is below 2^−58.
_ORDER, _LAST_STEP = 8, 2.0**-7
#: The Taylor coefficients of (e^s − 1 − s)/s², as many as a last step needs.
_EXP = tuple(1 / math.factorial(k) for k in range(7, 1, -1))
#: Far more steps than any point has been seen to need. A point that takes them all gets NaN.
_MAX_STEPS = 30
_LARGEST = sys.float_info.max
#: The constant in Winitzki's approximation to erf.
_WINITZKI = 0.147
#: Below this x, the tail's first term gives a better first guess than the normal distribution.
_MOST_TAIL_X = 0.3
#: Far from the root, one step changes ln t by at most this, so that a poor slope does no harm.
_LONGEST_STEP = 30.0


@formula
def _level_and_sign(alpha: float, side: float) -> Pair:
    """The two-sided alpha that has the same |t|, and the sign of t. Nothing is rounded."""
    one_sided = where(alpha < 0.5, (2 * alpha, side), (2 * (1 - alpha), -side))
    return where(side == 0, (alpha, 1.0), one_sided)


@formula
def _normal_square(level: float) -> float:
    """The square of the normal critical value, to 0.4% (Winitzki's inverse of erf)."""
    rest = 1 - level
    product = where(level > 0.5, dd.two_sum(1.0, -rest * rest), (level * (2 - level), 0.0))
    depth = -elementary.rough_log(product)
    middle = 2 / (math.pi * _WINITZKI) - depth / 2
    return 2 * depth / _WINITZKI / (math.sqrt(middle * middle + depth / _WINITZKI) + middle)


@formula
def _first_guess(level: float, log_level: float, df: float) -> float:
    """A rough t. Its u comes from p ≈ C x^a where x is small, or else from √u being near normal."""
    df = min(df, ranges.AS_GOOD_AS_INFINITE)
    weight = ranges.gamma_weight(df / 2)
    tail_u = -(2 * log_level + elementary.rough_log(weight)) / df
    tail_x = 1 + elementary.rough_expm1(-tail_u)
    normal_u = _normal_square(level) / df * (2 / math.pi * weight[0]) / df
    u = where(tail_x < _MOST_TAIL_X, tail_u + tail_x / (df + 2), normal_u)
    # t² = df (e^u − 1), in factors that overflow only if t does.
    growth = elementary.rough_expm1(u / 4)
    fourth_root = 1 + growth
    rise = growth / fourth_root
    y = rise * (2 - rise) * (1 + (1 - rise) * (1 - rise))
    return min(_LARGEST, math.sqrt(df) * fourth_root * math.sqrt(y) * fourth_root)


@formula
def _central_power(t: float, df: float) -> float:
    """x^a, for t² ≤ min(df, 1)."""
    df = min(df, ranges.AS_GOOD_AS_INFINITE)
    u = elementary.log1p((min(1.0, t / df * t), 0.0))
    mantissa, k = elementary.exp_parts(dd.times(u, -df / 2))
    return mantissa[0] * dd.power_of_two(k)


@formula
def _slope(
    form: ranges.Form, t: float, df: float, central_power: float
) -> tuple[float, float, float]:
    """g = −∂ ln p/∂ ln t = df C x^a √y / p, to 2^−50; and v = (df + 1) y, and y."""
    which = ranges.range_of(t, df)
    df = min(df, ranges.AS_GOOD_AS_INFINITE)
    ratio = t / df * t
    x = 1 / (1 + ratio)
    y = where(ratio > 1, 1 - x, ratio * x)
    # In x^a/p, the form's exponential cancels all of x^a in most ranges, all but x^¼ at large df,
    # and none of it in the centre. So x^a/p is what has not cancelled, divided by the factor.
    uncancelled = where(which == ranges.LARGE_DF, math.sqrt(math.sqrt(x)), 1.0)
    uncancelled = where(which <= ranges.CENTRAL, central_power, uncancelled)
    front = where(ratio > 1, df * math.sqrt(y), t * math.sqrt(df * x))
    front *= uncancelled / math.sqrt(ranges.gamma_weight(df / 2)[0])
    return front / dd.rounded(form[1]), (df + 1) * y, y


@formula
def _product_term(one: list[float], two: list[float]) -> float:
    """The last known coefficient of the product of two power series."""
    total = one[0] * two[len(one) - 1]
    for a, b in zip(one[1:], two[len(one) - 2 :: -1], strict=False):
        total = fma(a, b, total)
    return total


@formula
def _series_step(newton: float, g: float, v: float, y: float, y_per_v: float) -> float:
    """The change in ln t, as a series in Newton's step n.

    With w = ∂ ln t/∂n, which starts at 1, the derivatives in n are
    w′ = w (w (v − 1) − g) and v′ = 2 v w (1 − y). The lists hold the Taylor coefficients
    of w, v, x = 1 − y, v w and w′/w.
    """
    ws, vs, xs, vws, log_slopes = [1.0], [v], [1 - y], [], []
    for k in range(1, _ORDER):
        vws.append(_product_term(vs, ws))
        log_slopes.append(vws[-1] - ws[-1] - (g if k == 1 else 0.0))
        ws.append(_product_term(log_slopes, ws) * (1 / k))
        vs.append(_product_term(vws, xs) * (2 / k))
        xs.append(-y_per_v * vs[-1])
    higher = elementary.polynomial(
        [ws[k] * (1 / (k + 1)) for k in range(_ORDER - 1, 0, -1)], newton
    )
    return fma(newton * newton, higher, newton)


@formula
def _advance(
    form: ranges.Form, t: float, df: float, log_level: Pair, central_power: float
) -> tuple[float, bool]:
    """The next estimate of t, and whether it has converged."""
    g, v, y = _slope(form, t, df, central_power)
    residual = dd.subtract(forward.log_of(form, 0.0), log_level)[0]
    newton = residual / g
    # v and g nearly cancel in the normal tail, and a large residual would magnify their rounding.
    # Far from the root the series is of no use, and Halley's step, kept in bounds, is taken.
    near = (abs(newton) <= _LAST_STEP) & (abs(residual) <= 1)
    halley = newton / min(max(1 + newton * (1 - v + g) / 2, 0.5), 2.0)
    halley = min(max(halley, -_LONGEST_STEP), _LONGEST_STEP)
    step = where(near, _series_step(newton, g, v, y, 1 / (df + 1)), halley)
    growth = where(
        near,
        fma(step * step, elementary.polynomial(_EXP, step), step),
        elementary.rough_expm1(step),
    )
    moved = fma(t, growth, t)
    # An overflowing step first stops at the largest double. Only a step on from there is infinite.
    beyond = (t == _LARGEST) & (moved == math.inf)
    return where(beyond, moved, min(_LARGEST, moved)), beyond | (near & (moved <= _LARGEST))


@formula
def _known_value(level: float, df: float) -> float:
    """|t| at a level of 0 or 1, or NaN for a NaN input. Elsewhere −1, which means: iterate."""
    known = where(level == 0, math.inf, where(level == 1, 0.0, -1.0))
    return where((level != level) | (df != df), math.nan, known)


@formula
def _start(alpha: float, df: float, side: float) -> tuple[float, float, Pair, float]:
    """The sign of t, its known value if any, ln of the level, and the first guess."""
    level, sign = _level_and_sign(alpha, side)
    log_level = elementary.log((level, 0.0), 0.0)
    return sign, _known_value(level, df), log_level, _first_guess(level, log_level[0], df)


# Worst found, 1.99 ulps: alpha = 0.9999999999998355, df = 2.348459036837014e-16, two-sided,
# got 1.428224563779086e+296, wanted 1.4282245637790864305e+296.
@Kernel
def one_point(alpha: float, df: float, side: float) -> float:
    """Within 1 ulp for df ≥ 0.001, and within 4 below that.

    Half an ulp is the last rounding. The last step is at most 2^−7, so the slope's error adds
    2^−57, and the terms left out 2^−58. The rest is the error of ln p, divided by the slope.
    """
    sign, known, log_level, t = _start(alpha, df, side)
    if not known < 0:
        return sign * known + 0.0
    for _ in range(_MAX_STEPS):
        power = _central_power(t, df) if t <= 1 else 0.0
        t, done = _advance(grouping.form_at(t, df), t, df, log_level, power)
        if done:
            return sign * t + 0.0
    return math.nan


#: Rows of the table. The first four are in the block's order: the sign of t, its known value, and
#: ln of the level as a pair. The next three list the points that have not converged, with their
#: places in the block. The rest are in grouped order, where _GOAL is ln of the level again.
_SIGN, _KNOWN, _LEVEL, _LEVEL_LOW, _MOVING_T, _MOVING_DF, _PLACE = range(
    grouping.ROWS, grouping.ROWS + 7
)
_GOAL, _GOAL_LOW, _GROUPED_PLACE, _DONE, _ROWS = range(_PLACE + 1, _PLACE + 6)
_start_all = columnwise(_start, (), (_SIGN, _KNOWN, (_LEVEL, _LEVEL_LOW), grouping.T))
_advance_all = columnwise(
    lambda form, t, df, goal: _advance(form, t, df, goal, _central_power(t, df)),
    (grouping.FORM, grouping.T, grouping.DF, (_GOAL, _GOAL_LOW)),
    (grouping.T, _DONE),
)


def _in_blocks(
    alpha: Array, df: Array, out: Array, side: float, table: Array, index: NDArray[np.uint32]
) -> None:
    for start in range(0, len(out), grouping.BLOCK):
        block, moving = out[start : start + grouping.BLOCK], 0
        _start_all(table, 0, len(block), alpha[start:], df[start:], side)
        for i in range(len(block)):
            block[i] = table[_SIGN, i] * table[_KNOWN, i] + 0.0
            table[_MOVING_T, moving], table[_MOVING_DF, moving] = (
                table[grouping.T, i],
                df[start + i],
            )
            table[_PLACE, moving] = i
            moving += table[_KNOWN, i] < 0
        for _ in range(_MAX_STEPS):
            count, moving = moving, 0
            if count == 0:
                break
            grouping.group(table[_MOVING_T, :count], table[_MOVING_DF, :count], table, index)
            for i in range(count):
                place = np.uint32(table[_PLACE, index[i]])
                table[_GOAL, i], table[_GOAL_LOW, i] = (
                    table[_LEVEL, place],
                    table[_LEVEL_LOW, place],
                )
                table[_GROUPED_PLACE, i] = place
            _advance_all(table, 0, count)
            for i in range(count):
                t, place = table[grouping.T, i], np.uint32(table[_GROUPED_PLACE, i])
                block[place] = table[_SIGN, place] * t + 0.0 if table[_DONE, i] else math.nan
                table[_MOVING_T, moving], table[_MOVING_DF, moving] = t, table[grouping.DF, i]
                table[_PLACE, moving] = place
                moving += table[_DONE, i] == 0


_blocks = Kernel(_in_blocks, grouping.SIGNATURE.format("float64"), largest=500, patience=0.6)


def at_points(alpha: Array, df: Array, side: float) -> Array:
    """`one_point` for one-dimensional arrays. The results are the same to the last bit."""
    return grouping.run_in_blocks(_blocks, _ROWS, alpha, df, side)
