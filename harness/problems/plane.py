"""The base class of the problems f(t, df) and f(q, df), whose regions lie in the (t, df) plane."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np

from pvbench.harness.problems.base import Problem
from pvbench.harness.problems.rows import SignedRegion, listed_region, stretched
from pvbench.harness.problems.simplicity import roundings
from pvbench.reference.arrays import Array
from pvbench.reference.domain import DECLARED, Domain
from pvbench.reference.error import Mask
from pvbench.reference.regions import EDGES, PRACTICAL, REGIONS, Points, Region

#: The regions, starting with those that users are most likely to meet. Any other region ranks last.
_LIKELY = (DECLARED, PRACTICAL, "everyday", "integer-df", "near-zero", "far-tail", "large-df")
_RAREST = len(_LIKELY) + 1
#: Many programs use a finite series when df is a whole number, and a power of t can overflow in
#: that series. These inputs test for that. They form a separate region, because changing the points
#: of a sampled region would invalidate stored baselines.
_WHOLE_DF_HUGE_T = "integer-df-huge-t"
_HUGE_T = (1e7, 1e9, 1e12, 1e17, 1e30, 1e60, 1e90, 1e120, 1e160, 1e300)


@dataclass(frozen=True, kw_only=True)
class PlaneProblem(Problem):
    """A problem with two inputs. The first is t or a probability q, and the second is df.

    A region describes the first input by an unsigned "size", which is |t| or a two-sided p-value.
    `first_input` and `size_of` convert between that size and the input itself.
    """

    usual: ClassVar[tuple[str, ...]] = (PRACTICAL,)
    regions: ClassVar[tuple[Region, ...]] = tuple(REGIONS.values())

    def sign(self, mirrored: bool) -> int:
        """Return the sign of t in a region. Unless mirrored, t lies where the tail is small."""
        return (self.side or 1) * (-1 if mirrored else 1)

    def cut(self, domain: Domain, mirrored: bool) -> Iterable[Region | None]:
        """Return the regions, trimmed to the domain. Each has the size in place of t."""
        raise NotImplementedError

    def first_input(self, size: Array, mirrored: bool) -> Array:
        """Convert a region's unsigned size to the t or q that the target is given."""
        raise NotImplementedError

    def size_of(self, first: Array, mirrored: bool) -> Array:
        """Invert `first_input`. An input of the other sign gets a size outside every region."""
        raise NotImplementedError

    def edges(self, switches: Sequence[tuple[float, float]], mirrored: bool) -> Array:
        """Return the special inputs at the ends of the domain, such as an infinite df."""
        raise NotImplementedError

    def listed(self, points: Array, mirrored: bool) -> Array:
        """Convert rows of (|t|, df) to inputs, dropping any point that has no valid input.

        The result is the same on every machine.
        """
        raise NotImplementedError

    def signed_regions(
        self, domain: Domain, switches: Sequence[tuple[float, float]] = ()
    ) -> list[SignedRegion]:
        regions = []
        for mirrored in (False, True):
            inside = [region for region in self.cut(domain, mirrored) if region]
            regions += [self._signed_region(region, domain, mirrored) for region in inside]
            huge = np.array([*product(_HUGE_T, range(1, 31))])
            for name, about, rows in (
                (_WHOLE_DF_HUGE_T, "df 1, 2, … 30, t 1e7 to 1e300", self.listed(huge, mirrored)),
                (EDGES, "the ends of the domain", self.edges(switches, mirrored)),
            ):
                held = domain.precision.rounded(rows)
                # Drop a row if rounding to the domain's precision turned a number into 0 or
                # infinity, because such inputs belong among the edges.
                kept = ((held == 0) == (rows == 0)) & (np.isinf(held) == np.isinf(rows))
                kept = (kept.all(axis=1) | (name == EDGES)) & self.allows(held, domain)
                if inside and kept.any():
                    region = listed_region(name, about, held[kept], _RAREST, mirrored)
                    regions.append(replace(region, optional=True))
        return sorted(regions, key=lambda region: not region.sampled)

    def _signed_region(self, region: Region, domain: Domain, mirrored: bool) -> SignedRegion:
        def inputs(points: Points) -> Array:
            rows = np.column_stack([self.first_input(points.t, mirrored), points.df])
            return domain.precision.rounded(rows)

        def contains(rows: Array) -> Mask:
            return region.contains(self.size_of(rows[:, 0], mirrored), rows[:, 1])

        hard = inputs(Points.of(region.hard))
        return SignedRegion(
            name=region.name,
            about=region.about,
            place=lambda square: inputs(region.place(square)),
            contains=contains,
            listed=hard[contains(hard) & self.allows(hard, domain)],
            rarity=(*_LIKELY, region.name).index(region.name),
            mirrored=mirrored,
        )

    def easy(self) -> Array:
        t, df = np.tile([0.4, 1.1, 1.7], 3), np.repeat([12.0, 30.0, 100.0], 3)
        return np.concatenate([self.at(sign * t, df) for sign in (1, -1)])

    def at(self, t: Array, df: Array) -> Array:
        """Return the rows of inputs that correspond to these values of t and df."""
        raise NotImplementedError

    def with_statistic(self, rows: Array, t: Array, df: Array | None) -> Array:
        old_t, old_df = self.locate(rows)
        return self.at(np.copysign(t, old_t), old_df if df is None else df)

    def like(self, row: Array, t: Array, stretch: Array, noise: np.random.Generator) -> Array:
        df = row[1]
        return self.at(t, df * stretch if df % 1 else np.maximum(stretched(df, stretch), 1))

    def line(self, row: Array, domain: Domain) -> list[float]:
        first, df = row.tolist()
        return [first, int(df) if domain.whole_df else df]

    def simpler(self, row: Array) -> Iterable[Array]:
        first, df = row.tolist()
        firsts, dfs = roundings(first), roundings(df)
        halves = [math.floor(df) + 0.5, 1.5, 2.5, 10.5] if df < 1e15 else []
        yield from (np.array([one, df]) for one in firsts)
        yield from (np.array([first, one]) for one in dfs + halves)
        yield from (np.array([one, two]) for one in firsts[:8] for two in dfs[:4])
