"""The cdf at a whole df, from the finite series of Abramowitz and Stegun, 26.7.3 and 26.7.4."""

import math


def function(t: float, df: int) -> float:
    angle = math.atan(t / math.sqrt(df))
    sine, cosine = math.sin(angle), math.cos(angle)
    odd = df % 2
    term, total = 1.0, 0.0
    for k in range(odd + 2, df + 1, 2):
        total += term
        term *= cosine * cosine * (k - 1) / k
    if odd == 1:
        return 0.5 + (angle + sine * cosine * total) / math.pi
    return 0.5 + sine * total / 2
