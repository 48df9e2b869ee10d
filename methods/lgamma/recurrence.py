"""The lgamma of Rosetta Code's J program. With f the fractional part of z ≥ 1,

    ln Γ(z) = ln Γ(1 + f) + ln(1 + f) + ln(2 + f) + … + ln(z − 1).

Γ itself is taken only below 2, where it cannot overflow. The cost and the rounding error grow
with z, so an argument that needs more than `max_terms` logs gets NaN at once.
"""

import math
from dataclasses import dataclass

import numpy as np

from pvbench.methods.arithmetic import gamma, log
from pvbench.methods.compiling.jit import in_batches, kernel
from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.parameters import parameter
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask


@kernel
def _recurrence(z: Array, cap: int) -> Array:
    out = np.empty(len(z))
    for i in range(len(z)):
        out[i] = math.nan
        if z[i] < cap + 2:
            whole = int(z[i])
            fraction, total = z[i] - whole, 0.0
            for k in range(1, whole):
                total += log(k + fraction)
            out[i] = log(gamma(fraction + min(whole, 1))) + total
    return out


@dataclass(frozen=True)
class Recurrence(LogGamma):
    """ln Γ of the fractional part, plus the log of each factor above it."""

    name = "recurrence"
    source = "Rosetta Code's J program"
    formula = "ln Γ of z's fractional part, plus ln of each factor above it"
    max_terms: int = parameter(10**5, minimum=1, maximum=10**9, cap=True)

    def values(self, z: Array) -> Array:
        out = np.empty(len(z))
        for batch in in_batches(np.where(z < self.max_terms + 2, z, 0)):
            out[batch] = _recurrence(z[batch], self.max_terms)
        return out

    def over_cap(self, z: Array) -> Mask:
        return z >= self.max_terms + 2
