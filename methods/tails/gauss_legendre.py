"""Gauss–Legendre quadrature, after two substitutions that tame the ends of the beta integral.

r = sin²θ removes the singularity at r = 1 and leaves 2 ∫ sin^(df−1) θ dθ. Then θ = θ_max s^m,
with m = max(1, 8/df), makes that vanish like s⁷ or faster at s = 0. At large df the
integrand is a narrow peak at θ_max, which a fixed number of nodes misses.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import gmpy2
import numpy as np

from pvbench.methods.arithmetic import HIGH, Real, asin, exp, sin, sqrt
from pvbench.methods.beta import BetaMethod
from pvbench.methods.compiling.jit import pointwise
from pvbench.methods.parameters import parameter

_SMOOTH_DF = 8.0
_TINY_ANGLE = 1e-100
_NEWTON_STEPS = 7  # from three digits, enough for HIGH's sixty


@cache
def rule(nodes: int, high_precision: bool) -> Any:
    """Rows (node, weight) on [0, 1], by Newton's method on the Legendre polynomial."""
    rows = []
    with gmpy2.context(precision=HIGH.prec + 20):
        for i in range((nodes + 1) // 2):
            root = gmpy2.mpfr(math.cos(math.pi * (i + 0.75) / (nodes + 0.5)))
            for _ in range(_NEWTON_STEPS):
                before, value = 1, root
                for k in range(1, nodes):
                    before, value = value, ((2 * k + 1) * root * value - k * before) / (k + 1)
                slope = nodes * (before - root * value) / (1 - root * root)
                root -= value / slope
            weight = 1 / ((1 - root * root) * slope * slope)
            rows += [((1 - root) / 2, weight), ((1 + root) / 2, weight)]
        rows = sorted(rows[:nodes])  # an odd rule's middle node came twice
        if high_precision:
            return [[HIGH.mpf(str(number)) for number in row] for row in rows]
        return np.array(rows, dtype=np.float64)


@pointwise
def _gauss_legendre(a: Real, x: Real, log_beta: Real, rows: Any) -> tuple[Real, int, bool]:
    df, last_angle = 2 * a, asin(sqrt(x))
    stretch = max(1.0, _SMOOTH_DF / df)
    total = 0 * x
    for i in range(len(rows)):
        node, weight = rows[i][0], rows[i][1]
        angle = last_angle * node**stretch
        if angle > _TINY_ANGLE:
            total += weight * sin(angle) ** (df - 1) * angle / node
        else:  # sin θ is θ, and θ^df is still a double after θ has underflowed
            total += weight * last_angle**df * node ** (stretch * df - 1)
    return 2 * stretch * total / exp(log_beta), len(rows), True


@dataclass(frozen=True)
class GaussLegendre(BetaMethod):
    """Gauss–Legendre quadrature over an angle."""

    name = "gauss-legendre"
    nodes: int = parameter(
        64, minimum=1, maximum=1024, sweep=(2, 4, 8, 12, 16, 24, 32, 48, 96, 128)
    )

    def incomplete_beta(self, a: Real, x: Real, log_beta: Real) -> tuple[Real, Real, Real]:
        return _gauss_legendre(a, x, log_beta, rule(self.nodes, not isinstance(a, np.ndarray)))

    def switches(self) -> Iterable[tuple[float, float]]:
        return [(2.0, _SMOOTH_DF)]
