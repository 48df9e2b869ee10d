"""Where an unexplained fault lives: one or two plain conditions that all of its points meet.

Of the conditions that hold wherever the fault was found, the first is the one that rules out the
most inputs without it, and the second the one that rules out the most of those that are left.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import stacked
from pvbench.harness.problems.studies import Study
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask

#: A condition must rule out this share of the inputs without the fault, and an end of a range this.
_USEFUL, _USEFUL_END = 0.25, 0.02
#: The chance that the fault's points would all meet it by luck must be below this.
_LUCK = 1e-3
#: An end is found to three digits by this many ladders, of this many inputs each.
_LADDERS, _RUNGS = 3, 12
#: Inputs around the fault, as factors on its t and on its df: each moves alone, and then both.
_FACTORS = np.array([0.1, 0.3, 0.6, 0.8, 0.95, 0.99, 1.01, 1.05, 1.25, 1.6, 3, 10])
_AROUND_T = np.concatenate([_FACTORS, -_FACTORS, np.ones(len(_FACTORS))])
_AROUND_DF = np.concatenate([np.ones(2 * len(_FACTORS)), np.minimum(_FACTORS, 2)])
#: And with either group alone at these sizes.
_OTHER_SIZES = (3, 20, 60)

_Figure = Callable[[Measurement], Array]


@dataclass(frozen=True)
class _Quantity:
    of: _Figure
    #: The words for one value of it, and for a range with a low end, a high end or both.
    words: tuple[str, str, str, str]
    #: A point's inputs with this quantity at each of some values, if it can be set.
    move: Callable[[Measurement, Array], Array] | None = None
    counts: bool = False  #: it is a whole number, and "over" comes before one less than its least


@dataclass(frozen=True)
class Condition:
    text: str
    holds: Callable[[Measurement], Mask]
    ends: tuple[tuple[_Quantity, int], ...] = ()  #: those that it has: −1 for low, 1 for high


def _named(name: str) -> tuple[str, str, str, str]:
    return (
        f"at {name} = {{}}",
        f"from {name} = {{}}",
        f"up to {name} = {{}}",
        f"for {name} from {{}} to {{}}",
    )


def _sized(groups: str) -> tuple[str, str, str, str]:
    return (
        f"{groups} of {{}}",
        f"{groups} of over {{}}",
        f"{groups} of up to {{}}",
        f"{groups} of over {{}} and up to {{}}",
    )


def _sizes(points: Measurement) -> Array:
    s = points.problem.statistics(points.inputs)
    return np.array([s.n1, np.where(s.n2, s.n2, s.n1)])


def _with_sizes(point: Measurement, sizes: Iterator[Array]) -> Array:
    noise, (t,) = np.random.default_rng(0), point.located[0]
    studies = (Study.plain((int(n1), int(n2)), t, noise) for n1, n2 in sizes)
    return point.problem.rows_of_studies(studies)


def _resize(pick: Callable[[Array], np.intp]) -> Callable[[Measurement, Array], Array]:
    """Sets the smaller group's size, or the larger's. The other moves only as far as it must."""

    def move(point: Measurement, values: Array) -> Array:
        own = _sizes(point)[:, 0]
        other = np.maximum if pick is np.argmin else np.minimum
        alone = (np.arange(2) == pick(own)) | (own[0] == own[1])
        return _with_sizes(point, (np.where(alone, n, other(own, n)) for n in values))

    return move


def _move(point: Measurement, t: Array, df: Array | None) -> Array:
    return point.problem.with_statistic(np.repeat(point.inputs, len(t), axis=0), t, df)


def _quantities(point: Measurement) -> Iterator[_Quantity]:
    problem = point.problem

    def with_df(one: Measurement, df: Array) -> Array:
        return _move(one, np.resize(np.abs(one.located[0]), len(df)), df)

    def with_p(one: Measurement, p: Array) -> Array:
        return _move(one, oracle.critical_value(p, np.resize(one.located[1], len(p))), None)

    if problem.groups:
        yield _Quantity(
            lambda p: _sizes(p).min(axis=0), _sized("in groups"), _resize(np.argmin), True
        )
        yield _Quantity(
            lambda p: _sizes(p).max(axis=0), _sized("with a larger group"), _resize(np.argmax), True
        )
        yield _Quantity(lambda p: problem.largest(p.inputs), _named("max |x|"))
        yield _Quantity(lambda p: problem.offset_ratio(p.inputs), _named("max |x|/sd"))
    yield _Quantity(lambda p: p.located[1], _named("df"), with_df)
    yield _Quantity(lambda p: np.abs(p.located[0]), _named("|t|"), lambda p, t: _move(p, t, None))
    yield _Quantity(lambda p: p.pvalue, _named("p"), with_p)


def _classes(point: Measurement) -> Iterator[Condition]:
    yield Condition("for t < 0", lambda p: p.located[0] < 0)
    yield Condition("for t > 0", lambda p: p.located[0] > 0)
    yield Condition("at even df", lambda p: p.located[1] % 2 == 0)
    yield Condition("at odd df", lambda p: p.located[1] % 2 == 1)
    yield Condition("at whole df", lambda p: p.located[1] % 1 == 0)
    yield Condition("at fractional df", lambda p: p.located[1] % 1 > 0)
    if point.problem.groups:
        yield Condition("in groups of one size", lambda p: np.ptp(_sizes(p), axis=0) == 0)
        yield Condition("in groups of different sizes", lambda p: np.ptp(_sizes(p), axis=0) > 0)
        yield Condition("where x has an odd length", lambda p: _sizes(p)[0] % 2 == 1)
        yield Condition("where x has an even length", lambda p: _sizes(p)[0] % 2 == 0)


def _to_three_digits(value: float, rounding: str) -> float:
    """A number that is a rounding error short of three digits is taken to have them."""
    return float(Context(3, rounding).create_decimal(f"{value:.12g}"))


def _range(quantity: _Quantity, faulty: Measurement, sound: Measurement) -> Condition | None:
    values, others = quantity.of(faulty), quantity.of(sound)
    low, high = float(values.min()), float(values.max())
    ends = [
        end
        for end, beyond in ((-1, others < low), (1, others > high))
        if beyond.mean() > _USEFUL_END
    ]
    if low == high:
        text, ends = quantity.words[0].format(short(low, 6)), []
    elif ends:
        least = low - 1 if quantity.counts else _to_three_digits(low, ROUND_FLOOR)
        shown = {-1: least, 1: high if quantity.counts else _to_three_digits(high, ROUND_CEILING)}
        words = quantity.words[3 if len(ends) == 2 else 1 if ends == [-1] else 2]
        text = words.format(*(short(shown[end], 6 if quantity.counts else 3) for end in ends))
        low, high = low if -1 in ends else -np.inf, high if 1 in ends else np.inf
    else:
        return None

    def holds(points: Measurement) -> Mask:
        return (low <= quantity.of(points)) & (quantity.of(points) <= high)

    return Condition(text, holds, tuple((quantity, end) for end in ends))


def _conditions(faulty: Measurement, sound: Measurement) -> list[Condition]:
    chosen: list[Condition] = []
    few = _USEFUL_END * len(sound)
    while len(chosen) < 2 and len(sound) > few:
        ranges = filter(None, (_range(one, faulty, sound) for one in _quantities(faulty)))
        met = [one for one in (*_classes(faulty), *ranges) if one.holds(faulty).all()]
        kept = [float(one.holds(sound).mean()) for one in met]
        # The two ends of a range are its own points, so they are no evidence for it.
        if not met or min(kept) > 1 - _USEFUL or min(kept) ** max(len(faulty) - 2, 0) > _LUCK:
            break
        chosen.append(met[int(np.argmin(kept))])
        sound = sound[chosen[-1].holds(sound)]
    return chosen


def _ladder(quantity: _Quantity, end: int, faulty: Measurement, sound: Measurement) -> Array:
    """Inputs between the fault's last point along a quantity, and the first point beyond it."""
    values, others = end * quantity.of(faulty), end * quantity.of(sound)
    last, beyond = faulty[[int(values.argmax())]], others[others > values.max()]
    ends = np.abs([values.max(), beyond.min(initial=np.inf)])
    if not (quantity.move and (ends > 0).all() and np.isfinite(ends).all()):
        return faulty.inputs[:0]
    rungs = np.geomspace(ends[0], ends[1], _RUNGS + 2)
    whole = quantity.counts or (ends[0] % 1 == 0 and quantity.words == _named("df"))
    rungs = np.unique(np.rint(rungs) if whole else [float(f"{one:.3g}") for one in rungs])
    rungs = rungs[(ends.min() < rungs) & (rungs < ends.max())]
    return quantity.move(last, rungs) if len(rungs) else faulty.inputs[:0]


def _around(lead: Measurement) -> Array:
    problem, (t,) = lead.problem, lead.located[0]
    if not np.isfinite(t):
        return lead.inputs[:0]
    rows = problem.like(lead.inputs[0], t * _AROUND_T, _AROUND_DF, np.random.default_rng(0))
    if not (problem.groups and problem.groups.independent == 2):
        return rows
    sizes = (np.where(mask, n, _sizes(lead)[:, 0]) for n in _OTHER_SIZES for mask in np.eye(2))
    return stacked([rows, _with_sizes(lead, sizes)])


def find_extent(
    evaluator: Evaluator | None,
    lead: Measurement,
    points: Measurement,
    kinds: tuple[Mask, Mask],
    sort: Callable[[Measurement], tuple[Mask, Mask]],
) -> list[Condition]:
    """Where a fault was found, among some points and among fresh ones that are asked for here.

    Args:
        evaluator: Asks the target. Without it, only the points in hand are used.
        lead: The fault's worst point.
        points: Those measured so far.
        kinds: Which of them have the fault, and which are without it. Some may be neither.
        sort: Says the same of fresh points.

    Returns:
        No, one or two conditions.
    """
    faulty, sound = (points[kind] for kind in kinds)
    if not evaluator:
        return _conditions(faulty, sound)
    rows = _around(lead) if len(faulty) < len(_AROUND_T) else lead.inputs[:0]
    for _ in range(_LADDERS + 1):
        if len(rows):
            fresh, _ = evaluator.probe(rows)
            faulty, sound = (
                Measurement.joined([old, fresh[new]])
                for old, new in zip((faulty, sound), sort(fresh), strict=True)
            )
        conditions = _conditions(faulty, sound)
        ladders = [_ladder(*end, faulty, sound) for one in conditions for end in one.ends]
        if not len(rows := stacked([rows[:0], *ladders])):
            break
    return conditions
