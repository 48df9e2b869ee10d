"""A function to audit: `pvbench audit --python examples/stats.py:two_sided`."""

import math


def two_sided(t: float, df: float) -> float:
    """A normal approximation, which raises for df < 0.5."""
    return math.erfc(math.sqrt((df - 0.5) * math.log1p(t * t / df) / 2))
