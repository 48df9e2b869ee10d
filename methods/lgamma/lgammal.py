"""Computes ln B(a, ½) = ln Γ(a) + ln Γ(½) − ln Γ(a + ½) in long double, where a = df/2.

Only the result is rounded to a double, as in the C program of Rosetta Code's Welch's t-test task.
At large df, ln Γ(a) and ln Γ(a + ½) nearly cancel. The 11 extra bits of an x86 long double win back
about three of the lost digits. We emulate its 64-bit significand in MPFR, so the result is the same
on every machine, even one whose long double is only a double. That is far slower than `lgammal`.

We differ from the C program in two ways: it holds a + ½ and the constant ln Γ(½) as doubles, and
we hold them as long doubles.
"""

from dataclasses import dataclass
from typing import Any

import gmpy2

from pvbench.methods.arithmetic import lgamma, takes_precision
from pvbench.methods.lgamma.base import LogGamma
from pvbench.reference.arrays import Array
from pvbench.reference.precision import DOUBLE, FLOAT80, Precision


def _long_double(working: Precision) -> Any:
    """A gmpy2 context for long double arithmetic, or for the working precision if that is wider."""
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
