"""Moments in double-double, of values shifted by the least and scaled by a power of two.

Both steps are exact. After the shift, Σe² − (Σe)²/n cancels by at most a factor of n,
which 104 bits absorb; after the scaling, no square leaves the doubles.

Groups are summarised a block at a time, one to each vector lane. A table holds a block's
numbers in one flat array, so that the compiler can see that its rows do not overlap.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.jit import helper, inlined, kernel
from pvbench.methods.moments.base import Moments
from pvbench.reference.arrays import Array

BLOCK = 128
#: Where each row of a table starts. A pair takes two rows.
N, LEAST, GREATEST, _VALUE, _EXPONENT, _SPREAD_EXPONENT = range(0, 6 * BLOCK, BLOCK)
_MEAN, _SQUARES, TABLE_SIZE = range(6 * BLOCK, 11 * BLOCK, 2 * BLOCK)

Sums: TypeAlias = tuple[Pair, Pair]  # of deviations from some origin, and of their squares


class Summary(NamedTuple):
    n: float
    mean: Pair  #: in units of 2^exponent
    exponent: float
    squares: Pair  #: the sum of squared deviations from the mean, in units of 4^spread_exponent
    spread_exponent: float


@inlined
def pair_at(table: Array, at: int) -> Pair:
    return table[at], table[at + BLOCK]


@inlined
def put_pair(table: Array, at: int, pair: Pair) -> None:
    table[at], table[at + BLOCK] = pair


@inlined
def summary_at(table: Array, i: int) -> Summary:
    mean, squares = pair_at(table, _MEAN + i), pair_at(table, _SQUARES + i)
    return Summary(table[N + i], mean, table[_EXPONENT + i], squares, table[_SPREAD_EXPONENT + i])


@inlined
def put_summary(table: Array, i: int, summary: Summary) -> None:
    table[N + i], table[_EXPONENT + i] = summary.n, summary.exponent
    table[_SPREAD_EXPONENT + i] = summary.spread_exponent
    put_pair(table, _MEAN + i, summary.mean)
    put_pair(table, _SQUARES + i, summary.squares)


@inlined
def accumulate(sums: Sums, deviation: Pair) -> Sums:
    return dd.add(sums[0], deviation), dd.add(sums[1], dd.multiply(deviation, deviation))


@inlined
def summary_of(n: float, origin: float, sums: Sums, exponent: float) -> Summary:
    offset = dd.divide(sums[0], (n, 0.0))
    squares = dd.subtract(sums[1], dd.multiply(sums[0], offset))
    return Summary(n, dd.add_double(offset, origin), exponent, squares, exponent)


@helper
def _find_extents(groups: Array, table: Array) -> None:
    for i in range(len(groups)):
        n, least, greatest = 0, math.inf, -math.inf
        for j in range(groups.shape[1]):
            value = groups[i, j]
            n += value == value
            least = value if value < least else least
            greatest = value if value > greatest else greatest
        table[N + i], table[LEAST + i], table[GREATEST + i] = n, least, greatest


@helper
def summarise(groups: Array, table: Array) -> None:
    """Fill the table from up to BLOCK rows of values, passing over NaNs."""
    count = min(len(groups), BLOCK)
    _find_extents(groups, table)
    for i in range(count):
        exponent = dd.exponent_of(max(-table[LEAST + i], table[GREATEST + i]))
        put_summary(table, i, Summary(table[N + i], dd.ZERO, exponent, dd.ZERO, exponent))
    for j in range(groups.shape[1]):
        for i in range(count):
            table[_VALUE + i] = groups[i, j]
        for i in range(count):
            value, least, shift = table[_VALUE + i], table[LEAST + i], -table[_EXPONENT + i]
            value = value if value == value else least
            deviation = dd.two_sum(dd.shifted(value, shift), -dd.shifted(least, shift))
            sums = accumulate((pair_at(table, _MEAN + i), pair_at(table, _SQUARES + i)), deviation)
            put_pair(table, _MEAN + i, sums[0])
            put_pair(table, _SQUARES + i, sums[1])
    for i in range(count):
        n, total, exponent, squares, _ = summary_at(table, i)
        origin = dd.shifted(table[LEAST + i], -exponent)
        put_summary(table, i, summary_of(n, origin, (total, squares), exponent))


@kernel
def _mean_and_sd(one_group: Array) -> Pair:
    table = np.empty(TABLE_SIZE)
    summarise(one_group, table)
    group = summary_at(table, 0)
    variance = dd.divide(group.squares, (group.n - 1, 0.0))
    sd = dd.rounded(dd.root(variance)) if variance[0] != 0 else 0.0
    return dd.shifted(group.mean[0], group.exponent), dd.shifted(sd, group.exponent)


@dataclass(frozen=True)
class Compensated(Moments):
    """Shifted, scaled and summed in double-double: what `pvbench.ttest` uses."""

    name = "compensated"

    def mean_and_sd(self, values: Array) -> tuple[float, float]:
        return _mean_and_sd(np.array([values]))
