"""The conditions that can describe where a fault occurs, such as "for t < 0" or "from df = 343".

Each condition can also make *controls*: inputs that are like a faulty one in every way, except that
they do not meet the condition. `extent.py` uses those to test whether the condition matters.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import partial

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import Answer
from pvbench.harness.problems.rows import stacked
from pvbench.harness.problems.t_tests import as_test
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask

#: An end of a range is mentioned only if over this share of the sound inputs lie beyond it.
USEFUL_END = 0.02
#: The most digits that a number in a condition is given with.
_DIGITS = 6

#: Makes other inputs from one faulty point.
Controls = Callable[[Measurement], Array]


@dataclass(frozen=True)
class Quantity:
    """A number that describes an input, such as its df or the size of its smaller group."""

    name: str
    of: Callable[[Measurement], Array]
    #: One point's input with this quantity set to each of some values, and nothing else changed.
    move: Callable[[Measurement, Array], Array]
    is_size: bool = False  #: it counts the values in a group

    def describe(self, low: str | None, high: str | None) -> str:
        """The words for a range, which may lack either end."""
        if self.is_size:
            ends = [f"over {low}"] * bool(low) + [f"up to {high}"] * bool(high)
            return f"{self.name} of {' and '.join(ends)}"
        if low and high:
            return f"for {self.name} from {low} to {high}"
        return f"from {self.name} = {low}" if low else f"up to {self.name} = {high}"


@dataclass(frozen=True)
class Condition:
    name: str  #: stays the same when the ends of a range move
    text: str
    holds: Callable[[Measurement], Mask]
    controls: tuple[Controls, ...]  #: one for each way out of the condition
    ends: tuple[tuple[Quantity, int], ...] = ()  #: of a range: −1 for its low end, 1 for its high


def _sizes(points: Measurement) -> Array:
    """A row for each group's size. A test with one variance has the same size in both rows."""
    s = as_test(points.problem).statistics(points.inputs)
    return np.array([s.n1, np.where(s.n2, s.n2, s.n1)])


def _resized(point: Measurement, sizes: Iterable[Array]) -> Array:
    rows = (
        as_test(point.problem).resized(point.inputs[0], np.maximum(np.rint(n), 2)) for n in sizes
    )
    return stacked([point.inputs[:0], *rows])


def _with_size(larger: bool, point: Measurement, values: Array) -> Array:
    """Set the smaller group's size, or the larger's. The other moves only as far as it must."""
    own = _sizes(point)[:, 0]
    chosen = own == (own.max() if larger else own.min())
    other = np.minimum if larger else np.maximum
    return _resized(point, (np.where(chosen, n, other(own, n)) for n in values))


def _copies(point: Measurement, values: Array) -> Array:
    return np.repeat(point.inputs, len(values), axis=0)


def _with_t(point: Measurement, t: Array) -> Array:
    return point.problem.with_statistic(_copies(point, t), t, None)


def _with_p(point: Measurement, p: Array) -> Array:
    return _with_t(point, oracle.critical_value(p, np.resize(point.located[1], len(p))))


def _with_df(point: Measurement, df: Array) -> Array:
    (t,), (own,) = point.located
    if point.problem.groups:
        return _resized(point, (1 + (_sizes(point)[:, 0] - 1) * one / own for one in df))
    return point.problem.with_statistic(_copies(point, df), np.full(len(df), abs(t)), df)


def _with_largest(point: Measurement, sizes: Array) -> Array:
    """The data in other units. The power of two is rounded so as to reach at least each size."""
    powers = np.log2(sizes / as_test(point.problem).largest(point.inputs))
    return as_test(point.problem).scaled(
        _copies(point, sizes), np.sign(powers) * np.ceil(np.abs(powers))
    )


def _with_offset(point: Measurement, ratios: Array) -> Array:
    problem = point.problem
    spread = as_test(problem).largest(point.inputs) / as_test(problem).offset_ratio(point.inputs)
    least = as_test(problem).offset_ratio(as_test(problem).recentred(point.inputs, np.zeros(1)))
    return as_test(problem).recentred(
        _copies(point, ratios), np.maximum(ratios - least, 0) * spread
    )


def _quantities(points: Measurement) -> Iterator[Quantity]:
    problem = points.problem
    if problem.answer is Answer.LOG_GAMMA:
        yield Quantity("z", lambda p: p.inputs[:, 0], lambda _, z: z[:, None])
        return
    if problem.groups:
        smaller, larger = partial(_with_size, False), partial(_with_size, True)
        yield Quantity("in groups", lambda p: _sizes(p).min(axis=0), smaller, is_size=True)
        yield Quantity("with a larger group", lambda p: _sizes(p).max(axis=0), larger, is_size=True)
        yield Quantity("max |x|", lambda p: as_test(problem).largest(p.inputs), _with_largest)
        yield Quantity(
            "max |x|/sd", lambda p: as_test(problem).offset_ratio(p.inputs), _with_offset
        )
    yield Quantity("df", lambda p: p.located[1], _with_df)
    yield Quantity("|t|", lambda p: np.abs(p.located[0]), _with_t)
    yield Quantity("p", lambda p: p.pvalue, _with_p)


def _other_sign(point: Measurement) -> Array:
    if point.problem.groups:
        return as_test(point.problem).swapped(point.inputs)
    noise = np.random.default_rng(0)
    return point.problem.like(point.inputs[0], -point.located[0], np.ones(1), noise)


def _kinds(points: Measurement) -> Iterator[Condition]:
    """The conditions that are not ranges."""
    problem = points.problem

    def kind(text: str, holds: Callable[[Measurement], Mask], controls: Controls) -> Condition:
        return Condition(text, text, holds, (controls,))

    def next_df(point: Measurement) -> Array:
        return _with_df(point, point.located[1] + np.array([-1, 1]))

    def next_size(point: Measurement) -> Array:
        return _resized(point, [_sizes(point)[:, 0] + (1, 0)])

    if problem.answer is Answer.LOG_GAMMA:
        yield kind("at whole z", lambda p: p.inputs[:, 0] % 1 == 0, lambda p: p.inputs + 0.25)
        yield kind("at fractional z", lambda p: p.inputs[:, 0] % 1 > 0, lambda p: np.ceil(p.inputs))
        return
    yield kind("for t < 0", lambda p: p.located[0] < 0, _other_sign)
    yield kind("for t > 0", lambda p: p.located[0] > 0, _other_sign)
    if not problem.groups:
        yield kind("at even df", lambda p: p.located[1] % 2 == 0, next_df)
        yield kind("at odd df", lambda p: p.located[1] % 2 == 1, next_df)
        yield kind(
            "at whole df",
            lambda p: p.located[1] % 1 == 0,
            lambda p: _with_df(p, p.located[1] + 0.5),
        )
        yield kind(
            "at fractional df",
            lambda p: p.located[1] % 1 > 0,
            lambda p: _with_df(p, np.ceil(p.located[1])),
        )
        yield kind(
            "where df is not an odd number",
            lambda p: np.abs(p.located[1] % 2 - 1) > 0,
            lambda p: _with_df(p, p.located[1] // 2 * 2 + 1),
        )
        yield kind(
            "where df is not an even number",
            lambda p: p.located[1] % 2 > 0,
            lambda p: _with_df(p, p.located[1] // 2 * 2 + 2),
        )
        return
    yield kind("in groups of one size", lambda p: np.ptp(_sizes(p), axis=0) == 0, next_size)
    yield kind(
        "in groups of different sizes",
        lambda p: np.ptp(_sizes(p), axis=0) > 0,
        lambda p: _resized(p, [np.full(2, _sizes(p).max())]),
    )
    yield kind("where x has an odd length", lambda p: _sizes(p)[0] % 2 == 1, next_size)
    yield kind("where x has an even length", lambda p: _sizes(p)[0] % 2 == 0, next_size)
    if problem.groups.count == 1:
        yield kind(
            "where mu is not 0",
            lambda p: np.array([as_test(problem).mu(row) != 0 for row in p.inputs], bool),
            lambda p: as_test(problem).recentred(p.inputs, np.zeros(1)),
        )


def _rounded_outward(end: float, beyond: Array, rounding: str) -> float:
    """An end of a range to three digits, or to more if three would take in every sound value."""
    # A number that misses being round only by a rounding error is taken to be round.
    each = (float(Context(n, rounding).create_decimal(f"{end:.12g}")) for n in range(3, _DIGITS))
    gap = abs(beyond[-1] - end) if len(beyond) else np.inf
    return next((one for one in each if abs(one - end) < gap), end)


def _beyond(quantity: Quantity, sides: list[Array], point: Measurement) -> Array:
    """The point moved to the nearest and to the median of each side's values, in that order."""
    values = [side[i] for side in sides if len(side) for i in (0, len(side) // 2)]
    return quantity.move(point, np.array(values))


def _range(quantity: Quantity, faulty: Measurement, sound: Measurement) -> Condition | None:
    """The narrowest range of the quantity that has every faulty point, unless it has no end."""
    values, others = quantity.of(faulty), np.sort(quantity.of(sound))
    low, high = float(values.min()), float(values.max())
    sides = {-1: others[others < low][::-1], 1: others[others > high]}
    ends = [end for end, side in sides.items() if len(side) > USEFUL_END * len(others)]
    if not ends:
        return None
    if low == high:
        words = "{} of {}" if quantity.is_size else "at {} = {}"
        text = words.format(quantity.name, short(low, _DIGITS))
        controls, ends = [partial(_beyond, quantity, [*sides.values()])], []
    else:
        shown = {-1: low - 1, 1: high}
        if not quantity.is_size:
            shown = {
                -1: _rounded_outward(low, sides[-1], ROUND_FLOOR),
                1: _rounded_outward(high, sides[1], ROUND_CEILING),
            }
        text = quantity.describe(
            *(short(shown[end], _DIGITS) if end in ends else None for end in shown)
        )
        controls = [partial(_beyond, quantity, [sides[end]]) for end in ends]
        low, high = low if -1 in ends else -np.inf, high if 1 in ends else np.inf

    def holds(points: Measurement) -> Mask:
        return (low <= quantity.of(points)) & (quantity.of(points) <= high)

    return Condition(
        quantity.name, text, holds, tuple(controls), tuple((quantity, end) for end in ends)
    )


def conditions_met(faulty: Measurement, sound: Measurement) -> list[Condition]:
    """Every condition that all the faulty points meet. The sound ones show which ends matter."""
    ranges = filter(None, (_range(one, faulty, sound) for one in _quantities(faulty)))
    return [one for one in (*_kinds(faulty), *ranges) if one.holds(faulty).all()]
