"""Lanczos's approximation (SIAM J. Numer. Anal. B 1, 1964), for any g and n.

    Γ(z + 1) = √(2π) (z + g + ½)^(z + ½) e^−(z + g + ½) (c_0 + Σ c_k/(z + k))

More terms help only if g is raised to match. A large g makes the terms of the sum large and of
alternating sign, so that digits cancel.
"""

import math
from dataclasses import dataclass
from functools import cache

import gmpy2
import numpy as np

from pvbench.methods.arithmetic import Real, log, sqrt, takes_precision
from pvbench.methods.compiling.jit import helper, kernel
from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.parameters import parameter
from pvbench.reference.arrays import Array
from pvbench.reference.precision import DOUBLE, Precision


def root_two_pi() -> Real:
    """√(2π). It is a function so that it is computed at the working precision."""
    return sqrt(2 * math.pi)


@takes_precision
@cache
def coefficients(g: float, n: int, precision: Precision = DOUBLE) -> Array:
    """The c_k that make the formula exact at z = 0 … n − 1.

    Multiplied by (z + 1) … (z + n − 1), the sum is a polynomial known at those n points.
    Its leading coefficient is c_0, and its value at z = −k gives the residue c_k.
    """
    with gmpy2.context(precision=precision.bits + 67 + 12 * n):
        weights, root = [], gmpy2.sqrt(2 * gmpy2.const_pi())
        for z in range(n):
            base = gmpy2.mpfr(g) + z + 0.5
            total = gmpy2.exp(base) / base ** (z + 0.5) / root
            spacing = math.prod(z - other for other in range(n) if other != z)
            weights.append(total * math.factorial(z + n - 1) / spacing)
        table = [sum(weights)]
        for k in range(1, n):
            at_pole = math.prod(-k - z for z in range(n)) * sum(
                weight / (-k - z) for z, weight in enumerate(weights)
            )
            table.append(at_pole / math.prod(j - k for j in range(1, n) if j != k))
    return precision.array(table)


@helper
def lanczos_sum(z: float, table: Array) -> Real:
    total = table[0]
    for k in range(1, len(table)):
        total += table[k] / (z + k)
    return total


@kernel
def log_gamma(z: Array, g: float, table: Array, scale: float) -> Array:
    """ln Γ(z) = ln Γ(z + 1) − ln z."""
    out = np.empty(len(z))
    for i in range(len(z)):
        base = z[i] + (g + 0.5)
        power = (z[i] + 0.5) * log(base) - base
        out[i] = power + log(scale * lanczos_sum(z[i], table) / z[i])
    return out


@dataclass(frozen=True)
class Lanczos(LogGamma):
    """Lanczos's approximation, with coefficients generated for g and n."""

    name = "lanczos"
    source = "Lanczos, SIAM J. Numer. Anal. B 1 (1964)"
    formula = "ln of √(2π) (z + g + ½)^(z + ½) e^−(z + g + ½) (c₀ + Σ c_k/(z + k)) / z"
    g: float = parameter(7.0, minimum=0, maximum=50, sweep=range(1, 14))
    n: int = parameter(9, minimum=1, maximum=50, sweep=range(2, 16))

    def values(self, z: Array) -> Array:
        return log_gamma(z, self.g, coefficients(self.g, self.n), root_two_pi())
