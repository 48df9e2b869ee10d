"""What every lgamma is."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pvbench.methods.base import or_nan
from pvbench.methods.parameters import Component
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reference.exact import Big, working_bits


@dataclass(frozen=True)
class LogGamma(Component):
    """ln Γ(z) for z > 0. Define `value` for one argument, or `values` for an array."""

    family: ClassVar[str] = "lgamma"

    def value(self, z: float) -> float:
        raise NotImplementedError(f"{self.name} defines neither value nor values")

    def values(self, z: Array) -> Array:
        return np.array([or_nan(self.value, one) for one in z.tolist()], dtype=np.float64)

    def over_cap(self, z: Array) -> Mask:
        """The arguments that it gives NaN for without starting, since they would pass a cap."""
        return np.zeros(len(z), np.bool_)

    def log_beta(self, a: Array) -> Array:
        """ln B(a, ½) from three values, two of which cancel when a is large."""
        with np.errstate(all="ignore"):
            values = self.values(np.concatenate([a, a + 0.5, [0.5]]))
            return np.asarray(values[: len(a)] + values[-1] - values[len(a) : -1])


def exact_log_beta(a: float, bits: int) -> Big:
    """ln B(a, ½) to `bits` after the point."""
    with working_bits(bits + 12 + max(0, math.frexp(a)[1])) as context:
        big = context.mpf(a)
        return context.loggamma(big) - context.loggamma(big + 0.5) + context.ln(context.pi) / 2
