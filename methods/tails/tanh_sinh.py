"""Tanh-sinh quadrature (Takahasi and Mori, 1974) on the beta integral.

r = x/(1 + e^(−π sinh s)) crowds the nodes at both ends, so singularities there cost
little, and each level doubles the digits. The nodes stop at r = 1e-275 x; below
df ≈ 0.1 the integral from 0 to there is no longer negligible.

PARI/GP's `intnum` uses this kind of rule, but the step and the range of s here are our own choice.
"""

import math
from dataclasses import dataclass

from pvbench.methods.arithmetic import Real, asin, exp, sqrt
from pvbench.methods.beta import BetaMethod
from pvbench.methods.compiling.jit import pointwise
from pvbench.methods.parameters import parameter

_FIRST_S, _LAST_S = -6, 5


@pointwise
def _tanh_sinh(a: Real, x: Real, log_beta: Real, level: int) -> tuple[Real, int, bool]:
    one, per_unit = 1 + 0 * x, 2**level
    half_pi, total = asin(one), 0 * x
    for k in range(_FIRST_S * per_unit, _LAST_S * per_unit + 1):
        rising = exp(one * k / per_unit)
        odds = exp(half_pi * (rising - 1 / rising))
        if odds == math.inf:  # This happens only in float32, where the remaining weights are 0.
            break
        share, rest = odds / (1 + odds), 1 / (1 + odds)
        # dr/ds has a factor r, which joins r^(a−1); and 1 − r is formed without cancelling.
        weight = half_pi * (rising + 1 / rising) * rest
        total += weight * (x * share) ** a / sqrt((1 - x) + x * rest)
    return total / per_unit / exp(log_beta), (_LAST_S - _FIRST_S) * per_unit + 1, True


@dataclass(frozen=True)
class TanhSinh(BetaMethod):
    """Tanh-sinh quadrature with a step of 2^−level."""

    name = "tanh-sinh"
    source = "Takahasi and Mori (1974), as in PARI/GP"
    formula = "∫ r^(a − 1) (1 − r)^(−½) dr / B(a, ½), with r = x/(1 + e^(−π sinh s))"
    level: int = parameter(5, minimum=0, maximum=16, sweep=range(9))

    def incomplete_beta(self, a: Real, x: Real, log_beta: Real) -> tuple[Real, Real, Real]:
        return _tanh_sinh(a, x, log_beta, self.level)
