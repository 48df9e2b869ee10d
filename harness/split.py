"""Splits the error of a p-value method into the parts that its stages cause.

The method's own code is run again in "wide" arithmetic, which has so many bits that its rounding
does not show. Many methods compute p as the incomplete beta function I_x(a, ½), with a = df/2, from
x and ln B(a, ½). They get three such runs, each with one more stage made exact. Below, each
indented line names a part, which is the difference between the values above and below it:

    the method's answer
        rounding      the rounding of the arithmetic inside the algorithm
    wide arithmetic, on the method's own x and ln B
        lgamma        the error of ln B
    the same, with the true ln B
        argument      the rounding of x = df/(df + t²)
    the same, with the true x
        truncation    stopping a series, using finitely many nodes, or an approximate formula
    the truth

So the parts sum to the error.
Any other method has no x and no lgamma. One run is enough for it, and those two parts are 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import gmpy2
import mpmath
import numpy as np

from pvbench.methods import BetaMethod, Method
from pvbench.methods.arithmetic import HIGH
from pvbench.methods.base import Stages
from pvbench.methods.beta import argument
from pvbench.methods.emulation import TiedToDoublesError, at_one_point, emulating, tail_at
from pvbench.methods.lgamma.libm import Libm
from pvbench.methods.rounded.method import Rounded
from pvbench.methods.tails.one_minus_cdf import OneMinusCdf
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.arrays import Array
from pvbench.reference.exact import Big, Number, as_big, working_bits
from pvbench.reference.input_error import InputError
from pvbench.reference.precision import DOUBLE, Mpfr, Precision
from pvbench.reference.truths import digits_for, true_log_beta, true_tail

PARTS = ("argument", "lgamma", "truncation", "rounding")
#: A point that needs more terms is not split. Each term takes some 10 µs, in up to three wide runs.
MOST_WORK = 2_000_001
#: The wide runs have this many bits more than the working precision, and more where bits cancel.
_SPARE_BITS = 100
#: A wide run's bits are a multiple of this, so that points share tables of coefficients and nodes.
_WORD = 64
#: A wide run's exponents reach this far, which is about as far as MPFR's do.
_WIDE_EXPONENT = 2**29


class CannotSplitError(InputError):
    """The error at a point cannot be split. The message is a clause that says why."""


@dataclass(frozen=True)
class Split:
    parts: dict[str, Array]  #: each of `PARTS` as a signed relative error; NaN where not split
    reasons: list[str]  #: for each point, why its error was not split; empty if it was


def split_errors(
    method: Method,
    t: Sequence[Number] | Array,
    df: Sequence[Number] | Array,
    values: Sequence[Number] | Array,
    work: Any,
    precision: Precision = DOUBLE,
    truths: Sequence[Big] | None = None,
) -> Split:
    """The parts of the error at each point, given the values and the work of the method there.

    >>> import pvbench
    >>> simpson = pvbench.method("simpson", panels=8)
    >>> found = simpson.evaluate([2.5], [30])
    >>> parts = split_errors(simpson, [2.5], [30], found.value, found.work).parts
    >>> max(parts, key=lambda name: abs(parts[name][0]))
    'truncation'
    """
    parts = {name: np.full(len(values), np.nan) for name in PARTS}
    reasons = [""] * len(values)
    for i, value in enumerate(values):
        point = precision.round(t[i]), precision.round(df[i])
        truth = None if truths is None else truths[i]
        try:
            found = split_error(method, *point, value, int(work[i]), precision, truth)
        except CannotSplitError as error:
            reasons[i] = str(error)
            continue
        for name, part in found.items():
            parts[name][i] = part
    return Split(parts, reasons)


def split_error(
    method: Method,
    t: Number,
    df: Number,
    value: Number,
    work: int,
    precision: Precision = DOUBLE,
    truth: Big | None = None,
    most_work: int = MOST_WORK,
    size: Big | None = None,
) -> dict[str, float]:
    """The parts of the error at one point. t and df are first rounded to `precision`.

    Each part is divided by `size` if that is given. Otherwise it is divided by the true p, or by
    the least normal number if p is smaller, as the total error is. Raises `CannotSplitError`.
    """
    if not gmpy2.is_finite(value := precision.round(value)):
        raise CannotSplitError("the method has no finite value here")
    if work > most_work:
        raise CannotSplitError(
            f"{work:,} terms are too many for high precision (the limit is {most_work:,})"
        )
    t, df = precision.context().abs(precision.round(t)), precision.round(df)
    truth = true_tail(t, df, precision) if truth is None else truth
    if value == 0 and precision.round(truth) == 0:
        runs = [truth] * 3  # p is too small for the format, so 0 is p correctly rounded.
    elif precision == DOUBLE and type(method).stages is not Method.stages:
        runs = _own_stages(method, float(t), float(df))
    else:
        runs = _wide_runs(method, t, df, truth, precision)
    # Differences are taken before anything is rounded to a double, so a tiny part is not lost.
    with working_bits(precision.bits + _SPARE_BITS) as context:
        results = [as_big(context, one) for one in (value, *runs, truth)]
        scale = size or max(results[-1], context.ldexp(0.5, precision.least_exponent))
        steps = [float((after - before) / scale) for after, before in pairwise(results)]
    # The true p is itself computed to limited digits, so a part below this is reported as 0.
    resolution = 10.0 ** (2 - digits_for(precision))
    named = dict(zip(("rounding", "lgamma", "argument", "truncation"), steps, strict=True))
    return {name: 0.0 if abs(named[name]) < resolution else named[name] for name in PARTS}


def emulated_stages(method: Method, t: float, df: float) -> Stages | None:
    """The default `Method.stages`: the results of the three wide runs, or None if they fail."""
    try:
        runs = _wide_runs(method, DOUBLE.round(abs(t)), DOUBLE.round(df), true_tail(t, df), DOUBLE)
    except CannotSplitError:
        return None
    return Stages(*(as_big(HIGH, run) for run in runs))


def _own_stages(method: Method, t: float, df: float) -> list[Any]:
    try:
        with blaming_if_plugin(method):
            stages = method.stages(t, df)
    except InputError as error:
        raise CannotSplitError(f"it fails in high precision ({error})") from None
    if stages is None or not all(hasattr(run, "_mpf_") and mpmath.isfinite(run) for run in stages):
        raise CannotSplitError(f"{method.name} does not run in high precision")
    return list(stages)


def _wide_runs(method: Method, t: Mpfr, df: Mpfr, truth: Big, precision: Precision) -> list[Any]:
    """The results of the three runs, in the order of the module's docstring."""
    if type(method) is OneMinusCdf:  # In exact arithmetic, its two subtractions undo each other.
        return _wide_runs(method.method, t, df, truth, precision)
    if type(method) is Rounded:  # It rounds the true p, and makes no other error.
        return [truth] * 3
    wide = _wide_enough(t, df, truth, precision)
    try:
        if isinstance(method, BetaMethod) and type(method).tails is BetaMethod.tails:
            runs = _beta_runs(method, t, df, precision, wide)
        else:
            with emulating(method, wide, precision) as emulator:
                runs = [tail_at(emulator, method, t, df).value] * 3
    except TiedToDoublesError as error:
        raise CannotSplitError(
            f"{method.name} cannot run in high precision: {error.reason}"
        ) from None
    except InputError as error:
        raise CannotSplitError(f"it fails in high precision ({error})") from None
    if not all(map(gmpy2.is_finite, runs)):
        raise CannotSplitError(f"{method.name} has no finite value here in high precision")
    return runs


def _wide_enough(t: Mpfr, df: Mpfr, truth: Big, precision: Precision) -> Precision:
    """A format in which a method's rounding cannot be seen, even where digits cancel.

    Computing a small p by subtraction from 1 loses log2(1/p) bits. Computing 1 − x loses
    log2(df/t²) bits, and the power x^a loses log2(a).
    """
    least = precision.least_exponent - precision.bits
    in_t, in_df = gmpy2.get_exp(t), gmpy2.get_exp(df)
    lost = -int(max(mpmath.mag(truth), least)) + max(0, in_df - 2 * in_t) + abs(in_df)
    bits = _WORD * math.ceil((precision.bits + _SPARE_BITS + max(0, lost)) / _WORD)
    return Precision(str(bits), bits, -_WIDE_EXPONENT, _WIDE_EXPONENT)


def _beta_runs(
    method: BetaMethod, t: Mpfr, df: Mpfr, precision: Precision, wide: Precision
) -> list[Mpfr]:
    with precision.context():
        own_a, own_x = df / 2, argument(t, df)
    with wide.context():
        a, x = df / 2, argument(t, df)
    if not gmpy2.is_finite(a):
        raise CannotSplitError("the method has no formula for an infinite df")
    own_log_beta = _own_log_beta(method, own_a, precision)
    log_beta = wide.round(true_log_beta(a, wide.bits))
    inputs = [(own_x, own_log_beta), (own_x, log_beta), (x, log_beta)]
    # These runs are given ln B, and never call the lgamma. `Libm` stands in for the method's own,
    # which might not be able to run in wide arithmetic.
    with emulating(method.having(lgamma=Libm()), wide, precision) as emulator:
        found = {
            pair: emulator.run(method.incomplete_beta, a, *map(wide.round, pair))[0]
            for pair in dict.fromkeys(inputs)
        }
    return [wide.round(found[pair]) for pair in inputs]


def _own_log_beta(method: BetaMethod, a: Mpfr, precision: Precision) -> Number:
    if precision == DOUBLE:
        with blaming_if_plugin(method.lgamma):
            return float(method.lgamma.log_beta(np.array([float(a)]))[0])
    with emulating(method.lgamma, precision) as emulator:
        return np.ravel(at_one_point(emulator, method.lgamma.log_beta, a))[0]
