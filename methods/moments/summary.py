"""The mean and the sum of squared deviations of each group of values, in double-double.

The values are first scaled by a power of two, so that no square overflows or underflows. If they
are all within a factor of two of each other, the least is then subtracted from each, which is exact
(Sterbenz's lemma). Otherwise their range is already at least half their size. Call the results e.
Either way Σe² − (Σe)²/n cancels by at most a factor of 8n, which 104 bits can afford.

Short groups are summarised a block at a time, one to each column of a table. A long group is
spread over all the columns, value i to column i mod BLOCK, and their sums are then added up.
"""

import math
from typing import NamedTuple, TypeAlias

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.columns import columnwise
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.intrinsics import fma, where
from pvbench.methods.compiling.jit import formula, helper
from pvbench.reference.arrays import Array

BLOCK = 128
Sums: TypeAlias = tuple[Pair, Pair]  # of deviations from some origin, and of their squares


class ValueRange(NamedTuple):
    """How many values a group has, not counting NaNs, and the least and the greatest."""

    n: float
    least: float
    greatest: float


class Summary(NamedTuple):
    n: float
    mean: Pair  #: in units of 2^exponent
    exponent: float
    squares: Pair  #: the sum of squared deviations from the mean, in units of 4^spread_exponent
    spread_exponent: float


#: The rows of a table. Sums are gathered where the summary will replace them.
N, LEAST, GREATEST, EXPONENT, SPREAD_EXPONENT, MEAN, _, SQUARES, _, ROWS = range(10)
_SUMS = (MEAN, MEAN + 1), (SQUARES, SQUARES + 1)
_RANGE = ValueRange(N, LEAST, GREATEST)


def rows_from(first: int) -> tuple[ValueRange, Summary]:
    """Where a group's numbers are, if its table starts at this row of a larger one."""
    mean, squares = ((first + high, first + low) for high, low in _SUMS)
    summary = Summary(first + N, mean, first + EXPONENT, squares, first + SPREAD_EXPONENT)
    return ValueRange(first + N, first + LEAST, first + GREATEST), summary


@formula
def summary_of(n: float, origin: float, sums: Sums, exponent: float) -> Summary:
    offset = dd.divide(sums[0], (n, 0.0))
    squares = dd.subtract(sums[1], dd.multiply(sums[0], offset))
    return Summary(n, dd.add_double(offset, origin), exponent, squares, exponent)


@formula
def _extended(span: ValueRange, value: float) -> ValueRange:
    n, least, greatest = span
    return ValueRange(n + where(value == value, 1.0, 0.0), min(least, value), max(greatest, value))


@formula
def _scaling(span: ValueRange) -> tuple[float, Pair, float]:
    """The exponent of the largest size, two factors that take it out, and the scaled origin."""
    exponent = dd.exponent_of(max(-span.least, span.greatest))
    factors = dd.factors_of_shift(-exponent)
    least, greatest = (end * factors[0] * factors[1] for end in (span.least, span.greatest))
    close = (greatest <= 2 * least) | (least >= 2 * greatest)
    return exponent, factors, where(close, least, 0.0)


@formula
def _with_value(sums: Sums, factors: Pair, origin: float, value: float) -> Sums:
    deviation = where(value == value, fma(value * factors[0], factors[1], -origin), 0.0)
    return dd.add_double(sums[0], deviation), dd.add(sums[1], dd.two_product(deviation, deviation))


#: While sums are gathered, the rows below a group's own hold its scaling.
_FACTORS, _ORIGIN, SCRATCH_END = (ROWS, ROWS + 1), ROWS + 2, ROWS + 3
_clear = columnwise(lambda: ((0.0, math.inf, -math.inf), (dd.ZERO, dd.ZERO)), (), (_RANGE, _SUMS))
_extend = columnwise(_extended, (_RANGE,), _RANGE)
_scale = columnwise(_scaling, (_RANGE,), (EXPONENT, _FACTORS, _ORIGIN))
_add = columnwise(_with_value, (_SUMS, _FACTORS, _ORIGIN), _SUMS, ahead=BLOCK)
_add_scaled_alike = columnwise(_with_value, (_SUMS,), _SUMS, ahead=4 * BLOCK)
_finish = columnwise(summary_of, (N, _ORIGIN, _SUMS, EXPONENT), rows_from(0)[1])


@helper
def summarise(groups: Array, table: Array, across_columns: bool, lanes: Array) -> None:
    """Fill a column from each of up to BLOCK rows of values, skipping NaNs.

    With `across_columns`, each group in turn is spread over the columns of the table `lanes`.
    """
    count, length = groups.shape
    _clear(table, 0, count)
    if not across_columns:
        for j in range(length):
            _extend(table, 0, count, groups[:, j])
        _scale(table, 0, count)
        for j in range(length):
            _add(table, 0, count, groups[:, j])
    for i in range(count if across_columns else 0):
        # The vector loops take BLOCK values at a time: a shorter one would write over the columns
        # past its end. So the values after the last full block are added one by one.
        values, rest = groups[i], length - length % BLOCK
        _clear(lanes, 0, BLOCK)
        for start in range(0, rest, BLOCK):
            _extend(lanes, 0, BLOCK, values[start:])
        span = ValueRange(0.0, math.inf, -math.inf)
        for j in range(rest, length):
            span = _extended(span, values[j])
        for j in range(BLOCK):
            least, greatest = lanes[LEAST, j], lanes[GREATEST, j]
            span = _joined(span, ValueRange(lanes[N, j], least, greatest))
        exponent, factors, origin = _scaling(span)
        for start in range(0, rest, BLOCK):
            _add_scaled_alike(lanes, 0, BLOCK, factors, origin, values[start:])
        total, squares = dd.ZERO, dd.ZERO
        for j in range(rest, length):
            total, squares = _with_value((total, squares), factors, origin, values[j])
        for j in range(BLOCK):
            total = dd.add(total, (lanes[MEAN, j], lanes[MEAN + 1, j]))
            squares = dd.add(squares, (lanes[SQUARES, j], lanes[SQUARES + 1, j]))
        table[N, i], table[LEAST, i], table[GREATEST, i] = span
        table[MEAN, i], table[MEAN + 1, i] = total
        table[SQUARES, i], table[SQUARES + 1, i] = squares
        table[EXPONENT, i], table[_ORIGIN, i] = exponent, origin
    _finish(table, 0, count)


@formula
def _joined(one: ValueRange, two: ValueRange) -> ValueRange:
    return ValueRange(one.n + two.n, min(one.least, two.least), max(one.greatest, two.greatest))
