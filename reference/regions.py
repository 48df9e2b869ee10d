"""Regions: named parts of the (t, df) plane, and repeatable random samples of them.

A region maps the unit square onto its points, so a sample is made by drawing points of the square.
The map never calls the C library, whose last bits differ between machines. So a seed gives the same
doubles everywhere, which stored baselines depend on. Below, x is df/(df + t²).
"""

import hashlib
import math
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reference.input_error import InputError, unknown
from pvbench.reference.repeatable import exp, exp2, expm1, log, log1p
from pvbench.reference.repeatable import log_uniform as log_uniform

Range: TypeAlias = tuple[float, float]

DEFAULT_SEED = 1
PRACTICAL, EDGES = "practical", "edges"
_LN10 = 2.302585092994046
_LOG2_OF_10 = 3.321928094887362


@dataclass(frozen=True)
class Points:
    t: Array
    df: Array

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, chosen: Any) -> "Points":
        return Points(self.t[chosen], self.df[chosen])

    @staticmethod
    def of(pairs: Iterable[tuple[float, float]]) -> "Points":
        t, df = np.array(list(pairs), dtype=np.float64).reshape(-1, 2).T
        return Points(t.copy(), df.copy())

    @staticmethod
    def joined(parts: Iterable["Points"]) -> "Points":
        t, df = zip(*((part.t, part.df) for part in parts), strict=True)
        return Points(np.concatenate(t), np.concatenate(df))

    def pairs(self) -> list[tuple[float, float]]:
        return list(zip(self.t.tolist(), self.df.tolist(), strict=True))

    def fingerprint(self) -> str:
        data = np.concatenate([self.t, self.df]).astype("<f8").tobytes()
        return hashlib.sha256(data).hexdigest()[:8]


def _far_tail_t(u: Array, df: Array) -> Array:
    """Solves x^(df/2) = 10^−decades, and stops near t = 1e100, where `huge-t` begins."""
    decades = 8 + u * (np.minimum(298, 100 * df) - 8)
    return np.sqrt(df * (exp2(2 * _LOG2_OF_10 * decades / df) - 1))


def _huge_t(u: Array, df: Array) -> Array:
    decades = 100 + u * (np.minimum(300, 299 / df) - 100)
    return np.clip(exp2(_LOG2_OF_10 * decades), 1e100, 1e300)


def _mills(t: Array, df: Array) -> Array:
    """About x^(df/2) ÷ p: 1 at t = 0, and Mills' ratio in the tail of the normal limit."""
    ratio = np.minimum(t / np.sqrt(df), 1e8) ** 2
    half = 0.6267 * np.minimum(df, np.sqrt(df)) * np.sqrt(ratio / (1 + ratio))
    return np.asarray(half + np.sqrt(1 + half * half))


def rough_pvalue(t: Array, df: Array) -> Array:
    """The two-sided p-value to within 20%, and the same double on every machine."""
    s = t / np.sqrt(df)
    log_of_x = -np.where(s < 1e8, log1p(np.minimum(s, 1e8) ** 2), 2 * log(s))
    return exp(df / 2 * log_of_x) / _mills(t, df)


def _t_of(exponent: Array, df: Array) -> Array:
    """Solves x^(df/2) = e^−exponent."""
    return np.sqrt(df * expm1(2 * exponent / df))


def _exponent_of(decades: float, df: Array) -> Array:
    """The exponent for `_t_of` at which p is about 10^−decades, for 3 decades or more."""
    exponent = goal = np.full(df.shape, decades * _LN10)
    for _ in range(2):
        exponent = goal - log(_mills(_t_of(exponent, df), df))
    return exponent


def practical_t(u: Array, df: Array) -> Array:
    """The t of the region `practical`, at positions u from 0 to 1.

    In the first half, p falls from 0.999 to 1e-3, as it would for evenly spaced normal deviates.
    In the second half it falls to 1e-30, evenly in its logarithm.
    """
    middle, end = _exponent_of(3, df), _exponent_of(29.9, df)
    root = 0.001 + 2 * u * (np.sqrt(middle) - 0.001)
    return _t_of(np.where(u < 0.5, root * root, middle + (2 * u - 1) * (end - middle)), df)


def _past_underflow_t(u: Array, df: Array) -> Array:
    """As in `far-tail`, t stops near 1e100."""
    most = np.minimum(1e5, 100 * df)
    return _t_of(_LN10 * 330 * exp(u * log(most / 330)), df)


def half_whole(u: Array, low: float, high: float) -> Array:
    """A df that is uniform in its logarithm: a whole number for u < ½, and any number after.

    Each half of u covers the whole range, which must hold at least one whole number.
    """
    df = log_uniform(np.where(u < 0.5, 2 * u, 2 * u - 1), low, high)
    return np.where(u < 0.5, np.clip(np.rint(df), np.ceil(low), np.floor(high)), df)


def generator(name: str, seed: int, *stream: int) -> np.random.Generator:
    """A random generator of its own for each region, seed and use (`stream`)."""
    return np.random.default_rng([seed, zlib.crc32(name.encode()), *stream])


def unit_square(name: str, size: int, seed: int, *stream: int) -> Array:
    """Rows of two uniform random numbers, which the region of this name can turn into points."""
    return generator(name, seed, *stream).random((size, 2))


@dataclass(frozen=True)
class Region:
    name: str
    about: str
    df_at: Callable[[Array], Array]  #: maps a position from 0 to 1 to a df
    t_at: Callable[[Array, Array], Array]  #: maps a position and a df to a t, monotonically
    whole: float = 0.0  #: the share of the points at which df is a whole number: 0, ½ or 1
    #: Points (t, df) like those in bug reports against libraries, or where code changes formula.
    hard: tuple[tuple[float, float], ...] = ()

    def place(self, square: Array) -> Points:
        """The points at rows (position in t, position in df) of the unit square."""
        df = self.df_at(square[:, 1])
        return Points(self.t_at(square[:, 0], df), df)

    def contains(self, t: Array, df: Array) -> Mask:
        least, most = self.df_at(np.array([0.0, 1.0]))
        near = np.clip(np.nan_to_num(df), least, most)
        ends = [self.t_at(np.full(len(t), end), near) for end in (0.0, 1.0)]
        inside = (near == df) & (np.minimum(*ends) <= t) & (t <= np.maximum(*ends))
        return np.asarray(inside & ((np.floor(df) == df) | (self.whole < 1)))

    def generator(self, seed: int, *stream: int) -> np.random.Generator:
        return generator(self.name, seed, *stream)

    def sample(self, size: int, seed: int = DEFAULT_SEED, chunk: int = 0) -> Points:
        return self.place(unit_square(self.name, size, seed, chunk))


REGIONS = {
    region.name: region
    for region in (
        Region(
            "everyday",
            "df 1 to 1e3, t 0 to 6",
            lambda u: log_uniform(u, 1, 1e3),
            lambda u, df: 6 * u,
            hard=((1.0, 999.5), (1.7320508075688772, 999.5), (6.0, 30.5), (6.0, 200.5)),
        ),
        Region(
            "integer-df",
            "df 1, 2, … 30, t 1e-12 to 1e6",
            lambda u: np.minimum(np.floor(1 + 30 * u), 30),
            lambda u, df: log_uniform(u, 1e-12, 1e6),
            whole=1.0,
            hard=tuple(
                (t, df) for df in (1.0, 2.0, 3.0, 30.0) for t in (1e-12, 7e-9, 1.1e-8, 1.0, 1e6)
            ),
        ),
        Region(
            "near-zero",
            "df 1 to 1e6, t 1e-12 to 1e-2",
            lambda u: log_uniform(u, 1, 1e6),
            lambda u, df: log_uniform(u, 1e-12, 1e-2),
            hard=((1e-5, 1e6), (1e-8, 1.5), (1e-7, 100.0)),
        ),
        Region(
            "far-tail",
            "df 1 to 1e6, p about 1e-9 to 1e-300",
            lambda u: log_uniform(u, 1, 1e6),
            _far_tail_t,
            hard=((11.02, 549.0), (1e9, 5.0), (2e79, 3.0), (37.0, 1e6), (36.0, 400001.0)),
        ),
        Region(
            "large-df",
            "df 1e3 to 1e18, t 0 to 37",
            lambda u: log_uniform(u, 1e3, 1e18),
            lambda u, df: 37 * u,
            hard=tuple(
                (t, df) for df in (99999998.0, 2.0**31, 2.0**53, 1e18) for t in (1.27, 36.9)
            ),
        ),
        Region(
            "small-df",
            "df 1e-3 to 1, t 1e-2 to 1e30",
            lambda u: log_uniform(u, 1e-3, 1),
            lambda u, df: log_uniform(u, 1e-2, 1e30),
            hard=((1e-2, 1e-3), (1e30, 1e-3), (1e30, 0.999)),
        ),
        Region(
            "huge-t",
            "df 0.05 to 1.9, t 1e100 to 1e300",
            lambda u: log_uniform(u, 0.05, 1.9),
            _huge_t,
            hard=((1e155, 1.0), (1e200, 0.5), (1e300, 0.05)),
        ),
        Region(
            PRACTICAL,
            "df 1 to 1e8, p about 0.999 to 1e-30",
            lambda u: half_whole(u, 1, 1e8),
            practical_t,
            whole=0.5,
            hard=tuple(product((0.01, 1.0, 2.0, 5.0, 11.0), (1.0, 2.0, 2.5, 30.0, 1e3, 1e6, 1e8))),
        ),
    )
}
#: Here p is too small for a double, so this region tests only functions that return ln p.
PAST_UNDERFLOW = Region(
    "past-underflow",
    "df 10 to 1e8, p about 1e-330 to 1e-100000",
    lambda u: half_whole(u, 10, 1e8),
    _past_underflow_t,
    whole=0.5,
)


def named_regions(names: Iterable[str] | str | None) -> tuple[Region, ...]:
    """The regions of these names; all eight if there are none."""
    chosen = [names] if isinstance(names, str) else list(names or REGIONS)
    for name in chosen:
        if name not in REGIONS:
            raise unknown("region", name, REGIONS)
    return tuple(REGIONS[name] for name in dict.fromkeys(chosen))


def check_ranges(t_range: Range | None, df_range: Range | None) -> None:
    for name, ends in (("t", t_range), ("df", df_range)):
        if ends and not -math.inf < ends[0] <= ends[1] < math.inf:
            raise InputError(
                f"the {name} range must be finite, low end first, not {ends[0]} {ends[1]}"
            )
    if df_range and df_range[0] <= 0:
        raise InputError(f"the df range must be greater than 0, not from {df_range[0]}")


def box(t_range: Range, df_range: Range) -> Region:
    """A user's own ranges. |t| is uniform if its range reaches 0, and otherwise log-uniform."""
    check_ranges(t_range, df_range)
    low, high = sorted(map(abs, t_range))
    through_zero = t_range[0] <= 0 <= t_range[1]
    return Region(
        "your ranges",
        "df {:g} to {:g}, t {:g} to {:g}".format(*df_range, *t_range),
        lambda u: log_uniform(u, *df_range),
        lambda u, df: high * u if through_zero else log_uniform(u, low, high),
    )


def edge_points(switches: Iterable[tuple[float, float]] = ()) -> Points:
    """The ends of the domain, and points to either side of each (t, df) in `switches`."""
    ends = [
        (t, df)
        for df in (1.0, 2.0, 10.0, math.inf)
        for t in (0.0, 0.5, -0.5, 3.0, -3.0, math.inf, -math.inf)
    ]
    nudges = (1 - 2.0**-48, 1.0, 1 + 2.0**-48)
    beside = [(t * i, df * j) for t, df in switches for i in nudges for j in nudges]
    return Points.of(ends + beside)
