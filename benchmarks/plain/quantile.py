"""The quantile, from a library's inverse of the incomplete beta function."""

import math

from scipy.special import betainccinv, betaincinv


def function(q: float, df: float) -> float:
    tail = min(q, 1 - q)
    if df == 2:
        size = (1 - 2 * tail) / math.sqrt(2 * tail * (1 - tail))
    elif (x := betaincinv(df / 2, 0.5, 2 * tail)) < 0.5:
        size = math.sqrt(df * (1 - x) / x)
    else:
        y = betainccinv(0.5, df / 2, 2 * tail)
        size = math.sqrt(df * y / (1 - y))
    return size if q > 0.5 else -size
