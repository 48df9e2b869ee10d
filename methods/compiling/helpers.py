"""Marks the functions that kernels may call, and warns when one cannot be compiled.

Nothing here imports Numba, which takes half a second.
"""

import itertools
import logging
import mmap
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

#: The functions that kernels may call.
HELPERS: set[Callable[..., Any]] = set()
#: Each compilation is logged at the level INFO, and Numba's own account of a failure at DEBUG.
LOG = logging.getLogger("pvbench.compiling")

_waiting: list[Callable[[Any], object]] = []


def is_ours(function: Callable[..., Any]) -> bool:
    """Whether the function is part of pvbench, and not of a plugin."""
    return str(function.__module__).startswith("pvbench.")


def before_compiling(registration: Callable[[], object]) -> None:
    """Put off a registration with Numba, whose import is slow, until a kernel is compiled."""
    _waiting.append(lambda _: registration())


def on_compiler(function: Callable[..., Any], registration: Callable[[Any], object]) -> None:
    """Let kernels call the function. `registration(compiler)` runs before the next compilation."""
    HELPERS.add(function)
    _waiting.append(registration)


def helper(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let a `pointwise` kernel, or another helper, call this function when it is compiled.

    Args:
        function: A function of numbers, tuples and arrays. It may be in any file.

    Returns:
        The same function. Called from Python, it stays plain Python.

    >>> from pvbench.methods.arithmetic import sqrt
    >>> @helper
    ... def integrand(r, a):
    ...     return r ** (a - 1) / sqrt(1 - r)
    >>> integrand(0.75, 2)
    1.5
    """
    on_compiler(function, lambda compiler: compiler.register_helper(function, inline=False))
    return function


def inlined(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A helper that is pasted into its callers, so that a large one is not compiled twice."""
    on_compiler(function, lambda compiler: compiler.register_helper(function, inline=True))
    return function


def formula(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A helper of numbers and tuples that never branches on them, but chooses with `where`.

    It is compiled by tracing, which takes a tenth of Numba's time and serves vectors too.
    """
    on_compiler(function, lambda compiler: compiler.register_formula(function))
    return function


def register_all(compiler: Any) -> None:
    """Tell the compiler of the functions that have been marked since it was last told."""
    while _waiting:
        try:
            _waiting[0](compiler)
        except Exception:  # Only the kernels that call this function will fail to compile.
            LOG.debug("a helper could not be registered", exc_info=True)
        del _waiting[0]


#: A byte for each notice, which records that it was given. This memory is shared with forked
#: workers. The record that `warnings` keeps is not, so each worker would repeat the warning.
_GIVEN = mmap.mmap(-1, 2**16)
_numbers = itertools.count()


class Notice:
    """A warning that is given once, by this process or by one that is forked from it."""

    def __init__(self, category: type[Warning]) -> None:
        self._category, self._number = category, next(_numbers) % len(_GIVEN)
        _GIVEN[self._number] = False

    def give(self, message: str, about: Callable[..., Any] | None = None) -> None:
        """The warning points to the function that it is about, if there is one."""
        if _GIVEN[self._number]:
            return
        _GIVEN[self._number] = True
        if about:
            file, line = about.__code__.co_filename, about.__code__.co_firstlineno
            warnings.warn_explicit(message, self._category, file, line, about.__module__)
        else:
            warnings.warn(message, self._category, stacklevel=2)
