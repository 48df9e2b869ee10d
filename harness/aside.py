"""Jobs on other cores, while the caller gets on with its own."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from pvbench.methods.compiling.threads import thread_count

_Result = TypeVar("_Result")

#: Each helper loads kernels and libraries for itself, so more than a few gain nothing.
_MOST_HELPERS = 3
#: Their numbers fill one page, which any pipe holds.
_MOST_QUEUED = 2048


@contextmanager
def aside(job: Callable[[], _Result]) -> Iterator[Callable[[], _Result]]:
    """Yields a function that returns the job's result.

    The job is forked, which is safe on Linux only. Elsewhere, on one core, or if it
    fails in the child, the caller runs it, and so sees its errors as its own.
    """
    if sys.platform != "linux" or thread_count() < 2:
        yield job
        return
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def work() -> None:
        receiver.close()  # so that sending fails, and does not block, if the parent has gone
        with suppress(BaseException):
            sender.send(job())

    def result() -> _Result:
        try:
            return receiver.recv()  # type: ignore[no-any-return]
        except (EOFError, OSError):
            return job()

    child = context.Process(target=work, daemon=True)
    child.start()
    sender.close()
    try:
        yield result
    finally:
        child.kill()
        child.join()
        receiver.close()


class Jobs:
    """Jobs that the caller shares with forked helpers. Each takes the next one when it is free.

    The caller does the first itself, and so keeps whatever that job compiles or imports.
    """

    def __init__(self) -> None:
        self._jobs: list[Callable[[], Any]] = []
        self._results: dict[int, Any] = {}

    def add(self, job: Callable[..., _Result], *arguments: Any) -> Callable[[], _Result]:
        """Returns a function that gives the job's result, once `run` has returned."""
        self._jobs.append(partial(job, *arguments))
        return partial(self._results.__getitem__, len(self._jobs) - 1)

    def run(self) -> None:
        # The queue is a pipe of job numbers, since a short read from a pipe is atomic.
        queue, entrance = os.pipe()
        shared = range(1, min(len(self._jobs), _MOST_QUEUED))
        os.write(entrance, b"".join(number.to_bytes(2) for number in shared))
        os.close(entrance)

        def take() -> dict[int, Any]:
            numbers = map(int.from_bytes, iter(partial(os.read, queue, 2), b""))
            return {number: self._jobs[number]() for number in numbers}

        with ExitStack() as stack:
            stack.callback(os.close, queue)
            count = min(thread_count() - 1, _MOST_HELPERS)
            helpers = [stack.enter_context(aside(take)) for _ in range(count)]
            self._results[0] = self._jobs[0]()
            for results in (take, *helpers):
                self._results.update(results())
        # What a failed helper had taken is done again here, where its error can be raised.
        for number, job in enumerate(self._jobs):
            if number not in self._results:
                self._results[number] = job()
