"""ln Γ as the log of a computed Γ. The power in Γ overflows near z = 143, or df ≈ 285.

Rosetta Code's Kotlin program does this. It applies Lanczos's formula at z − 1, and reflects an
argument below ½. We apply the formula at z, and divide by z.
"""

from dataclasses import dataclass

import numpy as np

from pvbench.methods.arithmetic import exp, log
from pvbench.methods.compiling.jit import kernel
from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.lgamma.lanczos import coefficients, lanczos_sum, root_two_pi
from pvbench.reference.arrays import Array

_G, _N = 7.0, 9


@kernel
def _log_of_gamma(z: Array, table: Array, scale: float) -> Array:
    out = np.empty(len(z))
    for i in range(len(z)):
        base = z[i] + (_G + 0.5)
        power = base ** (z[i] + 0.5) * exp(-base)
        out[i] = log(scale * power * lanczos_sum(z[i], table) / z[i])
    return out


@dataclass(frozen=True)
class LogOfGamma(LogGamma):
    """The log of Lanczos's Γ at g = 7, n = 9."""

    name = "log-of-gamma"
    source = "Rosetta Code's Kotlin program"
    formula = "ln of Lanczos's Γ(z) at g = 7, n = 9"

    def values(self, z: Array) -> Array:
        return _log_of_gamma(z, coefficients(_G, _N), root_two_pi())
