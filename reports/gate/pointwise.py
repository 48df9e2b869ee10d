"""Like with like: each point's error against what the same point had in another file.

Only marks are read, which a baseline and a results file both have. So the same function, with
the files the other way round, finds what got better.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Precision
from pvbench.reports.gate.quantised import LEAST_ULPS, QuantisedErrors, statistics

#: One point can be right by luck, so its neighbours within this many places are looked at too.
_BESIDE = 8
#: And one point's rounding varies more than a statistic of many does, by about this much.
LOCAL_SLACK = 2.0
#: An error of a thousandth can be far larger at the next point, or with another C library.
_ERRATIC = 2.0**-10


def no_digit_ulps(precision: Precision) -> float:
    """An error over this is over about a tenth, so that no digit is right."""
    return 2.0**-4 / precision.roundoff


def _windows(ulps: Array) -> Array:
    return sliding_window_view(np.pad(ulps, _BESIDE, "symmetric"), 2 * _BESIDE + 1)


def worst_around(ulps: Array) -> Array:
    """The largest error among each point and its neighbours in the list, failures apart."""
    return np.asarray(_windows(np.where(ulps < np.inf, ulps, 0)).max(axis=1))


@dataclass(frozen=True, eq=False)
class Losses:
    """What each point lost from the first file to the second."""

    level: Array  #: its error in the first file, with luck allowed for
    slack: float  #: by this times the factor it may exceed its level
    judged: Mask  #: it answered both times
    worse: Mask
    broken: Mask  #: it had a correct digit, and now fails
    #: For each of the `statistics` of the judged points: the most that it was, and the least that
    #: it is. There are none where points carry their own noise, since those samples are small.
    statistics: tuple[tuple[float, float], ...]


def find_losses(
    first: QuantisedErrors, second: QuantisedErrors, factor: float, precision: Precision
) -> Losses:
    """The two must be of one sample. Any points after it count if both have as many."""
    kept = slice(None if len(first.ulps) == len(second.ulps) else first.sampled)
    then, now, size_now = first.ulps[kept], second.ulps[kept], second.sizes[kept]
    answered, fails = then < np.inf, now == np.inf
    own, judged = np.where(answered, then, 0), answered & ~fails
    if has_noise := bool(first.noise_letters):
        level = typical = np.maximum(own, first.noise[kept])
    else:
        level, typical = worst_around(then), np.maximum(own, np.median(_windows(own), axis=1))
    slack = 1.0 if has_noise else LOCAL_SLACK
    # An answer with half of its digits right did not get them by luck. So if it now has under
    # three, it is held to its own error, however bad its neighbours were.
    accurate, erratic = own <= 2 ** (precision.bits // 2), _ERRATIC / precision.roundoff
    level = np.where(answered & accurate & (size_now > erratic) & (level >= erratic), own, level)
    # A mark is the most that an error can be, and the error is over half of it.
    too_large = size_now / 2 >= factor * slack * level
    had_no_digit = ~accurate & (typical > no_digit_ulps(precision))
    # Beside old failures, rounding decides whether an answer that is far off is also out of range.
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
        """The stored figures if they are of these points, and otherwise what the marks prove."""
        ulps = marks.ulps[: len(judged)]
        if np.array_equal(ulps < np.inf, judged):
            return marks.answered_ulps
        if least:
            ulps = np.where(ulps > LEAST_ULPS, np.nextafter(ulps / 2, np.inf), 0)
        return statistics(ulps[judged])

    return tuple(zip(bounds(first, least=False), bounds(second, least=True), strict=True))
