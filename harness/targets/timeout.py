"""A target that hangs or dies is asked again in smaller parts, until one input is to blame.

A target that is slow everywhere is not taken for a hung one: its parts all finish, and their
answers are used. One that keeps running out of time, as some inputs take seconds and others do not,
is treated as if it hung at those.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pvbench.harness.targets.base import Answers, Target, TargetError
from pvbench.harness.targets.watchdog import Stalled
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError

#: A function's first call may have to compile it, so it gets longer than a command does.
COMMAND_TIMEOUT, FUNCTION_TIMEOUT = 15.0, 60.0
_PARTS = 16
_LONGEST = 1e6
#: A short wait is this many times as long as the target should need, and at least a second.
_MARGIN, _SHORTEST = 3, 1.0
#: Once this many whole waits have been lost, all later ones are short.
_MOST_WASTED = 6
_OUTSIDE = "If it need not take this input, declare --t-range, --df-range or --whole-df."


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
    #: Of the runs so far. The quickest is about the time that it takes to start, and the first
    #: also has what a fresh process must import or compile.
    _quickest: float = math.inf
    _first: float = 0.0
    _slowest: float = 0.0
    _size: int = 2**62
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
        """`run` answers some rows within some seconds, or raises `Stalled` or `DiedError`.

        `prepare` comes before each run, and is not timed.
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
                if death:  # no one input causes it, but it did happen
                    raise TargetError(str(death))
                size = self._learn(len(part), time.monotonic() - began)
        return Answers.joined(found)

    def _limit(self, alone: bool, narrowing: bool) -> float:
        """The whole wait is for the first hang. Narrowing down, and later hangs, get short ones."""
        impatient = self._has_hung or self._wasted > _MOST_WASTED * self.seconds
        if not (impatient or (narrowing and not alone and self._first)):
            return self.seconds
        needed = self._first if alone or narrowing else self._slowest
        return min(self.seconds, max(_SHORTEST, _MARGIN * needed))

    def _learn(self, points: int, seconds: float) -> int:
        """The size of a part that should take a third of the time allowed."""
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
