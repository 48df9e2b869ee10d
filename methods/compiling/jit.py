"""Kernels: functions that run as Python while the work is small, and compiled once it is not.

Both ways give the same bits. Importing Numba takes half a second and compiling takes
seconds, so a kernel is interpreted until it has used about as much time as the import would.
"""

import logging
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pvbench.methods.compiling import cache, interpreter
from pvbench.methods.compiling.helpers import (
    before_compiling,
    formula,
    helper,
    inlined,
    register_all,
)
from pvbench.reference.input_error import InputError

__all__ = [
    "Kernel",
    "before_compiling",
    "compiled",
    "formula",
    "helper",
    "inlined",
    "kernel",
    "pointwise",
]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

#: The seconds for which one kernel may be interpreted, over all its calls.
_PATIENCE = 0.3
#: In a process that has compiled before, this many calls are taken for the start of a long loop.
_MANY_CALLS = 200
_COMPILER = "pvbench.methods.compiling.compiler"

_log = logging.getLogger("pvbench.compiling")
_forced = ContextVar("forced", default=False)
_lock = threading.RLock()
_held_over_fork: list[Any] = []


def _finish_compiling() -> None:
    """A child would inherit the compiler's locks without the thread that is to release them."""
    _lock.acquire()
    _held_over_fork.append(_lock)
    numbas = getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)
    if numbas:
        numbas.acquire()
        _held_over_fork.append(numbas)


def _resume_compiling() -> None:
    for _ in range(len(_held_over_fork)):
        _held_over_fork.pop().release()


# Hooks run last to first. Ours comes after that of `logging`, whose lock the compiler needs.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_finish_compiling,
        after_in_parent=_resume_compiling,
        after_in_child=_resume_compiling,
    )


@contextmanager
def compiled() -> Iterator[None]:
    """Every kernel that is called inside this block is compiled, as it must be to be timed."""
    token = _forced.set(True)
    try:
        yield
    finally:
        _forced.reset(token)


def _policy() -> str:
    policy = os.environ.get("PVBENCH_COMPILE") or "auto"
    if policy not in ("auto", "always", "never"):
        raise InputError(f"PVBENCH_COMPILE must be auto, always or never, not {policy!r}")
    return "always" if _forced.get() else policy


class Kernel:
    """`run` calls the function, interpreted or compiled.

    An interpreted call may be abandoned and repeated, so the function must not change its inputs.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        signature: str | None = None,
        *,
        largest: int = 20_000,
        patience: float = _PATIENCE,
    ) -> None:
        """With a signature, it is compiled for those types only.

        A first argument of more than `largest` elements is not worth trying to interpret. A kernel
        that is slow to compile may ask for more `patience`, which holds until it is in the cache.
        """
        self.run: Callable[..., Any] = self._run_uncompiled
        self._function, self._signature = function, signature
        self._largest, self._patience = largest, patience
        self._seconds, self._calls, self._stored = 0.0, 0, False

    def _run_uncompiled(self, *arguments: Any) -> Any:
        self._calls += 1
        if (seconds := self._allowance(arguments)) > 0:
            start = time.thread_time()
            try:
                return interpreter.run(self._function, arguments, start + seconds)
            except interpreter.GaveUp:
                pass
            finally:
                self._seconds += time.thread_time() - start
        self._compile()
        return self.run(*arguments)

    def _allowance(self, arguments: tuple[Any, ...]) -> float:
        """For how many seconds this call may be interpreted."""
        policy = _policy()
        # A plugin may use what Python and Numba compute differently, such as `math.lgamma`.
        if policy == "always" or not self._function.__module__.startswith("pvbench."):
            return 0
        if policy == "never":
            return math.inf
        if np.size(arguments[0]) > self._largest:
            return 0
        if self._calls == 1:
            self._stored = cache.holds(self._function)
        if _COMPILER in sys.modules and (self._stored or self._calls > _MANY_CALLS):
            return 0
        return (_PATIENCE if self._stored else self._patience) - self._seconds

    def _compile(self) -> None:
        with _lock:
            if self.run == self._run_uncompiled:
                from pvbench.methods.compiling import compiler

                self.run = compiler.dispatcher(self._function, self._signature, _prepare)


def _prepare(function: Callable[..., Any]) -> None:
    """Called under Numba's lock when a kernel is not in the cache."""
    _log.info("compiling %s.%s", function.__module__, function.__qualname__)
    register_all(sys.modules[_COMPILER])


def kernel(
    function: Callable[_Arguments, _Result], signature: str | None = None
) -> Callable[_Arguments, _Result]:
    """A `Kernel` as a function."""
    made = Kernel(function, signature)

    def call(*arguments: _Arguments.args, **_: _Arguments.kwargs) -> Any:
        return made.run(*arguments)

    return call


def pointwise(body: Callable[..., tuple[Any, int, bool]]) -> Callable[..., tuple[Any, Any, Any]]:
    """One body for both arithmetics: `body(a, x, log_beta, *settings)` → value, work, converged.

    Given arrays for its first three arguments, it is compiled and run at each point.
    Given mpmath numbers, it runs as plain Python, in their precision.
    """
    helper(body)

    def loop(a: Any, x: Any, log_beta: Any, settings: Any, out: Any) -> None:
        for i in range(len(a)):
            out[0][i], out[1][i], out[2][i] = body(a[i], x[i], log_beta[i], *settings)

    # Numba names a kernel's symbols and cache files after it, so each loop needs its own name.
    loop.__module__ = body.__module__
    loop.__qualname__ = f"{body.__qualname__}_loop"
    compiled_loop = kernel(loop)

    def call(a: Any, x: Any, log_beta: Any, *settings: Any) -> tuple[Any, Any, Any]:
        if not isinstance(a, np.ndarray):
            return body(a, x, log_beta, *settings)
        out = np.empty(len(a)), np.empty(len(a), np.int64), np.empty(len(a), np.bool_)
        compiled_loop(a, x, log_beta, settings, out)
        return out

    return call
