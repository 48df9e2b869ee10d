"""Finds where a target switches formula, which shows as a sudden step in its error.

The error is scanned along lines of t and of df. Each large step is then magnified again and again.
A true step keeps its size, but a smooth change shrinks, and rounding noise has others beside it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from pvbench.harness.problems.rows import SignedRegion
from pvbench.harness.sampling.scope import Evaluator
from pvbench.reference.arrays import Array
from pvbench.reference.error import UNIT_ROUNDOFF

#: The smallest step that counts, in doubles. It is well above the error of the fast oracle.
LEAST_JUMP = 1e-14
#: A line has this many inputs. Each region has lines through these points of its unit square.
_SCAN, _ANCHORS = 200, ((0.93, 0.87), (0.47, 0.53), (0.23, 0.11))
#: A suspected step is split into this many parts, this many times over.
_SPLIT, _ROUNDS = 64, 7
#: A step must be this many times as large as this many changes beside it. Rounding noise never is.
_PROMINENCE, _BESIDE = 10, 8
#: This error stands for a failure, so that the start of failures is a step too.
_FAILED = 1e300
#: At most this many jumps are reported.
_MOST = 12


@dataclass(frozen=True)
class Jump:
    variable: str  #: the name of an input
    at: float  #: the size of that input at the jump
    held: float  #: the size of the other input
    ulps_below: float  #: infinite where the target fails
    ulps_above: float


@dataclass(frozen=True)
class _Line:
    column: int  #: the input that varies, growing in size
    rows: Array

    def between(self, i: int) -> "_Line":
        return _Line(self.column, self.rows[i : i + 2])

    def magnified(self) -> "_Line":
        rows = np.repeat(self.rows[:1], _SPLIT + 1, axis=0)
        ends = self.rows[:, self.column]
        rows[:, self.column] = np.linspace(ends[0], ends[1], _SPLIT + 1)
        return _Line(self.column, rows)


def find_jumps(evaluator: Evaluator) -> tuple[tuple[Jump, ...], Array]:
    """Return the jumps, and the input just below each. Only f(t, df) and f(q, df) are scanned."""
    scope = evaluator.scope
    usual = {region.name: region for region in reversed(scope.sampled.values())}
    planar = scope.problem.inputs[-1] == "df"
    lines = [line for region in reversed(usual.values()) if planar for line in _lines(region)]
    least = LEAST_JUMP * scope.domain.precision.roundoff / UNIT_ROUNDOFF
    suspects = [
        (line.between(i), steps[i])
        for line, steps in zip(lines, _steps(evaluator, lines), strict=True)
        for i in _prominent(steps, least)
    ]
    for _ in range(_ROUNDS):
        finer = [line.magnified() for line, _ in suspects]
        suspects = [
            (line.between(int(steps.argmax())), size)
            for line, steps, (_, size) in zip(
                finer, _steps(evaluator, finer), suspects, strict=True
            )
            # A smooth change shrinks under magnification, and noise does not stand alone.
            if steps.max() > max(size / 4, least, _PROMINENCE * np.median(steps))
        ]
    distinct: dict[tuple[int, str], _Line] = {}
    for line, _ in sorted(suspects, key=lambda suspect: -suspect[1]):
        distinct.setdefault((line.column, f"{line.rows[1, line.column]:.3g}"), line)
    return _confirmed(evaluator, [*distinct.values()])


def _lines(region: SignedRegion) -> Iterator[_Line]:
    across = (np.arange(_SCAN) + 0.5) / _SCAN
    for anchor in _ANCHORS:
        for column in (0, 1):
            square = np.tile(anchor, (_SCAN, 1))
            square[:, column] = across
            rows = region.place(square)
            rows[:, 1 - column] = region.place(np.array([anchor]))[0, 1 - column]
            sizes, order = np.unique(np.abs(rows[:, column]), return_index=True)
            if len(sizes) == _SCAN:  # small whole df repeat, and so make no line
                yield _Line(column, rows[order])


def _steps(evaluator: Evaluator, lines: list[_Line]) -> Array:
    """The change in the signed error between neighbours on each line; 0 if one has no answer."""
    if not lines:
        return np.empty((0, 0))
    found, sent = evaluator.probe(np.concatenate([line.rows for line in lines]))
    signed = np.full(len(sent), np.nan)
    signed[sent] = np.where(found.errors.failed, _FAILED, np.clip(found.errors.signed, -1e3, 1e3))
    return np.nan_to_num(np.abs(np.diff(signed.reshape(len(lines), -1))))


def _prominent(steps: Array, least: float) -> list[int]:
    """The three largest steps that are large beside both neighbours, and huge beside one."""
    found = []
    for i in np.flatnonzero(steps > least).tolist():
        sides = [s for s in (steps[max(0, i - _BESIDE) : i], steps[i + 1 :][:_BESIDE]) if len(s)]
        levels = [float(side.max()) for side in sides]
        if steps[i] > max(levels) / 2 and steps[i] > _PROMINENCE * min(levels):
            found.append(i)
    return sorted(found, key=lambda i: -steps[i])[:3]


def _confirmed(evaluator: Evaluator, lines: list[_Line]) -> tuple[tuple[Jump, ...], Array]:
    """Measure both sides of each step against the high-precision reference."""
    if not lines:
        return (), np.empty((0, 2))
    problem, precision = evaluator.scope.problem, evaluator.scope.domain.precision
    found, answered = evaluator.probe(np.concatenate([line.rows for line in lines]), exact=True)
    both = answered[::2] & answered[1::2]
    found, lines = found[np.repeat(both, 2)[answered]], list(compress(lines, both))
    ends, ulps = found.inputs.reshape(-1, 2, 2), found.errors.ulps.reshape(-1, 2).tolist()
    # Where the truth underflows, our rule for a failure changes. Such a step is not the target's.
    sizes = np.abs(problem.estimate(found.inputs).nearest).reshape(-1, 2)
    real = np.flatnonzero(((sizes >= precision.tiny) & (sizes < precision.largest)).all(axis=1))[
        :_MOST
    ]
    jumps = tuple(
        Jump(
            variable=problem.inputs[lines[i].column],
            at=abs(float(ends[i, 1, lines[i].column])),
            held=abs(float(ends[i, 1, 1 - lines[i].column])),
            ulps_below=ulps[i][0],
            ulps_above=ulps[i][1],
        )
        for i in real
    )
    return jumps, ends[real, 0]
