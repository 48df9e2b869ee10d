"""Sets Numba up for our kernels. `fastmath` is never set, since it would change their rounding.

This module is imported only when a kernel is to be compiled or loaded. Numba's private modules are
imported where they are used, so that a change in one loses only what depends on it.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numba
import numpy as np
from numba import types
from numba.extending import lower_builtin, register_jitable

from pvbench.methods.compiling import interpreter
from pvbench.methods.compiling.columns import make_tuple
from pvbench.methods.compiling.helpers import LOG, Notice, is_ours, register_all
from pvbench.methods.numba_errors import summary_of

_Function = Callable[..., Any]
_OPTIONS: dict[str, object] = {"error_model": "numpy", "no_cfunc_wrapper": True}

_no_cache = Notice(RuntimeWarning)


def register_helper(function: _Function, inline: bool) -> None:
    # Unchecked, a plugin's wrong index would give a wrong number or crash the process.
    checks = {} if is_ours(function) else {"boundscheck": True}
    register_jitable(**_OPTIONS, **checks)(function)
    if inline:
        # Numba inlines any object that has these attributes of a dispatcher. The `inline` option of
        # `register_jitable` would do so too, but only after compiling the function by itself.
        vars(function).update(targetoptions={"inline": "always"}, py_func=function)


def _register(function: _Function, result_type: _Function, emit: _Function) -> None:
    """Have Numba call `emit(context, builder, signature, values)` in place of the function."""
    from numba.core.typing import templates

    class Typing(templates.AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, arguments: Any, _: Any) -> Any:
            arguments = [types.unliteral(one) for one in arguments]
            return result_type(arguments)(*arguments)

    templates.infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(emit)


def register_formula(function: _Function) -> None:
    from pvbench.methods.compiling import tracing

    def result_type(arguments: list[Any]) -> Any:
        return numba.typeof(interpreter.run(function, tuple(map(_example, arguments))))

    _register(function, result_type, partial(tracing.emit_call, function))


def _example(kind: Any) -> Any:
    """A value of a Numba type. A formula does not branch, so any value shows its result's type."""
    if isinstance(kind, types.BaseTuple):
        return make_tuple(getattr(kind, "instance_class", tuple), map(_example, kind))
    return np.dtype(str(kind)).type(1)


def register_loop(loop: _Function, *description: Any) -> None:
    from pvbench.methods.compiling import tracing

    _register(loop, lambda _: types.none, partial(tracing.emit_loop, *description))


def types_of(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, arguments))


def compile_kernel(function: _Function, signature: str | tuple[Any, ...]) -> _Function | None:
    """The function, compiled or loaded from the cache; None if NUMBA_DISABLE_JIT is set.

    If `signature` is text, the result takes only those types. If it is a tuple of the types of one
    call, the result also compiles itself for other types when it is called with them.
    """
    if (made := _dispatcher(function)) is function:
        return None
    if not is_ours(function):  # A plugin's helpers could be anywhere, so it is never stored.
        with warnings.catch_warnings(action="ignore"):  # They are about Numba's own workings.
            return _compile_afresh(function, signature)
    try:
        from pvbench.methods.compiling.store import Store

        store = made._cache = Store(function, _prepare, _warn_of_no_cache)
        _compile(made, signature)
    except Exception as error:
        # The cache was at fault only if the kernel compiles without it.
        made = _compile_afresh(function, signature)
        _warn_of_no_cache(error)
    else:
        if not store.consulted:
            _warn_of_no_cache(NotImplementedError("it does not use our cache"))
    return cast(_Function, made)


def _dispatcher(function: _Function) -> Any:
    return numba.njit(nogil=True, **_OPTIONS)(function)


def _compile_afresh(function: _Function, signature: str | tuple[Any, ...]) -> _Function:
    _prepare(function)
    _compile(made := _dispatcher(function), signature)
    return cast(_Function, made)


def _compile(dispatcher: Any, signature: str | tuple[Any, ...]) -> None:
    dispatcher.compile(signature)
    if isinstance(signature, str):
        dispatcher.disable_compile()


def _prepare(function: _Function) -> None:
    """Register the helpers with Numba. Only compiling needs this, and loading does not."""
    LOG.info("compiling %s.%s", function.__module__, function.__qualname__)
    register_all(sys.modules[__name__])


def _warn_of_no_cache(error: Exception) -> None:
    _no_cache.give(
        f"pvbench cannot keep compiled code with this version of Numba ({summary_of(error)}).\n"
        "The results are the same, but each run compiles afresh."
    )
