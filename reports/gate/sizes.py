"""Turns the errors of an entry, which are stored in ulps, into relative errors and digits.

An ulp is between 2⁻⁵³ and 2⁻⁵² of a double, depending on its mantissa. A results file has the
values, so its relative errors can be recovered. For a baseline, the larger size is assumed.
"""

import math
from typing import Any

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.error import Precision, correct_digits
from pvbench.reports.gate.stored import WORST, Record


def relative_bound(ulps: Any, precision: Precision) -> Any:
    """The largest relative error that this many ulps can be."""
    return ulps * (2 * precision.roundoff)


def digits_of_ulps(ulps: float, precision: Precision) -> float:
    """The correct digits that an error guarantees. An error under half an ulp counts as half."""
    return correct_digits(relative_bound(max(ulps, 0.5), precision))


def relative_errors(record: Record, precision: Precision) -> Array:
    """Each point's relative error: infinite for a failure, and an upper bound in a baseline."""
    assert record.marks
    if not (trace := record.trace):
        return np.asarray(relative_bound(record.marks.ulps, precision))
    with np.errstate(all="ignore"):
        # The truth is within `bound` of the value. If a power of 2 may lie between the two, the
        # truth's mantissa is taken to be the smallest, ½, which gives the largest relative error.
        bound = relative_bound(trace.ulps, precision)
        size = np.maximum(np.abs(trace.value), precision.tiny)
        (mantissa, low), (_, high) = np.frexp(size * (1 - bound)), np.frexp(size * (1 + bound))
        mantissa = np.where((low == high) & (bound < 0.5) & (size < np.inf), mantissa, 0.5)
    return np.where(trace.failed, np.inf, trace.ulps * precision.roundoff / mantissa)


def relative_measure(record: Record, key: str, precision: Precision) -> float:
    """One of the entry's `measures` as a relative error, or an upper bound of it."""
    point = record.entry if isinstance(record.place, int) else None
    if key == WORST:
        point = record.entry.get("worst_answer")
    stored = point.get("error") if isinstance(point, dict) else None
    if isinstance(stored, float) and record.measures[key] < math.inf:
        return abs(stored)
    return float(relative_bound(record.measures[key], precision))
