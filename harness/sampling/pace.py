"""Keeps an audit of a slow target useful: cheap inputs go first, and a time limit is kept.

Many implementations take longer as df grows, because they sum about df/2 terms. So inputs are put
in *tiers* by their df, and the time of one answer is measured in each tier. A batch that should be
quick is sent whole. A slow one is sent in parts, starting with the lowest tier, so that little is
lost if the audit has to stop.
"""

import math
import numbers
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.problems.base import Problem
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError

#: The largest size in each tier but the last, which has all the larger ones.
TIER_ENDS = np.array([1e3, 1e4, 1e5, 1e6, 1e7, 1e8])
TIERS = len(TIER_ENDS) + 1
#: Until a tier has been timed, it is taken to be this many times as slow as the one below.
_GROWTH = 10
#: A part should take about this long, or this many times what the target needs just to start.
_PART_SECONDS, _STARTS_A_PART = 2.0, 4
#: A run that is shorter than this says more about the machine than about its inputs.
_NOISE_SECONDS = 0.01
#: One lucky part can lower a tier's time by at most this factor.
_MOST_FALL = 16
#: Sampling leaves this share of a time limit for finding causes, but no more than these seconds.
_RESERVED, _MOST_RESERVED = 0.2, 30.0
#: After Ctrl-C, causes are sought for this long.
_GRACE_SECONDS = 4.0
#: Once sampling has been cut short, one batch may use only this share of the time that is left.
_SHARE_OF_REST = 0.2

_Indices = NDArray[np.intp]


def size_of(problem: Problem, rows: Array) -> Array:
    """What a target's time is likely to grow with: df, or z for an lgamma."""
    return problem.locate(rows)[1] if problem.groups else rows[:, -1]


def tier_of(problem: Problem, rows: Array) -> _Indices:
    return np.asarray(np.searchsorted(TIER_ENDS, size_of(problem, rows)))


@dataclass(eq=False)
class Pace:
    """The times of one audit. Each worker process gets a copy, so it uses the wall clock."""

    seconds: float | None = None  #: the time limit
    began: float = field(default_factory=time.time)
    interrupted_at: float | None = None
    step: str = ""  #: the name of what the audit is doing
    #: The steps in which some input was left out for lack of time.
    unfinished: dict[str, None] = field(default_factory=dict)
    #: For each tier, the seconds that one answer takes; NaN until it has been timed.
    costs: Array = field(default_factory=lambda: np.full(TIERS, np.nan))
    #: For each tier, how long the run took in which it was last timed alone.
    timed_for: Array = field(default_factory=lambda: np.zeros(TIERS))
    #: For each tier, about how many inputs the whole audit will ask.
    planned: Array = field(default_factory=lambda: np.zeros(TIERS))
    _startup: float = math.inf  #: the shortest run so far
    _concluding: bool = False
    _hurried: bool = False

    def __post_init__(self) -> None:
        if not (
            self.seconds is None or (isinstance(self.seconds, numbers.Real) and self.seconds > 0)
        ):
            raise InputError(f"seconds must be a number greater than 0, not {self.seconds!r}")

    def interrupt(self) -> None:
        """Stop sampling now, as on Ctrl-C."""
        self.interrupted_at = time.time()

    def conclude(self) -> None:
        """Sampling is over. The later steps may use the time that was reserved for them."""
        self._concluding, self._hurried = True, bool(self.unfinished)

    def seconds_left(self) -> float:
        limit = math.inf if self.seconds is None else self.seconds
        end = self.began + limit - min(_RESERVED * limit, _MOST_RESERVED) * (not self._concluding)
        if self.interrupted_at is not None:
            end = min(end, self.interrupted_at + _GRACE_SECONDS * self._concluding)
        return end - time.time()

    def is_up(self) -> bool:
        return self.seconds_left() <= 0

    def fall_short(self) -> None:
        """Note that the current step has left out some of its inputs."""
        self.unfinished[self.step] = None

    def expected_costs(self) -> Array:
        """The seconds that one answer should take in each tier, including those not yet timed."""
        costs = np.nan_to_num(self.costs)
        for tier in np.flatnonzero(np.isnan(self.costs[1:])) + 1:
            costs[tier] = _GROWTH * costs[tier - 1]
        return costs

    def send(self, tiers: _Indices, ask: Callable[[_Indices], bool]) -> Iterator[_Indices]:
        """Call `ask` with the indices of each part of a batch in turn, for as long as time allows.

        `ask` returns whether it spent its time on answers, and not on a hang. Each part is yielded
        once it has been asked.
        """
        for part in self._parts(tiers):
            if self.is_up():
                self.fall_short()
                return
            began = time.monotonic()
            # When hurried, a run may include the restart of a target that had to be stopped.
            if ask(part) and not self._hurried:
                self._learn(tiers[part], time.monotonic() - began)
            yield part

    @property
    def _part_seconds(self) -> float:
        started = self._startup if math.isfinite(self._startup) else 0
        return max(_PART_SECONDS, _STARTS_A_PART * started)

    def _parts(self, tiers: _Indices) -> Iterator[_Indices]:
        waiting = np.arange(len(tiers))
        if self._hurried:
            needed = np.cumsum(self.expected_costs() * np.bincount(tiers, minlength=TIERS))
            affordable = needed <= _SHARE_OF_REST * self.seconds_left()
            # A tier that has never been timed may be the one that the audit was waiting for.
            waiting = np.flatnonzero((affordable & ~np.isnan(self.costs))[tiers])
            if len(waiting) < len(tiers):
                self.fall_short()
        while len(waiting):
            costs = self.expected_costs()
            part = waiting
            if costs[tiers[waiting]].sum() > self._part_seconds:
                tier = tiers[waiting].min()
                count = self._part_seconds / max(costs[tier], self._part_seconds / len(tiers))
                part = waiting[tiers[waiting] == tier][: max(1, int(count))]
            yield part
            waiting = np.setdiff1d(waiting, part, assume_unique=True)

    def _learn(self, tiers: _Indices, seconds: float) -> None:
        self._startup = min(self._startup, seconds)
        spent, counts = seconds - self._startup, np.bincount(tiers, minlength=TIERS)
        spent *= spent > _NOISE_SECONDS
        for tier in np.flatnonzero(counts):
            old = self.costs[tier]
            if counts[tier] == len(tiers):
                self.costs[tier] = np.fmax(spent / len(tiers), old / _MOST_FALL)
                self.timed_for[tier] = spent
            elif spent > self._part_seconds:
                # It is not known which of the tiers was slow. The next batch will be sent by tier.
                self.costs[tier] = np.fmax(old, spent / len(tiers))
            else:
                self.costs[tier] = np.minimum(old, spent / counts[tier])
