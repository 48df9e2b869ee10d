"""The base class of the classic methods, which take p from the incomplete beta function.

With a = df/2 and x = df/(df + t²), the two-sided p-value is I_x(a, ½). These methods all round x,
and all take ln B(a, ½) from an lgamma. At large df those two steps limit their accuracy.
"""

from dataclasses import dataclass, field

from pvbench.methods.arithmetic import Real
from pvbench.methods.base import Method, Outcome
from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.lgamma.libm import Libm
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask


def argument(t: Real, df: Real) -> Real:
    """x, the argument of the incomplete beta function."""
    return df / (df + t * t)


@dataclass(frozen=True)
class BetaMethod(Method):
    """A method in three stages: x, ln B(a, ½) from its lgamma, and `incomplete_beta`."""

    lgamma: LogGamma = field(default=Libm(), kw_only=True)

    def incomplete_beta(self, a: Real, x: Real, log_beta: Real) -> tuple[Real, Real, Real]:
        """I_x(a, ½), the work done and whether it converged, as a `pointwise` kernel gives them."""
        raise NotImplementedError(f"{self.name} does not define incomplete_beta")

    def tails(self, t: Array, df: Array) -> Outcome:
        a = df / 2
        return Outcome(*self.incomplete_beta(a, argument(t, df), self.lgamma.log_beta(a)))

    def over_cap(self, t: Array, df: Array) -> Mask:
        return self.lgamma.over_cap(df / 2 + 0.5)
