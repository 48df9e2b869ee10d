"""The control: what a method would give if lgamma cost it nothing."""

import math
from dataclasses import dataclass

import numpy as np

from pvbench.methods.lgamma.base import LogGamma, exact_log_beta
from pvbench.reference.arrays import Array
from pvbench.reference.exact import working_bits

_BITS = 100


@dataclass(frozen=True)
class Exact(LogGamma):
    """ln B itself from mpmath, rounded once, so that nothing cancels. Slow."""

    name = "exact"
    source = "mpmath, as a control"
    formula = "ln B(a, ½) in high precision, rounded once"

    def value(self, z: float) -> float:
        with working_bits(_BITS) as context:
            return float(context.loggamma(z))

    def log_beta(self, a: Array) -> Array:
        return np.array(
            [float(exact_log_beta(one, _BITS)) if 0 < one < math.inf else math.nan for one in a]
        )
