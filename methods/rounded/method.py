"""The double nearest to the two-sided p-value, by Ziv's strategy.

`enclosure` gives an interval that is sure to hold p. If both its ends round to the same double, so
does p. Otherwise the high-precision reference is asked for more and more digits, until they do.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pvbench.methods.base import Method, Outcome
from pvbench.methods.rounded.arithmetic import EPSILON
from pvbench.methods.rounded.enclosure import SERIES_MOST_RATIO, SERIES_MOST_T, Enclosure, enclose
from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE
from pvbench.reference.exact import bits_for, to_double, working_bits
from pvbench.reference.tail import pvalue_and_terms

#: The hardest case that we know of needs 163 digits: at df = 4 and t = 2^269, p is just under
#: 6/t⁴, which is halfway between the two smallest doubles.
_FALLBACK_DIGITS = 40, 80, 160, 320, 640, 1280


def round_ends(enclosure: Enclosure) -> tuple[Array, Array]:
    """The doubles nearest to the lower and to the upper end of each enclosure."""
    centre = enclosure.centre
    # A subnormal result must be rounded once, to its own spacing. The doubles just above the
    # least normal one have that spacing, so we add that number, round, and take it off again.
    # From 2^60 times below it, p rounds to 0 however much smaller it is.
    depth = np.clip(DOUBLE.least_exponent - centre.exponent, 0, 60)
    offset = np.where(depth > 0, np.ldexp(0.5, depth), 0.0)
    high = offset + centre.high
    low = (centre.high - (high - offset)) + centre.low
    # The last term covers the roundings of `low` and of `low ± radius`.
    radius = enclosure.bound * centre.high + EPSILON * high
    with np.errstate(under="ignore"):
        lower, upper = (
            np.ldexp(high + end - offset, centre.exponent) for end in (low - radius, low + radius)
        )
    return lower, upper


def _round_by_reference(t: float, df: float) -> tuple[float, int]:
    """The nearest double from the slow reference, and the number of terms that it took."""
    work = 0
    for digits in _FALLBACK_DIGITS:
        value, terms = pvalue_and_terms(t, df, digits)
        work += terms
        with working_bits(2 * bits_for(digits)) as context:
            p = context.convert(value)
            radius = p / 10 ** (digits - 1)
            if to_double(p - radius) == to_double(p + radius):
                break
    # A value that is still halfway at the most digits is taken for a tie, and rounded to even.
    return to_double(value), work


def round_enclosure(enclosure: Enclosure, t: Array, df: Array) -> Outcome:
    """The nearest doubles and the terms that they took, given the enclosure at those points."""
    value, upper = round_ends(enclosure)
    work = enclosure.terms.copy()
    for i in np.flatnonzero(value < upper):
        value[i], terms = _round_by_reference(float(t[i]), float(df[i]))
        work[i] += terms
    return Outcome(value, work)


def at_points(t: ArrayLike, df: ArrayLike) -> Array:
    """The correctly rounded two-sided p-value. `enclose` gives it before rounding.

    Args:
        t: Any doubles. Their sign is ignored, and a NaN gives NaN.
        df: Degrees of freedom above 0, infinity included. They broadcast with `t`.

    Returns:
        An array of the doubles nearest to the true p-values.

    >>> at_points([1, -2], [1, 10]).tolist()
    [0.5, 0.07338803477074037]
    """
    return Rounded().evaluate(t, df).value


@dataclass(frozen=True)
class Rounded(Method):
    """The double nearest to the true p-value, at every t and df."""

    name = "rounded"
    source = "ours, by Ziv's strategy"
    formula = "the reference's series and continued fraction in double-double, with an error bound"
    doubles_only = "is built to give the nearest double"

    def tails(self, t: Array, df: Array) -> Outcome:
        return round_enclosure(enclose(t, df), t, df)

    def switches(self) -> Iterable[tuple[float, float]]:
        for df in (0.01, 1.0, 5.0, 32.0, 150.0):
            yield min(SERIES_MOST_T, math.sqrt(SERIES_MOST_RATIO * df)), df
