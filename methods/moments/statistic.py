"""t, df, the estimate and its standard error, for many tests at once, each rounded once."""

import math
from typing import NamedTuple

import numpy as np

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.jit import helper, inlined, kernel
from pvbench.methods.compiling.threads import in_slices
from pvbench.methods.moments import compensated, difference, paired
from pvbench.methods.moments.compensated import BLOCK, GREATEST, LEAST, Summary, summary_at
from pvbench.methods.moments.difference import NO_EXPONENT, Scaled, split
from pvbench.reference.arrays import Array

ONE_SAMPLE, PAIRED, POOLED, SATTERTHWAITE, WELCH_1947 = range(5)
#: Rows of the output, which has a column for each test.
STATISTIC, DF, ESTIMATE, STDERR, N1, N2, VERDICT = range(7)
#: Verdicts. From TOO_FEW on, the test has no result.
SOUND, LAST_BITS, TOO_FEW, INFINITE, CONSTANT = range(5)

#: Data whose range is no more than this share of its size varies only in its last bits.
_LAST_BITS = 2.0**-48
#: Where each row of a block's table of results starts. A scaled pair takes three rows.
_MU, _ACCURATE, _T, _DF, _STDERR, _ROUNDED_ESTIMATE = range(0, 6 * BLOCK, BLOCK)
_ESTIMATE, _EXCESS, _RESULTS_SIZE = range(6 * BLOCK, 13 * BLOCK, 3 * BLOCK)


class Design(NamedTuple):
    kind: int
    c1: float
    c2: float


@inlined
def _too_few(kind: int, n1: float, n2: float) -> bool:
    if kind == POOLED:
        return min(n1, n2) < 1 or n1 + n2 < 3
    return n1 < 2 or (kind > POOLED and n2 < 2)


@inlined
def _variance_and_df(
    kind: int, first: Summary, second: Summary, c1: Pair, c2: Pair
) -> tuple[Scaled, float]:
    """The squared standard error, in units of 4^exponent, and df."""
    one = first.spread_exponent + c1[1] if first.squares[0] > 0 else NO_EXPONENT
    two = second.spread_exponent + c2[1] if second.squares[0] > 0 else NO_EXPONENT
    top = max(one, two)
    s1 = dd.shifted_pair(dd.multiply(first.squares, dd.two_product(c1[0], c1[0])), 2 * (one - top))
    s2 = dd.shifted_pair(dd.multiply(second.squares, dd.two_product(c2[0], c2[0])), 2 * (two - top))
    n1, n2 = first.n, second.n
    if kind == POOLED:
        df = n1 + n2 - 2
        pooled = dd.times(dd.add(s1, s2), n1 + n2)
        return (dd.divide(pooled, dd.times(dd.two_product(n1, n2), df)), top), df
    e1 = dd.divide(s1, dd.two_product(n1, n1 - 1))
    if kind < POOLED:
        return (e1, top), n1 - 1
    e2 = dd.divide(s2, dd.two_product(n2, n2 - 1))
    variance, extra = dd.add(e1, e2), 2.0 if kind == WELCH_1947 else 0.0
    m1, m2 = n1 - 1 + extra, n2 - 1 + extra
    below = dd.add(dd.times(dd.multiply(e1, e1), m2), dd.times(dd.multiply(e2, e2), m1))
    above = dd.multiply(dd.multiply(variance, variance), dd.two_product(m1, m2))
    return (variance, top), dd.add_double(dd.divide(above, below), -extra)[0]


@inlined
def _scaled_at(results: Array, at: int) -> Scaled:
    return compensated.pair_at(results, at), results[at + 2 * BLOCK]


@inlined
def _put_scaled(results: Array, at: int, value: Scaled) -> None:
    compensated.put_pair(results, at, value[0])
    results[at + 2 * BLOCK] = value[1]


@helper
def _take_summaries(rows: Array, table: Array) -> None:
    """Fill a table from rows of (mean, sd, n)."""
    for i in range(len(rows)):
        mean, sd, n = rows[i, 0], rows[i, 1], rows[i, 2]
        (centre, exponent), (spread, spread_exponent) = split(mean), split(sd)
        squares = dd.times(dd.two_product(spread, spread), n - 1)
        compensated.put_summary(
            table, i, Summary(n, (centre, 0.0), exponent, squares, spread_exponent)
        )
        table[LEAST + i], table[GREATEST + i] = -max(abs(mean), sd), 0.0


@inlined
def _verdict(kind: int, first: Array, second: Array, i: int) -> int:
    last_bits = True
    for table in (first, second):
        least, greatest = table[LEAST + i], table[GREATEST + i]
        if least == -math.inf or greatest == math.inf:
            return INFINITE
        last_bits &= greatest - least <= _LAST_BITS * max(-least, greatest)
    if _too_few(kind, first[compensated.N + i], second[compensated.N + i]):
        return TOO_FEW
    return LAST_BITS if last_bits else SOUND


@helper
def _differences(
    first: Array, second: Array, c1: Pair, c2: Pair, results: Array, count: int
) -> None:
    """The estimate, and its excess over mu."""
    for i in range(min(count, BLOCK)):
        one, two = summary_at(first, i), summary_at(second, i)
        estimate, accurate = difference.mean_difference(one, two, c1, c2, 0.0)
        excess, also_accurate = difference.mean_difference(one, two, c1, c2, results[_MU + i])
        _put_scaled(results, _ESTIMATE + i, estimate)
        _put_scaled(results, _EXCESS + i, excess)
        results[_ACCURATE + i] = accurate & also_accurate


@helper
def _quotients(
    kind: int, first: Array, second: Array, c1: Pair, c2: Pair, results: Array, count: int
) -> None:
    """t and df. Where nothing varies, the standard error comes out as NaN."""
    for i in range(min(count, BLOCK)):
        variance, df = _variance_and_df(kind, summary_at(first, i), summary_at(second, i), c1, c2)
        estimate, excess = _scaled_at(results, _ESTIMATE + i), _scaled_at(results, _EXCESS + i)
        stderr = dd.root(variance[0])
        t = dd.shifted(dd.rounded(dd.divide(excess[0], stderr)), excess[1] - variance[1])
        results[_T + i], results[_DF + i] = t, df
        results[_ROUNDED_ESTIMATE + i] = dd.shifted(dd.rounded(estimate[0]), estimate[1])
        results[_STDERR + i] = dd.shifted(dd.rounded(stderr), variance[1])


def _in_blocks(
    all_x: Array,
    all_y: Array,
    mus: Array,
    summarised: bool,
    kind: int,
    m1: float,
    m2: float,
    all_out: Array,
) -> None:
    c1, c2, partials = split(m1), split(m2), difference.partials_space()
    first, second = np.empty(compensated.TABLE_SIZE), np.empty(compensated.TABLE_SIZE)
    results = np.empty(_RESULTS_SIZE)
    for start in range(0, len(mus), BLOCK):
        end = min(start + BLOCK, len(mus))
        xs, ys, out = all_x[start:end], all_y[start:end], all_out[:, start:end]
        for rows, table in ((xs, first), (ys, second)):
            if summarised:
                _take_summaries(rows, table)
            else:
                compensated.summarise(rows, table)
        if summarised:
            xs, ys = xs[:, :1], ys[:, :1]
        for i in range(len(xs)):
            results[_MU + i] = mus[start + i]
        _differences(first, second, c1, c2, results, len(xs))
        for i in range(len(xs)):
            out[VERDICT, i] = _verdict(kind, first, second, i)
            if out[VERDICT, i] >= TOO_FEW:
                continue
            if not results[_ACCURATE + i]:
                for at, mu in ((_ESTIMATE + i, 0.0), (_EXCESS + i, results[_MU + i])):
                    top = _scaled_at(results, at)[1]
                    exact = difference.exact_difference(xs[i], ys[i], c1, c2, mu, top, partials)
                    _put_scaled(results, at, exact)
            if kind == PAIRED:
                top = max(
                    summary_at(first, i).exponent + c1[1], summary_at(second, i).exponent + c2[1]
                )
                spread, share = paired.spread(xs[i], ys[i], c1, c2, top)
                compensated.put_summary(first, i, spread)
                out[VERDICT, i] = LAST_BITS if share <= _LAST_BITS else SOUND
        weights = ((1.0, 0.0), split(0.0)) if kind == PAIRED else (c1, c2)
        _quotients(kind, first, second, weights[0], weights[1], results, len(xs))
        for i in range(len(xs)):
            out[STATISTIC, i], out[DF, i] = results[_T + i], results[_DF + i]
            out[ESTIMATE, i], out[STDERR, i] = results[_ROUNDED_ESTIMATE + i], results[_STDERR + i]
            out[N1, i], out[N2, i] = first[compensated.N + i], second[compensated.N + i]
            if out[VERDICT, i] < TOO_FEW and math.isnan(out[STDERR, i]):
                out[VERDICT, i] = CONSTANT


# One compilation for every layout of the user's arrays, and no copy.
_INPUTS = ", ".join(f"Array(float64, {dimensions}, 'A', readonly=True)" for dimensions in (2, 2, 1))
_run = kernel(_in_blocks, f"void({_INPUTS}, boolean, int64, float64, float64, float64[:, :])")


def statistics(xs: Array, ys: Array | None, mus: Array, design: Design, summarised: bool) -> Array:
    """A test for each row of values, or if `summarised` of (mean, sd, n).

    NaNs among values are passed over; for a paired test they must be in both groups.
    """
    if ys is None:
        nothing = np.array([[0.0, 0.0, 1.0] if summarised else [0.0]])
        ys, design = nothing.repeat(len(mus), axis=0), design._replace(c2=0.0)
    out, others = np.empty((VERDICT + 1, len(mus))), ys

    def work(part: slice) -> None:
        _run(xs[part], others[part], mus[part], summarised, *design, out[:, part])

    in_slices(work, len(mus))
    return out
