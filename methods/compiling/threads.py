"""Runs large arrays on several cores, and keeps compiling safe among threads and forks.

Kernels release the GIL, and the threads live for one call only. So there is no pool for two
callers to share, or for a forked child to inherit without its threads.
"""

import logging  # noqa: F401 (its hooks must be registered before ours: see below)
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from pvbench.reference.input_error import InputError

#: A thread takes about as long to start as a few thousand points take to compute.
_LEAST_PER_THREAD = 2**15


def thread_count() -> int:
    """PVBENCH_THREADS, else NUMBA_NUM_THREADS, else the cores that this process may use."""
    for name in ("PVBENCH_THREADS", "NUMBA_NUM_THREADS"):
        if text := os.environ.get(name):
            if not text.isdecimal() or int(text) < 1:
                raise InputError(f"{name} must be a whole number of at least 1, not {text!r}")
            return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_slices(work: Callable[[slice], object], size: int) -> None:
    """Call `work` on slices that together cover range(size)."""
    count = 1 if size < 2 * _LEAST_PER_THREAD else min(thread_count(), size // _LEAST_PER_THREAD)
    if count == 1:
        work(slice(0, size))
        return
    slices = [slice(size * i // count, size * (i + 1) // count) for i in range(count)]
    with ThreadPoolExecutor(count - 1) as pool:
        others = pool.map(work, slices[1:])
        work(slices[0])
        list(others)


#: Only one thread compiles at a time, and a fork waits until none does.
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
