"""Composite Simpson's rule on the beta integral, r^(a−1) (1−r)^(−½) over [0, x].

The order is min(4, df / 2), since the integrand is not smooth at zero;
below df = 2 it is infinite there and the rule has no finite value.
"""

from dataclasses import dataclass
from functools import lru_cache, partial

import gmpy2
import numpy as np

from pvbench.methods.arithmetic import HIGH, Real, exp, sqrt
from pvbench.methods.beta import BetaMethod
from pvbench.methods.compiling.jit import helper, pointwise
from pvbench.methods.parameters import parameter, powers_of_two
from pvbench.methods.tails.mpfr import in_mpfr
from pvbench.methods.tails.simpson_sums import simpson_in_mpfr
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask

#: Up to here, no power of a node leaves the range of MPFR, which is 2^±(2^30).
_LARGEST_A = 1e5


@helper
def _integrand(r: Real, power: Real) -> Real:
    return r**power / sqrt(1 - r)


@pointwise
def _simpson(a: Real, x: Real, log_beta: Real, panels: int) -> tuple[Real, int, bool]:
    width, power = x / panels, a - 1
    ends = _integrand(0 * x, power) + _integrand(x, power)
    joints = middles = 0 * x
    for panel in range(panels):
        middles += _integrand(width * (panel + 0.5), power)
    for panel in range(1, panels):
        joints += _integrand(width * panel, power)
    integral = width / 6 * (ends + 4 * middles + 2 * joints)
    return integral / exp(log_beta), 2 * panels + 1, True


@lru_cache(maxsize=1)  # `stages` asks twice for the same integral
def _simpson_in_mpmath(a: Real, x: Real, panels: int) -> Real:
    return in_mpfr(partial(simpson_in_mpfr, panels=panels), a, x)


@dataclass(frozen=True)
class Simpson(BetaMethod):
    """Composite Simpson's rule on the beta integral."""

    name = "simpson"
    source = "Simpson's rule, as in the programs of Rosetta Code's Welch's t-test task"
    formula = "∫ r^(a − 1) (1 − r)^(−½) dr / B(a, ½), from 0 to x, in equal panels"
    domain = "df of 2 or more and t ≠ 0, where the integrand is finite at both ends"
    panels: int = parameter(2000, minimum=1, maximum=10**7, sweep=powers_of_two(2, 65536))

    def incomplete_beta(self, a: Real, x: Real, log_beta: Real) -> tuple[Real, Real, Real]:
        usual = not isinstance(a, np.ndarray) and 1 < a < _LARGEST_A and 0 < x < 1
        if usual and isinstance(a, HIGH.mpf):
            integral = _simpson_in_mpmath(a, x, self.panels)
        elif usual and isinstance(a, gmpy2.mpfr):
            integral = simpson_in_mpfr(a, x, self.panels)
        else:
            return _simpson(a, x, log_beta, self.panels)
        return integral / exp(log_beta), 2 * self.panels + 1, True

    def in_domain(self, t: Array, df: Array) -> Mask:
        return np.asarray((df >= 2) & (t != 0))

    def order(self, df: float) -> float:
        return min(4, df / 2)
