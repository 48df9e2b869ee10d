"""The cdf from a library's incomplete beta function, with closed forms at df = 1 and 2."""

import math
from typing import Any

from scipy.special import betainc, betaincc


def function(t: float, df: float) -> Any:
    square = t * t
    if df == 1:
        tail = math.atan2(1, abs(t)) / math.pi
    elif df == 2:
        root = math.sqrt(2 + square)
        tail = 1 / (root * (root + abs(t)))
    elif square < df:
        tail = betaincc(0.5, df / 2, square / (df + square)) / 2
    else:
        tail = betainc(df / 2, 0.5, df / (df + square)) / 2
    return tail if t < 0 else 1 - tail
