"""Keeps an audit away from the inputs at which its target hangs or dies.

Such an input is a *stall*. Each one costs a long wait, so the inputs around it are not sent. They
form a box in the logs of t, df and the size of any data, which reaches halfway to the nearest input
that was answered.

A target often hangs for a whole range, such as every df above 1e16. So if two stalls have no
answered input between them along one axis, the box takes in that stretch of the axis, whatever the
other coordinates are.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from pvbench.harness.problems.base import Answer, Problem
from pvbench.harness.problems.rows import row_key
from pvbench.harness.problems.t_tests import as_test
from pvbench.harness.targets.base import Answers, Target, TargetError
from pvbench.harness.targets.timeout import StallError
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask

#: After this many stalls nothing more is sent, which bounds the time that an audit can take.
MOST_STALLS = 16
#: After this many stalls without one answer, the target is taken not to work at all.
_MOST_UNANSWERED = 4
#: Only this many answered inputs are remembered, so that memory does not grow with the points.
_REMEMBERED = 50_000
#: A t this small counts as near 0, where its log would be far from everything.
_SMALL_T = 1e-3
#: Beyond the log of any double, so that an infinite input is at a finite distance.
_FARTHEST = 750.0


@dataclass(frozen=True, eq=False)
class Stall:
    row: Array
    status: str  #: what happened, in a few words
    message: str  #: the same in full, with advice
    low: Array  #: the corners of the box around it
    high: Array


def _coordinates(problem: Problem, rows: Array) -> Array:
    if problem.answer is Answer.LOG_GAMMA:
        return np.log(rows)
    with np.errstate(all="ignore"):
        t, df = problem.locate(rows)
        columns = [np.sign(t) * np.log1p(np.abs(t) / _SMALL_T), np.log(df)]
        columns += [np.log(as_test(problem).largest(rows))] if problem.groups else []
    return np.asarray(np.clip(np.column_stack(columns), -_FARTHEST, _FARTHEST))


@dataclass(eq=False)
class Stalls:
    found: dict[bytes, Stall] = field(default_factory=dict)
    _answered: list[Array] = field(default_factory=list)

    def adopt(self, others: Iterable[Stall]) -> None:
        """Add the stalls that a worker has met."""
        for stall in others:
            self.found.setdefault(row_key(stall.row), stall)

    def stalled(self, rows: Array) -> Mask:
        if not self.found:
            return np.zeros(len(rows), bool)
        return np.array([row_key(row) in self.found for row in rows], bool)

    def avoided(self, problem: Problem, rows: Array) -> Mask:
        """Which inputs are left out. A stall itself is not: it counts as a failure."""
        near = np.full(len(rows), len(self.found) >= MOST_STALLS)
        if self.found and len(rows):
            at = _coordinates(problem, rows)
            for stall in list(self.found.values()):
                near |= ((stall.low <= at) & (at <= stall.high)).all(axis=1)
        return np.asarray(near & ~self.stalled(rows))

    def ask(self, target: Target, rows: Array) -> tuple[Answers, Mask]:
        """Return the answers, with NaN for a stall, and which inputs were not left out."""
        answers, waiting = Answers.of(np.full(len(rows), np.nan)), np.ones(len(rows), bool)
        while True:
            for i in np.flatnonzero(waiting & self.stalled(rows)).tolist():
                answers.notes[i], waiting[i] = self.found[row_key(rows[i])].status, False
            if not len(places := np.flatnonzero(waiting & ~self.avoided(target.problem, rows))):
                return answers, ~waiting
            try:
                parts, stall = [target.ask(rows[places])], None
            except StallError as error:
                parts, stall = list(error.before), error
            done = places[: sum(len(part.value) for part in parts)]
            for column, new in zip(answers, Answers.joined(parts), strict=True):
                column[done] = new
            waiting[done] = False
            if len(done) and sum(map(len, self._answered)) < _REMEMBERED:
                self._answered.append(rows[done])
            if not stall:
                return answers, ~waiting
            self._record(target.problem, rows[places[len(done)]], stall)

    def _record(self, problem: Problem, row: Array, error: StallError) -> None:
        earlier, (here,) = list(self.found.values()), _coordinates(problem, row[None])
        low = high = here
        if self._answered:
            answered = np.concatenate([_coordinates(problem, rows) for rows in self._answered])
            others = [_coordinates(problem, stall.row[None])[0] for stall in earlier]
            low, high = _neighbourhood(here, np.reshape(others, (-1, len(here))), answered)
        elif len(earlier) + 1 >= _MOST_UNANSWERED:
            raise TargetError(earlier[0].message) from None
        self.found[row_key(row)] = Stall(row, error.status, str(error), low, high)


def _neighbourhood(here: Array, stalls: Array, answered: Array) -> tuple[Array, Array]:
    """The corners of the box around a new stall, given the earlier stalls and the answers."""
    radius = np.abs(answered - here).max(axis=1).min() / 2
    # Along each axis, the gap between the answers to either side, and the stalls in that gap.
    below = answered.max(axis=0, where=answered <= here, initial=-np.inf)
    above = answered.min(axis=0, where=answered >= here, initial=np.inf)
    shared = (below < stalls) & (stalls < above)
    if not shared.any():
        return here - radius, here + radius
    axis = int(np.where(shared.any(axis=0), np.minimum(here - below, above - here), 0).argmax())
    inside = np.append(stalls[shared[:, axis], axis], here[axis])
    low, high = np.full(len(here), -np.inf), np.full(len(here), np.inf)
    low[axis], high[axis] = (below[axis] + inside.min()) / 2, (above[axis] + inside.max()) / 2
    return low, high
