"""The continued fraction of Numerical Recipes, Commons Math and Hipparchus (DLMF 8.17.22).

    I_x(p, q) = x^p (1 − x)^q / (p B(p, q)) / (1 + d_1/(1 + d_2/(1 + …)))

The fraction is evaluated from the top down, by the modified Lentz method. Where x is large, it is
applied to I_(1−x)(q, p) = 1 − I_x(p, q), which converges sooner. It takes few terms at any df, so
stopping it costs little. At large df the error comes mostly from ln B. The rest comes in about
equal parts from rounding x and from rounding inside the fraction.

Numerical Recipes builds up the reciprocal of the fraction, and its third edition stops at a
tolerance of 2.2e-16 or after 20,000 terms. Those differences do not change the accuracy.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from pvbench.methods.arithmetic import Real, exp, log
from pvbench.methods.beta import BetaMethod
from pvbench.methods.compiling.jit import helper, pointwise
from pvbench.methods.parameters import parameter, powers_of_ten, powers_of_two

#: A denominator of 0 is replaced by a tiny number. In float32, 1e-300 is itself 0.
_TINY, _TINY_IN_FLOAT32 = 1e-300, 1e-30


@helper
def _element(n: int, p: Real, q: Real, x: Real) -> Real:
    m = n // 2
    top = -(p + m) * (p + q + m) if n % 2 else m * (q - m)
    return top * x / ((p + (n - 1)) * (p + n))


@helper
def _nonzero(value: Real) -> Real:
    if value != 0:
        return value
    return value + (_TINY if _TINY > 0 else _TINY_IN_FLOAT32)


@helper
def _fraction(p: Real, q: Real, x: Real, tol: float, cap: int) -> tuple[Real, int, bool]:
    """The fraction, from the ratios of successive numerators and denominators."""
    value = numerators = 1 + 0 * x
    denominators = 0 * x
    for n in range(1, cap + 1):
        element = _element(n, p, q, x)
        numerators = _nonzero(1 + element / numerators)
        denominators = 1 / _nonzero(1 + element * denominators)
        change = numerators * denominators
        value *= change
        # An even element can be tiny long before convergence, so we test only after odd ones.
        if n % 2 and abs(change - 1) <= tol:
            return value, n, True
    return value, cap, False


@pointwise
def _lentz(a: Real, x: Real, log_beta: Real, tol: float, cap: int) -> tuple[Real, int, bool]:
    if not 0 < x < 1:
        return x, 0, True
    front = exp(a * log(x) + log(1 - x) / 2 - log_beta)
    half = 0.5 + 0 * a
    if x < (a + 1) / (a + 2.5):
        fraction, terms, converged = _fraction(a, half, x, tol, cap)
        return front / (a * fraction), terms, converged
    fraction, terms, converged = _fraction(half, a, 1 - x, tol, cap)
    return 1 - front / (half * fraction), terms, converged


@dataclass(frozen=True)
class Lentz(BetaMethod):
    """The continued fraction, by the modified Lentz method."""

    name = "lentz"
    source = "DLMF 8.17.22 by the modified Lentz method, as in Numerical Recipes"
    formula = "I_x(a, ½) by a continued fraction in x or 1 − x"
    tol: float = parameter(1e-15, minimum=1e-50, maximum=0.5, sweep=powers_of_ten(1e-16, 1e-2))
    max_terms: int = parameter(
        1000, minimum=1, maximum=10**8, sweep=powers_of_two(1, 128), cap=True
    )

    def incomplete_beta(self, a: Real, x: Real, log_beta: Real) -> tuple[Real, Real, Real]:
        return _lentz(a, x, log_beta, self.tol, self.max_terms)

    def switches(self) -> Iterable[tuple[float, float]]:
        return [(math.sqrt(3 * df / (df + 2)), df) for df in (1.0, 5.0, 50.0)]
