"""The critical value: Halley's iteration on ln p against ln t.

That curve is concave, and straight in the far tail. ln p − ln alpha is taken in
double-double, so the last step is as accurate near the median as at alpha = 1e-300.
"""

import math
import sys

import numpy as np

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.jit import helper, inlined, kernel
from pvbench.methods.compiling.threads import in_slices
from pvbench.methods.precise import elementary, forward, grouping, ranges
from pvbench.reference.arrays import Array

#: Convergence is cubic, so a step this small leaves an error near 1e-18.
_LAST_STEP = 2e-6
_MAX_STEPS = 30
_LARGEST = sys.float_info.max
#: The first guess and the slopes need no larger df, and could overflow with one.
_LARGEST_DF = 2.0**60
_WINITZKI = 0.147


@inlined
def _level_and_sign(alpha: float, side: float) -> Pair:
    """The two-sided level with the same |t|, which is exact, and the sign of t."""
    one_sided = (2 * alpha, side) if alpha < 0.5 else (2 * (1 - alpha), -side)
    return (alpha, 1.0) if side == 0 else one_sided


@inlined
def _normal_square(level: float) -> float:
    """The square of the normal critical value, to 0.4% (Winitzki's inverse of erf)."""
    rest = 1 - level
    product = dd.two_sum(1.0, -rest * rest) if level > 0.5 else (level * (2 - level), 0.0)
    depth = -elementary.log(product, 0.0)[0]
    middle = 2 / (math.pi * _WINITZKI) - depth / 2
    return 2 * depth / _WINITZKI / (math.sqrt(middle * middle + depth / _WINITZKI) + middle)


@inlined
def _first_guess(level: float, log_level: float, df: float) -> float:
    """u from p ≈ C x^a where x is small, and otherwise from √u being nearly normal."""
    df = min(df, _LARGEST_DF)
    weight = ranges.gamma_weight(df / 2)
    tail_u = -(2 * log_level + elementary.log(weight, 0.0)[0]) / df
    tail_x = elementary.exp(-tail_u)[0]
    normal_u = _normal_square(level) / df * (2 / math.pi * weight[0]) / df
    u = tail_u + tail_x / (df + 2) if tail_x < 0.3 else normal_u
    # t² = df (e^u − 1), in factors that overflow only if t does.
    growth = elementary.exp(u / 4)
    rise = dd.add_double(growth, -1.0)[0] / growth[0]
    y = rise * (2 - rise) * (1 + (1 - rise) * (1 - rise))
    t = math.sqrt(df) * growth[0] * math.sqrt(y) * growth[0]
    return t if t < _LARGEST else _LARGEST


@inlined
def _step(form: ranges.Form, t: float, df: float, log_level: Pair) -> float:
    """The change in ln t."""
    log_p = forward.log_of(form, 0.0)
    df = min(df, _LARGEST_DF)
    u, x = ranges.u_and_x(t, df)
    y = dd.subtract(dd.ONE, x)[0]
    front = df * math.sqrt(y) if y > 0.5 else t * math.sqrt(df * x[0])
    # The slope is −∂ ln p/∂ ln t = df C x^a √y / p, and the bend its own logarithmic slope.
    slope = front * elementary.exp(-df * u[0] / 2 - log_p[0])[0]
    slope /= math.sqrt(ranges.gamma_weight(df / 2)[0])
    bend = 1 - (df + 1) * y + slope
    newton = dd.subtract(log_p, log_level)[0] / slope
    return newton / min(max(1 + newton * bend / 2, 0.5), 2.0)


@inlined
def _moved(t: float, step: float) -> float:
    """t e^step, rounded once. It is infinite only after the largest double proved too small."""
    moved = dd.rounded(dd.times(elementary.exp(min(max(step, -30.0), 30.0)), t))
    return moved if moved < _LARGEST else (math.inf if t == _LARGEST and step > 0 else _LARGEST)


@inlined
def _end_value(level: float, df: float) -> float:
    """|t| where no iteration is needed, and −1 elsewhere."""
    if level != level or df != df:
        return math.nan
    return math.inf if level == 0 else (0.0 if level == 1 else -1.0)


@kernel
def at_point(alpha: float, df: float, side: float) -> float:
    level, sign = _level_and_sign(alpha, side)
    t = _end_value(level, df)
    if t < 0:
        log_level = elementary.log((level, 0.0), 0.0)
        t = _first_guess(level, log_level[0], df)
        for _ in range(_MAX_STEPS):
            step = _step(grouping.form_at(t, df), t, df, log_level)
            t = _moved(t, step)
            if abs(step) <= _LAST_STEP or t == math.inf:
                break
        else:
            t = math.nan
    return sign * t + 0.0


#: Rows of the state of the points that are still moving.
_T, _DF, _LOG_LEVEL, _LOG_LEVEL_LOW, _PLACE = range(5)


@helper
def _solve_block(level: Array, df: Array, out: Array) -> None:
    space, origin = grouping.workspace()
    state, grouped = np.empty((_PLACE + 1, len(out))), np.empty((_PLACE + 1, len(out)))
    for i in range(len(out)):
        high, low = elementary.log((level[i], 0.0), 0.0)
        grouped[_LOG_LEVEL, i], grouped[_LOG_LEVEL_LOW, i] = high, low
        grouped[_T, i] = _first_guess(level[i], high, df[i])
    moving = 0
    for i in range(len(out)):
        out[i] = _end_value(level[i], df[i])
        grouped[_DF, i], grouped[_PLACE, i] = df[i], i
        _copy_column(grouped, i, state, moving)
        moving += out[i] < 0
    steps = space[grouping.RESULT]
    for _ in range(_MAX_STEPS):
        if moving == 0:
            return
        count, moving = moving, 0
        grouping.group(state[_T, :count], state[_DF, :count], space, origin)
        for i in range(count):
            _copy_column(state, origin[i], grouped, i)
        for i in range(count):
            log_level = grouped[_LOG_LEVEL, i], grouped[_LOG_LEVEL_LOW, i]
            form = grouping.stored_form(space, i)
            steps[i] = _step(form, grouped[_T, i], grouped[_DF, i], log_level)
        for i in range(count):
            grouped[_T, i] = _moved(grouped[_T, i], steps[i])
        for i in range(count):
            done = abs(steps[i]) <= _LAST_STEP or grouped[_T, i] == math.inf
            out[int(grouped[_PLACE, i])] = grouped[_T, i] if done else math.nan
            _copy_column(grouped, i, state, moving)
            moving += not done


@inlined
def _copy_column(source: Array, i: int, target: Array, j: int) -> None:
    for row in range(_PLACE + 1):
        target[row, j] = source[row, i]


@kernel
def _in_blocks(alpha: Array, df: Array, side: float, out: Array) -> None:
    level, sign = np.empty(grouping.BLOCK), np.empty(grouping.BLOCK)
    for start in range(0, len(out), grouping.BLOCK):
        block = out[start : start + grouping.BLOCK]
        for i in range(len(block)):
            level[i], sign[i] = _level_and_sign(alpha[start + i], side)
        _solve_block(level, df[start:], block)
        for i in range(len(block)):
            block[i] = sign[i] * block[i] + 0.0


def at_points(alpha: Array, df: Array, side: float) -> Array:
    """The same bits as `at_point`, for flat arrays."""
    out = np.empty(len(alpha))
    in_slices(lambda part: _in_blocks(alpha[part], df[part], side, out[part]), len(alpha))
    return out
