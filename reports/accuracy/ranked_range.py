"""The wide sample, on which the report ranks and advises: `practical`, or the user's ranges."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.points import region_of_ranges
from pvbench.harness.wording import short
from pvbench.reference.error import DOUBLE, Mask
from pvbench.reference.regions import PRACTICAL, REGIONS, Points, Range, Region

#: The report's table has a column for each band of df. These are the bands' upper ends.
_BAND_ENDS = (30.0, 1e3, 1e6, 1e8, math.inf)
#: The number of points along each end of a band, for whole df and again for fractional ones.
_ALONG_AN_END = 12


@dataclass(frozen=True)
class RankedRange:
    """A seeded sample, followed by points on the borders of each band of df.

    Most methods are at their worst on a border, where a sample seldom falls.
    """

    is_practical: bool  #: or else it has the user's own ranges
    about: str
    points: ReferencePoints
    sampled: int  #: how many of the points come before those on the borders
    edges: tuple[float, ...]  #: of the bands, from the least df to the greatest

    @property
    def bands(self) -> NDArray[np.intp]:
        """The number of each point's band."""
        return np.searchsorted(self.edges[1:-1], self.points.points.df)

    @property
    def band_names(self) -> list[str]:
        return [f"df {short(low, 6)} to {short(high, 6)}" for low, high in pairwise(self.edges)]

    @property
    def is_sampled(self) -> Mask:
        return np.arange(len(self.points)) < self.sampled

    @property
    def underflow_share(self) -> float:
        """The share of the points at which the true p is too small for a normal double."""
        return float(np.mean(self.points.truth.nearest < DOUBLE.tiny))


def chosen_region(t_range: Range | None, df_range: Range | None) -> Region:
    return region_of_ranges(t_range, df_range) if t_range or df_range else REGIONS[PRACTICAL]


def ranked_range(
    t_range: Range | None, df_range: Range | None, size: int, seed: int
) -> RankedRange:
    region = chosen_region(t_range, df_range)
    least, most = df_range or region.df_at(np.array([0.0, 1.0])).tolist()
    ends = [*(end for end in _BAND_ENDS if least <= end < most), most]
    random = region.generator(seed, 2)
    borders = [_borders(region, low, high, random) for low, high in pairwise([least, *ends])]
    points = Points.joined([region.sample(size, seed), Points.of(region.hard), *borders])
    return RankedRange(
        is_practical=region.name == PRACTICAL,
        about=region.about,
        points=ReferencePoints.at(points),
        sampled=size,
        edges=(least, *ends),
    )


def _borders(region: Region, low: float, high: float, random: np.random.Generator) -> Points:
    """Along t just inside each end of a band, and at the least t near its upper end."""
    count = _ALONG_AN_END
    inward = 0.05 * random.random(2 * count)
    df = np.concatenate([low * (1 + inward), high * (1 - inward), high * (1 - inward)])
    df[::2] = np.rint(df[::2])
    df = np.clip(df, low, high)
    along = np.repeat(np.linspace(0, 1, count), 2)
    return Points(region.t_at(np.concatenate([along, along, 0 * along]), df), df)
