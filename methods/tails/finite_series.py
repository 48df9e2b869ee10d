"""The finite series for a whole df (Abramowitz and Stegun 26.7.3 and 26.7.4).

With θ = atan(t/√df) and c = cos θ, and the last power of c being df − 2,

    odd df:    1 − p = (2/π)(θ + sin θ (c + (2/3)c³ + (2·4)/(3·5)c⁵ + …))
    even df:   1 − p = sin θ (1 + (1/2)c² + (1·3)/(2·4)c⁴ + …)

As in the programs that use it, a fractional df is rounded down, and p comes from subtracting the
sum from 1, so a small p loses its digits. The sum has df/2 terms. A df that needs more than
`max_terms` gets NaN at once.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvbench.methods.arithmetic import Real, atan, cos, sin, sqrt
from pvbench.methods.base import Method, Outcome
from pvbench.methods.compiling.jit import helper, in_batches, kernel
from pvbench.methods.parameters import parameter
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask


@helper
def _tail(angle: Real, df: int, pi: Real) -> Real:
    c, odd = cos(angle), df % 2
    term, total, square = c if odd else 1 + 0 * c, 0 * c, c * c
    for power in range(odd, df - 1, 2):
        total += term
        term *= square * (power + 1) / (power + 2)
    return 1 - (2 / pi * (angle + sin(angle) * total) if odd else sin(angle) * total)


@kernel
def _finite_series(t: Array, df: Array, cap: int, value: Array, work: NDArray[np.int64]) -> None:
    for i in range(len(t)):
        value[i], work[i] = math.nan, 0
        if 1 <= df[i] < 2 * (cap + 1):
            whole = int(df[i])
            value[i] = _tail(atan(t[i] / sqrt(whole)), whole, math.pi)
            work[i] = whole // 2


@dataclass(frozen=True)
class FiniteSeries(Method):
    """The finite trigonometric series, with df rounded down to a whole number."""

    name = "finite-series"
    source = "Abramowitz and Stegun (1964), 26.7.3 and 26.7.4"
    formula = "1 − a sum of df/2 powers of cos θ, with θ = atan(t/√df)"
    domain = "whole df"
    max_terms: int = parameter(10**6, minimum=1, maximum=10**9, cap=True)

    def tails(self, t: Array, df: Array) -> Outcome:
        value, work = np.empty(len(t)), np.empty(len(t), np.int64)
        for batch in in_batches(np.where(df < 2 * (self.max_terms + 1), df / 2, 0)):
            _finite_series(t[batch], df[batch], self.max_terms, value[batch], work[batch])
        return Outcome(value, work)

    def in_domain(self, t: Array, df: Array) -> Mask:
        return np.asarray((np.floor(df) == df) & (df < math.inf))

    def over_cap(self, t: Array, df: Array) -> Mask:
        return (df >= 2 * (self.max_terms + 1)) & (df < math.inf)
