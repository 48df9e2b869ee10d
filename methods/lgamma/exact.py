"""A control experiment: an lgamma that gives ln B, the log of the beta function, almost exactly.

Any error that a method still has with this lgamma comes from the method's other steps.
"""

import math
from dataclasses import dataclass

from pvbench.methods.arithmetic import Real, takes_precision
from pvbench.methods.lgamma.base import LogGamma
from pvbench.reference.arrays import Array
from pvbench.reference.exact import as_big, working_bits
from pvbench.reference.precision import DOUBLE, Precision
from pvbench.reference.truths import true_log_beta

#: mpmath works with this many bits more than the result is rounded to.
_SPARE_BITS = 47


@dataclass(frozen=True)
class Exact(LogGamma):
    """ln Γ and ln B from mpmath, each rounded once. Slow.

    Subtracting rounded values of ln Γ would lose digits, so ln B is formed before any rounding.
    """

    name = "exact"
    source = "mpmath, as a control"
    formula = "ln B(a, ½) in high precision, rounded once"

    @takes_precision
    def value(self, z: float, precision: Precision = DOUBLE) -> Real:
        with working_bits(precision.bits + _SPARE_BITS) as context:
            return precision.nearest(context.loggamma(as_big(context, z)))

    @takes_precision
    def log_beta(self, a: Array, precision: Precision = DOUBLE) -> Array:
        bits = precision.bits + _SPARE_BITS
        return precision.array(
            [true_log_beta(one, bits) if 0 < one < math.inf else math.nan for one in a.tolist()]
        )
