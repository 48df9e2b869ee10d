"""Changes gathered by the component that changed, so that one edit reads as one finding."""

import re
from dataclasses import dataclass

import numpy as np

from pvbench.harness.results.format import OTHER_SIGN
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.names import ACROSS_PRACTICAL, VALUES, component_of
from pvbench.reports.gate.rules import BETTER, FIXED, NEW, NEWLY_FAILING, WORSE, Change
from pvbench.reports.gate.stored import Record, Results

_DIRECTIONS = {NEWLY_FAILING: WORSE, FIXED: BETTER}
#: An end of the range that changed is worth naming if this share of all points lies beyond it.
_LEFT_OUT = 0.1


@dataclass(frozen=True)
class Group:
    component: str
    direction: str  #: worse, though perhaps better in part; better; or gone
    changes: tuple[Change, ...]  #: the worst first
    lead: Change  #: the one that shows it most plainly


@dataclass(frozen=True)
class Extent:
    """The range of one input in which the points changed. An end that is None is open."""

    name: str
    least: float | None
    most: float | None
    share: float  #: of all the points, those in this range


def find_groups(comparison: Comparison) -> list[Group]:
    """The regressions first. An entry goes under the innermost of its components that changed."""
    changes = [change for change in comparison.changed if change.verdict != NEW]
    specs = {change.spec for change in comparison.changes}
    compared = {component_of(one.spec) for one in comparison.changes if one.verdict != NEW}
    moved = {(component_of(change.spec), _direction(change)) for change in changes}
    uses = _recorded_uses(comparison.baseline) | _recorded_uses(comparison.current)

    def blamed(change: Change) -> str:
        if len(specs) == 1:  # an audit, whose target may have any name
            return change.spec
        own, direction = component_of(change.spec), _direction(change)
        named = [f"lgamma/{name}" for name in re.findall(r"lgamma=([^,]+)", change.spec)]
        for part in uses.get(change.spec, named):
            if (part, direction) in moved:
                return part
        # An older baseline has no entries of an lgamma's own, so the method's must stand in.
        if named and named[0] not in compared and (own, direction) not in plainly_moved:
            return named[0]
        return own

    plainly_moved = {
        (component_of(one.spec), _direction(one)) for one in changes if "lgamma=" not in one.spec
    }
    members: dict[tuple[str, str], list[Change]] = {}
    for change in changes:
        component, direction = blamed(change), _direction(change)
        # A fault can cancel an older error here and there, which is no finding of its own.
        if direction == BETTER and (component, WORSE) in members:
            direction = WORSE
        members.setdefault((component, direction), []).append(change)
    return [
        Group(component, direction, tuple(own), _lead(comparison, component, own))
        for (component, direction), own in members.items()
    ]


def _direction(change: Change) -> str:
    return _DIRECTIONS.get(change.verdict, change.verdict)


def _recorded_uses(results: Results) -> dict[str, tuple[str, ...]]:
    traces = ((record.spec, record.trace) for record in results.records.values())
    return {spec: trace.details.uses for spec, trace in traces if trace and trace.details}


def _lead(comparison: Comparison, component: str, changes: list[Change]) -> Change:
    """The component's own entry, at its defaults and where real tests land, if that changed."""
    usual = (*comparison.current.problem.usual, ACROSS_PRACTICAL, VALUES)

    def remoteness(change: Change) -> tuple[bool, ...]:
        return (
            _direction(change) != _direction(changes[0]),
            component_of(change.spec) != component,
            ":" in change.spec,
            change.moved is None,
            change.where.removesuffix(OTHER_SIGN) not in usual,
        )

    return min(changes, key=remoteness)


def coordinates(results: Results, record: Record) -> dict[str, Array]:
    """The sizes of an entry's inputs, by name; nothing if the file does not hold its points."""
    if not (trace := record.trace):
        return {}
    if trace.details:
        return dict(zip(trace.details.names, np.abs(trace.inputs.T), strict=False))
    if not results.problem.allows(trace.inputs, results.domain).all():
        return {}
    with np.errstate(all="ignore"):
        return results.problem.coordinates(trace.inputs)


def lead_points(comparison: Comparison, group: Group) -> tuple[dict[str, Array], Mask]:
    """The coordinates of the points of the group's leading entry, and which of them changed."""
    record, moved = comparison.records(group.lead)[1], group.lead.moved
    if not record or moved is None:
        return {}, np.empty(0, bool)
    found = coordinates(comparison.current, record)
    return {name: values[: len(moved)] for name, values in found.items()}, moved


def find_extent(inputs: dict[str, Array], moved: Mask) -> Extent | None:
    """For the input whose size best tells the points that changed from the others, if any does."""
    found = []
    for name, values in inputs.items():
        least, most = float(values[moved].min()), float(values[moved].max())
        below, above = float(np.mean(values < least)), float(np.mean(values > most))
        if max(below, above) >= _LEFT_OUT:
            ends = (least if below >= _LEFT_OUT else None, most if above >= _LEFT_OUT else None)
            found.append(Extent(name, *ends, share=1 - below - above))
    return min(found, key=lambda extent: extent.share, default=None)
