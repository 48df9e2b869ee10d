"""The critical value: Halley's iteration on ln p against ln t.

That curve is concave, and straight in the far tail. ln p − ln alpha is taken in
double-double, so the last step is as accurate near the median as at alpha = 1e-300.
"""

import math
import sys

import numpy as np
from numpy.typing import NDArray

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.columns import columnwise
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.intrinsics import where
from pvbench.methods.compiling.jit import Kernel, formula
from pvbench.methods.precise import elementary, forward, grouping, ranges
from pvbench.reference.arrays import Array

#: Convergence is cubic, so a step this small leaves an error near 1e-18.
_LAST_STEP = 2e-6
_MAX_STEPS = 30
_LARGEST = sys.float_info.max
#: The first guess and the slopes need no larger df, and could overflow with one.
_LARGEST_DF = 2.0**60
_WINITZKI = 0.147


@formula
def _level_and_sign(alpha: float, side: float) -> Pair:
    """The two-sided level with the same |t|, which is exact, and the sign of t."""
    one_sided = where(alpha < 0.5, (2 * alpha, side), (2 * (1 - alpha), -side))
    return where(side == 0, (alpha, 1.0), one_sided)


@formula
def _normal_square(level: float) -> float:
    """The square of the normal critical value, to 0.4% (Winitzki's inverse of erf)."""
    rest = 1 - level
    product = where(level > 0.5, dd.two_sum(1.0, -rest * rest), (level * (2 - level), 0.0))
    depth = -elementary.log(product, 0.0)[0]
    middle = 2 / (math.pi * _WINITZKI) - depth / 2
    return 2 * depth / _WINITZKI / (math.sqrt(middle * middle + depth / _WINITZKI) + middle)


@formula
def _first_guess(level: float, log_level: float, df: float) -> float:
    """u from p ≈ C x^a where x is small, and otherwise from √u being nearly normal."""
    df = min(df, _LARGEST_DF)
    weight = ranges.gamma_weight(df / 2)
    tail_u = -(2 * log_level + elementary.log(weight, 0.0)[0]) / df
    tail_x = elementary.exp(-tail_u)[0]
    normal_u = _normal_square(level) / df * (2 / math.pi * weight[0]) / df
    u = where(tail_x < 0.3, tail_u + tail_x / (df + 2), normal_u)
    # t² = df (e^u − 1), in factors that overflow only if t does.
    growth = elementary.exp(u / 4)
    rise = dd.add_double(growth, -1.0)[0] / growth[0]
    y = rise * (2 - rise) * (1 + (1 - rise) * (1 - rise))
    t = math.sqrt(df) * growth[0] * math.sqrt(y) * growth[0]
    return min(_LARGEST, t)


@formula
def _step(form: ranges.Form, t: float, df: float, log_level: Pair) -> float:
    """The change in ln t."""
    log_p = forward.log_of(form, 0.0)
    df = min(df, _LARGEST_DF)
    u, x = ranges.u_and_x(t, df)
    y = dd.subtract(dd.ONE, x)[0]
    front = where(y > 0.5, df * math.sqrt(y), t * math.sqrt(df * x[0]))
    # The slope is −∂ ln p/∂ ln t = df C x^a √y / p, and the bend its own logarithmic slope.
    slope = front * elementary.exp(-df * u[0] / 2 - log_p[0])[0]
    slope /= math.sqrt(ranges.gamma_weight(df / 2)[0])
    bend = 1 - (df + 1) * y + slope
    newton = dd.subtract(log_p, log_level)[0] / slope
    return newton / min(max(1 + newton * bend / 2, 0.5), 2.0)


@formula
def _moved(t: float, step: float) -> float:
    """t e^step, rounded once. It is infinite only after the largest double proved too small."""
    moved = dd.rounded(dd.times(elementary.exp(min(max(step, -30.0), 30.0)), t))
    return where(moved < _LARGEST, moved, where((t == _LARGEST) & (step > 0), math.inf, _LARGEST))


@formula
def _end_value(level: float, df: float) -> float:
    """|t| where no iteration is needed, and −1 elsewhere."""
    known = where(level == 0, math.inf, where(level == 1, 0.0, -1.0))
    return where((level != level) | (df != df), math.nan, known)


@formula
def _start(alpha: float, df: float, side: float) -> tuple[float, float, Pair, float]:
    """The sign of t, its end value, ln of the level, and the first guess."""
    level, sign = _level_and_sign(alpha, side)
    log_level = elementary.log((level, 0.0), 0.0)
    return sign, _end_value(level, df), log_level, _first_guess(level, log_level[0], df)


@formula
def _advance(form: ranges.Form, t: float, df: float, log_level: Pair) -> tuple[float, bool]:
    """The next t, and whether it is the last."""
    step = _step(form, t, df, log_level)
    t = _moved(t, step)
    return t, (abs(step) <= _LAST_STEP) | (t == math.inf)


@Kernel
def one_point(alpha: float, df: float, side: float) -> float:
    sign, end_value, log_level, t = _start(alpha, df, side)
    if not end_value < 0:
        return sign * end_value + 0.0
    for _ in range(_MAX_STEPS):
        t, done = _advance(grouping.form_at(t, df), t, df, log_level)
        if done:
            return sign * t + 0.0
    return math.nan


#: Rows of the table. Those up to _LEVEL_LOW are in the block's order; the next three list the
#: points that are still moving; the rest are in grouped order.
_SIGN, _END, _LEVEL, _LEVEL_LOW, _MOVING_T, _MOVING_DF, _PLACE = range(
    grouping.ROWS, grouping.ROWS + 7
)
_GOAL, _GOAL_LOW, _GROUPED_PLACE, _DONE, _ROWS = range(_PLACE + 1, _PLACE + 6)
_start_all = columnwise(_start, (), (_SIGN, _END, (_LEVEL, _LEVEL_LOW), grouping.T))
_advance_all = columnwise(
    _advance, (grouping.FORM, grouping.T, grouping.DF, (_GOAL, _GOAL_LOW)), (grouping.T, _DONE)
)


def _in_blocks(
    alpha: Array, df: Array, out: Array, side: float, table: Array, index: NDArray[np.uint32]
) -> None:
    for start in range(0, len(out), grouping.BLOCK):
        block, moving = out[start : start + grouping.BLOCK], 0
        _start_all(table, 0, len(block), alpha[start:], df[start:], side)
        for i in range(len(block)):
            block[i] = table[_SIGN, i] * table[_END, i] + 0.0
            table[_MOVING_T, moving], table[_MOVING_DF, moving] = (
                table[grouping.T, i],
                df[start + i],
            )
            table[_PLACE, moving] = i
            moving += table[_END, i] < 0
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


_blocks = Kernel(_in_blocks, grouping.SIGNATURE.format("float64"), largest=500, patience=1)


def at_points(alpha: Array, df: Array, side: float) -> Array:
    """The same bits as `one_point`, for flat arrays."""
    return grouping.over(_blocks, _ROWS, alpha, df, side)
