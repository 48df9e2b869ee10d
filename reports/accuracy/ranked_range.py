"""The points on which the report ranks and advises: `practical`, or the user's own ranges."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.points import region_of_ranges
from pvbench.harness.wording import number_text
from pvbench.reference.regions import PRACTICAL, REGIONS, Points, Range, Region

#: The upper ends of the bands of df.
_BAND_ENDS = (30.0, 1e3, 1e6, 1e8, math.inf)
#: The points along each end of a band, for whole df and again for fractional ones.
_ALONG_AN_END = 12


@dataclass(frozen=True)
class RankedRange:
    """A seeded sample, followed by points on the borders of each band of df.

    Most methods are at their worst on a border, where a sample seldom falls.
    """

    name: str
    about: str
    points: ReferencePoints
    sampled: int  #: how many of the points come before those on the borders
    band_ends: tuple[float, ...]

    @property
    def bands(self) -> NDArray[np.intp]:
        """The number of each point's band."""
        return np.searchsorted(self.band_ends[:-1], self.points.points.df)

    @property
    def band_names(self) -> list[str]:
        return [f"df to {number_text(end)}" for end in self.band_ends]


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
        name=PRACTICAL if region.name == PRACTICAL else "your ranges",
        about=region.about,
        points=ReferencePoints.at(points),
        sampled=size,
        band_ends=tuple(ends),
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
