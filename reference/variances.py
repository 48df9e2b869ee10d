"""The confidence interval of a standard deviation, and the F test of two variances, at any df.

Series for the incomplete gamma and beta functions take about √df terms. In u = ln x, both
densities are smooth and log-concave, so a few Gauss-Legendre panels give a tail at any df:

    χ²/ν, with a = ν/2:               a^a / Γ(a) · exp(a u − a eᵘ)
    F, with a = ν₁/2 and b = ν₂/2:    a^a b^b / B(a, b) · exp(a u) / (b + a eᵘ)^(a + b)

The exponents cancel, so they are formed with many bits. The rule's nodes are doubles, which
leaves a tail with a relative error of about 1e-15.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from pvbench.reference.exact import Big, rounded, to_big, to_double, working_bits

_BITS = 192
_RULE = np.transpose(np.polynomial.legendre.leggauss(20)).tolist()


@dataclass(frozen=True)
class _Density:
    """A log-concave density of u, with its peak at 0."""

    context: Any
    log: Callable[[Big], Big]
    slope: Callable[[Big], Big]  #: of the log
    bend: Callable[[Big], Big]  #: minus the log's second derivative
    knee: Big  #: far from here, the log is all but straight or else very steep

    def tail(self, u: Big, side: int) -> Big:
        """The probability of lying above u if `side` is 1, and below it if -1."""
        if side * u < 0:
            return 1 - self.tail(u, -side)
        total = self.context.zero
        while True:
            steepness = abs(self.slope(u)) / 4 + self.context.sqrt(self.bend(u))
            half = min(1 / steepness, 1 + abs(u - self.knee) / 2) / 2
            middle, u = u + side * half, u + 2 * side * half
            panel = half * sum(w * self.context.exp(self.log(middle + half * x)) for x, w in _RULE)
            total += panel
            if self.context.exp(self.log(u)) < total * abs(self.slope(u)) * 2**-64:
                return total

    def point(self, probability: Big, side: int) -> Big:
        """The u with this tail, by Newton's method on the tail's log, which is concave."""
        u = self.context.zero
        while True:
            tail = self.tail(u, side)
            excess = self.context.log(tail / probability)
            step = side * excess * tail / self.context.exp(self.log(u))
            u += min(step, 2)  # the upper tail falls as exp(−eᵘ), so a long step overshoots
            if abs(excess) < 1e-9:
                return u


def sd_interval(variance: Fraction, df: Fraction, level: Fraction) -> tuple[float, float]:
    """The confidence interval of an sd s: s √(df/χ²) at the upper and lower quantiles of χ².

    >>> [round(end, 6) for end in sd_interval(Fraction(4), Fraction(23), Fraction("0.95"))]
    [1.554427, 2.805521]
    """
    with working_bits(_BITS) as context:
        a = to_big(context, df / 2)
        constant = a * context.log(a) - context.loggamma(a)
        density = _Density(
            context,
            log=lambda u: constant + a * (u - context.exp(u)),
            slope=lambda u: -a * context.expm1(u),
            bend=lambda u: a * context.exp(u),
            knee=max(context.zero, -context.log(a)),
        )
        sd, tail = context.sqrt(to_big(context, variance)), to_big(context, (1 - level) / 2)
        low, high = (sd * context.exp(-density.point(tail, side) / 2) for side in (1, -1))
        return to_double(low), to_double(high)


def folded_f_pvalue(ratio: Fraction, df_above: Fraction, df_below: Fraction) -> Big:
    """Twice the upper tail of F at the larger variance over the smaller, and at most 1."""
    with working_bits(_BITS) as context:
        a, b = to_big(context, df_above / 2), to_big(context, df_below / 2)
        constant = a * context.log(a) + b * context.log(b)
        constant += context.loggamma(a + b) - context.loggamma(a) - context.loggamma(b)

        def share(u: Big) -> Big:
            return 1 / (1 + b / a * context.exp(-u))

        density = _Density(
            context,
            log=lambda u: constant + a * u - (a + b) * context.log(b + a * context.exp(u)),
            slope=lambda u: a - (a + b) * share(u),
            bend=lambda u: (a + b) * share(u) * (1 - share(u)),
            knee=context.log(b / a),
        )
        tail = density.tail(context.log(to_big(context, ratio)), 1)
        return rounded(min(2 * tail, context.one), 64)
