"""Computes the p-value or its log, for one-sided and two-sided tests.

The input is a `Form` from `ranges`, which holds the two-sided p as factor · exp(−exponent).
`side` is the sign of t that counts against the null hypothesis, or 0 if both signs do.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.columns import columnwise
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.intrinsics import where
from pvbench.methods.compiling.jit import Kernel, formula
from pvbench.methods.precise import elementary, grouping
from pvbench.methods.precise.ranges import Form
from pvbench.reference.arrays import Array


@formula
def tail_area(form: Form, side: float) -> tuple[Pair, float]:
    """The area of both tails, or of one, as a normalised mantissa and a power of two."""
    exponent, factor = form
    # The exponent is capped to stay in the domain of exp_parts. e^−1000 already rounds to 0.
    negated = where(exponent[0] > 1000, (-1000.0, 0.0), (-exponent[0], -exponent[1]))
    mantissa, k = elementary.exp_parts(negated)
    high, low = dd.multiply(mantissa, factor)
    return dd.fast_two_sum(high, low), k - abs(side)


# Worst found, 0.90 ulp: t = 32.0514512262755, df = 1023.932551847637, two-sided,
# got 1.1598454518989588e-156, wanted 1.1598454518989589425e-156.
@formula
def _pvalue(form: Form, t: float, side: float) -> float:
    """Within 1 ulp: half from the last rounding, and the rest from the range's formula and exp."""
    mantissa, k = tail_area(form, side)
    area = dd.shifted_pair(mantissa, k)
    return where(side * t < 0, dd.subtract(dd.ONE, area)[0], area[0])


@formula
def log_of(form: Form, k: float) -> Pair:
    """ln(p · 2^k)."""
    return dd.subtract(elementary.log(form[1], k), form[0])


# Worst found for df ≥ 0.001, 0.84 ulp: t = 3.6395943326677407e-308, df = 19.291250487574533,
# two-sided, got -2.8666021772872815e-308, wanted -2.8666021772872819581e-308.
@formula
def _log_pvalue(form: Form, t: float, side: float) -> float:
    """Within 1 ulp, since the log itself adds only 2^−68 to the range's error.

    Below df = 0.001, 1 − p may have only the bits of the factor's low part, and the bound is 4.
    """
    mantissa, k = tail_area(form, side)
    rest = dd.subtract(dd.ONE, dd.shifted_pair(mantissa, k))
    form, k = where(side * t < 0, ((dd.ZERO, rest), 0.0), (form, -abs(side)))
    return where(form[0][0] == math.inf, -math.inf, log_of(form, k)[0])


@Kernel
def one_point(t: float, df: float, side: float, logarithm: bool) -> float:
    form = grouping.form_at(abs(t), df)
    return _log_pvalue(form, t, side) if logarithm else _pvalue(form, t, side)


_RESULT = grouping.ROWS
_pvalues = columnwise(_pvalue, (grouping.FORM, grouping.T), _RESULT)
_log_pvalues = columnwise(_log_pvalue, (grouping.FORM, grouping.T), _RESULT)


def _in_blocks(
    t: Array,
    df: Array,
    out: Array,
    side: float,
    logarithm: bool,
    table: Array,
    index: NDArray[np.uint32],
) -> None:
    for start in range(0, len(t), grouping.BLOCK):
        end = start + grouping.BLOCK
        grouping.group(t[start:end], df[start:end], table, index)
        block = out[start:end]
        if logarithm:
            _log_pvalues(table, 0, len(block), side)
        else:
            _pvalues(table, 0, len(block), side)
        for i in range(len(block)):
            block[index[i]] = table[_RESULT, i]


_blocks = Kernel(
    _in_blocks, grouping.SIGNATURE.format("float64, boolean"), largest=2000, patience=0.6
)


def at_points(t: Array, df: Array, side: float, logarithm: bool) -> Array:
    """`one_point` for one-dimensional arrays. The results are the same to the last bit."""
    return grouping.run_in_blocks(_blocks, _RESULT + 1, t, df, side, logarithm)
