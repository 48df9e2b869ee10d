"""An executor for the machine's cores, whose workers know this process's plugins."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from pvbench.methods.compiling.threads import thread_count

_Result = TypeVar("_Result")

#: Each worker loads the kernels and Matplotlib for itself, so more than a few gain nothing.
_MOST_WORKERS = 4


class InProcess(Executor):
    """Does each job at once, in the caller's thread."""

    def submit(self, job: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        future: Future[_Result] = Future()
        future.set_result(job(*args, **kwargs))
        return future


@contextmanager
def worker_pool() -> Iterator[Executor]:
    """Jobs and their results must pickle.

    The workers are forked, so they inherit the plugins that are loaded. That is safe on Linux
    only: elsewhere, and on one core, the caller does the jobs itself.
    """
    workers = min(thread_count(), _MOST_WORKERS)
    if sys.platform != "linux" or workers < 2:
        yield InProcess()
        return
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start_worker) as pool:
        try:
            yield pool
        except BaseException:
            # After an error or Ctrl-C, the pool would wait for the jobs that are running.
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
