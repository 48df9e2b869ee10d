"""Stirling's series: ln Γ(z) ~ (z − ½) ln z − z + ½ ln 2π + Σ B_2k / (2k (2k − 1) z^(2k − 1)).

The series diverges, and at a small z it does so before it is accurate. But ln B always needs
z = ½. So an argument below `shift` is first raised, using Γ(z + 1) = z Γ(z).
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
from mpmath import bernfrac

from pvbench.methods.arithmetic import log, takes_precision
from pvbench.methods.compiling.jit import kernel
from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.parameters import parameter
from pvbench.reference.arrays import Array
from pvbench.reference.precision import DOUBLE, Precision


@takes_precision
@cache
def coefficients(terms: int, precision: Precision = DOUBLE) -> Array:
    bernoulli = {k: bernfrac(k) for k in range(2, 2 * terms + 1, 2)}
    exact = [Fraction(int(top), int(low) * k * (k - 1)) for k, (top, low) in bernoulli.items()]
    return precision.array(exact)


@kernel
def _stirling(arguments: Array, table: Array, shift: int) -> Array:
    out = np.empty(len(arguments))
    for i in range(len(arguments)):
        z, product, series = arguments[i], 1.0, 0.0
        while z < shift:
            product *= z
            z += 1
        for coefficient in table[::-1]:
            series = series / (z * z) + coefficient
        leading = (z - 0.5) * log(z) - z + log(2 * math.pi) / 2
        out[i] = leading + series / z - log(product)
    return out


@dataclass(frozen=True)
class Stirling(LogGamma):
    """Stirling's series, after raising the argument to at least `shift`."""

    name = "stirling"
    source = "Stirling's series, DLMF 5.11.1"
    formula = "(z − ½) ln z − z + ½ ln 2π + a series in 1/z, from z = shift on"
    terms: int = parameter(7, minimum=0, maximum=50, sweep=range(11))
    shift: int = parameter(10, minimum=0, maximum=100)

    def values(self, z: Array) -> Array:
        return _stirling(z, coefficients(self.terms), self.shift)
