"""Four ways to compute a mean and a standard deviation, from the least accurate to the most.

They differ on data whose mean is large beside its spread. If that ratio is r, the textbook formula
loses the digits of r², Welford's updating loses those of r, and the other two lose almost none.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.methods.moments import statistic
from pvbench.methods.moments.base import Moments
from pvbench.reference.arrays import Array, real_array


@dataclass(frozen=True)
class Textbook(Moments):
    """One pass: the sum and the sum of squares."""

    name = "textbook"

    def mean_and_sd(self, values: Array) -> tuple[float, float]:
        n, total, squares = len(values), 0.0, 0.0
        for value in values.tolist():
            total += value
            squares += value * value
        variance = (squares - total * total / n) / (n - 1)
        return total / n, math.sqrt(variance) if variance >= 0 else math.nan


@dataclass(frozen=True)
class Welford(Moments):
    """One pass, updating the mean and the squared deviations.

    The method is from Welford, Technometrics 4 (1962).
    """

    name = "welford"

    def mean_and_sd(self, values: Array) -> tuple[float, float]:
        mean = squares = 0.0
        for count, value in enumerate(values.tolist(), start=1):
            step = value - mean
            mean += step / count
            squares += step * (value - mean)
        return mean, math.sqrt(squares / (len(values) - 1))


def _mean_and_variance(values: Sequence[float]) -> tuple[float, float]:
    # Loops, because `sum` is compensated from Python 3.12 on.
    total = squares = 0.0
    for value in values:
        total += value
    mean = total / len(values)
    for value in values:
        squares += (value - mean) * (value - mean)
    return mean, squares / (len(values) - 1)


def plain_welch(x: Sequence[float], y: Sequence[float]) -> tuple[float, float]:
    """Welch's t and df in plain double precision, as most programs compute them."""
    (x_mean, x_variance), (y_mean, y_variance) = _mean_and_variance(x), _mean_and_variance(y)
    first, second = x_variance / len(x), y_variance / len(y)
    both = first + second
    df = both * both / (first * first / (len(x) - 1) + second * second / (len(y) - 1))
    return (x_mean - y_mean) / math.sqrt(both), df


@dataclass(frozen=True)
class TwoPass(Moments):
    """Two passes: the mean, then the deviations from it."""

    name = "two-pass"

    def mean_and_sd(self, values: Array) -> tuple[float, float]:
        mean, variance = _mean_and_variance(values.tolist())
        return mean, math.sqrt(variance)


@dataclass(frozen=True)
class Compensated(Moments):
    """Shifted, scaled and summed in double-double: what `pvbench.ttest` uses."""

    name = "compensated"

    def mean_and_sd(self, values: Array) -> tuple[float, float]:
        group = np.require(real_array(values, "values"), requirements="A")[None]
        contrast = statistic.Contrast(statistic.DEVIATION, 1.0, 0.0)
        out = statistic.statistics(group, None, np.zeros(1), contrast, False)[:, 0].tolist()
        constant = out[statistic.VERDICT] == statistic.CONSTANT
        return out[statistic.ESTIMATE], 0.0 if constant else out[statistic.STDERR]
