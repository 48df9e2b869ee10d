"""Copies a function so that it sees other globals, such as another `math`.

That lets one source run with C's arithmetic in `interpreter`, or be traced in `tracing`.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pvbench.methods.compiling.helpers import HELPERS


def converted(value: Any, double: type = np.float64) -> Any:
    """The value with each float converted to `double`, also inside tuples and code objects."""
    if type(value) is tuple:
        return tuple(converted(item, double) for item in value)
    if isinstance(value, CodeType):
        return value.replace(co_consts=converted(value.co_consts, double))
    return double(value) if isinstance(value, float) else value


def _names_in(code: CodeType) -> frozenset[str]:
    """The names of the globals and attributes that the code uses. Python lists them together."""
    inner = (_names_in(one) for one in code.co_consts if isinstance(one, CodeType))
    return frozenset(code.co_names).union(*inner)


class Copier:
    """Copies a function and the helpers that it calls. Make a new one for each such function.

    In the copies, constants are NumPy's doubles, which never raise.

    Args:
        replacement: Given a function, returns the one to use in its place, or None to keep it.
        builtins: Replacements for some of Python's built-in names, such as `range`.
        follows: Whether to copy a function that is not a helper, or to look into a module.
    """

    def __init__(
        self,
        replacement: Callable[[Any], Any],
        builtins: Mapping[str, Any],
        follows: Callable[[Any], bool] = lambda _: False,
    ) -> None:
        self._replacement, self._builtins, self._follows = replacement, builtins, follows
        self.copies: dict[FunctionType, FunctionType] = {}
        #: The functions that were found to call themselves, directly or through others.
        self.recursive: list[FunctionType] = []
        self._unfinished: set[FunctionType] = set()
        self._modules: dict[int, ModuleType] = {}

    def __call__(self, function: Any) -> Any:
        if function in self._unfinished:
            self.recursive.append(function)
        return self.copies.get(function) or self._replacement(function) or self._copy(function)

    def _copy(self, function: FunctionType) -> FunctionType:
        closure, names = function.__closure__ or (), _names_in(function.__code__)
        cells = tuple(CellType() for _ in closure)
        scope = vars(self._module(function.__globals__, frozenset()))
        code, defaults = converted(function.__code__), converted(function.__defaults__)
        # It is recorded before the names that it uses are copied, since one may lead back to it.
        copy = self.copies[function] = FunctionType(code, scope, None, defaults, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        vars(copy).update(vars(function))
        self._unfinished.add(function)
        self._module(function.__globals__, names)
        for cell, original in zip(cells, closure, strict=True):
            with suppress(ValueError):  # the cell is empty
                cell.cell_contents = self._stand_in(original.cell_contents, names)
        self._unfinished.remove(function)
        return copy

    def _module(self, scope: dict[str, Any], names: frozenset[str]) -> ModuleType:
        """The one copy of the module that has these globals, with stand-ins for these names."""
        if (module := self._modules.get(id(scope))) is None:
            module = self._modules[id(scope)] = ModuleType("")
            vars(module).update(self._builtins, **scope)
        for name in sorted(names & scope.keys()):
            setattr(module, name, self._stand_in(scope[name], names - {name}))
        return module

    def _stand_in(self, value: Any, attributes: frozenset[str]) -> Any:
        if isinstance(value, ModuleType):
            wanted = value is math or value.__name__.startswith("pvbench.") or self._follows(value)
            return self._module(vars(value), attributes) if wanted else value
        if isinstance(value, FunctionType) and (value in HELPERS or self._follows(value)):
            return self(value)
        if isinstance(value, FunctionType | BuiltinFunctionType):
            return self._replacement(value) or value
        return converted(value)
