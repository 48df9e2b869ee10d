"""The points (t, df) that a user asks for: given, sampled, from data, or the eight R sets."""

import math
import numbers
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from pvbench.harness.r_sets import set_facts
from pvbench.harness.wording import short
from pvbench.methods.moments.algorithms import plain_welch
from pvbench.reference.arrays import Array, real_array, with_df
from pvbench.reference.domain import Domain
from pvbench.reference.input_error import InputError
from pvbench.reference.regions import DEFAULT_SEED, Points, Range, Region, named_regions

#: The truth takes about 0.1 ms a point, and a row of a table some 300 bytes.
MOST_ROWS = 1_000_000
DEFAULT_POINTS = 200


@dataclass(frozen=True)
class LabelledPoints:
    points: Points
    names: tuple[str, ...] = ()  #: one for each point, or none if t and df say it all

    def labels(self) -> list[str]:
        return [*self.names] or [
            f"t = {short(t, 6)}, df = {short(df, 6)}" for t, df in self.points.pairs()
        ]


def chosen_points(
    t: Any = None,
    df: Any = None,
    region: str | None = None,
    t_range: Range | None = None,
    df_range: Range | None = None,
    points: int | None = None,
    seed: int | None = None,
    data: Any = None,
) -> LabelledPoints:
    """The points that the keywords of `pvbench.measure` name."""
    ways = {
        "t and df": t is not None or df is not None,
        "a region": region is not None,
        "ranges": t_range is not None or df_range is not None,
        "data": data is not None,
    }
    if len(given := [way for way, used in ways.items() if used]) > 1:
        raise InputError(f"give the points in one way only, not as {' and also as '.join(given)}")
    if ways["a region"] or ways["ranges"]:
        size = _whole("points", DEFAULT_POINTS if points is None else points, 1, MOST_ROWS)
        seed = _whole("seed", DEFAULT_SEED if seed is None else seed, 0, 2**63)
        if region is not None:
            return LabelledPoints(named_regions([str(region)])[0].sample(size, seed))
        own, sign = region_of_ranges(t_range, df_range)
        sample = own.sample(size, seed)
        return LabelledPoints(Points(sign * sample.t, sample.df))
    if points is not None or seed is not None:
        raise InputError("points and seed are those of a sample: give a region or ranges too")
    if ways["t and df"]:
        return LabelledPoints(_broadcast(t, df))
    if ways["data"]:
        return LabelledPoints(Points.of([plain_statistic(*two_samples(data))]), ("your data",))
    return eight_sets()


@cache
def eight_sets() -> LabelledPoints:
    facts = set_facts()
    names = tuple(f"set {fact.set}" for fact in facts)
    return LabelledPoints(Points.of((fact.t, fact.df) for fact in facts), names)


def region_of_ranges(t_range: Range | None, df_range: Range | None) -> tuple[Region, int]:
    """A user's ranges as a region of |t|, as an audit has it; and the sign of t that reaches it.

    A range that is not given is that of `practical`.
    """
    domain = Domain(t_range=t_range, df_range=df_range)
    sign = -1 if domain.t_range and -domain.t_range[0] > domain.t_range[1] else 1
    sizes = domain.sizes_of_t(sign)
    region = domain.region(sizes) if sizes else None
    assert region is not None
    return region, sign


def two_samples(data: Any) -> tuple[list[float], list[float]]:
    """The values of (x, y) that are not missing."""
    try:
        x, y = data
    except (TypeError, ValueError):
        raise InputError("data must be two samples, as in data=(x, y)") from None
    return _sample(x, "x"), _sample(y, "y")


def _sample(values: Any, name: str) -> list[float]:
    array = real_array(values, name)
    if array.ndim != 1 or np.isinf(array).any() or np.count_nonzero(~np.isnan(array)) < 2:
        raise InputError(f"{name} must be a list of two or more finite numbers")
    return list(array[~np.isnan(array)].tolist())


def plain_statistic(x: list[float], y: list[float]) -> tuple[float, float]:
    """Welch's t and df as a plain two-pass program computes them, as for the sets."""
    if min(x) == max(x) and min(y) == max(y):
        raise InputError("t is undefined, since neither x nor y varies")
    try:
        t, df = plain_welch(x, y)
    except ArithmeticError:
        t = df = math.nan
    if not (math.isfinite(t) and 0 < df < math.inf):
        raise InputError(
            "the squares of these data overflow or underflow in a plain program: "
            "give them in units in which their spread is nearer 1"
        )
    return t, df


def _whole(name: str, value: object, least: int, most: int) -> int:
    if not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def _broadcast(t: Any, df: Any) -> Points:
    if t is None or df is None:
        raise InputError("t and df go together: give both")
    both = real_array(t, "t"), real_array(df, "df")
    if (size := _common_size(*both)) > MOST_ROWS:
        raise InputError(f"t and df make {size:,} points, and the limit is {MOST_ROWS:,}")
    flat_t, flat_df, _ = with_df(*both, "t")
    if not len(flat_t) or np.isnan(flat_t).any() or np.isnan(flat_df).any():
        raise InputError("t and df must hold at least one point, and no NaN")
    return Points(flat_t.copy(), flat_df.copy())


def _common_size(t: Array, df: Array) -> int:
    try:
        return math.prod(np.broadcast_shapes(t.shape, df.shape))
    except ValueError:
        raise InputError(
            f"t of shape {t.shape} and df of shape {df.shape} do not broadcast. For every "
            "combination of them, give t as a column: t=numpy.array(t)[:, None]"
        ) from None
