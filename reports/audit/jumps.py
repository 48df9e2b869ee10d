"""Where a target switches formula: steps in its error that stay whole under magnification."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.error import Truth
from pvbench.reference.regions import Points, Region
from pvbench.reports.audit.search import screened
from pvbench.reports.measuring.targets import Target

#: The least relative step that counts: well clear of the error of `precise`, the yardstick.
LEAST_JUMP = 1e-14
_SCAN, _BESIDE, _SPLIT, _ROUNDS = 200, 8, 64, 7
#: A step must be this many times the variation beside it. Rounding noise never is.
_PROMINENCE = 10
_FAILED = 1e300
_MOST = 12


@dataclass(frozen=True)
class Jump:
    variable: str  #: "t" or "df"
    at: float
    held: float  #: the other variable
    ulps_below: float  #: infinite where the target fails
    ulps_above: float


@dataclass(frozen=True)
class _Line:
    variable: str
    along: Array
    held: float

    def points(self) -> Points:
        held = np.full(len(self.along), self.held)
        return Points(self.along, held) if self.variable == "t" else Points(held, self.along)

    def through(self, along: Array) -> "_Line":
        return _Line(self.variable, along, self.held)


def find_jumps(target: Target, regions: Sequence[Region]) -> tuple[Jump, ...]:
    lines = [line for region in regions for line in _lines(region)]
    suspects = [
        (line.through(line.along[i : i + 2]), steps[i])
        for line, steps in zip(lines, _steps(target, lines), strict=True)
        for i in _prominent(steps)
    ]
    for _ in range(_ROUNDS):
        finer = [
            line.through(np.linspace(line.along[0], line.along[1], _SPLIT + 1))
            for line, _ in suspects
        ]
        suspects = [
            (line.through(line.along[steps.argmax() :][:2]), size)
            for line, steps, (_, size) in zip(finer, _steps(target, finer), suspects, strict=True)
            # A smooth change shrinks under magnification, and noise does not stand alone.
            if steps.max() > max(size / 4, LEAST_JUMP, _PROMINENCE * np.median(steps))
        ]
    distinct: dict[tuple[str, str], _Line] = {}
    for line, _ in sorted(suspects, key=lambda suspect: -suspect[1]):
        distinct.setdefault((line.variable, f"{line.along[1]:.3g}"), line)
    return _confirmed(target, [*distinct.values()])[:_MOST]


def _lines(region: Region) -> Iterator[_Line]:
    across = (np.arange(_SCAN) + 0.5) / _SCAN
    for anchor in ((0.93, 0.87), (0.47, 0.53), (0.23, 0.11)):
        ((t, df),) = region.place(np.array([anchor])).pairs()
        yield _Line("t", region.t_at(across, np.full(_SCAN, df)), df)
        dfs = region.df_at(across)
        if len(np.unique(dfs)) == _SCAN:  # not where df is a whole number
            yield _Line("df", dfs, t)


def _steps(target: Target, lines: list[_Line]) -> Array:
    """The change of the signed relative error between neighbours, for lines of one length."""
    if not lines:
        return np.empty((0, 0))
    errors = screened(target, Points.joined(line.points() for line in lines))
    signed = np.where(errors.failed, _FAILED, np.clip(errors.signed, -1e3, 1e3))
    return np.abs(np.diff(signed.reshape(len(lines), -1)))


def _prominent(steps: Array) -> list[int]:
    """The largest steps that stand out from the next ones, and far out from one side's."""
    found = []
    for i in np.flatnonzero(steps > LEAST_JUMP).tolist():
        sides = [s for s in (steps[max(0, i - _BESIDE) : i], steps[i + 1 :][:_BESIDE]) if len(s)]
        levels = [float(side.max()) for side in sides]
        if steps[i] > max(levels) / 2 and steps[i] > _PROMINENCE * min(levels):
            found.append(i)
    return sorted(found, key=lambda i: -steps[i])[:3]


def _confirmed(target: Target, lines: list[_Line]) -> tuple[Jump, ...]:
    if not lines:
        return ()
    points = Points.joined(line.points() for line in lines)
    truth = Truth.at(points)
    ulps = target.errors(points, truth).ulps.reshape(-1, 2).tolist()
    # Where p leaves the normal doubles, a 0 stops being a failure: that step is ours.
    normal = truth.nearest.reshape(-1, 2).min(axis=1) >= np.finfo(float).tiny
    return tuple(
        Jump(line.variable, float(line.along[1]), line.held, below, above)
        for line, (below, above), real in zip(lines, ulps, normal, strict=True)
        if real
    )
