"""Gauss–Legendre quadrature, after two substitutions that smooth the ends of the beta integral.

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

from pvbench.methods.arithmetic import Real, asin, exp, sin, sqrt, takes_precision
from pvbench.methods.beta import BetaMethod
from pvbench.methods.compiling.jit import pointwise
from pvbench.methods.parameters import parameter
from pvbench.reference.precision import DOUBLE, Precision

_SMOOTH_DF = 8.0
#: Below this angle, sin θ is taken to be θ. In float32, 1e-100 is 0, so another value is needed.
_TINY_ANGLE, _TINY_ANGLE_IN_FLOAT32 = 1e-100, 1e-20
#: Newton's method takes the roots from three digits to a double's in this many steps. Each step
#: in MPFR then doubles the digits.
_DOUBLE_STEPS = 4
#: The nodes are found with this many bits more than they are rounded to.
_SPARE_BITS = 75


def _legendre(n: int, x: Any) -> tuple[Any, Any]:
    """P_(n − 1) and P_n, by Bonnet's recurrence, at an array of doubles."""
    before, value = 1.0, x
    for k in range(1, n):
        product = x * value
        before, value = value, product + (product - before) * (k / (k + 1))
    return before, value


def _legendre_in_mpfr(n: int, x: Any) -> tuple[Any, Any]:
    """`_legendre` for MPFR numbers. It works in fixed point, which is several times as fast."""
    bits = gmpy2.get_context().precision
    fixed = np.array([int(one * 2**bits) for one in x], dtype=object)
    before, value = 2**bits, fixed
    for k in range(1, n):
        product = fixed * value >> bits
        before, value = value, product + (product - before) * k // (k + 1)
    unit = gmpy2.exp2(-bits)
    return before * unit, value * unit


def _newton_step(n: int, roots: Any) -> tuple[Any, Any]:
    """Better roots of the Legendre polynomial P_n, and its slope there, for an array of roots."""
    before, value = (_legendre_in_mpfr if roots.dtype == object else _legendre)(n, roots)
    slope = n * (before - roots * value) / (1 - roots * roots)
    # Legendre's equation gives the second derivative, which carries the slope to the new roots.
    curvature = (2 * roots * slope - n * (n + 1) * value) / (1 - roots * roots)
    step = -value / slope
    return roots + step, slope + step * curvature


@takes_precision
@cache
def rule(nodes: int, precision: Precision = DOUBLE) -> Any:
    """Rows (node, weight) on [0, 1], by Newton's method on the Legendre polynomial."""
    roots = np.cos(math.pi * (np.arange((nodes + 1) // 2) + 0.75) / (nodes + 0.5))
    for _ in range(_DOUBLE_STEPS):
        roots, slopes = _newton_step(nodes, roots)
    with gmpy2.context(precision=precision.bits + _SPARE_BITS):
        roots = np.array([gmpy2.mpfr(root) for root in roots.tolist()], dtype=object)
        for _ in range(1 + max(0, math.ceil(math.log2(precision.bits / DOUBLE.bits)))):
            roots, slopes = _newton_step(nodes, roots)
        weights = 1 / ((1 - roots * roots) * slopes * slopes)
        rows = [
            ((1 + sign * root) / 2, weight)
            for root, weight in zip(roots, weights, strict=True)
            for sign in (-1, 1)
        ]
        return precision.array(sorted(rows[:nodes]))  # An odd rule's middle node came twice.


@pointwise
def _gauss_legendre(a: Real, x: Real, log_beta: Real, rows: Any) -> tuple[Real, int, bool]:
    df, last_angle = 2 * a, asin(sqrt(x))
    stretch = max(1.0, _SMOOTH_DF / df)
    total, tiny = 0 * x, _TINY_ANGLE if _TINY_ANGLE > 0 else _TINY_ANGLE_IN_FLOAT32
    for i in range(len(rows)):
        node, weight = rows[i][0], rows[i][1]
        angle = last_angle * node**stretch
        if angle > tiny:
            total += weight * sin(angle) ** (df - 1) * angle / node
        else:  # sin θ is θ, and this form of θ^df survives where θ itself would underflow
            total += weight * last_angle**df * node ** (stretch * df - 1)
    return 2 * stretch * total / exp(log_beta), len(rows), True


@dataclass(frozen=True)
class GaussLegendre(BetaMethod):
    """Gauss–Legendre quadrature over an angle."""

    name = "gauss-legendre"
    source = "Gauss's quadrature rule, after our own change of variable"
    formula = "2 ∫ sin^(df − 1) θ dθ / B(a, ½), from 0 to asin √x"
    nodes: int = parameter(
        64, minimum=1, maximum=1024, sweep=(2, 4, 8, 12, 16, 24, 32, 48, 96, 128)
    )

    def incomplete_beta(self, a: Real, x: Real, log_beta: Real) -> tuple[Real, Real, Real]:
        return _gauss_legendre(a, x, log_beta, rule(self.nodes))

    def switches(self) -> Iterable[tuple[float, float]]:
        return [(2.0, _SMOOTH_DF)]
