"""Measures the errors of answers that are not doubles, without first rounding them to doubles.

They come from a method that ran in another format, such as float128, or from a user's function
that returns a wider type, such as mpmath's.
"""

from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from numpy.typing import NDArray

from pvbench.harness.problems.base import Answer, Problem
from pvbench.reference.arrays import Array
from pvbench.reference.error import Errors, Mask, Status, status_within
from pvbench.reference.precision import (
    DOUBLE,
    FLOAT128,
    MOST_BITS,
    Precision,
    error_of,
    status_proxy,
)
from pvbench.reference.truths import digits_for


class Unrounded(NamedTuple):
    errors: Errors  #: its `value` holds each answer rounded to a double
    underflows: Mask  #: the truth and the answer are both below the format's normal range
    most_digits: Array  #: how many decimal digits each answer's format holds, rounded up


def is_wide(value: Any) -> bool:
    """Whether a number's type can hold more than a double does."""
    kinds = Decimal, Fraction, gmpy2.mpfr, gmpy2.mpq, np.longdouble
    return isinstance(value, kinds) or hasattr(value, "_mpf_")


def unrounded_errors(
    problem: Problem, rows: Array, values: NDArray[Any], converged: Mask, precision: Precision
) -> Unrounded:
    """Measure each answer against a truth with at least 20 more digits than its format has.

    The ulps are those of `precision`. Usually that is also the format of the answers. But `DOUBLE`
    means that a user's function was given doubles and returned wider numbers, so the format of
    each answer is worked out from the answer itself.
    """
    at_least = 1 if problem.answer is Answer.LOG_GAMMA else 0
    status = status_within(np.array([*map(status_proxy, values)]), problem.bounds(rows), converged)
    nearest, signed, ulps, most_digits = np.empty((4, len(rows)))
    underflows = np.zeros(len(rows), bool)
    for i, value in enumerate(values):
        own = _format_of(value) if precision == DOUBLE else precision
        (truth,) = problem.exact(rows[[i]], digits_for(own))
        miss = error_of(value, truth, own, at_least)
        nearest[i], signed[i] = DOUBLE.nearest(value), miss.relative
        ulps[i] = (miss if own == precision else error_of(value, truth, precision, at_least)).ulps
        most_digits[i] = np.ceil(own.digits)
        tiny_truth = own.underflows(truth)
        zero_is_right = tiny_truth or not problem.zero_is_underflow
        # Two apparent failures are right answers. One is a 0 where the truth allows it. The other
        # is an infinity where the truth overflows the format too, which has an error of 0 ulps.
        if (status[i] == Status.UNDERFLOW and zero_is_right) or (converged[i] and not miss.ulps):
            status[i] = Status.OK
        underflows[i] = tiny_truth and status[i] == Status.OK and own.underflows(value)
    return Unrounded(Errors(nearest, signed, ulps, status), underflows, most_digits)


def _format_of(value: Any) -> Precision:
    """The double for a float; otherwise the answer's own width, from float128's to `MOST_BITS`."""
    if isinstance(value, float):
        return DOUBLE
    if isinstance(value, Decimal):
        bits = 10 * len(value.as_tuple().digits) // 3 + 1
    elif isinstance(value, Fraction | gmpy2.mpq):
        bits = max(value.numerator.bit_length(), value.denominator.bit_length())
    elif isinstance(value, gmpy2.mpfr):
        bits = value.precision
    else:
        bits = value._mpf_[3] if hasattr(value, "_mpf_") else FLOAT128.bits
    return Precision.parse(min(max(int(bits), FLOAT128.bits), MOST_BITS))
