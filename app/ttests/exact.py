"""Computes the t statistic in exact fractions, for data that doubles would round.

The compiled kernel always runs first, on doubles. If the data are whole numbers past 2^53, dates or
durations, `correct` then overwrites its results.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from operator import mul
from typing import Any

import gmpy2
import numpy as np

from pvbench.methods.moments import statistic as core
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError
from pvbench.reference.statistic import ExactMoments, statistic_of
from pvbench.ttests.observations import Observations, is_whole

#: To bound the memory, values are converted to Python integers this many at a time.
_CHUNK = 2**16


def correct(
    out: Array,
    groups: list[Observations],
    mus: Observations,
    design: core.Contrast,
    summarised: bool,
) -> None:
    """Overwrites the kernel's results in `out` with exact ones, rounded once.

    Each sample has a row for each test. If `summarised`, `groups` holds the mean, sd and n of each
    group in turn, and not the groups' values.
    """
    factors = Fraction(design.c1), Fraction(design.c2)
    for i in np.flatnonzero(~np.isin(out[core.VERDICT], (core.TOO_FEW, core.INFINITE))).tolist():
        if summarised:
            moments = [_stated(groups[at : at + 3], i) for at in range(0, len(groups), 3)]
        elif design.kind == core.PAIRED:
            moments = [_moments(groups, [factors[0], -factors[1]], i)]
        else:
            moments = [_moments([group], [Fraction(1)], i) for group in groups]
        mu = _only(mus, i)
        try:
            exact = statistic_of(
                moments,
                equal_var=design.kind == core.POOLED,
                mu=mu,
                df_rule="welch" if design.kind == core.WELCH_1947 else "satterthwaite",
                multipliers=(1, 1) if design.kind == core.PAIRED else factors,
            )
        except InputError:
            out[core.VERDICT, i] = core.CONSTANT
            continue
        with gmpy2.context(precision=120):
            stderr = gmpy2.sqrt(gmpy2.mpq(exact.variance))
            out[core.STATISTIC, i] = float(gmpy2.mpq(exact.difference) / stderr)
            out[core.ESTIMATE, i] = float(gmpy2.mpfr(gmpy2.mpq(exact.difference + mu)))
        out[core.DF, i], out[core.STDERR, i] = float(exact.df), float(stderr)
        out[core.VERDICT, i] = core.SOUND


def _chunks(sample: Observations, i: int) -> Iterator[list[Any]]:
    """Yields the non-missing values of test i, as exact multiples of the sample's unit."""
    doubles = sample.doubles[i]
    values = doubles if sample.exact is None else sample.exact[i]
    for start in range(0, len(values), _CHUNK):
        part = slice(start, start + _CHUNK)
        chunk = values[part][~np.isnan(doubles[part])].tolist()
        if values.dtype.kind not in "iu":
            chunk = [int(one) if is_whole(one) else Fraction(float(one)) for one in chunk]
        yield chunk


def _only(sample: Observations, i: int) -> Fraction:
    """The single value of test i, as for mu or a given mean. It is 0 if the value is missing."""
    return sample.unit * sum(next(_chunks(sample, i)))


def _stated(summary: list[Observations], i: int) -> ExactMoments:
    """The moments of test i, from a group's given mean, sd and n."""
    mean, sd, n = (_only(part, i) for part in summary)
    return ExactMoments.of_summary(mean, sd, n)


def _moments(samples: list[Observations], factors: list[Fraction], i: int) -> ExactMoments:
    """The moments of test i: of one sample, or of c₁x + c₂y over the pairs of two samples."""
    factors = [factor * sample.unit for factor, sample in zip(factors, samples, strict=True)]
    scale = math.lcm(*(factor.denominator for factor in factors))
    first, second = int(factors[0] * scale), int(factors[-1] * scale)
    n = total = squares = 0
    for chunks in zip(*(_chunks(sample, i) for sample in samples), strict=True):
        if len(chunks) == 1:
            values = [first * x for x in chunks[0]]
        else:
            values = [first * x + second * y for x, y in zip(*chunks, strict=True)]
        n, total = n + len(values), total + sum(values)
        squares += sum(map(mul, values, values))
    spread = Fraction(n * squares - total * total, n * scale * scale)
    return ExactMoments(n, Fraction(total, n * scale), spread)
