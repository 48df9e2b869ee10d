"""Marks the functions that kernels may call, without importing the compiler."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from pvbench.methods.compiling.copies import HELPERS

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_waiting: list[Callable[[Any], object]] = []


def before_compiling(registration: Callable[[], object]) -> None:
    """Put off a registration with Numba, whose import is slow, until a kernel is compiled."""
    _waiting.append(lambda _: registration())


def on_compiler(function: Callable[..., Any], registration: Callable[[Any], object]) -> None:
    """Let kernels call the function. The registration is given the module `compiler`."""
    HELPERS.add(function)
    _waiting.append(registration)


def helper(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let kernels call this function. From Python it stays plain Python."""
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
        _waiting[0](compiler)
        del _waiting[0]
