"""The order of the methods and the peers, from their errors at the same points."""

from collections.abc import Sequence

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.error import digits_of

#: These methods give the truth, rounded. They are ranked, but not recommended over another.
_BASELINES = ("mpmath", "rounded")


def is_baseline(spec: str) -> bool:
    return spec.partition(":")[0] in _BASELINES


def best_first(errors: Sequence[Array]) -> list[int]:
    """The order of contenders, from each one's relative errors; NaN where it is not judged.

    One beats another if it is more accurate at more than half of the points at which both are
    judged. Each place goes to a contender that none of the rest beats, and among such to the one
    with the most correct digits on average. So a wild point has one vote, and moves an average by
    at most 16 digits over the number of points. Should they beat each other in a circle, the least
    beaten goes first.
    """

    def wins(one: Array, other: Array) -> bool:
        return bool(2 * np.sum(one < other) > np.sum(~np.isnan(one) & ~np.isnan(other)))

    beats = np.array([[wins(one, other) for other in errors] for one in errors])
    digits = [digits_of(one[~np.isnan(one)]) for one in errors]
    mean_digits = [own.mean() if len(own) else -1.0 for own in digits]
    order, rest = [], list(range(len(errors)))
    while rest:
        order.append(min(rest, key=lambda i: (beats[rest, i].sum(), -mean_digits[i])))
        rest.remove(order[-1])
    return order
