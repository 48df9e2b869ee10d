"""ln B from three lgammas in long double, rounded once, as in Rosetta Code's C program.

The two large values cancel at large df, and the 11 extra bits of an x86 long double win back about
three digits of what that costs. We compute in MPFR at 64 bits, so the result is the same on every
machine, also where a long double is only a double. That is far slower than C's `lgammal`.

The C program adds ½ to a in double precision and writes ln Γ(½) as a double. Here both are long
doubles too.
"""

from dataclasses import dataclass
from typing import Any

import gmpy2

from pvbench.methods.arithmetic import lgamma, takes_precision
from pvbench.methods.lgamma.base import LogGamma
from pvbench.reference.arrays import Array
from pvbench.reference.precision import DOUBLE, FLOAT80, Precision


def _long_double(working: Precision) -> Any:
    """The context of a long double; or, as in C, that of the working precision if it is wider."""
    return (working if working.bits > FLOAT80.bits else FLOAT80).context()


@dataclass(frozen=True)
class Lgammal(LogGamma):
    """C's lgammal: ln B is formed in long double, and then rounded once."""

    name = "lgammal"
    source = "Rosetta Code's C program"
    formula = "lgammal(a) + lgammal(½) − lgammal(a + ½) in long double, rounded once"

    @takes_precision
    def values(self, z: Array, precision: Precision = DOUBLE) -> Array:
        with _long_double(precision):
            return precision.array([lgamma(gmpy2.mpfr(one)) for one in z.tolist()])

    @takes_precision
    def log_beta(self, a: Array, precision: Precision = DOUBLE) -> Array:
        with _long_double(precision):
            at_half, wide = lgamma(gmpy2.mpfr(0.5)), map(gmpy2.mpfr, a.tolist())
            return precision.array([lgamma(one) + at_half - lgamma(one + 0.5) for one in wide])
