"""What stands for Python's and NumPy's own functions and constants at another precision.

Every stand-in takes the format as its first argument, and runs inside that format's context.
"""

import math
import numbers
from collections.abc import Callable
from functools import partial
from typing import Any

import gmpy2
import numpy as np

from pvbench.methods.arithmetic import in_mpfr
from pvbench.reference.precision import Mpfr, Precision


class PrecisionLostError(TypeError):
    """Code that should have run at another precision went through a double.

    The message is a clause that says how. This is no `ValueError`, which would pass for a failure
    at one point.
    """


#: How to compute each of `math`'s constants in the current context, by its value as a double.
CONSTANTS: dict[float, Callable[[], Mpfr]] = {
    math.pi: gmpy2.const_pi,
    math.tau: lambda: 2 * gmpy2.const_pi(),
    math.e: lambda: gmpy2.exp(1),
}


def is_inexact(value: Any) -> bool:
    """Whether a value is, or holds, a number that was rounded by something other than MPFR."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "fc" or (value.dtype == object and is_inexact(value.tolist()))
    if isinstance(value, tuple | list | dict | set | frozenset):
        return any(map(is_inexact, value.values() if isinstance(value, dict) else value))
    exact = isinstance(value, gmpy2.mpfr | numbers.Rational)
    return not exact and isinstance(value, numbers.Number)


def of_constants(function: Any) -> Callable[..., Mpfr] | None:
    """MPFR's version of a function of `math` or NumPy, for a constant such as `math.sqrt(2)`."""
    name = getattr(function, "__name__", "")
    theirs = function is getattr(math, name, None) or function is getattr(np, name, None)
    return in_mpfr(name) if theirs and name in _OF_CONSTANTS else None


_OF_CONSTANTS = ("sqrt", "exp", "log", "log2", "log10", "asin", "acos", "atan", "gamma", "lgamma")


def _float(precision: Precision, value: Any = 0) -> Mpfr:
    if isinstance(value, gmpy2.mpfr):
        raise PrecisionLostError("it converts a number to a double with float()")
    return precision.round(value)


def _round(_: Precision, value: Any, places: int | None = None) -> Any:
    return int(round(value)) if places is None else round(value, places)  # noqa: RUF046


def _int(_: Precision, value: Any = 0) -> int:
    """gmpy2's own conversion rounds to the nearest integer, where Python's drops the fraction."""
    return int(math.trunc(value) if isinstance(value, gmpy2.mpfr) else value)


def _new_array(make: Callable[..., Any], precision: Precision, *given: Any, **named: Any) -> Any:
    """An array that NumPy would have made of doubles holds numbers of the format instead."""
    made = make(*given, **named)
    if made.dtype.kind == "i" and make in (np.array, np.asarray):
        return np.vectorize(partial(_int, precision), [made.dtype])(np.array(given[0], object))
    if made.dtype != np.float64:
        return made
    if make in (np.array, np.asarray):
        return precision.array(given[0])
    if make in (np.full, np.full_like):
        filling = named["fill_value"] if "fill_value" in named else given[1]
        return np.full(made.shape, precision.round(filling))
    return np.full(made.shape, precision.round(int(make in (np.ones, np.ones_like))))


def _elementwise(test: Callable[[Mpfr], bool], precision: Precision, value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.vectorize(test, [np.bool_])(value.astype(object))
    return test(gmpy2.mpfr(value))


_MAKERS = "array asarray empty zeros ones full empty_like zeros_like ones_like full_like"
_TESTS = {"isnan": gmpy2.is_nan, "isinf": gmpy2.is_infinite, "isfinite": gmpy2.is_finite}

STAND_INS: dict[Any, Callable[..., Any]] = {
    float: _float,
    int: _int,
    np.int64: _int,
    round: _round,
    math.fabs: lambda precision, x: abs(precision.round(x)),
    math.copysign: lambda precision, x, y: gmpy2.copy_sign(precision.round(x), precision.round(y)),
    math.floor: lambda _, x: int(math.floor(x)),  # noqa: RUF046 (gmpy2 gives its own integer)
    math.ceil: lambda _, x: int(math.ceil(x)),  # noqa: RUF046
    **{getattr(np, name): partial(_new_array, getattr(np, name)) for name in _MAKERS.split()},
    **{
        getattr(module, name): partial(_elementwise, test)
        for module in (math, np)
        for name, test in _TESTS.items()
    },
}
