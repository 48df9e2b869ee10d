"""The method `portable`, so that the code which `pvbench export` writes can be measured.

The formulas themselves are in `portable_source`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvbench.methods.base import Method, Outcome
from pvbench.methods.compiling.jit import kernel
from pvbench.methods.parameters import parameter, powers_of_ten
from pvbench.methods.tails.portable_source import TOL, t_pvalue
from pvbench.reference.arrays import Array


@kernel
def _at_points(t: Array, df: Array, tol: float, value: Array, work: NDArray[np.int64]) -> None:
    meter = np.array([tol, 0.0])
    for i in range(len(t)):
        meter[1] = 0
        value[i] = t_pvalue(t[i], df[i], meter)
        work[i] = meter[1]


@dataclass(frozen=True)
class Portable(Method):
    """A series and a continued fraction in plain doubles: what `pvbench export` writes."""

    name = "portable"
    source = "pvbench, from DLMF 8.17"
    formula = "I_x(a, ½) by a series or a continued fraction, with no rounded x and no lgamma"
    # Below this range the fraction's denominators could overflow, and above it 1 − p could pass 1.
    tol: float = parameter(TOL, minimum=1e-20, maximum=1e-2, sweep=powers_of_ten(1e-16, 1e-2))

    def tails(self, t: Array, df: Array) -> Outcome:
        value, work = np.empty(len(t)), np.empty(len(t), np.int64)
        _at_points(t, df, self.tol, value, work)
        return Outcome(value, work)

    def switches(self) -> Iterable[tuple[float, float]]:
        centre = [(min(2.0, math.sqrt(df)), df) for df in (0.01, 0.1, 1.0, 4.0, 32.0, 1e6)]
        return [*centre, (3.0, 0.1), (3.0, 9e18), (1e150, 1.0)]
