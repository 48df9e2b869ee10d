"""Copies of functions that see other globals, so that one source can have several arithmetics."""

import math
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

#: The functions that kernels may call.
HELPERS: set[Callable[..., Any]] = set()


def converted(value: Any, double: type = np.float64) -> Any:
    """The value with its floats, in tuples too, as another type of double."""
    if type(value) is tuple:
        return tuple(converted(item, double) for item in value)
    return double(value) if isinstance(value, float) else value


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (_names_in(one) for one in code.co_consts if isinstance(one, CodeType))
    return sum(inner, code.co_names)


class Copier:
    """Copies a function and the helpers that it calls.

    In the copies, a function is replaced by what `replacement` returns for it, unless that is
    None. Constants become NumPy's doubles, which never raise.
    """

    def __init__(self, replacement: Callable[[Any], Any], builtins: dict[str, Any]) -> None:
        self._replacement, self._builtins = replacement, builtins
        self._copies: dict[Any, Any] = {}

    def __call__(self, function: Any) -> Any:
        if function not in self._copies:
            self._copies[function] = self._replacement(function) or self._copy(function)
        return self._copies[function]

    def _copy(self, function: Any) -> Any:
        names = _names_in(function.__code__)
        scope = self._builtins | self._members(function.__globals__, names)
        cells = [
            CellType(self._seen(cell.cell_contents, ())) for cell in function.__closure__ or ()
        ]
        return FunctionType(function.__code__, scope, None, function.__defaults__, tuple(cells))

    def _members(self, scope: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
        """What the names mean in a module. A code object lists attributes among its names."""
        return {
            name: self._seen(scope[name], tuple(other for other in names if other != name))
            for name in names
            if name in scope
        }

    def _seen(self, value: Any, names: tuple[str, ...]) -> Any:
        if isinstance(value, ModuleType) and (value is math or "pvbench." in value.__name__):
            return SimpleNamespace(**self._members(vars(value), names))
        if callable(value):
            return self(value) if value in HELPERS else self._replacement(value) or value
        return converted(value)
