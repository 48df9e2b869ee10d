"""Finds the input at which a target hangs or dies.

A target is given many inputs at once. If it runs out of time or dies, the batch is split into
smaller parts, and these are sent again, until a single input is to blame.

A target that is slow everywhere is not mistaken for a hung one, because its smaller parts all
finish. But if a target keeps running out of time because some inputs take seconds, the waits are
shortened, and it is then treated as if it hung at those inputs.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pvbench.harness.targets.base import Answers, Target, TargetError
from pvbench.harness.targets.watchdog import Stalled
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError

#: The default timeouts, in seconds. A function gets longer, since its first call may compile it.
COMMAND_TIMEOUT, FUNCTION_TIMEOUT = 15.0, 60.0
#: A batch that did not finish is split into this many parts.
_PARTS = 16
#: A longer timeout is cut to this many seconds.
_LONGEST = 1e6
#: A short wait is this many times as long as the target should need, and at least a second.
_MARGIN, _SHORTEST = 3, 1.0
#: Once this many full timeouts have been spent on unfinished runs, every later wait is short.
_MOST_WASTED = 6
_OUTSIDE = (
    "If it is not meant for this input, limit the inputs with --t-range, --df-range or --whole-df."
)


class DiedError(TargetError):
    """The process that was answering has ended."""


class StallError(TargetError):
    """One input made the target hang or die."""

    def __init__(self, message: str, status: str = "", before: Sequence[Answers] = ()) -> None:
        super().__init__(message)
        self.status = status  #: what happened, in a few words
        self.before = before  #: the answers to all the inputs before that one


@dataclass
class Timeout:
    seconds: float  #: the longest wait for the answer to one input
    #: The times of the runs so far. The quickest is about the time that the target needs to start.
    #: The first also includes whatever a fresh process must import or compile.
    _quickest: float = math.inf
    _first: float = 0.0
    _slowest: float = 0.0
    _size: int = 2**62  #: the inputs to send at once; at first, all of them
    _wasted: float = 0.0  #: the seconds spent on runs that did not finish
    _has_hung: bool = False

    def __post_init__(self) -> None:
        if not self.seconds > 0:
            raise InputError(f"timeout must be greater than 0, not {self.seconds!r}")
        self.seconds = min(self.seconds, _LONGEST)

    def ask(
        self,
        target: Target,
        run: Callable[[Array, float], Answers],
        rows: Array,
        prepare: Callable[[], object] = lambda: None,
    ) -> Answers:
        """Get the answers to all the rows, or raise a `StallError` that names one input.

        `run(rows, seconds)` must answer within that time, or raise `Stalled` or `DiedError`.
        `prepare` is called before each run, and is not timed.
        """
        found: list[Answers] = []
        start, size, suspect_end, death = 0, self._size, 0, None
        while start < len(rows):
            part = rows[start : start + size]
            limit = self._limit(len(part) == 1, narrowing=start < suspect_end)
            prepare()
            began = time.monotonic()
            try:
                found.append(run(part, limit))
            except (Stalled, DiedError) as stop:
                if len(part) == 1:
                    raise self._blame(target, part[0], stop, limit, found) from None
                self._wasted += 0 if isinstance(stop, DiedError) else limit
                death = stop if isinstance(stop, DiedError) else None
                suspect_end, size = start + len(part), math.ceil(len(part) / _PARTS)
                continue
            start += len(part)
            if start >= suspect_end:
                if death:  # The larger batch died, though each of its parts finished.
                    raise TargetError(str(death))
                size = self._learn(len(part), time.monotonic() - began)
        return Answers.joined(found)

    def _limit(self, alone: bool, narrowing: bool) -> float:
        """How long to wait for the next run.

        `alone` means that the run has a single input, and `narrowing` that it is part of a batch
        that did not finish. The first hang gets the full timeout, both as a batch and as a single
        input. The parts in between, and all later hangs, get a short wait.
        """
        impatient = self._has_hung or self._wasted > _MOST_WASTED * self.seconds
        if not (impatient or (narrowing and not alone and self._first)):
            return self.seconds
        needed = self._first if alone or narrowing else self._slowest
        return min(self.seconds, max(_SHORTEST, _MARGIN * needed))

    def _learn(self, points: int, seconds: float) -> int:
        """Record a run's time. Return the batch size that should take a third of the timeout."""
        self._quickest, self._slowest = min(self._quickest, seconds), max(self._slowest, seconds)
        self._first = self._first or seconds
        each = max(seconds - self._quickest, seconds / 50, 1e-9) / points
        fitting = max(1, int((self.seconds - self._quickest) / 3 / each))
        slow = seconds > (self.seconds + self._quickest) / 2
        self._size = fitting if slow or self._size == 2**62 else max(self._size, fitting)
        return self._size

    def _blame(
        self, target: Target, row: Array, stop: BaseException, limit: float, before: list[Answers]
    ) -> StallError:
        if isinstance(stop, DiedError):
            return StallError(f"at {target.call(row)}, {stop}\n{_OUTSIDE}", "it died", before)
        self._has_hung = True
        message = (
            f"{target.name} did not finish {target.call(row)} in {limit:.3g} s. "
            f"If it is slow and not hung, raise --timeout. {_OUTSIDE}"
        )
        return StallError(message, f"it did not finish in {limit:.3g} s", before)
