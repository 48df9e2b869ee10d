"""The value of Simpson's rule without rounding error, found much faster than by summing its nodes.

The error split needs this value. A power and a root at each node would be slow in high precision.

In units of a panel, the integrand is a constant times f(k) = k^power/√(pole − k). Take a run of
nodes that is far from 0 and from the pole. There f equals its Taylor series about the run's middle.
So the sum of f over the run is the sum of each Taylor coefficient times a sum of powers of the
nodes' offsets, and those sums have a closed form. Nothing is lost above the last bit, and 65,000
panels cost little more than 2,000.
"""

import math
from functools import lru_cache

import gmpy2

from pvbench.methods.arithmetic import Real, takes_precision
from pvbench.reference.precision import Precision

#: Up to this a, no power of a node leaves the range of MPFR, which is 2^±(2^30).
LARGEST_A = 100_000
#: Extra bits for the rounding of many terms, and for the factor a by which a power magnifies it.
_GUARD_BITS = 48
#: A run reaches at most an eighth of the way to a singularity, so each term gives three bits.
_REACH, _BITS_A_TERM = 8, 3
#: This few nodes are quicker to sum one by one.
_FEW = 16


@takes_precision
def simpson_in_mpfr(a: Real, x: Real, panels: int, precision: Precision | None = None) -> Real:
    """The rule's value of the beta integral for a > 1 and 0 < x < 1, without its rounding error.

    It has the bits of `precision`, or else those of gmpy2's current context.
    """
    return +_integral(a, x, panels, precision.bits if precision else gmpy2.get_context().precision)


@lru_cache(maxsize=1)  # Splitting an error asks twice for the same integral.
def _integral(a: Real, x: Real, panels: int, bits: int) -> Real:
    with gmpy2.context(precision=bits + _GUARD_BITS):
        power, pole = a - 1, panels / x
        last, joints, middles = (
            _sum(gmpy2.mpfr(start), count, power, pole)
            for start, count in ((panels, 1), (1, panels - 1), (0.5, panels))
        )
        return (last + 4 * middles + 2 * joints) * (x / panels) ** (a - 0.5) / 6


def _sum(start: Real, count: int, power: Real, pole: Real) -> Real:
    """f(start) + f(start + 1) + …, to `count` terms."""
    if count <= _FEW:
        return sum(_f(start + k, power, pole) for k in range(count))
    middle, half = start + (count - 1) / 2, count // 2
    rest = pole - middle
    if count / 2 * (_REACH + power) > min(middle, rest):
        return _sum(start, half, power, pole) + _sum(start + half, count - half, power, pole)
    # The coefficients follow from k (pole − k) f′ = (power (pole − k) + k/2) f.
    total, before, coefficient = 0, 0, _f(middle, power, pole)
    slope, gap, area, bend = power * rest + middle / 2, rest - middle, middle * rest, power + 0.5
    for n, moment in enumerate(_moments(count, gmpy2.get_context().precision)):
        total += moment * coefficient
        following = ((slope - n * gap) * coefficient + (n - bend) * before) / ((n + 1) * area)
        before, coefficient = coefficient, following
    return total


def _f(k: Real, power: Real, pole: Real) -> Real:
    return k**power / gmpy2.sqrt(pole - k)


@lru_cache(maxsize=256)
def _moments(count: int, bits: int) -> list[Real]:
    """Σ uⁿ for n = 0, 1, …, over the offsets u of `count` nodes from their middle.

    With v = 2u, the sum of (v + 1)^(n+1) − (v − 1)^(n+1) telescopes, which gives each even
    power's sum from the lower ones. The odd ones are 0.
    """
    sums = [0] * (bits // _BITS_A_TERM + 2)
    for n in range(0, len(sums), 2):
        lower = sum(math.comb(n + 1, k) * sums[k] for k in range(0, n, 2))
        sums[n] = (count ** (n + 1) - lower) // (n + 1)
    return [gmpy2.mpfr(total, bits) / 2**n for n, total in enumerate(sums)]
