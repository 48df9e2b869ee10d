"""Runs a kernel as Python, with the arithmetic that it has when compiled.

Python raises where IEEE 754 gives an infinity or a NaN, and has an lgamma of its own. So the
kernel and its helpers are copied, and the copies see other globals: `math` is the C library,
numbers are NumPy's doubles, and `range` watches the clock.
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

#: Functions that stand for one of the C library's, and its name.
C_NAMES: dict[Callable[..., Any], str] = {
    getattr(math, name): name
    for names in (
        ("sqrt", "exp", "expm1", "log", "log1p", "log2", "log10", "pow", "erf", "erfc", "lgamma"),
        ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "hypot"),
    )
    for name in names
} | {math.gamma: "tgamma"}

_ARGUMENT_COUNTS = {"pow": 2, "atan2": 2, "hypot": 2, "fma": 3}
_STEPS_BETWEEN_LOOKS = 16
_local = threading.local()


class GaveUp(Exception):
    """The call ran out of time, or met something that only compiled code can do."""


def run(function: Callable[..., Any], arguments: tuple[Any, ...], deadline: float) -> Any:
    """The function's result, unless this thread's CPU time passes the deadline first."""
    _local.deadline = deadline
    try:
        with np.errstate(all="ignore"):
            result = _copy(function)(*converted(arguments))
    except (ArithmeticError, ValueError) as error:
        raise GaveUp from error
    return converted(result, float)


def _watched_range(*limits: int) -> Iterator[int]:
    steps = range(*limits)
    for start in range(0, len(steps), _STEPS_BETWEEN_LOOKS):
        if start and time.thread_time() > _local.deadline:
            raise GaveUp
        yield from steps[start : start + _STEPS_BETWEEN_LOOKS]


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


_copy = Copier(
    lambda function: _c_function(C_NAMES[function]) if function in C_NAMES else None,
    {"range": _watched_range, "float": np.float64},
)
