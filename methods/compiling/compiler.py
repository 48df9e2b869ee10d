"""Numba, set up for our kernels. `fastmath` is never set: it would remove the rounding measured.

This module is imported only when a kernel is to be compiled or loaded.
"""

import hashlib
import math
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from inspect import getclosurevars
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, registry, runtime, serialize, sigutils, types
from numba.core.typing import templates
from numba.extending import lower_builtin, register_jitable

from pvbench.methods.compiling import cache, interpreter, tracing
from pvbench.methods.compiling.columns import like

_Function = Callable[..., Any]
_OPTIONS: dict[str, object] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def register_helper(function: _Function, inline: bool) -> None:
    register_jitable(**_OPTIONS)(function)
    if inline:
        # Numba pastes in whatever looks like such a dispatcher. Its option for functions like
        # ours would compile each by itself first.
        vars(function).update(targetoptions={"inline": "always"}, py_func=function)


def _register(function: _Function, result_type: _Function, emit: _Function) -> None:
    """Have Numba call `emit(context, builder, signature, values)` in place of the function."""

    class Typing(templates.AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, arguments: Any, _: Any) -> Any:
            arguments = [types.unliteral(one) for one in arguments]
            return result_type(arguments)(*arguments)

    templates.infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(emit)


def register_formula(function: _Function) -> None:
    def result_type(arguments: list[Any]) -> Any:
        return numba.typeof(interpreter.run(function, tuple(map(_example, arguments)), math.inf))

    _register(function, result_type, partial(tracing.emit_call, function))


def _example(kind: Any) -> Any:
    """A value of a Numba type. A formula does not branch, so any value shows its result's type."""
    if isinstance(kind, types.BaseTuple):
        return like(getattr(kind, "instance_class", tuple), map(_example, kind))
    return np.dtype(str(kind)).type(1)


def register_loop(loop: _Function, *description: Any) -> None:
    _register(loop, lambda _: types.none, partial(tracing.emit_loop, *description))


class _Store(caching.NullCache):  # type: ignore[misc]
    """Numba asks this for a kernel before it compiles one, and hands it over afterwards."""

    def __init__(self, function: _Function, prepare: Callable[[_Function], None]) -> None:
        self._function, self._prepare = function, prepare
        # A plugin's helpers could live anywhere, so its kernels are never stored.
        self._ours = function.__module__.startswith("pvbench.")

    def _name(self, signature: Any) -> str:
        facts = (
            [str(one) for one in sigutils.normalize_signature(signature)[0]],
            # Kernels that one function makes share a name, and differ in what they close over.
            [
                getattr(one, "__qualname__", one)
                for one in getclosurevars(self._function).nonlocals.values()
            ],
            registry.cpu_target.target_context.codegen().magic_tuple(),
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            (int(numba.config.OPT), numba.config.BOUNDSCHECK, numba.config.USING_SVML),
        )
        return cache.stem(self._function) + hashlib.sha256(repr(facts).encode()).hexdigest()[:16]

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._ours and (content := cache.read(self._name(signature))):
            with suppress(Exception):
                runtime.rtsys.initialize(context)
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        self._prepare(self._function)
        context.refresh()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._ours and not result.library.has_dynamic_globals:
            with suppress(Exception):
                cache.write(self._name(signature), serialize.dumps(result._reduce()))


def dispatcher(
    function: _Function, signature: str | None, prepare: Callable[[_Function], None]
) -> _Function:
    """The compiled function. `prepare` is called before any compilation that it needs."""
    made: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    if numba.config.DISABLE_JIT:
        return function
    made._cache = _Store(function, prepare)
    if signature:
        made.compile(signature)
        made.disable_compile()
    return made  # type: ignore[no-any-return]
