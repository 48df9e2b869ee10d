"""Statistics of the error over many points, in memory that does not grow with them."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pvbench.harness.measurement import Measurement
from pvbench.harness.worst import Worst, worst_of
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask


def quantile(values: ArrayLike, share: float, counts: ArrayLike | None = None) -> float:
    """The least of the values that this share of them does not exceed; NaN if there are none.

    Nothing is interpolated, so a failure can take part as an infinite error. `counts` says how
    many times each value occurred, if not once.

    >>> quantile([3, 1, math.inf, 2], 0.75), quantile([1, 2], 0.5, counts=[1, 9])
    (3.0, 2.0)
    """
    numbers = np.ravel(values)
    if not len(numbers):
        return math.nan
    order = np.argsort(numbers)
    ranks = np.cumsum(np.ones(len(order)) if counts is None else np.asarray(counts)[order])
    return float(numbers[order[np.searchsorted(ranks, share * ranks[-1])]])


def median(values: ArrayLike) -> float:
    """The middle value, or the lower of the two middle values."""
    return quantile(values, 0.5)


def _outside(measured: Measurement) -> Mask:
    least, most = measured.problem.bounds(measured.inputs)
    return (measured.errors.value < least) | (measured.errors.value > most)


def _answered(measured: Measurement, score: Array) -> Array:
    return np.where(measured.errors.failed, -1, score)


def _extremes(measured: Measurement) -> Measurement:
    """Up to four points that a report may need to quote.

    They are the worst answer in ulps, the worst in relative error, the first failure, and the first
    answer that is out of range.
    """
    errors = measured.errors
    scores = _answered(measured, errors.ulps), _answered(measured, errors.relative)
    return measured[sorted({int(s.argmax()) for s in (*scores, errors.failed, _outside(measured))})]


@dataclass(frozen=True)
class ErrorStatistics:
    #: How many points had each error, in ulps rounded to three digits. A failure is infinite.
    counts: Counter[float]
    extremes: Measurement  #: the few points that `_extremes` picks
    #: The largest error in ulps divided by 1 + the condition number, leaving out failures.
    conditioned_ulps: float
    marginal_failures: int
    numbers: int  #: how many answers were not NaN
    out_of_range: int

    @staticmethod
    def of(measured: Measurement) -> "ErrorStatistics":
        ulps = measured.errors.ulps
        return ErrorStatistics(
            counts=Counter(
                float(f"{min(u, 1e308):.3g}") if u < math.inf else u for u in ulps.tolist()
            ),
            extremes=_extremes(measured),
            conditioned_ulps=max(
                0.0, float(_answered(measured, ulps / (1 + measured.condition)).max())
            ),
            marginal_failures=int(measured.marginal.sum()),
            numbers=int(np.count_nonzero(~np.isnan(measured.errors.value))),
            out_of_range=int(_outside(measured).sum()),
        )

    def __add__(self, other: "ErrorStatistics") -> "ErrorStatistics":
        return ErrorStatistics(
            counts=self.counts + other.counts,
            extremes=_extremes(Measurement.joined([self.extremes, other.extremes])),
            conditioned_ulps=max(self.conditioned_ulps, other.conditioned_ulps),
            marginal_failures=self.marginal_failures + other.marginal_failures,
            numbers=self.numbers + other.numbers,
            out_of_range=self.out_of_range + other.out_of_range,
        )

    @property
    def max_ulps(self) -> float:
        return float(self.extremes.errors.ulps.max())

    def worst(self, relative: bool = False) -> Worst:
        """The first failure if there was one, and otherwise the point with the largest error."""
        errors = self.extremes.errors
        return worst_of(self.extremes, int((errors.relative if relative else errors.ulps).argmax()))

    def worst_answer(self) -> Worst | None:
        scores = _answered(self.extremes, self.extremes.errors.ulps)
        return worst_of(self.extremes, int(scores.argmax())) if scores.max() >= 0 else None

    def first_out_of_range(self) -> Worst | None:
        return (
            worst_of(self.extremes, int(_outside(self.extremes).argmax()))
            if self.out_of_range
            else None
        )

    def quantile(self, share: float) -> float:
        """The least error that this share of the points does not exceed, failures included."""
        return min(quantile([*self.counts], share, [*self.counts.values()]), self.max_ulps)


@dataclass(frozen=True)
class RegionEntry:
    """The errors of one implementation in one region, as a results file stores them.

    The counts and quantiles are those of the random sample. The points that a search finds can
    only raise the maxima.
    """

    spec: str
    region: str
    sample: str  #: identifies the points: entries can be compared only if it is the same
    points: int
    failures: int
    marginal_failures: int  #: the failures in which p came out barely over 1
    median_ulps: float
    p99_ulps: float
    max_ulps: float  #: infinite if any point failed
    max_answered_ulps: float
    sample_max_ulps: float
    conditioned_ulps: float
    max_error: float  #: relative; infinite if any point failed
    worst: Worst
    worst_answer: Worst | None

    @staticmethod
    def of(
        spec: str, region: str, sample: str, sampled: ErrorStatistics, *searched: ErrorStatistics
    ) -> "RegionEntry":
        both = sum(searched, sampled)
        worst = both.worst()
        worst_answer = worst if worst.ulps < math.inf else both.worst_answer()
        return RegionEntry(
            spec=spec,
            region=region,
            sample=sample,
            points=sampled.counts.total(),
            failures=sampled.counts[math.inf],
            marginal_failures=sampled.marginal_failures,
            median_ulps=sampled.quantile(0.5),
            p99_ulps=sampled.quantile(0.99),
            max_ulps=worst.ulps,
            max_answered_ulps=worst_answer.ulps if worst_answer else math.inf,
            sample_max_ulps=sampled.max_ulps,
            conditioned_ulps=both.conditioned_ulps,
            max_error=float(both.extremes.errors.relative.max()),
            worst=worst,
            worst_answer=worst_answer,
        )
