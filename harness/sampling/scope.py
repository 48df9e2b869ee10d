"""Which inputs an audit may send: those of one kind, in a domain, in the chosen regions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.measurement import Measured, measure
from pvbench.harness.oracle import QUICK
from pvbench.harness.problems.base import Area, Kind, stacked
from pvbench.harness.problems.plane import PlaneKind
from pvbench.harness.targets.base import Target
from pvbench.reference.arrays import Array
from pvbench.reference.domain import DECLARED, Domain
from pvbench.reference.error import Mask
from pvbench.reference.input_error import unknown


@dataclass(frozen=True)
class Scope:
    kind: Kind
    domain: Domain
    chosen: tuple[str, ...] = ()  #: the names of regions; none for all
    switches: tuple[tuple[float, float], ...] = ()  #: where a method of ours changes formula

    @property
    def areas(self) -> list[Area]:
        return _areas(self)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(area.name for area in self.areas))

    @property
    def sampled(self) -> dict[int, Area]:
        return {i: area for i, area in enumerate(self.areas) if area.sampled}

    @property
    def usual(self) -> list[str]:
        """The regions that a verdict rests on: the declared domain, or where real tests land."""
        if DECLARED in self.names:
            return [DECLARED]
        return [name for name in self.names if name in self.kind.usual] or self.names

    def names_of(self, points: Measured) -> NDArray[np.str_]:
        """The region of each point."""
        return np.array([area.name for area in self.areas])[points.area]

    def is_usual(self, points: Measured) -> Mask:
        """Regions of the plane overlap, so a point of any can lie in a usual one."""
        usual = np.isin(self.names_of(points), self.usual)
        if isinstance(self.kind, PlaneKind):
            usual[~usual] = self.contains(points.inputs[~usual], self.usual)
        return np.asarray(usual)

    def contains(self, rows: Array, names: Sequence[str] = ()) -> Mask:
        """Whether each input may be sent; and, if `names` are given, is in one of those regions."""
        inside = self.kind.allows(rows, self.domain) & np.all(
            np.isnan(rows) | (self.domain.precision.rounded(rows) == rows), axis=1
        )
        if (names := names or self.chosen) and inside.any():
            with np.errstate(all="ignore"):
                within = [area.contains(rows[inside]) for area in self.areas if area.name in names]
            inside[inside] = np.any(within, axis=0)
        return np.asarray(inside)


@lru_cache(maxsize=8)
def _areas(scope: Scope) -> list[Area]:
    """Kept apart from the scope, which must cross to workers without them."""
    with np.errstate(all="ignore"):
        areas = scope.kind.areas(scope.domain, scope.switches)
    known = dict.fromkeys(area.name for area in (*scope.kind.areas(Domain()), *areas))
    for name in scope.chosen:
        if name not in known:
            raise unknown("region", name, known)
        if not any(area.name == name for area in areas):
            raise ValueError(f"no point of {name} is in the declared domain: choose another region")
    if not areas:
        raise ValueError("the declared domain holds no input: widen its ranges")
    if scope.chosen:
        return [area for name in scope.chosen for area in areas if area.name == name]
    return areas


@dataclass(frozen=True)
class Bench:
    """A target, and the only ways in which an audit asks it anything."""

    target: Target
    scope: Scope

    def placed(self, squares: dict[int, Array], exact: bool = True) -> Measured:
        """At positions in the unit square of each area, in one call: a command is slow to start."""
        rows = {i: self.scope.areas[i].place(square) for i, square in squares.items()}
        return replace(self.by_area(rows, exact), position=np.concatenate([*squares.values()]))

    def by_area(self, rows: dict[int, Array], exact: bool = True) -> Measured:
        area = np.repeat(list(rows), [len(part) for part in rows.values()])
        return replace(self._measure(stacked(rows.values()), exact), area=area)

    def probe(self, rows: Array, exact: bool = False) -> tuple[Measured, Mask]:
        """At those of any inputs that are in scope once rounded; and which those are."""
        rows = self.scope.domain.precision.rounded(rows)
        sent = self.scope.contains(rows)
        return self._measure(rows[sent], exact), sent

    def within(self, rows: Array, names: Sequence[str]) -> Measured:
        """Against the truth, at those of any inputs that are in the regions of these names."""
        scope, rows = self.scope, self.scope.domain.precision.rounded(rows)
        rows, parts = rows[scope.contains(rows, names)], {}
        for i, area in enumerate(scope.areas):
            if area.name in names:
                inside = area.contains(rows) if len(rows) else np.zeros(0, bool)
                parts[i], rows = rows[inside], rows[~inside]
        return self.by_area(parts)

    def again(self, screened: Measured) -> Measured:
        """Screened points, against the truth."""
        return replace(
            self._measure(screened.inputs, True), area=screened.area, position=screened.position
        )

    def values(self, rows: Array) -> Array:
        """The answers alone, at inputs that are in scope."""
        return self.scope.domain.precision.rounded(self.target.ask(rows).value)

    def _measure(self, rows: Array, exact: bool) -> Measured:
        return measure(self.target, rows, None if exact else self.scope.kind.estimate(rows, QUICK))
