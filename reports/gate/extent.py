"""Finds the range of inputs to which a change is confined, such as "only where df ≥ 500".

A range is a claim about the points outside it, so each of its ends needs evidence. No point beyond
the end may have changed, and the points just beyond it must have been accurate enough to show the
change if it had reached them. So a change that fades away, or that disappears under errors which
were already larger, has no end.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pvbench.harness.problems.plane import PlaneProblem
from pvbench.harness.problems.tails import TWO_SIDED
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reference.regions import rough_pvalue
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.groups import Group, direction_of
from pvbench.reports.gate.names import component_of
from pvbench.reports.gate.pointwise import find_losses, no_digit_ulps
from pvbench.reports.gate.rules import BETTER, share_points
from pvbench.reports.gate.stored import Record, Results

#: The name of the coordinate that is the two-sided p-value at a point's t and df, to within 20%.
P = "p"
#: Of the nearest ten inputs beyond an end, at least five must have been able to show the change.
_NEAREST, _WITNESSES = 10, 5
#: A range that holds more than this share of all the points says too little to be named.
_WIDEST = 0.8
#: An end is not named if changed points, placed at random, would all miss the part beyond it with
#: more than this probability.
_CHANCE = 1e-3
#: A point counts as changed here from this many times its earlier level. That is less than a
#: regression needs, so that a range does not end merely where a change falls under the threshold.
_CHANGED = 4
#: A point would have shown a change whose errors are this many times its earlier level.
_VISIBLE = 16


@dataclass(frozen=True)
class Extent:
    """The range of one input outside which nothing changed. An end that is None is open."""

    name: str
    least: float | None
    most: float | None
    share: float  #: the share of all the points that lie in the range


@dataclass(frozen=True, eq=False)
class _Evidence:
    """What the points of one entry say about a change."""

    inputs: dict[str, Array]
    changed: Mask
    level: Array  #: the earlier error: infinite if no digit was correct, and NaN for a failure
    after: Array


def coordinates(results: Results, record: Record) -> dict[str, Array]:
    """The sizes of an entry's inputs, by name. It is empty if the file does not hold the points."""
    if not (trace := record.trace):
        return {}
    details = trace.details
    if details and details.names != TWO_SIDED.inputs:
        return dict(zip(details.names, np.abs(trace.inputs.T), strict=False))
    problem = TWO_SIDED if details else results.problem
    if not problem.allows(trace.inputs, results.domain).all():
        return {}
    with np.errstate(all="ignore"):
        found = problem.coordinates(trace.inputs)
        if isinstance(problem, PlaneProblem):
            # `precise` would be more exact, but it may be the very code that has just broken.
            found[P] = rough_pvalue(found["|t|"], np.minimum(found["df"], 1e30))
    return found


def find_extent(comparison: Comparison, group: Group) -> Extent | None:
    """The range that excludes the most points, among those of the inputs of the leading entry."""
    record = comparison.records(group.lead)[1]
    if not record or group.lead.moved is None:
        return None
    evidence = list(_evidence(comparison, group))
    found = (
        _extent_along(name, [one for one in evidence if name in one.inputs])
        for name in coordinates(comparison.current, record)
    )
    return min(filter(None, found), key=lambda extent: extent.share, default=None)


def _evidence(comparison: Comparison, group: Group) -> Iterator[_Evidence]:
    """From every entry of the leading entry's component, whether or not it changed."""
    rule, component = comparison.rule, component_of(group.lead.spec)
    moved = {
        (one.spec, one.place): one.moved
        for one in group.changes
        if one.moved is not None and direction_of(one) == group.direction
    }
    # If only failures came or went, the range is that of the failures.
    lost_digits = any(
        one.verdict == group.direction or (one.also_moved is not None and one.also_moved.any())
        for one in group.changes
        if direction_of(one) == group.direction
    )
    for key, new in comparison.current.records.items():
        old = comparison.baseline.records.get(key)
        if component_of(new.spec) != component or not (old and share_points(old, new)):
            continue
        assert old.marks and new.marks
        marks = (new.marks, old.marks) if group.direction == BETTER else (old.marks, new.marks)
        level = find_losses(*marks, rule.factor, rule.precision).level
        before, after = (one.ulps[: len(level)] for one in marks)
        changed = lost_digits & (before < np.inf) & (after >= _CHANGED * level)
        had_digit = np.maximum(before, level) <= no_digit_ulps(rule.precision)
        inputs = coordinates(comparison.current, new)
        yield _Evidence(
            inputs={name: values[: len(level)] for name, values in inputs.items()},
            changed=changed | moved.get(key, False),
            level=np.where(before == np.inf, np.nan, np.where(had_digit, level, np.inf)),
            after=after,
        )


def _extent_along(name: str, evidence: list[_Evidence]) -> Extent | None:
    values = np.concatenate([one.inputs[name] for one in evidence])
    changed, level, after = (
        np.concatenate([getattr(one, field) for one in evidence])
        for field in ("changed", "level", "after")
    )
    if not changed.any() or np.isnan(values[changed]).any():
        return None
    # Several entries can have the same inputs, so only one entry's points are independent.
    independent = max(int(one.changed.sum()) for one in evidence)

    def end(sign: int) -> float | None:
        """The last changed value in this direction, if the points beyond it show that it is."""
        nearest = np.flatnonzero(changed)[np.argsort(-sign * values[changed])[:_WITNESSES]]
        last = float(values[nearest[0]])
        telling = (level < np.inf) & (_VISIBLE * level <= np.median(after[nearest]))
        beyond = ~np.isnan(level) & (sign * values > sign * last)
        next_inputs = sign * np.unique(sign * values[beyond])[:_NEAREST]
        if np.isin(next_inputs, values[telling]).sum() < _WITNESSES:
            return None
        inside = 1 - (beyond & telling).sum() / (telling | changed).sum()
        return last if inside**independent <= _CHANCE else None

    least, most = end(-1), end(1)
    outside = (values < (least or 0)) | (values > (np.inf if most is None else most))
    share = 1 - float(outside.mean())
    return Extent(name, least, most, share) if share <= _WIDEST else None
