"""The C library's lgamma.

Python's `math.lgamma` is not the C library's: it is a Lanczos sum of its own. The C function is
reached only from a kernel, so we call it through one. At another precision, this is the correctly
rounded ln Γ.
"""

from dataclasses import dataclass

import numpy as np

from pvbench.methods.arithmetic import lgamma
from pvbench.methods.compiling.jit import kernel
from pvbench.methods.lgamma.base import LogGamma
from pvbench.reference.arrays import Array


@kernel
def _libm(z: Array) -> Array:
    out = np.empty(len(z))
    for i in range(len(z)):
        out[i] = lgamma(z[i])
    return out


@dataclass(frozen=True)
class Libm(LogGamma):
    """The C library's lgamma."""

    name = "libm"
    source = "This machine's C library"
    formula = "lgamma(z)"

    def values(self, z: Array) -> Array:
        return _libm(z)
