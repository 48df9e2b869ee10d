"""From mpmath's numbers to MPFR's and back. A long loop is several times as fast in MPFR."""

from collections.abc import Callable

import gmpy2
from mpmath import libmp

from pvbench.methods.arithmetic import HIGH, Real

#: Up to this a, no power of a node leaves the range of MPFR, which is 2^±(2^30).
LARGEST_A = 1e5
#: For the rounding of many terms, and for the factor a by which a power magnifies it.
_GUARD_BITS = 48


def in_mpfr(function: Callable[..., Real], *numbers: Real) -> Real:
    """The function of finite numbers of `HIGH`, whose result must stay within 2^±(2^30)."""
    with gmpy2.context(precision=HIGH.prec + _GUARD_BITS):
        exact = (gmpy2.mpfr(gmpy2.mpq(*libmp.to_rational(one._mpf_))) for one in numbers)
        mantissa, exponent = function(*exact).as_mantissa_exp()
    return HIGH.ldexp(int(mantissa), int(exponent))
