"""Composite Simpson's rule on the beta integral, r^(a−1) (1−r)^(−½) over [0, x].

The order is min(4, df / 2), since the integrand is not smooth at zero;
below df = 2 it is infinite there and the rule has no finite value.
"""

from dataclasses import dataclass

from pvbench.methods.arithmetic import Real, exp, sqrt
from pvbench.methods.beta import BetaMethod
from pvbench.methods.compiling.jit import helper, pointwise
from pvbench.methods.parameters import parameter, powers_of_two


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


@dataclass(frozen=True)
class Simpson(BetaMethod):
    """Composite Simpson's rule on the beta integral."""

    name = "simpson"
    panels: int = parameter(2000, minimum=1, maximum=10**7, sweep=powers_of_two(2, 65536))

    def incomplete_beta(self, a: Real, x: Real, log_beta: Real) -> tuple[Real, Real, Real]:
        return _simpson(a, x, log_beta, self.panels)

    def order(self, df: float) -> float:
        return min(4, df / 2)
