"""What is kept of an audit's measurements. Chunks add up, in memory that does not grow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from pvbench.harness.measurement import CELLS, Measured
from pvbench.harness.sampling.scope import Scope
from pvbench.harness.statistics import Tally

_Key = TypeVar("_Key")

#: The most points of an area's sample that are kept one by one, for figures and the gate.
KEPT = 1500


def _by_area(measured: Measured) -> dict[int, Measured]:
    return {i: measured[measured.area == i] for i in np.unique(measured.area).tolist()}


def _tallies(parts: Mapping[_Key, Measured]) -> dict[_Key, Tally]:
    return {key: Tally.of(part) for key, part in parts.items()}


def _added(first: Mapping[_Key, Tally], second: Mapping[_Key, Tally]) -> dict[_Key, Tally]:
    return {
        **first,
        **{k: first[k] + tally if k in first else tally for k, tally in second.items()},
    }


def _worst_in_cells(measured: Measured) -> Measured:
    return measured.worst_by(measured.area * CELLS**2 + measured.cell)


def _worse_sign(parts: list[Measured]) -> Measured:
    """Each point at whichever sign of t has the larger error."""
    both = Measured.joined(parts)
    if len({len(part) for part in parts}) > 1:
        return both
    return both.worst_by(np.arange(len(both)) % len(parts[0]), both.errors.ulps)


@dataclass(frozen=True)
class Findings:
    kept: Measured  #: sampled points
    #: The worst in each cell, among the other points whose place does not depend on the target.
    cells: Measured
    hard: Measured  #: the inputs that are always tried
    sampled: dict[int, Tally] = field(default_factory=dict)  #: by area
    searched: dict[int, Tally] = field(default_factory=dict)
    both_signs: dict[str, Tally] = field(default_factory=dict)  #: the sample, by region

    @staticmethod
    def of_sample(measured: Measured, scope: Scope, keep: bool) -> "Findings":
        parts = _by_area(measured)
        regions: dict[str, list[Measured]] = {}
        for i, part in parts.items():
            regions.setdefault(scope.areas[i].name, []).append(part)
        return Findings(
            kept=measured if keep else measured[:0],
            cells=measured[:0] if keep else _worst_in_cells(measured),
            hard=measured[:0],
            sampled=_tallies(parts),
            both_signs=_tallies({name: _worse_sign(signs) for name, signs in regions.items()}),
        )

    @staticmethod
    def of_search(exact: Measured, screened: Measured) -> "Findings":
        return Findings(
            kept=exact[:0],
            cells=_worst_in_cells(screened),
            hard=exact[:0],
            searched=_tallies(_by_area(exact)),
        )

    @staticmethod
    def of_hard(measured: Measured) -> "Findings":
        return Findings(
            kept=measured[:0],
            cells=measured[:0],
            hard=measured,
            searched=_tallies(_by_area(measured)),
        )

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(
            kept=Measured.joined([self.kept, other.kept]),
            cells=_worst_in_cells(Measured.joined([self.cells, other.cells])),
            hard=Measured.joined([self.hard, other.hard]),
            sampled=_added(self.sampled, other.sampled),
            searched=_added(self.searched, other.searched),
            both_signs=_added(self.both_signs, other.both_signs),
        )
