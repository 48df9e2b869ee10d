"""Runs a kernel as Python, with the arithmetic that it has when compiled.

Python raises where IEEE 754 gives an infinity or a NaN, and has an lgamma of its own. So the
kernel and its helpers are copied, and the copies see other globals: `math` is the C library,
numbers are NumPy's doubles, and `range` gives up at a deadline.
"""

import ctypes
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from pvbench.methods.compiling.copies import Copier, converted

#: For each Python function that compiles to a call of the C library, the C function's name.
C_NAMES: dict[Callable[..., Any], str] = {
    getattr(math, name): name
    for names in (
        ("sqrt", "exp", "expm1", "log", "log1p", "log2", "log10", "pow", "erf", "erfc", "lgamma"),
        ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "hypot"),
        ("asinh", "acosh", "atanh", "exp2", "cbrt", "fmod"),
    )
    for name in names
} | {math.gamma: "tgamma"}

_ARGUMENT_COUNTS = {"pow": 2, "atan2": 2, "hypot": 2, "fmod": 2, "fma": 3}
#: Reading the clock costs as much as a few steps of a loop.
_STEPS_BETWEEN_CHECKS = 16
_local = threading.local()


class GaveUp(Exception):
    """The call ran out of time, or met something that only compiled code can do."""


def run(
    function: Callable[..., Any], arguments: tuple[Any, ...], deadline: float = math.inf
) -> Any:
    """The function's result, unless this thread's CPU time passes the deadline first."""
    _local.deadline = deadline
    try:
        with np.errstate(all="ignore"):
            result = _copy(function)(*converted(arguments))
    except (ArithmeticError, ValueError) as error:
        raise GaveUp from error
    return converted(result, float)


def _range_with_deadline(*limits: int) -> Iterator[int]:
    steps = range(*limits)
    for start in range(0, len(steps), _STEPS_BETWEEN_CHECKS):
        if start and time.thread_time() > _local.deadline:
            raise GaveUp
        yield from steps[start : start + _STEPS_BETWEEN_CHECKS]


@cache
def _c_function(name: str) -> Callable[..., np.float64]:
    try:
        function = getattr(ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None), name)
    except (OSError, AttributeError) as error:
        raise GaveUp from error
    function.restype = ctypes.c_double
    function.argtypes = [ctypes.c_double] * _ARGUMENT_COUNTS.get(name, 1)
    double = np.float64
    return lambda *arguments: double(function(*arguments))


def _from_c_library(function: Callable[..., Any]) -> Callable[..., np.float64] | None:
    return _c_function(C_NAMES[function]) if function in C_NAMES else None


@cache
def _copy(function: Callable[..., Any]) -> Any:
    return Copier(_from_c_library, {"range": _range_with_deadline, "float": np.float64})(function)


def from_c_library_if_possible(function: Callable[..., Any]) -> Callable[..., Any] | None:
    """A replacement for a function of `math` in a plugin's kernel; None for any other function.

    The replacement calls the C library when its arguments are plain doubles. Otherwise it calls
    the original, which also takes `log(x, 2)`, huge integers and (in `arithmetic`) mpmath numbers.
    """
    in_c = _from_c_library(function)
    if not (in_c or function.__module__ == "math"):
        return None
    count = _ARGUMENT_COUNTS.get(C_NAMES.get(function, ""), 1)

    def call(*arguments: Any, **keywords: Any) -> Any:
        if in_c and len(arguments) == count and all(map(_fits_a_double, arguments)):
            return in_c(*arguments)
        return converted(function(*arguments, **keywords))

    return call


def _fits_a_double(value: Any) -> bool:
    if isinstance(value, int):
        return abs(value) <= sys.float_info.max
    return isinstance(value, float | np.floating | np.integer)
