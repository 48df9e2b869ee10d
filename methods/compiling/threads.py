"""Large arrays on several cores.

Kernels release the GIL, and the threads live for one call only. So there is no pool for two
callers to share, or for a forked child to inherit without its threads.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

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
