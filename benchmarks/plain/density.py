"""The density, as textbooks write it."""

import math


def function(t: float, df: float) -> float:
    ratio = math.gamma((df + 1) / 2) / math.gamma(df / 2)
    return ratio / math.sqrt(df * math.pi) * math.exp(-(df + 1) / 2 * math.log1p(t * t / df))
