"""Limits how long the code under test may run. A second thread watches the clock, and stops it."""

import ctypes
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Result = TypeVar("_Result")

#: How often the watchdog looks, and how long it waits before it tries again to stop the work.
_LOOK_SECONDS, _RETRY_SECONDS = 0.05, 1.0


class Stalled(BaseException):
    """The work was stopped, because it ran out of time or the `runaway` check fired.

    This is not an `Exception`, so `except Exception` cannot swallow it.
    """


class Abandoned(BaseException):
    """The caller stopped waiting, so the code under test is not to blame.

    This happens, for example, when a whole audit has used up its time.
    """


_given_up: ContextVar[Callable[[], bool]] = ContextVar("given_up", default=lambda: False)


@contextmanager
def abandoning_when(given_up: Callable[[], bool]) -> Iterator[None]:
    """Within this block, `watch` stops its work and raises `Abandoned` once `given_up` is true."""
    token = _given_up.set(given_up)
    try:
        yield
    finally:
        _given_up.reset(token)


def watch(
    work: Callable[[], _Result],
    seconds: float,
    stop: Callable[[], object],
    runaway: Callable[[], bool] = lambda: False,
) -> _Result:
    """Do the work on this thread, and raise `Stalled` or `Abandoned` if it had to be stopped.

    Args:
        work: What to do.
        seconds: How long it may take.
        stop: Makes the work return or raise. Another thread calls it once a second until it does.
        runaway: Polled while the work runs. If it returns true, as when a command has written too
            much output, the work is stopped early.

    Returns:
        What the work returns.
    """
    deadline, given_up = time.monotonic() + seconds, _given_up.get()
    done, late, lock = threading.Event(), threading.Event(), threading.Lock()

    def guard() -> None:
        while not done.wait(_RETRY_SECONDS if late.is_set() else _LOOK_SECONDS):
            with lock:
                if not done.is_set() and (time.monotonic() > deadline or runaway() or given_up()):
                    late.set()
                    stop()

    threading.Thread(target=guard, daemon=True).start()
    try:
        result = work()
    except (Exception, Stalled):
        if not late.is_set():
            raise
    finally:
        done.set()
        with lock:  # Wait for any call of `stop` that has already begun.
            pass
    if late.is_set():
        raise Abandoned if given_up() else Stalled
    return result


def watch_here(work: Callable[[], _Result], seconds: float) -> _Result:
    """`watch` for Python code in this process, which is stopped by raising `Stalled` inside it.

    Compiled code that never returns cannot be stopped in this way.
    """
    thread = threading.get_ident()
    # A sleeping thread does not see the exception until it wakes. A signal wakes it, but only if it
    # is the main thread. We use SIGURG, which programs rarely use, and which is harmless if late.
    wakes = threading.current_thread() is threading.main_thread() and hasattr(signal, "SIGURG")

    def raise_there(exception: object) -> None:
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), exception)

    def interrupt() -> None:
        raise_there(ctypes.py_object(Stalled))
        if wakes:
            signal.pthread_kill(thread, signal.SIGURG)

    handler = signal.signal(signal.SIGURG, lambda *_: None) if wakes else None
    try:
        return watch(work, seconds, interrupt)
    finally:
        if wakes:
            signal.signal(signal.SIGURG, handler or signal.SIG_DFL)
