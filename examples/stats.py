"""Two deliberately flawed functions on which to try an audit.

For example, run `pvbench audit --python examples/stats.py:two_sided`.
"""

import math

from pvbench import pvalue


def two_sided(t: float, df: float) -> float:
    """Approximate the two-sided p-value with a normal tail. This raises an error for df < 0.5."""
    return math.erfc(math.sqrt((df - 0.5) * math.log1p(t * t / df) / 2))


def welch(x: list[float], y: list[float]) -> float:
    """Return the p-value of Welch's t-test, computed with two common mistakes.

    The variances come from raw sums of squares, which cancel when the mean is large. And the df are
    those of the pooled test.
    """

    def squared_error(values: list[float]) -> float:
        n, total = len(values), sum(values)
        return (sum(value * value for value in values) - total * total / n) / (n - 1) / n

    t = (sum(x) / len(x) - sum(y) / len(y)) / math.sqrt(squared_error(x) + squared_error(y))
    return float(pvalue(t, len(x) + len(y) - 2))
