"""The low end of the 95% interval for the difference of two means, with a pooled variance."""

import math
from typing import Any

from scipy.special import stdtrit


def function(x: Any, y: Any) -> Any:
    n, m = len(x), len(y)
    df = n + m - 2
    pooled = ((n - 1) * x.var(ddof=1) + (m - 1) * y.var(ddof=1)) / df
    stderr = math.sqrt(pooled * (1 / n + 1 / m))
    return x.mean() - y.mean() - stdtrit(df, 1 - 0.05 / 2) * stderr
