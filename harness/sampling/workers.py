"""Chunks of an audit on other processes, threads or a Dask cluster."""

import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from dataclasses import replace
from typing import Any, TypeVar

from pvbench.harness.targets.base import MethodTarget, Target, TargetError
from pvbench.harness.targets.function import FunctionTarget
from pvbench.harness.targets.isolated import IsolatedTarget
from pvbench.harness.targets.timeout import FUNCTION_TIMEOUT, Timeout

_Result = TypeVar("_Result")

#: Chunks handed out ahead of their results: enough for a large cluster, and still bounded.
_IN_FLIGHT = 256
#: How long a cluster may be without workers, which is enough for one to be restarted.
IDLE_SECONDS = 10.0


def for_workers(target: Target, executor: Executor | None) -> Target:
    """The target as a worker must have it: with its plugins, and as its files are now."""
    if executor is None or isinstance(executor, ThreadPoolExecutor):
        return target
    if not isinstance(target, FunctionTarget | MethodTarget):
        return target
    on_dask = _dask_client(executor) is not None
    if target.plugins or (on_dask and not target.trusted):
        timeout = getattr(target, "timeout", None) or Timeout(FUNCTION_TIMEOUT)
        bare = replace(target, timeout=None) if isinstance(target, FunctionTarget) else target
        return IsolatedTarget.of(target, _pickled(bare, on_dask), timeout)
    if isinstance(executor, ProcessPoolExecutor):
        _pickled(target, on_dask)
    return target


def _dask_client(executor: Executor) -> Any:
    from_dask = type(executor).__module__.startswith("distributed.")
    return getattr(executor, "_client", None) if from_dask else None


def _pickled(target: Target, on_dask: bool) -> bytes:
    try:
        if on_dask:
            import cloudpickle  # which Dask itself uses, and which can send a lambda

            return bytes(cloudpickle.dumps(target))
        return pickle.dumps(target)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TargetError(
            f"{target.name} cannot be sent to another process ({error}): "
            "define it at the top of a module, or pass a ThreadPoolExecutor"
        ) from None


def in_order(jobs: Iterator[Callable[[], _Result]], executor: Executor | None) -> Iterator[_Result]:
    """Results in the jobs' order, so that ties fall the same way with any workers."""
    if executor is None:
        yield from (job() for job in jobs)
        return
    waiting: deque[Future[_Result]] = deque()
    try:
        for job in jobs:
            waiting.append(executor.submit(job))
            if len(waiting) == _IN_FLIGHT:
                yield _result(waiting, executor)
        while waiting:
            yield _result(waiting, executor)
    except Exception as error:
        if not _is_lost_worker(error):
            raise
        raise TargetError(f"a worker died: {type(error).__name__}: {error}") from None
    finally:
        for future in waiting:
            future.cancel()


def _is_lost_worker(error: Exception) -> bool:
    """Whether the executor raised it, and not the job. Dask has exceptions of its own."""
    from_dask = type(error).__module__.startswith("distributed.")
    return from_dask or isinstance(error, BrokenExecutor | CancelledError)


def _result(waiting: deque[Future[_Result]], executor: Executor) -> _Result:
    client, last_seen = _dask_client(executor), time.monotonic()
    while client is not None and not wait([waiting[0]], timeout=1).done:
        if client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > IDLE_SECONDS:
            address = client.scheduler.address
            raise TargetError(
                f"the cluster has had no workers for {IDLE_SECONDS:g} s: "
                f"start one with `dask worker {address}`"
            )
    return waiting.popleft().result()
