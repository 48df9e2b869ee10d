"""Kernels: functions that run as Python while the work is small, and compiled once it is not.

Both ways give the same bits. Importing Numba takes half a second and compiling takes
seconds, so a kernel runs as Python (is "interpreted") until it has used about as much time as the
import would take. A kernel that cannot be compiled goes on running as Python.
"""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from pvbench.methods.compiling import cache, interpreter
from pvbench.methods.compiling.helpers import (
    LOG,
    Notice,
    before_compiling,
    formula,
    helper,
    inlined,
    is_ours,
)
from pvbench.methods.compiling.plugin_kernel import PluginKernel
from pvbench.methods.compiling.threads import COMPILING
from pvbench.methods.numba_errors import summary_of
from pvbench.reference.input_error import InputError

__all__ = [
    "BATCH_WORK",
    "Kernel",
    "before_compiling",
    "compiled",
    "formula",
    "helper",
    "in_batches",
    "inlined",
    "kernel",
    "pointwise",
]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

#: The seconds for which one kernel may be interpreted, over all its calls.
_INTERPRETING_SECONDS = 0.3
#: In a process that has compiled before, a kernel is compiled after this many calls, since they
#: suggest that it is being called in a long loop.
_MANY_CALLS = 200
#: Compiled code cannot be interrupted, so a kernel returns to Python after this many terms. That
#: is a tenth of a second or less, and lets Ctrl-C through.
BATCH_WORK = 2_000_000
_COMPILER = "pvbench.methods.compiling.compiler"

_forced = ContextVar("forced", default=False)
_cannot_compile = Notice(RuntimeWarning)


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
    """A function that is compiled once that is worth the time. Call it through `run`.

    An interpreted call may be abandoned and repeated, so the function must not change its inputs.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        signature: str | None = None,
        *,
        largest: int = 20_000,
        patience: float = _INTERPRETING_SECONDS,
    ) -> None:
        """Make a kernel.

        Args:
            function: The code to run.
            signature: If given, the kernel is compiled for these Numba types only.
            largest: A first argument with more elements than this is compiled for at once.
            patience: The seconds for which it may be interpreted if it is not in the disk cache.
                Give more to a kernel that is slow to compile.
        """
        self.run: Callable[..., Any] = self._run_uncompiled
        self.function, self._signature = function, signature
        self._largest, self._patience = largest, patience
        self._seconds, self._calls, self._stored = 0.0, 0, False

    def _run_uncompiled(self, *arguments: Any) -> Any:
        self._calls += 1
        if (seconds := self._seconds_to_interpret(arguments)) > 0:
            start = time.thread_time()
            try:
                return interpreter.run(self.function, arguments, start + seconds)
            except interpreter.GaveUp:
                pass
            finally:
                self._seconds += time.thread_time() - start
        with COMPILING:
            if self.run == self._run_uncompiled:  # Another thread may have compiled it meanwhile.
                self._compile(arguments)
        return self.run(*arguments)

    def run_any_types(self, *arguments: Any) -> Any:
        """Like `run`, but falls back to Python if Numba fails on a later call with new types."""
        run = self.run
        try:
            return run(*arguments)
        except Exception:
            if run == self._run_uncompiled:
                raise
        with COMPILING:
            self._compile(arguments)
        return self.run(*arguments)

    def _seconds_to_interpret(self, arguments: tuple[Any, ...]) -> float:
        policy = _policy()
        # Only our own kernels are tested to give the same bits both ways.
        if policy == "always" or not is_ours(self.function):
            return 0
        if policy == "never":
            return math.inf
        if np.size(arguments[0]) > self._largest:
            return 0
        if self._calls == 1:
            self._stored = cache.holds(self.function)
        if _COMPILER in sys.modules and (self._stored or self._calls > _MANY_CALLS):
            return 0
        return (_INTERPRETING_SECONDS if self._stored else self._patience) - self._seconds

    def _compile(self, arguments: tuple[Any, ...]) -> None:
        made = None
        try:
            from pvbench.methods.compiling import compiler

            types = self._signature or compiler.types_of(arguments)
            made = compiler.compile_kernel(self.function, types)
        except Exception as error:
            LOG.debug("%s did not compile", self.function.__qualname__, exc_info=True)
            _cannot_compile.give(
                f"Numba could not compile pvbench's code ({summary_of(error)}).\n"
                "It runs as Python, with the same results but far more slowly. "
                "Another version of Numba may fix this."
            )
        self.run = made or self._interpret

    def _interpret(self, *arguments: Any) -> Any:
        return interpreter.run(self.function, arguments)


def kernel(
    function: Callable[_Arguments, _Result], signature: str | None = None
) -> Callable[_Arguments, _Result]:
    """A decorator that makes a `Kernel`, and returns it as an ordinary function."""
    return cast(Callable[_Arguments, _Result], Kernel(function, signature).run_any_types)


def in_batches(work: Any) -> list[slice]:
    """Slices of points, each about `BATCH_WORK` long, given the terms that each point will take."""
    batch = np.cumsum(work, dtype=np.int64) // BATCH_WORK
    starts = np.flatnonzero(np.diff(batch, prepend=-1)).tolist()
    return [slice(*ends) for ends in pairwise([*starts, len(batch)])]


def pointwise(body: Callable[..., tuple[Any, int, bool]]) -> Callable[..., tuple[Any, Any, Any]]:
    """Mark a kernel: the function that a `BetaMethod` computes at each point.

    If Numba cannot compile it, it runs as Python, with a warning that says why.

    Args:
        body: `body(a, x, log_beta, *settings)`, which returns I_x(a, ½), the work that it took,
            and whether it converged. Mark the functions that it calls with `helper`.

    Returns:
        A function with the same arguments. Given arrays for the first three, it runs the compiled
        body at each point, and returns three arrays. Given single numbers of mpmath or gmpy2, it
        runs the body as plain Python, in their precision.

    >>> from pvbench.methods.arithmetic import exp
    >>> @pointwise
    ... def first_term(a, x, log_beta):
    ...     return x**a / (a * exp(log_beta)), 1, True
    >>> first_term(np.array([1.0, 2.0]), np.array([0.5, 0.5]), np.zeros(2))
    (array([0.5  , 0.125]), array([1, 1]), array([ True,  True]))
    """
    helper(body)

    def loop(a: Any, x: Any, log_beta: Any, settings: Any, out: Any, start: int) -> int:
        """Fill `out` from `start` on, until a batch of work is done. Returns where it stopped."""
        work = 0
        for i in range(start, len(a)):
            out[0][i], out[1][i], out[2][i] = body(a[i], x[i], log_beta[i], *settings)
            work += out[1][i] + 1
            if work > BATCH_WORK:
                return i + 1
        return len(a)

    # Numba names a kernel's symbols and cache files after it, so each loop needs its own name.
    loop.__module__ = body.__module__
    loop.__qualname__ = f"{body.__qualname__}_loop"
    run = kernel(loop) if is_ours(body) else PluginKernel(body, loop).run

    def call(a: Any, x: Any, log_beta: Any, *settings: Any) -> tuple[Any, Any, Any]:
        if not isinstance(a, np.ndarray):
            return body(a, x, log_beta, *settings)
        out = np.empty(len(a)), np.empty(len(a), np.int64), np.empty(len(a), np.bool_)
        done = 0
        while done < len(a):
            done = run(a, x, log_beta, settings, out, done)
        return out

    return call
