"""Groups changed entries by the component that caused them, so that one edit is one finding.

A fault in an lgamma changes the lgamma's own entries, and those of every method that uses it. All
of them are put under the lgamma. A component is blamed for another's entries only if entries that
measure the component itself changed in the same direction.
"""

import re
from dataclasses import dataclass

from pvbench.harness.results.format import OTHER_SIGN
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.names import (
    ACROSS_PRACTICAL,
    FROM_DATA_ALONE,
    TTEST_WITH_PRECISE,
    VALUES,
    component_of,
)
from pvbench.reports.gate.rules import BETTER, FIXED, NEW, NEWLY_FAILING, STALLS, WORSE, Change
from pvbench.reports.gate.stored import Results

_DIRECTIONS = {NEWLY_FAILING: WORSE, FIXED: BETTER}


@dataclass(frozen=True)
class Group:
    component: str
    direction: str  #: worse (perhaps with some entries better), better, or gone
    changes: tuple[Change, ...]  #: the most serious first
    lead: Change  #: the change that is shown as the example


def find_groups(comparison: Comparison) -> list[Group]:
    """The groups of all entries that changed, with the regressions first."""
    changes = [change for change in comparison.changed if change.verdict != NEW]
    is_audit = comparison.current.is_audit and comparison.baseline.is_audit
    compared = {component_of(one.spec) for one in comparison.changes if one.verdict != NEW}
    moved = {(component_of(change.spec), direction_of(change)) for change in changes}
    moved_with_default_lgamma = {
        (component_of(one.spec), direction_of(one)) for one in changes if "lgamma=" not in one.spec
    }
    uses = _recorded_uses(comparison.baseline) | _recorded_uses(comparison.current)
    uses[TTEST_WITH_PRECISE] = ("precise",)

    def blamed(change: Change) -> str:
        if is_audit:  # the function's name is free text, and has no parts
            return change.spec
        own, direction = component_of(change.spec), direction_of(change)
        named = [f"lgamma/{name}" for name in re.findall(r"lgamma=([^,]+)", change.spec)]
        for part in uses.get(change.spec, named):
            is_called = change.place not in FROM_DATA_ALONE or part.startswith("moments/")
            if is_called and (part, direction) in moved:
                return part
        # An older baseline has no entries for an lgamma itself. There the lgamma is blamed if the
        # method changed with it, and did not change with its default lgamma.
        if named and named[0] not in compared and (own, direction) not in moved_with_default_lgamma:
            return named[0]
        return own

    members: dict[tuple[str, str], list[Change]] = {}
    for change in changes:
        component, direction = blamed(change), direction_of(change)
        # One edit can make a component worse in places and better in others. That is one finding.
        if direction == BETTER and (component, WORSE) in members:
            direction = WORSE
        members.setdefault((component, direction), []).append(change)
    return [
        Group(component, direction, tuple(own), _lead(comparison, component, own))
        for (component, direction), own in members.items()
    ]


def direction_of(change: Change) -> str:
    """The verdict, with "newly failing" counted as worse and "fixed" as better."""
    return _DIRECTIONS.get(change.verdict, change.verdict)


def _recorded_uses(results: Results) -> dict[str, tuple[str, ...]]:
    """For each spec, the components that it is built on. Only a results file records them."""
    traces = ((record.spec, record.trace) for record in results.records.values())
    return {spec: trace.details.uses for spec, trace in traces if trace and trace.details}


def _lead(comparison: Comparison, component: str, changes: list[Change]) -> Change:
    """The change that is closest to the cause, and to ordinary use."""
    usual = (*comparison.current.problem.usual, ACROSS_PRACTICAL, VALUES, *FROM_DATA_ALONE)

    def remoteness(change: Change) -> tuple[int, ...]:
        """Each test is False for the better example, and the earlier tests matter more."""
        return (
            direction_of(change) != direction_of(changes[0]),
            change.measure != STALLS,
            component_of(change.spec) != component,
            ":" in change.spec,  # a setting other than the default
            change.moved is None,
            change.where.removesuffix(OTHER_SIGN) not in usual,
            len(change.spec),
            change.where.endswith(OTHER_SIGN),
        )

    return min(changes, key=remoteness)
