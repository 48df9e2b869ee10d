"""The classic route: p = I_x(df/2, ½), with x = df/(df + t²) formed in double precision."""

from dataclasses import dataclass, field

import numpy as np

from pvbench.methods.arithmetic import HIGH, Real
from pvbench.methods.base import Method, Outcome, Stages
from pvbench.methods.lgamma.base import LogGamma, exact_log_beta
from pvbench.methods.lgamma.libm import Libm
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask


def _argument(t: Real, df: Real) -> Real:
    return df / (df + t * t)


@dataclass(frozen=True)
class BetaMethod(Method):
    """A method in three stages: x, ln B(a, ½) from its lgamma, and `incomplete_beta`."""

    lgamma: LogGamma = field(default=Libm(), kw_only=True)

    def incomplete_beta(self, a: Real, x: Real, log_beta: Real) -> tuple[Real, Real, Real]:
        """I_x(a, ½), work and convergence: the result of a `pointwise` function."""
        raise NotImplementedError(f"{self.name} does not define incomplete_beta")

    def tails(self, t: Array, df: Array) -> Outcome:
        a = df / 2
        return Outcome(*self.incomplete_beta(a, _argument(t, df), self.lgamma.log_beta(a)))

    def over_cap(self, t: Array, df: Array) -> Mask:
        return self.lgamma.over_cap(df / 2 + 0.5)

    def stages(self, t: float, df: float) -> Stages:
        a, rounded_x = HIGH.mpf(df) / 2, HIGH.mpf(_argument(t, df))
        computed_log_beta = HIGH.mpf(self.lgamma.log_beta(np.array([df / 2]))[0])
        log_beta = HIGH.convert(exact_log_beta(df / 2, HIGH.prec))
        return Stages(
            self.incomplete_beta(a, rounded_x, computed_log_beta)[0],
            self.incomplete_beta(a, rounded_x, log_beta)[0],
            self.incomplete_beta(a, _argument(HIGH.mpf(t), HIGH.mpf(df)), log_beta)[0],
        )
