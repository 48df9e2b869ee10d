"""Seeded samples of the (t, df) plane.

A region maps the unit square onto its points. The map uses only IEEE arithmetic,
never libm, so a seed gives the same doubles on every machine.
"""

import hashlib
import math
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.exact import working_bits
from pvbench.reference.names import unknown

DEFAULT_SEED = 1
_LN2 = 0.6931471805599453
_LOG2_OF_10 = 3.321928094887362


@dataclass(frozen=True)
class Points:
    t: Array
    df: Array

    def __len__(self) -> int:
        return len(self.t)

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


def _exp2(power: Array) -> Array:
    whole = np.rint(power)
    rest, total = (power - whole) * _LN2, np.ones_like(power)
    for k in range(16, 0, -1):
        total = 1 + total * rest / k
    return np.ldexp(total, whole.astype(np.int32))


def log_uniform(u: Array, low: float, high: float) -> Array:
    """From `low` at u = 0 to `high` at u = 1, evenly in the logarithm."""
    with working_bits(80) as context:
        start, end = float(context.log(low, 2)), float(context.log(high, 2))
    with np.errstate(over="ignore"):
        inside = np.clip(_exp2(start + u * (end - start)), low, high)
    return np.where(u <= 0, low, np.where(u >= 1, high, inside))


def _far_tail_t(u: Array, df: Array) -> Array:
    """Solves x^(df/2) = 10^−decades, and stops near t = 1e100, where `huge-t` begins."""
    decades = 8 + u * (np.minimum(298, 100 * df) - 8)
    return np.sqrt(df * (_exp2(2 * _LOG2_OF_10 * decades / df) - 1))


def _huge_t(u: Array, df: Array) -> Array:
    decades = 100 + u * (np.minimum(300, 299 / df) - 100)
    return np.clip(_exp2(_LOG2_OF_10 * decades), 1e100, 1e300)


@dataclass(frozen=True)
class Region:
    name: str
    about: str
    df_at: Callable[[Array], Array]
    t_at: Callable[[Array, Array], Array]

    def place(self, square: Array) -> Points:
        """The points at rows (position in t, position in df) of the unit square."""
        df = self.df_at(square[:, 1])
        return Points(self.t_at(square[:, 0], df), df)

    def generator(self, seed: int, *stream: int) -> np.random.Generator:
        return np.random.default_rng([seed, zlib.crc32(self.name.encode()), *stream])

    def sample(self, size: int, seed: int = DEFAULT_SEED, chunk: int = 0) -> Points:
        return self.place(self.generator(seed, chunk).random((size, 2)))


REGIONS = {
    region.name: region
    for region in (
        Region(
            "everyday",
            "df 1 to 1e3, t 0 to 6",
            lambda u: log_uniform(u, 1, 1e3),
            lambda u, df: 6 * u,
        ),
        Region(
            "integer-df",
            "df 1, 2, … 30, t 1e-12 to 1e6",
            lambda u: np.minimum(np.floor(1 + 30 * u), 30),
            lambda u, df: log_uniform(u, 1e-12, 1e6),
        ),
        Region(
            "near-zero",
            "df 1 to 1e6, t 1e-12 to 1e-2",
            lambda u: log_uniform(u, 1, 1e6),
            lambda u, df: log_uniform(u, 1e-12, 1e-2),
        ),
        Region(
            "far-tail",
            "df 1 to 1e6, p about 1e-9 to 1e-300",
            lambda u: log_uniform(u, 1, 1e6),
            _far_tail_t,
        ),
        Region(
            "large-df",
            "df 1e3 to 1e18, t 0 to 37",
            lambda u: log_uniform(u, 1e3, 1e18),
            lambda u, df: 37 * u,
        ),
        Region(
            "small-df",
            "df 1e-3 to 1, t 1e-2 to 1e30",
            lambda u: log_uniform(u, 1e-3, 1),
            lambda u, df: log_uniform(u, 1e-2, 1e30),
        ),
        Region(
            "huge-t",
            "df 0.05 to 1.9, t 1e100 to 1e300",
            lambda u: log_uniform(u, 0.05, 1.9),
            _huge_t,
        ),
    )
}


def named_regions(names: Iterable[str] | str | None) -> tuple[Region, ...]:
    """The regions of these names; all seven if there are none."""
    chosen = [names] if isinstance(names, str) else list(names or REGIONS)
    for name in chosen:
        if name not in REGIONS:
            raise unknown("region", name, REGIONS)
    return tuple(REGIONS[name] for name in dict.fromkeys(chosen))


def box(t_range: tuple[float, float], df_range: tuple[float, float]) -> Region:
    """A user's own ranges. Only |t| matters; it is uniform if it reaches 0."""
    for name, (low, high) in (("t", t_range), ("df", df_range)):
        if not -math.inf < low <= high < math.inf:
            raise ValueError(f"the {name} range must be finite, low end first, not {low} {high}")
    if df_range[0] <= 0:
        raise ValueError(f"the df range must be greater than 0, not from {df_range[0]}")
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
