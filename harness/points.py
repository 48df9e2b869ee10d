"""The points that a user asks for: given, sampled, from data, or those of the eight R sets."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pvbench.harness.problems.base import Problem
from pvbench.harness.problems.log_gamma import LOG_GAMMA
from pvbench.harness.problems.tails import TWO_SIDED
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
    rows: Array  #: one for each point: its t and df, or its z
    names: tuple[str, ...] = ()  #: one for each point, or none if its numbers say it all
    problem: Problem = TWO_SIDED

    @staticmethod
    def of(points: Points, names: tuple[str, ...] = ()) -> "LabelledPoints":
        return LabelledPoints(np.column_stack([points.t, points.df]), names)

    def labels(self) -> list[str]:
        pattern = ", ".join(f"{name} = {{}}" for name in self.problem.inputs)
        return [*self.names] or [pattern.format(*map(_shown, row)) for row in self.rows.tolist()]


@lru_cache(maxsize=2**14)  # A grid repeats its numbers, and several tables can share their points.
def _shown(number: float) -> str:
    return short(number, 6)


def chosen_points(
    problem: Problem = TWO_SIDED,
    *,
    t: Any = None,
    df: Any = None,
    z: Any = None,
    sets: Any = None,
    region: str | None = None,
    t_range: Range | None = None,
    df_range: Range | None = None,
    points: int | None = None,
    seed: int | None = None,
    data: Any = None,
) -> LabelledPoints:
    """The points that the keywords of `pvbench.measure` name, as inputs of the problem."""
    ways = {
        "t and df": t is not None or df is not None,
        "z": z is not None,
        "sets": sets is not None,
        "a region": region is not None,
        "ranges": t_range is not None or df_range is not None,
        "data": data is not None,
    }
    if len(given := [way for way, used in ways.items() if used]) > 1:
        raise InputError(f"give the points in one way only, not as {' and also as '.join(given)}")
    if problem == LOG_GAMMA and given not in ([], ["z"], ["sets"]):
        raise InputError(
            f"an lgamma is measured at z, and not at {given[0]}: give z (--z), which is df/2. "
            "For its effect on p, measure a method that uses it, such as as63:lgamma=nr6"
        )
    if ways["a region"] or ways["ranges"]:
        size = _whole("points", DEFAULT_POINTS if points is None else points, 1, MOST_ROWS)
        seed = _whole("seed", DEFAULT_SEED if seed is None else seed, 0, 2**63)
        if region is not None:
            return LabelledPoints.of(named_regions([str(region)])[0].sample(size, seed))
        return LabelledPoints.of(_sample_of_ranges(Domain(t_range, df_range), size, seed))
    if points is not None or seed is not None:
        raise InputError("points and seed are those of a sample: give a region or ranges too")
    if ways["t and df"]:
        return LabelledPoints.of(_broadcast(t, df))
    if ways["z"]:
        return LabelledPoints(_arguments(z), problem=LOG_GAMMA)
    if ways["data"]:
        return LabelledPoints(np.array([plain_statistic(*two_samples(data))]), ("your data",))
    return _of_sets(sets, problem)


def _of_sets(sets: Any, problem: Problem) -> LabelledPoints:
    """The t and df of each of these sets; or, for an lgamma, the z = df/2 that it needs."""
    facts = set_facts()
    if sets is not None:
        given = list(sets) if isinstance(sets, Iterable) and not isinstance(sets, str) else [sets]
        if not given:
            raise InputError(f"sets is empty: give one or more numbers from 1 to {len(facts)}")
        chosen = dict.fromkeys(_whole("a set", number, 1, len(facts)) for number in given)
        facts = tuple(facts[number - 1] for number in chosen)
    rows = [[fact.df / 2] if problem == LOG_GAMMA else [fact.t, fact.df] for fact in facts]
    return LabelledPoints(np.array(rows), tuple(f"set {fact.set}" for fact in facts), problem)


def _arguments(z: Any) -> Array:
    values = real_array(z, "z").reshape(-1)
    if not 0 < len(values) <= MOST_ROWS:
        raise InputError(f"z must hold from 1 to {MOST_ROWS:,} values, not {len(values):,}")
    if len(bad := values[~((values > 0) & (values < np.inf))]):
        raise InputError(f"z must be finite and greater than 0, not {bad[0]:g}")
    return np.array(values)[:, None]


def _sample_of_ranges(domain: Domain, size: int, seed: int) -> Points:
    """If the range of t has both signs, the points take them in turn."""
    sides = [(sign, sizes) for sign in (1, -1) if (sizes := domain.sizes_of_t(sign))]
    if not domain.t_range:
        sides = sides[:1]
    t, df = np.empty((2, size))
    for turn, (sign, sizes) in enumerate(sides):
        region, own = domain.region(sizes), slice(turn, None, len(sides))
        assert region is not None
        sample = region.sample(size, seed)[own]
        t[own], df[own] = sign * sample.t, sample.df
    return Points(t, df)


def region_of_ranges(t_range: Range | None, df_range: Range | None) -> Region:
    """A region with every |t| and df of a user's ranges. A missing range is that of `practical`.

    That is enough for one of our methods, which is given |t| whatever the sign.
    """
    domain = Domain(t_range=t_range, df_range=df_range)
    sign = -1 if domain.t_range and -domain.t_range[0] > domain.t_range[1] else 1
    sizes = domain.sizes_of_t(sign)
    region = domain.region(sizes) if sizes else None
    assert region is not None
    return region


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
