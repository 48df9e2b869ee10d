"""The numerator of t, c₁·mean(x) − c₂·mean(y) − mu, right to the last bit however much cancels.

c₁ and c₂ are the user's multipliers, usually 1, and mu is the difference under the null hypothesis.
Double-double means are enough, unless the result is under about 2^−35 of the largest input. Then
n₂c₁Σx − n₁c₂Σy − n₁n₂·mu is summed exactly, and divided by n₁n₂. The exact sum is a list of
doubles whose bits do not overlap (Shewchuk, Discrete Comput. Geom. 18, 1997).
"""

from typing import TypeAlias

from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.double_double import Pair
from pvbench.methods.compiling.intrinsics import where
from pvbench.methods.compiling.jit import formula, helper
from pvbench.methods.moments.summary import Summary
from pvbench.reference.arrays import Array

#: A double-double m and an exponent k, meaning m · 2^k. A plain double could overflow at c₁ · x.
Scaled: TypeAlias = tuple[Pair, float]

NO_EXPONENT = -1e4  # The exponent given to 0. It is below that of any product of doubles.
#: An exact sum scales its largest term to about 2^HEADROOM, so that small terms do not underflow.
HEADROOM = 900.0
_DEEP_CANCELLATION = 2.0**-35
#: The length that `partials` needs. No two of its doubles share an exponent, and a double has
#: fewer exponents than this.
MOST_PARTIALS = 2100


@formula
def split(value: float) -> Pair:
    """(m, k) such that value = m · 2^k. This pair is not a double-double."""
    exponent = dd.exponent_of(value)
    return dd.shifted(value, -exponent), where(value != 0, exponent, NO_EXPONENT)


@formula
def mean_difference(
    first: Summary, second: Summary, c1: Pair, c2: Pair, mu: float
) -> tuple[Scaled, bool]:
    """The numerator of t, computed with the two means, and whether it is accurate enough.

    c1 and c2 are the multipliers as `split` returns them.
    """
    one, two = first.exponent + c1[1], second.exponent + c2[1]
    top = max(one, max(two, split(mu)[1]))
    total = dd.subtract(
        dd.shifted_pair(dd.times(first.mean, c1[0]), one - top),
        dd.shifted_pair(dd.times(second.mean, c2[0]), two - top),
    )
    total = dd.add_double(total, -dd.shifted(mu, -top))
    return (total, top), abs(total[0]) >= _DEEP_CANCELLATION


@helper
def _grow(partials: Array, count: int, value: float) -> int:
    """Add a value exactly to the sum in `partials[:count]`, and return the new count."""
    kept = 0
    for i in range(count):
        value, low = dd.two_sum(value, partials[i])
        partials[kept] = low
        kept += low != 0
    partials[kept] = value
    return kept + 1


@helper
def _grow_by_product(partials: Array, count: int, value: float, f: float, g: float) -> int:
    for part in dd.two_product(value, f):
        for piece in dd.two_product(part, g):
            if piece != 0 and piece == piece:  # A NaN is a missing value, and is skipped.
                count = _grow(partials, count, piece)
    return count


@helper
def exact_difference(
    x: Array, y: Array, c1: Pair, c2: Pair, mu: float, top: float, partials: Array
) -> Scaled:
    """The numerator of t, computed by summing the data exactly. NaNs are skipped.

    `top` is the exponent that `mean_difference` returned, and `partials` is scratch space.
    """
    n1 = n2 = 0.0
    for value in x:
        n1 += value == value
    for value in y:
        n2 += value == value
    unit = top - HEADROOM
    count = _grow_by_product(partials, 0, -dd.shifted(mu, -unit), n1, n2)
    for value in x:
        count = _grow_by_product(partials, count, dd.shifted(value, c1[1] - unit), c1[0], n2)
    for value in y:
        count = _grow_by_product(partials, count, dd.shifted(value, c2[1] - unit), -c2[0], n1)
    total = dd.ZERO
    for i in range(count):
        total = dd.add_double(total, partials[i])
    return dd.divide(total, dd.two_product(n1, n2)), unit
