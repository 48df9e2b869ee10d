"""Welch's test, with two-pass variances and a library's cdf."""

import math
from typing import Any

from scipy.special import stdtr


def variance(values: Any) -> Any:
    deviations = values - values.sum() / len(values)
    return (deviations**2).sum() / (len(values) - 1)


def function(x: Any, y: Any) -> Any:
    n, m = len(x), len(y)
    a, b = variance(x) / n, variance(y) / m
    t = (x.sum() / n - y.sum() / m) / math.sqrt(a + b)
    df = (a + b) ** 2 / (a**2 / (n - 1) + b**2 / (m - 1))
    return 2 * stdtr(df, -abs(t))
