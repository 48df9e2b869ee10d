"""An example plugin, which adds two methods and an lgamma to pvbench.

To include them in the report, run `pvbench report --plugin examples/plugin.py`. docs/plugins.md
explains how to write your own.
"""

import math
from dataclasses import dataclass

from pvbench.methods import (
    BetaMethod,
    LogGamma,
    Method,
    helper,
    parameter,
    pointwise,
    powers_of_two,
)
from pvbench.methods.arithmetic import Real, exp, sqrt


@dataclass(frozen=True)
class Wallace(Method):
    """A normal approximation in plain Python."""

    name = "wallace"
    offset: float = parameter(0.5, minimum=0, maximum=0.9, sweep=(0, 0.25, 0.5, 0.75))

    def tail(self, t: float, df: float) -> float:
        """Return the two-sided p-value. pvbench never passes a negative t."""
        return math.erfc(math.sqrt((df - self.offset) * math.log1p(t * t / df) / 2))


@helper
def _integrand(r: Real, a: Real) -> Real:
    return r ** (a - 1) / sqrt(1 - r)


@pointwise
def _midpoint(a: Real, x: Real, log_beta: Real, panels: int) -> tuple[Real, int, bool]:
    # Returns the incomplete beta function I_x(a, ½), the number of terms, and whether it converged.
    width, total = x / panels, 0 * x
    for panel in range(panels):
        total += _integrand(width * (panel + 0.5), a)
    return width * total / exp(log_beta), panels, True


@dataclass(frozen=True)
class Midpoint(BetaMethod):
    """The midpoint rule, applied to the integral of the incomplete beta function.

    As a `BetaMethod` whose arithmetic is in a `@pointwise` function, it is compiled, it accepts any
    lgamma, and `pvbench explain` can analyse its error.
    """

    name = "midpoint"
    source = "The midpoint rule"
    formula = "∫ r^(a − 1) (1 − r)^(−½) dr / B(a, ½), from 0 to x, at the middles of equal panels"
    panels: int = parameter(500, minimum=1, maximum=10**6, sweep=powers_of_two(2, 4096))

    def incomplete_beta(self, a: Real, x: Real, log_beta: Real) -> tuple[Real, Real, Real]:
        return _midpoint(a, x, log_beta, self.panels)

    def order(self, df: float) -> float:
        """Return the expected order of convergence: the error falls as panels^−order."""
        return min(2, df / 2)


@dataclass(frozen=True)
class PythonLgamma(LogGamma):
    """Python's own lgamma."""

    name = "python"

    def value(self, z: float) -> float:
        return math.lgamma(z)
