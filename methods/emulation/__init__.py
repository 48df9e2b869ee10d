"""Runs a tail method or an lgamma at a working precision other than the double's.

No method has a second copy for this. Its own Python code is run on MPFR numbers, in a context that
rounds each operation to the format. `emulator` says how.

>>> import pvbench
>>> quad = Precision.parse("float128")
>>> (p,) = evaluate_at(pvbench.method("finite-series"), [1], [2], quad).value
>>> print(f"{p:.32f}")  # 1 − 1/√3
0.42264973081037423549085121949804
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import gmpy2
import numpy as np
from numpy.typing import NDArray

from pvbench.methods.base import Evaluation, Method, Outcome
from pvbench.methods.emulation.emulator import Emulator
from pvbench.methods.emulation.stand_ins import PrecisionLostError
from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.parameters import Component
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.error import status_of
from pvbench.reference.exact import Number
from pvbench.reference.input_error import InputError
from pvbench.reference.precision import DOUBLE, Mpfr, Precision, status_proxy

_kept_emulator = lru_cache(maxsize=32)(Emulator)


class TiedToDoublesError(InputError):
    """A method or an lgamma cannot run at another precision. `reason` is a clause that says why."""

    reason = ""


def check_precision(component: Method | LogGamma, precision: Precision) -> None:
    """Raise `TiedToDoublesError` unless the component can run at this precision.

    A plugin is tried at one ordinary point. If its code falls back to doubles only elsewhere, it is
    refused when it gets there.
    """
    if precision == DOUBLE:
        return
    if isinstance(component, Method):
        tries = 0 if component.is_built_in() else 1
        evaluate_at(component, [2] * tries, [10] * tries, precision)
    else:
        log_gamma_at(component, [5], precision)


def evaluate_at(
    method: Method, t: Iterable[Number], df: Iterable[Number], precision: Precision
) -> Evaluation:
    """`Method.evaluate` at another precision, to which t and df are rounded first.

    Returns:
        An `Evaluation` whose `value` is an array of MPFR numbers, just as the method gave them.
    """
    points = [(precision.round(a), precision.round(b)) for a, b in zip(t, df, strict=True)]
    with emulating(method, precision) as emulator:
        found = [tail_at(emulator, method, *point) for point in points]
    value = np.array([one.value for one in found], object)
    converged = np.array([one.converged for one in found], np.bool_)
    doubles = np.array([status_proxy(one) for one in value])
    sizes = np.array([status_proxy(point[0]) for point in points])
    work = np.array([one.work for one in found], np.int64)
    return Evaluation(value, work, status_of(doubles, sizes, converged))


def log_gamma_at(lgamma: LogGamma, z: Iterable[Number], precision: Precision) -> NDArray[Any]:
    """`LogGamma.values` at another precision, to which z is rounded first, as MPFR numbers."""
    with emulating(lgamma, precision) as emulator:
        found = [at_one_point(emulator, lgamma.values, precision.round(one)) for one in z]
    return np.array([precision.round(np.ravel(one)[0]) for one in found], object)


@contextmanager
def emulating(
    component: Component, precision: Precision, judged_at: Precision | None = None
) -> Iterator[Emulator]:
    """An emulator for the component. Code that is tied to doubles raises `TiedToDoublesError`.

    `judged_at` is the format whose errors are being studied, if `precision` is a wider one that
    only stands for exact arithmetic.
    """
    for part in component.with_parts():
        if part.doubles_only:
            reason = f"{'it' if part is component else part.name} {part.doubles_only}"
            raise _refusal(component, precision, reason, "Measure it at float64.")
    # A plugin's module may change between calls, as in a notebook, so its code is read afresh.
    make = _kept_emulator if component.is_built_in() else Emulator
    lost = None
    with blaming_if_plugin(component):
        try:
            yield make(component, precision, (judged_at or precision).bits)
        except PrecisionLostError as error:
            lost = error
    if lost:
        advice = (
            "Take functions such as exp and sqrt from pvbench.methods.arithmetic, which work at "
            "any precision, or measure it at float64."
        )
        raise _refusal(component, precision, str(lost), advice)


def _refusal(
    component: Component, precision: Precision, reason: str, advice: str
) -> TiedToDoublesError:
    error = TiedToDoublesError(f"{component.spec} cannot run in {precision}: {reason}. {advice}")
    error.reason = reason
    return error


def tail_at(emulator: Emulator, method: Method, t: Mpfr, df: Mpfr) -> Outcome:
    """The method's outcome at one point, whose t and df are numbers of the emulator's format."""
    precision = emulator.precision
    if gmpy2.is_nan(t) or not df > 0:
        return Outcome(precision.round(math.nan))
    found = at_one_point(emulator, method.tails, precision.context().abs(t), df)
    outcome = Outcome(*found) if isinstance(found, tuple) else Outcome(found)
    value, work, converged = (np.ravel(one)[0] for one in outcome)
    return Outcome(precision.round(value), int(work), bool(converged))


def at_one_point(emulator: Emulator, function: Any, *numbers: Mpfr) -> Any:
    """A function of arrays, given arrays of one number each; NaN if its arithmetic fails there."""
    try:
        return emulator.run(function, *(np.array([one], object) for one in numbers))
    except (ArithmeticError, ValueError):  # Python raises where, say, NaN is made an integer.
        return math.nan
