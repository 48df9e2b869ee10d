"""A control experiment: with this lgamma, a method shows the error that ln B does not cause."""

import math
from dataclasses import dataclass

from pvbench.methods.arithmetic import Real, takes_precision
from pvbench.methods.lgamma.base import LogGamma
from pvbench.reference.arrays import Array
from pvbench.reference.exact import as_big, working_bits
from pvbench.reference.precision import DOUBLE, Precision
from pvbench.reference.truths import true_log_beta

_SPARE_BITS = 47


@dataclass(frozen=True)
class Exact(LogGamma):
    """ln B itself from mpmath, rounded once, so that nothing cancels. Slow."""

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
