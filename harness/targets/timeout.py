"""A target that hangs or dies is asked again in smaller parts, until one input is to blame.

A slow target is never taken for a hung one: its parts all finish, and their answers are used.
"""

import ctypes
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pvbench.harness.targets.base import Answers, Target, TargetError
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError

#: A function's first call may have to compile it, so it gets longer than a command does.
COMMAND_TIMEOUT, FUNCTION_TIMEOUT = 15.0, 60.0
_PARTS = 16
_LONGEST = 1e6
_OUTSIDE = "If it need not take this input, declare --t-range, --df-range or --whole-df."


class Stalled(BaseException):
    """Time is up. It is no `Exception`, so that it passes through a target's own handlers."""


class DiedError(TargetError):
    """The process that was answering has ended."""


@dataclass
class Timeout:
    seconds: float  #: the longest wait for the answer to one input
    _quickest: float = math.inf  #: of the runs so far: about the time that it takes to start
    _size: int = 2**62

    def __post_init__(self) -> None:
        if not self.seconds > 0:
            raise InputError(f"timeout must be greater than 0, not {self.seconds!r}")
        self.seconds = min(self.seconds, _LONGEST)

    def ask(self, target: Target, run: Callable[[Array, float], Answers], rows: Array) -> Answers:
        """`run` answers some rows within some seconds, or raises `Stalled` or `DiedError`."""
        found, start, size = [], 0, self._size
        suspect_end, death = 0, None
        while start < len(rows):
            part = rows[start : start + size]
            brief = start < suspect_end and len(part) > 1
            limit = min(self.seconds, max(1, 4 * self._quickest)) if brief else self.seconds
            began = time.monotonic()
            try:
                found.append(run(part, limit))
            except (Stalled, DiedError) as stop:
                if len(part) == 1:
                    raise TargetError(self._blame(target, part[0], stop)) from None
                death = stop if isinstance(stop, DiedError) else None
                suspect_end, size = start + len(part), math.ceil(len(part) / _PARTS)
                continue
            start += len(part)
            if start >= suspect_end:
                if death:  # no one input causes it, but it did happen
                    raise TargetError(str(death))
                size = self._learn(len(part), time.monotonic() - began)
        return Answers(*map(np.concatenate, zip(*found, strict=True)))

    def _learn(self, points: int, seconds: float) -> int:
        """The size of a part that should take a third of the time allowed."""
        self._quickest = min(self._quickest, seconds)
        each = max(seconds - self._quickest, seconds / 50, 1e-9) / points
        fitting = max(1, int((self.seconds - self._quickest) / 3 / each))
        slow = seconds > (self.seconds + self._quickest) / 2
        self._size = fitting if slow or self._size == 2**62 else max(self._size, fitting)
        return self._size

    def _blame(self, target: Target, row: Array, stop: BaseException) -> str:
        if isinstance(stop, DiedError):
            return f"at {target.call(row)}, {stop}\n{_OUTSIDE}"
        return (
            f"{target.name} did not finish {target.call(row)} in {self.seconds:g} s. "
            f"If it is slow and not hung, raise --timeout. {_OUTSIDE}"
        )


@contextmanager
def interrupted_after(seconds: float) -> Iterator[None]:
    """Raise `Stalled` in this thread. Compiled code that never returns to Python cannot be."""
    if threading.current_thread() is not threading.main_thread() or not hasattr(signal, "SIGALRM"):
        raising = ctypes.c_ulong(threading.get_ident()), ctypes.py_object(Stalled)
        timer = threading.Timer(seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, raising)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
        return

    def ring(*_: object) -> None:
        raise Stalled

    began, handler = time.monotonic(), signal.signal(signal.SIGALRM, ring)
    # It rings again each second, in case the target swallows it.
    left, interval = signal.setitimer(signal.ITIMER_REAL, seconds, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)
        if left:  # the caller's own alarm, such as a test runner's
            left = max(left - (time.monotonic() - began), 1e-3)
            signal.setitimer(signal.ITIMER_REAL, left, interval)
