"""Compares each point's error with the error that the same point had in another file.

Only the one-letter marks of `quantised.py` are used, because a baseline has nothing more exact. A
results file gives marks too, so the same function with the files swapped finds what got better.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Precision
from pvbench.reports.gate.quantised import LEAST_ULPS, QuantisedErrors, statistics

#: A single point can be accurate by luck. So it is held to the worst error among itself and this
#: many neighbours on each side. Points that are neighbours in the list have similar inputs.
_BESIDE = 8
#: One point's rounding error varies more than a statistic of many points does, so the factor by
#: which it may grow is multiplied by this.
LOCAL_SLACK = 2.0
#: A relative error of about a thousandth is unstable: it can be far larger at the next point, or
#: with another C library.
_ERRATIC = 2.0**-10


def no_digit_ulps(precision: Precision) -> float:
    """The error in ulps, about a tenth of the value, above which no digit is correct."""
    return 2.0**-4 / precision.roundoff


def _windows(ulps: Array) -> Array:
    return sliding_window_view(np.pad(ulps, _BESIDE, "symmetric"), 2 * _BESIDE + 1)


def worst_around(ulps: Array) -> Array:
    """For each point, the largest error among it and its neighbours. Failures are ignored."""
    return np.asarray(_windows(np.where(ulps < np.inf, ulps, 0)).max(axis=1))


@dataclass(frozen=True, eq=False)
class Losses:
    """For each point, whether it is less accurate in the second file than in the first."""

    #: The error that the point is held to: its own in the first file, or else its rounding noise
    #: or a neighbour's error, where that is larger.
    level: Array
    slack: float  #: a point is worse if its error exceeds `level` × `slack` × the factor
    judged: Mask  #: the point has an answer in both files
    worse: Mask
    broken: Mask  #: the point had a correct digit, and now fails
    #: For each of the `statistics` of the judged points: an upper bound in the first file, and a
    #: lower bound in the second. Entries that store their noise are too small to have statistics.
    statistics: tuple[tuple[float, float], ...]


def find_losses(
    first: QuantisedErrors, second: QuantisedErrors, factor: float, precision: Precision
) -> Losses:
    """Compare two sets of marks of the same sample.

    An audit adds points from its search after the sample. They are compared too, if both files
    have the same number of them.
    """
    kept = slice(None if len(first.ulps) == len(second.ulps) else first.sampled)
    then, now, size_now = first.ulps[kept], second.ulps[kept], second.sizes[kept]
    answered, fails = then < np.inf, now == np.inf
    own, judged = np.where(answered, then, 0), answered & ~fails
    if has_noise := bool(first.noise_letters):
        level = typical = np.maximum(own, first.noise[kept])
    else:
        level, typical = worst_around(then), np.maximum(own, np.median(_windows(own), axis=1))
    slack = 1.0 if has_noise else LOCAL_SLACK
    # A point that drops from 8 or more correct digits to fewer than 3 is always a regression, even
    # if the points around it were already inaccurate. Half of the digits are not right by luck.
    accurate, erratic = own <= 2 ** (precision.bits // 2), _ERRATIC / precision.roundoff
    level = np.where(answered & accurate & (size_now > erratic) & (level >= erratic), own, level)
    # A mark is an upper bound, and the true error is more than half of it.
    too_large = size_now / 2 >= factor * slack * level
    had_no_digit = ~accurate & (typical > no_digit_ulps(precision))
    # In a region that already had failures, rounding decides whether an inaccurate answer lands
    # just inside or just outside [0, 1]. Such a failure counts only if its error grew too.
    marginal = (not answered.all()) & (size_now < np.inf) & (~too_large | (level >= erratic))
    return Losses(
        level=level,
        slack=slack,
        judged=judged,
        worse=judged & too_large,
        broken=answered & fails & ~had_no_digit & ~marginal,
        statistics=() if has_noise else _statistics(first, second, judged[: first.sampled]),
    )


def _statistics(
    first: QuantisedErrors, second: QuantisedErrors, judged: Mask
) -> tuple[tuple[float, float], ...]:
    def bounds(marks: QuantisedErrors, least: bool) -> tuple[float, ...]:
        """The stored statistics if they cover exactly the judged points, or else a bound."""
        ulps = marks.ulps[: len(judged)]
        if np.array_equal(ulps < np.inf, judged):
            return marks.answered_ulps
        return statistics((least_errors(ulps) if least else ulps)[judged])

    return tuple(zip(bounds(first, least=False), bounds(second, least=True), strict=True))


def least_errors(marks: Array) -> Array:
    """The smallest error, in ulps, that each mark can stand for."""
    return np.where(marks > LEAST_ULPS, np.nextafter(marks / 2, np.inf), 0)
