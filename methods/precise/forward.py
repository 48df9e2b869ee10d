"""From a range's form to the p-value or its log, for each alternative.

`side` is the sign of t that counts against the null hypothesis, or 0 for both.
"""

import math

import numpy as np

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.jit import inlined, kernel
from pvbench.methods.compiling.threads import in_slices
from pvbench.methods.precise import elementary, grouping
from pvbench.methods.precise.ranges import Form
from pvbench.reference.arrays import Array


@inlined
def _tail_area(form: Form, side: float) -> tuple[Pair, float]:
    """The area of both tails, or of one, as a normalised mantissa and a power of two."""
    exponent, factor = form
    negated = (-1000.0, 0.0) if exponent[0] > 1000 else (-exponent[0], -exponent[1])
    mantissa, k = elementary.exp_parts(negated)
    high, low = dd.multiply(mantissa, factor)
    return dd.ordered_sum(high, low), k - abs(side)


@inlined
def _pvalue(form: Form, t: float, side: float) -> float:
    mantissa, k = _tail_area(form, side)
    area = dd.shifted_pair(mantissa, k)
    return dd.subtract(dd.ONE, area)[0] if side * t < 0 else area[0]


@inlined
def log_of(form: Form, k: float) -> Pair:
    """ln(p · 2^k)."""
    return dd.subtract(elementary.log(form[1], k), form[0])


@inlined
def _log_pvalue(form: Form, t: float, side: float) -> float:
    mantissa, k = _tail_area(form, side)
    rest = dd.subtract(dd.ONE, dd.shifted_pair(mantissa, k))
    form, k = ((dd.ZERO, rest), 0.0) if side * t < 0 else (form, -abs(side))
    return -math.inf if form[0][0] == math.inf else log_of(form, k)[0]


@kernel
def at_point(t: float, df: float, side: float, logarithm: bool) -> float:
    form = grouping.form_at(abs(t), df)
    return _log_pvalue(form, t, side) if logarithm else _pvalue(form, t, side)


@kernel
def _in_blocks(t: Array, df: Array, side: float, logarithm: bool, out: Array) -> None:
    space, origin = grouping.workspace()
    grouped_t, result = space[grouping.T], space[grouping.RESULT]
    for start in range(0, len(t), grouping.BLOCK):
        end = min(start + grouping.BLOCK, len(t))
        grouping.group(t[start:end], df[start:end], space, origin)
        block = out[start:end]
        if logarithm:
            for i in range(len(block)):
                result[i] = _log_pvalue(grouping.stored_form(space, i), grouped_t[i], side)
        else:
            for i in range(len(block)):
                result[i] = _pvalue(grouping.stored_form(space, i), grouped_t[i], side)
        for i in range(len(block)):
            block[origin[i]] = result[i]


def at_points(t: Array, df: Array, side: float, logarithm: bool) -> Array:
    """The same bits as `at_point`, for flat arrays."""
    out = np.empty(len(t))
    in_slices(lambda part: _in_blocks(t[part], df[part], side, logarithm, out[part]), len(t))
    return out
