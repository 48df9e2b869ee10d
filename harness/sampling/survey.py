"""What an audit keeps of its sample and its search.

The surveys of separate chunks are added together. The sum is no larger than its parts, so memory
does not grow with the number of points.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from pvbench.harness.measurement import CELLS, Measurement
from pvbench.harness.sampling.scope import Scope
from pvbench.harness.sampling.stalls import Stall
from pvbench.harness.statistics import ErrorStatistics

_Key = TypeVar("_Key")

#: The most points of a region's sample that are kept one by one, for figures and the gate.
KEPT = 1500


def _by_region_index(measured: Measurement) -> dict[int, Measurement]:
    return {
        i: measured[measured.region_index == i] for i in np.unique(measured.region_index).tolist()
    }


def _statistics(parts: Mapping[_Key, Measurement]) -> dict[_Key, ErrorStatistics]:
    return {key: ErrorStatistics.of(part) for key, part in parts.items()}


def _added(
    first: Mapping[_Key, ErrorStatistics], second: Mapping[_Key, ErrorStatistics]
) -> dict[_Key, ErrorStatistics]:
    return {
        **first,
        **{
            k: first[k] + statistics if k in first else statistics
            for k, statistics in second.items()
        },
    }


def _worst_in_cells(measured: Measurement) -> Measurement:
    return measured.worst_by(measured.region_index * CELLS**2 + measured.cell)


def _worse_sign(parts: list[Measurement]) -> Measurement:
    """Each point at whichever sign of t has the larger error."""
    both = Measurement.joined(parts)
    if len({len(part) for part in parts}) > 1:  # some inputs went unanswered, so none are paired
        return both
    return both.worst_by(np.arange(len(both)) % len(parts[0]), both.errors.ulps)


@dataclass(frozen=True)
class Survey:
    kept: Measurement  #: the first sampled points of each region, up to `KEPT`
    #: The worst point in each cell of a region's unit square. These come from the search's first
    #: screening and from the sampled points that are not kept. Both are placed without regard to
    #: the target, so `compare` can set one version's cells against another's.
    cells: Measurement
    hard: Measurement  #: the inputs that are always tried
    #: The statistics of the sample and of the search, by the index of a signed region.
    sampled: dict[int, ErrorStatistics] = field(default_factory=dict)
    searched: dict[int, ErrorStatistics] = field(default_factory=dict)
    both_signs: dict[str, ErrorStatistics] = field(default_factory=dict)  #: of the sample, by name
    stalls: tuple[Stall, ...] = ()  #: the stalls that its chunk knew of, sent back from a worker
    cut_short: bool = False  #: time ran out in its chunk

    @staticmethod
    def of_sample(measured: Measurement, scope: Scope, keep: bool) -> "Survey":
        parts = _by_region_index(measured)
        regions: dict[str, list[Measurement]] = {}
        for i, part in parts.items():
            regions.setdefault(scope.signed_regions[i].name, []).append(part)
        return Survey(
            kept=measured if keep else measured[:0],
            cells=measured[:0] if keep else _worst_in_cells(measured),
            hard=measured[:0],
            sampled=_statistics(parts),
            both_signs=_statistics({name: _worse_sign(signs) for name, signs in regions.items()}),
        )

    @staticmethod
    def of_search(exact: Measurement, screened: Measurement) -> "Survey":
        return Survey(
            kept=exact[:0],
            cells=_worst_in_cells(screened),
            hard=exact[:0],
            searched=_statistics(_by_region_index(exact)),
        )

    @staticmethod
    def of_hard(measured: Measurement) -> "Survey":
        return Survey(
            kept=measured[:0],
            cells=measured[:0],
            hard=measured,
            searched=_statistics(_by_region_index(measured)),
        )

    def __add__(self, other: "Survey") -> "Survey":
        return Survey(
            kept=Measurement.joined([self.kept, other.kept]),
            cells=_worst_in_cells(Measurement.joined([self.cells, other.cells])),
            hard=Measurement.joined([self.hard, other.hard]),
            sampled=_added(self.sampled, other.sampled),
            searched=_added(self.searched, other.searched),
            both_signs=_added(self.both_signs, other.both_signs),
        )
