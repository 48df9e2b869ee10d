"""One thread compiles at a time, and a fork waits until none does."""

import logging  # noqa: F401 (its hooks must be registered before ours: see below)
import os
import sys
import threading
from contextlib import suppress
from typing import Any

COMPILING = threading.RLock()

_held_over_fork: list[Any] = []


def _finish_compiling() -> None:
    """A child would inherit the compiler's locks without the thread that is to release them."""
    COMPILING.acquire()
    _held_over_fork.append(COMPILING)
    with suppress(KeyError, AttributeError):  # Numba is not loaded, or keeps its lock elsewhere.
        numba_lock = sys.modules["numba.core.compiler_lock"].global_compiler_lock
        numba_lock.acquire()
        _held_over_fork.append(numba_lock)


def _resume_compiling() -> None:
    for _ in range(len(_held_over_fork)):
        _held_over_fork.pop().release()


# Before a fork, hooks run from the last registered to the first. Ours must run before `logging`
# takes its lock, which the compiler needs in order to finish.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_finish_compiling,
        after_in_parent=_resume_compiling,
        after_in_child=_resume_compiling,
    )
