"""Compilation with Numba: on first use, with a disk cache keyed on all our sources.

Numba's own key is the one file that defines a kernel, so it would serve a stale
kernel after a helper in another file changed. `fastmath` is never set: it would
remove the rounding that is being measured.
"""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_lock = threading.RLock()
_waiting: list[Callable[[], object]] = []


def before_compiling(registration: Callable[[], object]) -> None:
    """Put off a registration with Numba, whose import is slow, until a kernel is needed."""
    _waiting.append(registration)


def _register(function: Callable[..., Any], inline: bool) -> None:
    from numba.extending import register_jitable

    register_jitable(error_model="numpy", forceinline=inline)(function)


def helper(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let kernels call this function. From Python it stays plain Python."""
    before_compiling(partial(_register, function, inline=False))
    return function


def inlined(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A helper that is always inlined, so that a loop around it can be vectorised."""
    before_compiling(partial(_register, function, inline=True))
    return function


@cache
def _cache_directory() -> str | None:
    """A writable directory named after the sources; None if there is none to be had."""
    digest = hashlib.sha256()
    package = Path(__file__).parents[2]
    for source in sorted([*package.glob("methods/**/*.py"), *package.glob("reference/*.py")]):
        digest.update(source.read_bytes())
    try:
        home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        directory = Path(home or Path.home() / ".cache", "pvbench", digest.hexdigest()[:16])
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except (OSError, RuntimeError):
        return None
    return str(directory)


def _compiled(function: Callable[..., Any], signature: str | None) -> Callable[..., Any]:
    import numba

    with _lock:
        while _waiting:
            _waiting.pop(0)()
        # A plugin's helpers could live anywhere, so its kernels are never cached.
        directory = _cache_directory() if function.__module__.startswith("pvbench.") else None
        users_directory, numba.config.CACHE_DIR = numba.config.CACHE_DIR, directory or ""
        try:
            compiler = numba.njit(signature, cache=bool(directory), nogil=True, error_model="numpy")
            dispatcher: Callable[..., Any] = compiler(function)
        finally:
            numba.config.CACHE_DIR = users_directory
        return dispatcher


def kernel(
    function: Callable[_Arguments, _Result], signature: str | None = None
) -> Callable[_Arguments, _Result]:
    """Compile this function when it is first called; with a signature, for those types only."""
    dispatcher = None

    def call(*arguments: _Arguments.args, **_: _Arguments.kwargs) -> Any:
        nonlocal dispatcher
        if dispatcher is None:
            dispatcher = _compiled(function, signature)
        return dispatcher(*arguments)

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
