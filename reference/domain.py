"""The inputs that a function under test accepts, such as only whole df or only float32.

A user declares these limits, and the sampling regions are then cut down to fit them. A region
(see `regions.py`) turns positions u from 0 to 1 into values of df and t.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE, FLOAT32, Mask, Precision
from pvbench.reference.input_error import InputError
from pvbench.reference.regions import (
    PRACTICAL,
    REGIONS,
    Range,
    Region,
    check_ranges,
    half_whole,
)
from pvbench.reference.repeatable import exp, log, log_uniform

#: The name of the region that covers the declared ranges themselves.
DECLARED = "domain"


@dataclass(frozen=True)
class Domain:
    t_range: Range | None = None  #: signed: (0, 40) holds no negative t
    df_range: Range | None = None
    whole_df: bool = False
    float32: bool = False

    def __post_init__(self) -> None:
        for name in ("t_range", "df_range"):
            object.__setattr__(self, name, _pair(getattr(self, name), name))
        check_ranges(self.t_range, self.df_range)

    @property
    def precision(self) -> Precision:
        return FLOAT32 if self.float32 else DOUBLE

    def holds_t(self, t: Array) -> Mask:
        return _between(t, self.t_range or (-math.inf, math.inf))

    def holds_df(self, df: Array) -> Mask:
        allowed = (df > 0) & _between(df, self.df_range or (0, math.inf))
        whole = (np.floor(df) == df) & (df < math.inf)
        return np.asarray(allowed & whole if self.whole_df else allowed)

    def sizes_of_t(self, sign: int) -> Range | None:
        """The range of |t| on one side of 0, if the domain reaches that side."""
        ends = self.t_range or (-math.inf, math.inf)
        low, high = sorted(sign * end for end in ends)
        return (max(low, 0.0), high) if high > 0 or (sign > 0 and high == 0) else None

    def region(self, sizes: Range) -> Region | None:
        """A region that covers the declared ranges, or None if no range was declared.

        `sizes` is the range of |t|, from `sizes_of_t`. If only one of t and df has a declared
        range, the other is sampled as in the region `practical`.
        """
        if not (self.t_range or self.df_range):
            return None
        practical, (least, most) = REGIONS[PRACTICAL], self.df_range or (1.0, 1e8)
        t_text = "t {:g} to {:g}".format(*self.t_range) if self.t_range else "p down to about 1e-30"

        def t_at(u: Array, df: Array) -> Array:
            if self.t_range:
                return _spread(u, *(np.full(len(u), end) for end in sizes))
            # `practical` starts at df = 1. At a tiny df, its t for p = 1e-30 would overflow.
            return practical.t_at(u, np.maximum(df, 1))

        df_at, whole = _df_between(least, most, 0.5)
        return Region(DECLARED, f"df {least:g} to {most:g}, {t_text}", df_at, t_at, whole)

    def cut(self, region: Region, sizes: Range) -> Region | None:
        """The part of a region that is in the domain and has |t| in the range `sizes`, or None.

        A grid of df is scanned for those at which the region has any allowed t, and df is then
        sampled between the least and greatest of them. A t that is out of range is moved into it.
        """
        precision = self.precision

        def t_ends(df: Array) -> tuple[Array, Array]:
            ends = [region.t_at(np.full(len(df), end), df) for end in (0.0, 1.0)]
            low, high = np.minimum(*ends), np.maximum(*ends)
            return precision.inward(np.maximum(low, sizes[0]), np.minimum(high, sizes[1]))

        own = region.df_at(np.array([0.0, 1.0]))
        whole = 1.0 if self.whole_df else region.whole  # The share of df that are whole numbers.
        least, most = np.clip(self.df_range or own, *own)
        dfs = precision.rounded(log_uniform(np.linspace(0, 1, 1025), least, most))
        dfs = np.rint(dfs) if whole == 1 else dfs
        dfs = dfs[self.holds_df(dfs) & _between(dfs, (own[0], own[1]))]
        if not len(dfs := dfs[np.less_equal(*t_ends(dfs))]):
            return None
        df_at = region.df_at
        if (dfs[0], dfs[-1], whole) != (*own, region.whole):
            df_at, whole = _df_between(dfs[0], dfs[-1], whole)
        elif self == Domain() and sizes == (0, math.inf):
            return region

        rising = np.less_equal(*region.t_at(np.array([0.0, 1.0]), dfs[[0, 0]]))

        def t_at(u: Array, df: Array) -> Array:
            t, (low, high) = region.t_at(u, df), t_ends(df)
            moved = np.where(
                (low <= t) & (t <= high), t, _spread(u if rising else 1 - u, low, high)
            )
            return precision.rounded(np.clip(moved, low, high))

        return replace(region, df_at=lambda u: precision.rounded(df_at(u)), t_at=t_at, whole=whole)


def _pair(ends: Any, name: str) -> Range | None:
    if ends is None:
        return None
    try:
        low, high = ends
        return float(low), float(high)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be two numbers, low and high, not {ends!r}") from None


def _between(values: Array, ends: Range) -> Mask:
    return (ends[0] <= values) & (values <= ends[1])


def _df_between(least: float, most: float, whole: float) -> tuple[Any, float]:
    """A function from u to a df in this range, and the share of its df that are whole numbers."""
    if whole == 1:
        return lambda u: np.rint(log_uniform(u, least, most)), 1.0
    if whole and math.ceil(least) <= most:
        return lambda u: np.where(u <= 0, least, half_whole(u, least, most)), 0.5
    return lambda u: log_uniform(u, least, most), 0.0


def _spread(u: Array, low: Array, high: Array) -> Array:
    """Map u from [0, 1] to a t between `low` and `high`, evenly in the logarithm.

    If `low` is 0, whose logarithm is not finite, t is spread evenly up to 40 and evenly in the
    logarithm from there on. By t = 40, the normal distribution's p-value has underflowed.
    """
    knee = np.minimum(high, 40)
    start = np.where(low > 0, low, knee)
    share = np.where(low > 0, 0.0, np.where(high > knee, 0.5, 1.0))
    with np.errstate(all="ignore"):
        rising = exp(
            log(start)
            + np.nan_to_num((u - share) / (1 - share)).clip(0, 1) * (log(high) - log(start))
        )
        inside = np.clip(np.where(u < share, knee * u / share, rising), low, high)
    return np.where(u <= 0, low, np.where(u >= 1, high, inside))
