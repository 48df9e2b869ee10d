"""Finds where an unexplained fault occurs, as one or two conditions such as "from df = 343".

Of the conditions that all of the fault's points meet, the first chosen is the one that rules out
the most sound inputs. The second rules out the most of those that are left.

A sample can mislead. If all of its large groups happen to have mu = 0, then a fault that depends on
mu seems to need small groups. So a condition is reported only after a controlled test: faulty
inputs are changed in just that one way, and the fault must go.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import Answer
from pvbench.harness.problems.rows import stacked
from pvbench.harness.sampling.scope import Evaluator
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reports.audit.causes.diagnosis import spread
from pvbench.reports.audit.conditions import USEFUL_END, Condition, Quantity, conditions_met

#: A condition is worth stating only if it rules out this share of the sound inputs,
_USEFUL = 0.25
#: and if the chance that all the faulty points would meet it by luck is below this.
_LUCK = 1e-3
#: The end of a range is found to three digits by this many ladders, of this many inputs each.
_LADDERS, _RUNGS = 3, 12
#: Controls are made from this many faulty points. Conditions are tested at most this many times.
_CONTROLLED, _TESTS = 4, 4
#: A fault with few points is first tried at these factors on its t, and on its df.
_FACTORS = np.array([0.1, 0.3, 0.6, 0.8, 0.95, 0.99, 1.01, 1.05, 1.25, 1.6, 3, 10])
_AROUND_T = np.concatenate([_FACTORS, -_FACTORS, np.ones(len(_FACTORS))])
_AROUND_DF = np.concatenate([np.ones(2 * len(_FACTORS)), np.minimum(_FACTORS, 2)])

#: Says which of some points have the fault, and which are sound. A point may be neither.
Sorter = Callable[[Measurement], tuple[Mask, Mask]]


@dataclass
class _Search:
    """The points that are known to have the fault or to be sound. Asking the target adds more."""

    evaluator: Evaluator
    sort: Sorter
    faulty: Measurement
    sound: Measurement

    def ask(self, rows: Array) -> tuple[Measurement, Mask]:
        fresh, answered = self.evaluator.probe(rows)
        has, lacks = self.sort(fresh)
        self.faulty = Measurement.joined([self.faulty, fresh[has]])
        self.sound = Measurement.joined([self.sound, fresh[lacks]])
        return fresh, answered

    def best(self, excluded: Collection[str]) -> list[Condition]:
        """The one or two conditions that describe the points best."""
        chosen: list[Condition] = []
        sound = self.sound
        while len(chosen) < 2 and len(sound) > USEFUL_END * len(self.sound):
            met = [one for one in conditions_met(self.faulty, sound) if one.name not in excluded]
            kept = [float(one.holds(sound).mean()) for one in met]
            # Two of the points define the ends of a range, so they are no evidence for it.
            witnesses = max(len(self.faulty) - 2, 0)
            if not met or min(kept) > 1 - _USEFUL or min(kept) ** witnesses > _LUCK:
                break
            chosen.append(met[int(np.argmin(kept))])
            sound = sound[chosen[-1].holds(sound)]
        return chosen

    def ladder(self, quantity: Quantity, end: int) -> Array:
        """Inputs between the last faulty point along a quantity and the first sound one."""
        values, others = end * quantity.of(self.faulty), end * quantity.of(self.sound)
        last, beyond = self.faulty[[int(values.argmax())]], others[others > values.max()]
        ends = np.abs([values.max(), beyond.min(initial=np.inf)])
        if not ((ends > 0).all() and np.isfinite(ends).all()):
            return last.inputs[:0]
        rungs = np.geomspace(ends[0], ends[1], _RUNGS + 2)
        whole = quantity.is_size or (ends[0] % 1 == 0 and quantity.name == "df")
        rungs = np.unique(np.rint(rungs) if whole else [float(f"{one:.3g}") for one in rungs])
        rungs = rungs[(ends.min() < rungs) & (rungs < ends.max())]
        return quantity.move(last, rungs) if len(rungs) else last.inputs[:0]

    def test(self, conditions: Sequence[Condition]) -> list[bool | None]:
        """Whether the fault goes when each condition alone is broken; None if that is not known."""
        bases = [self.faulty[[i]] for i in spread(np.arange(len(self.faulty)), _CONTROLLED)]
        ways = [(one, controls) for one in conditions for controls in one.controls]
        rows = [stacked(map(controls, bases)) for _, controls in ways]
        fresh, answered = self.ask(stacked(rows))
        way = np.repeat(np.arange(len(ways)), list(map(len, rows)))[answered]
        has, lacks = self.sort(fresh)
        results: list[bool | None] = []
        for condition in conditions:
            outside = ~condition.holds(fresh)
            others_hold = [other.holds(fresh) for other in conditions if other is not condition]
            shown = np.all([outside, lacks, *others_hold], axis=0)
            each_way = (shown[way == i].any() for i, one in enumerate(ways) if one[0] is condition)
            results.append(False if (has & outside).any() else all(each_way) or None)
        return results


def _around(lead: Measurement) -> Array:
    problem, (t,) = lead.problem, lead.located[0]
    if problem.answer is Answer.LOG_GAMMA:
        return np.asarray(lead.inputs * _FACTORS[:, None])
    if not np.isfinite(t):
        return lead.inputs[:0]
    return problem.like(lead.inputs[0], t * _AROUND_T, _AROUND_DF, np.random.default_rng(0))


def find_extent(
    evaluator: Evaluator,
    lead: Measurement,
    known: tuple[Measurement, Measurement],
    sort: Sorter,
    thorough: bool,
) -> list[Condition]:
    """Find the conditions under which a fault occurs.

    Args:
        evaluator: Asks the target at fresh inputs.
        lead: The fault's worst point.
        known: The points so far that have the fault, and those that are sound.
        sort: Says the same of fresh points.
        thorough: Whether to spend runs of the target on finding the ends of a range closely.

    Returns:
        No, one or two conditions, each of which has passed a controlled test.
    """
    search, untestable = _Search(evaluator, sort, *known), set[str]()
    if thorough and len(search.faulty) < len(_AROUND_T):
        search.ask(_around(lead))
    passed: list[Condition] = []
    for _ in range(_TESTS):
        conditions = search.best(untestable)
        for _ in range(_LADDERS * thorough):
            ladders = [search.ladder(*end) for one in conditions for end in one.ends]
            if not len(rows := stacked([lead.inputs[:0], *ladders])):
                break
            search.ask(rows)
            conditions = search.best(untestable)
        if not conditions:
            return []
        results = search.test(conditions)
        passed = [one for one, result in zip(conditions, results, strict=True) if result]
        if all(results):
            break
        # A refuted condition has gained faulty points, and so will be wider or gone next time.
        unknown = [one for one, result in zip(conditions, results, strict=True) if result is None]
        untestable.update(one.name for one in unknown[-1:])
    return passed
