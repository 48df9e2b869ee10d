"""One job on a second core, while the caller gets on with another."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from pvbench.methods.compiling.threads import thread_count

_Result = TypeVar("_Result")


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
