"""Composite Simpson's rule on the beta integral, r^(a−1) (1−r)^(−½) over [0, x].

The order is min(4, df / 2), since the integrand is not smooth at zero;
below df = 2 it is infinite there and the rule has no finite value.

Rosetta Code's C program differs in three ways. It takes 65,535 panels. It returns 1 in place of a
value that is over 1 or not finite. And it counts the node at 0 twice, which matters only at df = 2.
"""

import math
from dataclasses import dataclass

import gmpy2
import numpy as np

from pvbench.methods.arithmetic import Real, exp, sqrt
from pvbench.methods.beta import BetaMethod
from pvbench.methods.compiling.jit import helper, pointwise
from pvbench.methods.parameters import parameter, powers_of_two
from pvbench.methods.tails.simpson_sums import LARGEST_A, simpson_in_mpfr
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask

#: In doubles, any power below e^this is exactly 0. The least double is about e^−744.
_LOG_OF_UNDERFLOW = -750.0


@helper
def _integrand(r: Real, power: Real) -> Real:
    return r**power / sqrt(1 - r)


@helper
def _zero_panels(width: Real, power: Real, panels: int, log_of_underflow: float) -> int:
    """The leading panels in which the integrand underflows to 0, less one to allow for rounding.

    Skipping them changes no bit of the sum. It saves much time, because at a large df nearly all
    panels are such, and computing a power that underflows is slow.
    """
    if not (power > 0 and width > 0):
        return 0
    return max(0, int(min(exp(log_of_underflow / power) / width, panels)) - 1)


@pointwise
def _simpson(
    a: Real, x: Real, log_beta: Real, panels: int, log_of_underflow: float
) -> tuple[Real, int, bool]:
    width, power = x / panels, a - 1
    first = _zero_panels(width, power, panels, log_of_underflow)
    ends = _integrand(0 * x, power) + _integrand(x, power)
    joints = middles = 0 * x
    for panel in range(first, panels):
        middles += _integrand(width * (panel + 0.5), power)
    for panel in range(max(first, 1), panels):
        joints += _integrand(width * panel, power)
    integral = width / 6 * (ends + 4 * middles + 2 * joints)
    return integral / exp(log_beta), 2 * panels + 1, True


@dataclass(frozen=True)
class Simpson(BetaMethod):
    """Composite Simpson's rule on the beta integral."""

    name = "simpson"
    source = "Simpson's rule, as in the programs of Rosetta Code's Welch's t-test task"
    formula = "∫ r^(a − 1) (1 − r)^(−½) dr / B(a, ½), from 0 to x, in equal panels"
    domain = "df of 2 or more and t ≠ 0, where the integrand is finite at both ends"
    panels: int = parameter(2000, minimum=1, maximum=10**7, sweep=powers_of_two(2, 65536))

    def incomplete_beta(self, a: Real, x: Real, log_beta: Real) -> tuple[Real, Real, Real]:
        if isinstance(a, gmpy2.mpfr) and 1 < a < LARGEST_A and 0 < x < 1:
            # A single MPFR number means that the caller wants the rule's value free of rounding
            # error, and there is a quicker way to that than summing each node.
            return simpson_in_mpfr(a, x, self.panels) / exp(log_beta), 2 * self.panels + 1, True
        doubles = isinstance(a, np.ndarray) and a.dtype == np.float64
        return _simpson(a, x, log_beta, self.panels, _LOG_OF_UNDERFLOW if doubles else -math.inf)

    def in_domain(self, t: Array, df: Array) -> Mask:
        return np.asarray((df >= 2) & (t != 0))

    def order(self, df: float) -> float:
        return min(4, df / 2)
