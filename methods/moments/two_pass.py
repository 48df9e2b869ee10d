"""The mean, then the squared deviations from it; and Welch's statistic as most programs form it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pvbench.methods.moments.base import Moments
from pvbench.reference.arrays import Array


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
    """Welch's t and df in plain double precision."""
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
