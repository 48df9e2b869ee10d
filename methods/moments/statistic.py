"""Computes t, df, the estimate and its standard error, for many t-tests at once.

The work is done in double-double, and each result is rounded only once. Tests are taken in blocks.
A block is a table with a column for each test and a row for each intermediate value, and each step
is a formula that is applied to all the columns.
"""

import math
from typing import NamedTuple

import numpy as np

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.columns import aligned_table, columnwise, new_table
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.intrinsics import where
from pvbench.methods.compiling.jit import Kernel, formula
from pvbench.methods.compiling.threads import in_slices
from pvbench.methods.moments import difference, paired, summary
from pvbench.methods.moments.difference import NO_EXPONENT, Scaled, split
from pvbench.methods.moments.summary import BLOCK, Summary, ValueRange
from pvbench.reference.arrays import Array

#: Kinds of test. DEVIATION is the one-sample test with the sd in place of the standard error.
DEVIATION, ONE_SAMPLE, PAIRED, POOLED, SATTERTHWAITE, WELCH_1947 = range(6)
#: Rows of the output, which has a column for each test.
STATISTIC, DF, ESTIMATE, STDERR, N1, N2, VERDICT = range(7)
#: What is wrong with the data of a test: nothing; they vary only in their last bits; there are too
#: few values; one is infinite; they are all equal. From TOO_FEW on, the test has no result.
SOUND, LAST_BITS, TOO_FEW, INFINITE, CONSTANT = range(5)

#: Data whose range is no more than this share of its size varies only in its last bits.
_LAST_BITS = 2.0**-48
#: A group this long is worth spreading over all the columns of a table.
_LONG = 4 * BLOCK


class Contrast(NamedTuple):
    """The kind of test, and the multipliers in its estimate c1 · mean(x) − c2 · mean(y)."""

    kind: int
    c1: float
    c2: float


@formula
def _from_summary(mean: float, sd: float, n: float) -> tuple[ValueRange, Summary]:
    (centre, exponent), (spread, spread_exponent) = split(mean), split(sd)
    squares = dd.times(dd.two_product(spread, spread), n - 1)
    # The values themselves are unknown. This made-up range is infinite if the mean or the sd is,
    # and is too wide to get the verdict LAST_BITS.
    span = ValueRange(n, -max(abs(mean), sd), 0.0)
    return span, Summary(n, (centre, 0.0), exponent, squares, spread_exponent)


@formula
def _verdict(one: ValueRange, two: ValueRange, kind: float) -> int:
    infinite, last_bits = False, True
    for _, least, greatest in (one, two):
        infinite |= (least == -math.inf) | (greatest == math.inf)
        last_bits &= greatest - least <= _LAST_BITS * max(-least, greatest)
    too_few = where(
        kind == POOLED,
        (min(one.n, two.n) < 1) | (one.n + two.n <= 2),
        (one.n <= 1) | ((kind > POOLED) & (two.n <= 1)),
    )
    return where(infinite, INFINITE, where(too_few, TOO_FEW, where(last_bits, LAST_BITS, SOUND)))


@formula
def _difference(first: Summary, second: Summary, c1: Pair, c2: Pair) -> tuple[Scaled, Scaled, bool]:
    """The estimate, the estimate minus a mu of 0, and whether double-double was enough."""
    estimate, accurate = difference.mean_difference(first, second, c1, c2, 0.0)
    return estimate, estimate, accurate


@formula
def _excess(
    first: Summary, second: Summary, so_far: float, c1: Pair, c2: Pair, mu: float
) -> tuple[Scaled, bool]:
    """The estimate minus mu, and whether double-double was enough for it and the estimate."""
    excess, accurate = difference.mean_difference(first, second, c1, c2, mu)
    return excess, accurate & (so_far != 0)


@formula
def _squares(first: Summary, second: Summary, c1: Pair, c2: Pair) -> tuple[Pair, Pair, float]:
    """Each group's sum of squares, times its multiplier squared, in units of 4^exponent."""
    one = where(first.squares[0] > 0, first.spread_exponent + c1[1], NO_EXPONENT)
    two = where(second.squares[0] > 0, second.spread_exponent + c2[1], NO_EXPONENT)
    top = max(one, two)
    s1 = dd.shifted_pair(dd.multiply(first.squares, dd.two_product(c1[0], c1[0])), 2 * (one - top))
    s2 = dd.shifted_pair(dd.multiply(second.squares, dd.two_product(c2[0], c2[0])), 2 * (two - top))
    return s1, s2, top


# Each of the next three gives the squared standard error, and df.
@formula
def _alone(s1: Pair, n1: float, kind: float) -> tuple[Pair, float]:
    return dd.divide(s1, dd.two_product(where(kind == DEVIATION, 1.0, n1), n1 - 1)), n1 - 1


@formula
def _pooled(s1: Pair, s2: Pair, n1: float, n2: float) -> tuple[Pair, float]:
    df = dd.two_sum(n1 - 1, n2 - 1)  # sums of weights need not add up exactly
    pooled = dd.multiply(dd.add(s1, s2), dd.two_sum(n1, n2))
    return dd.divide(pooled, dd.multiply(dd.two_product(n1, n2), df)), df[0]


@formula
def _welch(s1: Pair, s2: Pair, n1: float, n2: float, kind: float) -> tuple[Pair, float]:
    e1 = dd.divide(s1, dd.two_product(n1, n1 - 1))
    e2 = dd.divide(s2, dd.two_product(n2, n2 - 1))
    variance, extra = dd.add(e1, e2), where(kind == WELCH_1947, 2.0, 0.0)
    m1, m2 = dd.two_sum(n1 - 1, extra), dd.two_sum(n2 - 1, extra)
    below = dd.add(dd.multiply(dd.multiply(e1, e1), m2), dd.multiply(dd.multiply(e2, e2), m1))
    above = dd.multiply(dd.multiply(variance, variance), dd.multiply(m1, m2))
    return variance, dd.add_double(dd.divide(above, below), -extra)[0]


@formula
def _quotient(
    estimate: Scaled, excess: Scaled, variance: Scaled, verdict: float
) -> tuple[float, float, float, float]:
    """t, the estimate, its standard error, and the final verdict."""
    root = dd.root(variance[0])  # NaN where nothing varies
    t = dd.shifted(dd.rounded(dd.divide(excess[0], root)), excess[1] - variance[1])
    stderr = dd.shifted(dd.rounded(root), variance[1])
    verdict = where((verdict < TOO_FEW) & (stderr != stderr), CONSTANT, verdict)
    return t, dd.shifted(dd.rounded(estimate[0]), estimate[1]), stderr, verdict


#: The table starts with the rows of the output. Each group has its rows, and then come the rest.
_FIRST, _SECOND, _OTHERS = (VERDICT + 1 + i * summary.SCRATCH_END for i in range(3))
(_RANGE1, _SUMMARY1), (_RANGE2, _SUMMARY2) = map(summary.rows_from, (_FIRST, _SECOND))
#: A scaled pair takes three rows.
_ESTIMATE, _EXCESS, _VARIANCE, _S1, _S2, _ACCURATE = range(_OTHERS, _OTHERS + 16, 3)
_PAIR = {row: (row, row + 1) for row in (_ESTIMATE, _EXCESS, _VARIANCE, _S1, _S2)}
_SCALED = [(_PAIR[row], row + 2) for row in (_ESTIMATE, _EXCESS, _VARIANCE)]
_BOTH, _SPREAD = (_PAIR[_S1], _PAIR[_S2], N1, N2), (_PAIR[_VARIANCE], DF)

_take_summaries = columnwise(_from_summary, (), summary.rows_from(0))
_judge = columnwise(
    lambda one, two, kind: (_verdict(one, two, kind), one.n, two.n),
    (_RANGE1, _RANGE2),
    (VERDICT, N1, N2),
)
_estimate = columnwise(_difference, (_SUMMARY1, _SUMMARY2), (*_SCALED[:2], _ACCURATE))
_exceed = columnwise(_excess, (_SUMMARY1, _SUMMARY2, _ACCURATE), (_SCALED[1], _ACCURATE))
_weigh = columnwise(_squares, (_SUMMARY1, _SUMMARY2), (_PAIR[_S1], _PAIR[_S2], _VARIANCE + 2))
_all_alone = columnwise(_alone, (_PAIR[_S1], N1), _SPREAD)
_all_pooled, _all_welch = columnwise(_pooled, _BOTH, _SPREAD), columnwise(_welch, _BOTH, _SPREAD)
_divide = columnwise(_quotient, (*_SCALED, VERDICT), (STATISTIC, ESTIMATE, STDERR, VERDICT))


def _in_blocks(
    all_x: Array,
    all_y: Array,
    all_mus: Array,
    out: Array,
    offset: int,
    any_mu: bool,
    summarised: bool,
    x_across: bool,
    y_across: bool,
    kind: int,
    m1: float,
    m2: float,
    table: Array,
    lanes: Array,
    partials: Array,
) -> None:
    c1, c2 = split(m1), split(m2)
    for start in range(0, len(all_mus), BLOCK):
        end = start + BLOCK
        xs, ys, mus = all_x[start:end], all_y[start:end], all_mus[start:end]
        count = len(mus)
        for rows, first_row, across_columns in ((xs, _FIRST, x_across), (ys, _SECOND, y_across)):
            if summarised:
                _take_summaries(table[first_row:], 0, count, rows[:, 0], rows[:, 1], rows[:, 2])
            else:
                summary.summarise(rows, table[first_row:], across_columns, lanes)
        if summarised:
            xs, ys = xs[:, :1], ys[:, :1]
        _judge(table, 0, count, kind)
        _estimate(table, 0, count, c1, c2)
        if any_mu:
            _exceed(table, 0, count, c1, c2, mus)
        for i in range(count):
            if table[VERDICT, i] < TOO_FEW and not table[_ACCURATE, i]:
                for row, mu in ((_ESTIMATE, 0.0), (_EXCESS, mus[i])):
                    exact = difference.exact_difference(
                        xs[i], ys[i], c1, c2, mu, table[row + 2, i], partials
                    )
                    (table[row, i], table[row + 1, i]), table[row + 2, i] = exact
            if kind == PAIRED and table[VERDICT, i] < TOO_FEW:
                one, two = table[_FIRST + summary.EXPONENT, i], table[_SECOND + summary.EXPONENT, i]
                spread, share = paired.spread(xs[i], ys[i], c1, c2, max(one + c1[1], two + c2[1]))
                row = _FIRST + summary.SQUARES
                table[row, i], table[row + 1, i] = spread.squares
                table[_FIRST + summary.SPREAD_EXPONENT, i] = spread.spread_exponent
                table[VERDICT, i] = LAST_BITS if share <= _LAST_BITS else SOUND
        weights = ((1.0, 0.0), (0.0, NO_EXPONENT)) if kind == PAIRED else (c1, c2)
        _weigh(table, 0, count, weights[0], weights[1])
        if kind < POOLED:
            _all_alone(table, 0, count, kind)
        elif kind == POOLED:
            _all_pooled(table, 0, count)
        else:
            _all_welch(table, 0, count, kind)
        _divide(table, 0, count)
        for row in range(VERDICT + 1):
            results = out[row, offset + start :]
            for i in range(count):
                results[i] = table[row, i]


# These types take the user's arrays in any memory layout, with one compilation and no copying.
_INPUTS = ", ".join(f"Array(float64, {dimensions}, 'A', readonly=True)" for dimensions in (2, 2, 1))
_blocks = Kernel(
    _in_blocks,
    f"void({_INPUTS}, float64[:, ::1], int64, boolean, boolean, boolean, boolean, int64,"
    "float64, float64, float64[:, ::1], float64[:, ::1], float64[::1])",
    patience=1,
)


def _takes_all_columns(groups: Array) -> bool:
    """Whether to spread each group over all the columns of a table, as suits long groups.

    But if many groups are interleaved in memory, it is quicker to give each its own column.
    """
    return groups.shape[1] >= _LONG and (
        len(groups) < 8 or abs(groups.strides[1]) <= abs(groups.strides[0])
    )


def statistics(
    xs: Array, ys: Array | None, mus: Array, contrast: Contrast, summarised: bool
) -> Array:
    """One test for each row. A row holds a sample, or (mean, sd, n) if `summarised`.

    NaNs in a sample are skipped; for a paired test they must be in both groups.
    """
    if ys is None:
        nothing = np.array([[0.0, 0.0, 1.0] if summarised else [0.0]])
        ys, contrast = nothing.repeat(len(mus), axis=0), contrast._replace(c2=0.0)
    out = np.empty((VERDICT + 1, len(mus)))
    any_mu = bool(mus[0] if len(mus) == 1 else mus.any())
    settings = any_mu, summarised, _takes_all_columns(xs), _takes_all_columns(ys), *contrast

    def work(x: Array, y: Array, mu: Array, offset: int) -> None:
        table = new_table if len(mus) <= BLOCK else aligned_table
        room = table(_ACCURATE + 1, BLOCK), new_table(summary.ROWS, BLOCK)
        _blocks.run(x, y, mu, out, offset, *settings, *room, np.empty(difference.MOST_PARTIALS))

    if len(mus) <= BLOCK:
        work(xs, ys, mus, 0)
    else:
        in_slices(lambda part: work(xs[part], ys[part], mus[part], part.start), len(mus))
    return out
