"""Runs jobs in order: in this process, on worker processes, or on an executor of the user's.

The report, the audit and sweeps all use this module. A job is a callable without arguments. For
any other process to run it, the job and its result must pickle.
"""

import multiprocessing
import numbers
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from pvbench.harness.processes import die_with_parent, ending
from pvbench.harness.progress import Progress, silent
from pvbench.methods.compiling.threads import thread_count
from pvbench.methods.crashes import CrashNote, write_notes_to
from pvbench.reference.input_error import InputError

_Result = TypeVar("_Result")

#: Forked workers inherit the plugins and kernels that are loaded. Forking is safe only on Linux.
_CAN_FORK = sys.platform == "linux"
#: Each worker loads kernels and Matplotlib for itself, so a report gains nothing from more.
_MOST_BY_DEFAULT = 4
_MOST_WORKERS = 1024
#: This many jobs are submitted ahead of their results: enough to keep a large cluster busy.
_IN_FLIGHT = 256
#: A Dask cluster may be without workers for this long, which is enough to restart one.
IDLE_SECONDS = 10.0


def run_jobs(jobs: Sequence[Callable[[], _Result]], workers: int | None = None) -> list[_Result]:
    """Run the jobs on a new `worker_pool`, and return their results in the order of the jobs."""
    with worker_pool(workers) as pool:
        if _CAN_FORK and isinstance(pool, _Workers):
            jobs = pool.inheriting(jobs)
        return list(in_order(pool, jobs))


@contextmanager
def worker_pool(workers: int | None = None, executor: Executor | None = None) -> Iterator[Executor]:
    """Yield the user's executor if there is one, and otherwise one with this many workers.

    One worker means this process. None means one for each core, up to four, on Linux, and this
    process elsewhere. After an error or Ctrl-C our workers are killed at once. A worker that dies
    becomes an `InputError`, which names the plugin that it was running.
    """
    if workers is None:
        workers = min(thread_count(), _MOST_BY_DEFAULT) if _CAN_FORK else 1
    if not (isinstance(workers, numbers.Integral) and 1 <= workers <= _MOST_WORKERS):
        raise InputError(f"workers must be a whole number from 1 to 1024, not {workers!r}")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if executor is not None or workers == 1:
        yield executor or InProcess()
        return
    with _Workers(int(workers)) as pool:
        try:
            yield pool
        except BrokenExecutor:
            raise InputError(pool.cause_of_death()) from None
        except BaseException:
            pool.kill()
            raise


def in_order(
    pool: Executor,
    jobs: Iterable[Callable[[], _Result]],
    progress: Progress = silent,
    step: str = "",
    total: int = 1,
) -> Iterator[_Result]:
    """Yield each job's result in the order of the jobs, so that no result depends on the workers.

    Jobs are taken from `jobs` only as they are needed. If it has no length, give their number as
    `total`. After each result, `progress` is told the name `step` and the share that is done.
    """
    total = len(jobs) if isinstance(jobs, Sized) else total
    progress(step, 0.0)
    results = (job() for job in jobs) if isinstance(pool, InProcess) else _submitted(pool, jobs)
    for done, result in enumerate(results, start=1):
        progress(step, min(1.0, done / total))
        yield result


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    """Yield an executor for the Dask scheduler at this address, or None without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install pvbench with its `dask` extra") from None
    with Client(address, timeout=10, set_as_default=False) as client:
        yield client.get_executor(pure=False)


def is_forked(pool: Executor) -> bool:
    """Whether the pool's workers are copies of this process, and so know its plugins."""
    return _CAN_FORK and isinstance(pool, _Workers)


def dask_client(pool: Executor) -> Any:
    """The client behind one of Dask's executors, or None for any other executor."""
    return getattr(pool, "_client", None) if _is_from_dask(pool) else None


class InProcess(Executor):
    """Runs each job as soon as it is submitted, in the caller's thread."""

    def submit(self, job: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        future: Future[_Result] = Future()
        future.set_result(job(*args, **kwargs))
        return future


class _Workers(ProcessPoolExecutor):
    """Worker processes that end with their parent, and leave a note of the plugin that they run."""

    def __init__(self, count: int) -> None:
        context = multiprocessing.get_context("fork" if _CAN_FORK else "spawn")
        self._notes: Any = context.Array(CrashNote, count)
        self._jobs: list[Callable[[], Any]] = []
        super().__init__(count, context, _start_worker, (self._notes, os.getpid(), self._jobs))
        # The base class fills this dictionary, by pid, and forgets it when it shuts down.
        self._started = self._processes

    def inheriting(self, jobs: Sequence[Callable[[], _Result]]) -> list[Callable[[], _Result]]:
        """Stand-ins for jobs that the workers get by being forked, which is quicker than pickling.

        The workers are forked when the first job is submitted, so call this before then.
        """
        self._jobs[:] = jobs
        return [partial(_run_inherited, number) for number in range(len(jobs))]

    def kill(self) -> None:
        for worker in list(self._started.values()):
            worker.kill()
        # A worker may have been killed halfway through sending a result. The thread that reads
        # results would wait for the rest for as long as our own end of the pipe stayed open.
        with suppress(AttributeError):
            self._result_queue._writer.close()  # type: ignore[attr-defined]

    def cause_of_death(self) -> str:
        self.shutdown()  # Once one worker has died, this ends the others with SIGTERM.
        notes = {note.pid: note for note in self._notes.get_obj()}
        for pid, worker in self._started.items():
            if worker.exitcode is not None and worker.exitcode != -signal.SIGTERM:
                how = ending(worker.exitcode)
                return notes.get(pid, CrashNote()).blame(how) or f"a worker died: it {how}"
        return "a worker died"


#: In a worker, the jobs of `_Workers.inheriting`.
_inherited: list[Callable[[], Any]] = []


def _run_inherited(number: int) -> Any:
    return _inherited[number]()


def _start_worker(notes: Any, parent: int, jobs: list[Callable[[], Any]]) -> None:
    _inherited[:] = jobs
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles Ctrl-C, and kills us.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    die_with_parent(parent)
    with notes.get_lock():
        note = next(note for note in notes.get_obj() if not note.pid)
        note.pid = os.getpid()
    write_notes_to(note)


def _submitted(pool: Executor, jobs: Iterable[Callable[[], _Result]]) -> Iterator[_Result]:
    waiting: deque[Future[_Result]] = deque()
    ours = isinstance(pool, _Workers)  # Then `worker_pool` cleans up, and explains a death.
    try:
        for job in jobs:
            waiting.append(pool.submit(job))
            if len(waiting) == _IN_FLIGHT:
                yield _next_result(waiting, pool)
        while waiting:
            yield _next_result(waiting, pool)
    except Exception as error:
        lost_worker = _is_from_dask(error) or isinstance(error, BrokenExecutor | CancelledError)
        if ours or not lost_worker:
            raise
        raise InputError(f"a worker died: {type(error).__name__}: {error}") from None
    finally:
        for future in () if ours else waiting:
            future.cancel()


def _next_result(waiting: deque[Future[_Result]], pool: Executor) -> _Result:
    """Wait for the oldest job, but not for ever on a cluster that has no workers."""
    client, last_seen = dask_client(pool), time.monotonic()
    while client is not None and not wait([waiting[0]], timeout=1).done:
        if client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > IDLE_SECONDS:
            raise InputError(
                f"the cluster has had no workers for {IDLE_SECONDS:g} s: "
                f"start one with `dask worker {client.scheduler.address}`"
            )
    return waiting.popleft().result()


def _is_from_dask(thing: object) -> bool:
    return type(thing).__module__.startswith("distributed.")
