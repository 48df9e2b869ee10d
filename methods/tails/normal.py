"""The shortcut for large df, which treats t as normal. Its relative error is about t⁴/(4 df)."""

from dataclasses import dataclass

import numpy as np

from pvbench.methods.arithmetic import erfc, sqrt
from pvbench.methods.base import Method, Outcome
from pvbench.methods.compiling.jit import kernel
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask


@kernel
def _normal(t: Array) -> Array:
    out = np.empty(len(t))
    for i in range(len(t)):
        out[i] = erfc(t[i] / sqrt(2))
    return out


@dataclass(frozen=True)
class Normal(Method):
    """The normal distribution, whatever df is."""

    name = "normal"
    source = "The textbooks' shortcut for large samples"
    formula = "erfc(t/√2)"
    domain = "df over 30"

    def tails(self, t: Array, df: Array) -> Outcome:
        return Outcome(_normal(t), 1)

    def in_domain(self, t: Array, df: Array) -> Mask:
        return df > 30
