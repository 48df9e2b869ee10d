"""Turns an audit's measurements into its findings: changed decisions, faults and their causes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.sampling.survey import Survey
from pvbench.harness.worst import Worst, in_brief, worst_of
from pvbench.reference.regions import generator, unit_square
from pvbench.reports.audit import decisions, faults
from pvbench.reports.audit.causes.cures import REMEDIES
from pvbench.reports.audit.causes.diagnosis import UNEXPLAINED
from pvbench.reports.audit.causes.probe import Evidence
from pvbench.reports.audit.causes.residuals import faulty, harm
from pvbench.reports.audit.shrinking import Counterexample, as_wrong, shrink

#: The search screens against a fast oracle that is a few ulps off itself. An error of over this
#: many ulps is clearly the target's, and so is worth measuring against the reference.
_CLEAR_ULPS = 16
#: Every whole df up to this is tried, since a program may have a table with a row for each.
_TABLE_ROWS = 1000


@dataclass(frozen=True)
class Cause:
    id: str
    evidence: str  #: an example, and what the experiment there showed
    cure: str
    probe: Evidence  #: that evidence as data


@dataclass(frozen=True)
class Judgement:
    decisions: tuple[decisions.Decision, ...]
    faults: tuple[faults.Fault, ...]
    causes: tuple[Cause, ...]
    shrunk: dict[str, Worst]
    #: Whether the first fault is the one behind the first changed decision.
    first_changes_decision: bool
    #: Every point that was measured on the way. The regions' worst cases include these.
    points: Measurement


def _pool(evaluator: Evaluator, found: Survey, seed: int) -> Measurement:
    """The points to be judged: first the sample, and then the worst that the search found."""
    scope, cells = evaluator.scope, found.cells
    extremes = (one.extremes for one in (*found.sampled.values(), *found.searched.values()))
    cells = cells[faulty(cells) | ((cells.errors.ulps > _CLEAR_ULPS) & scope.is_usual(cells))]
    parts = [found.kept, found.hard, *extremes, evaluator.measure_exactly(cells)]
    # The probes need enough leads, however few points were asked for.
    lacking = scope.problem.points // 10 - np.bincount(found.kept.region_index).max()
    if lacking > 0 and scope.sampled and faulty(Measurement.joined(parts)).any():
        squares = {
            i: unit_square(region.name, region.share_of(lacking), seed, 3)
            for i, region in scope.sampled.items()
        }
        parts.append(evaluator.measure_at_positions(squares))
    if scope.problem.inputs[-1] == "df":
        stretch = np.arange(1.0, _TABLE_ROWS + 1)
        t = np.full(_TABLE_ROWS, 2.0 * (scope.problem.side or 1))
        rows, _ = evaluator.probe(scope.problem.like(np.ones(2), t, stretch, generator("", seed)))
        parts.append(evaluator.within(rows.inputs[faulty(rows)], scope.usual))
    return Measurement.joined(parts)


def _with_hunts(evaluator: Evaluator, pool: Measurement) -> Measurement:
    """Add points whose p is close to a significance level, where an error changes a decision."""
    scope, wrong = evaluator.scope, pool[faulty(pool) & ~evaluator.stalled(pool)]
    parts = [pool, decisions.hunt_widely(evaluator, pool[scope.is_usual(pool)])]
    if len(wrong):
        worst = wrong.worst_by(faults.groups_of(scope, wrong), harm(wrong))
        parts.append(decisions.hunt_around(evaluator, worst))
    return Measurement.joined(parts)


def _worst_data(evaluator: Evaluator, pool: Measurement) -> dict[str, Counterexample]:
    """Each region's worst data set, if the problem takes whole samples."""
    scope, found = evaluator.scope, {}
    names = scope.names_of(pool)
    for name in dict.fromkeys(region.name for region in scope.sampled.values()):
        if not scope.problem.vectorised and len(own := pool[names == name]):
            point = own[[int(own.errors.ulps.argmax())]]
            found[name] = Counterexample(point, as_wrong(point), [name])
    return found


def _stall(evaluator: Evaluator) -> Iterator[tuple[faults.Fault, Measurement]]:
    """The first input in each region at which the target hung or died."""
    scope, listed = evaluator.scope, set()
    for stall in list(evaluator.stalls.found.values()):
        point = evaluator.within(stall.row[None], scope.names)
        # A probe's input may lie in no region, and then counts for the last.
        if not len(point):
            point = evaluator.measure_by_region({len(scope.signed_regions) - 1: stall.row[None]})
        if (region := str(faults.homes_of(scope, point)[0])) not in listed:
            listed.add(region)
            usual = region in scope.usual
            yield (
                faults.Fault(region, usual, UNEXPLAINED, 0.0, worst_of(point), 1.0, stalled=True),
                point,
            )


def _causes(listed: Sequence[faults.Fault], returns: str) -> tuple[Cause, ...]:
    """Each cause once, with its evidence at the first fault that has it."""
    found: dict[str, Cause] = {}
    for fault in listed:
        for name in fault.evidence.causes if fault.evidence else ():
            assert fault.evidence
            text = f"{in_brief(fault.point, returns)}. {fault.evidence.finding}"
            found.setdefault(name, Cause(name, text, REMEDIES[name].cure, fault.evidence))
    return tuple(found.values())


def _with_decision(lead: faults.Lead, usual: Measurement) -> faults.Lead:
    """Note the largest significance level at which the lead's fault changes a decision."""
    for level in sorted(usual.problem.levels, reverse=True) if lead.fault.usual else ():
        changed = usual[decisions.margins(usual, level) > 0]
        if len(changed) and lead.includes(changed).any():
            return replace(lead, fault=replace(lead.fault, changes_decision_at=level))
    return lead


def _clearest(leads: Sequence[faults.Lead], changes: dict[float, Counterexample]) -> int | None:
    """The index of the lead whose fault makes the clearest change at the largest level."""
    for i, lead in enumerate(leads if changes else ()):
        if lead.fault.usual and lead.includes(changes[max(changes)].point)[0]:
            return i
    return None


def judge(evaluator: Evaluator, found: Survey, seed: int) -> Judgement:
    scope, pool = evaluator.scope, _with_hunts(evaluator, _pool(evaluator, found, seed))
    leads = faults.find_leads(evaluator, pool, len(found.kept), seed)
    # Two faults in one region have only now been told apart, so each gets a hunt of its own.
    usual_leads = [lead.counterexample.point for lead in leads if lead.fault.usual]
    hunted = decisions.hunt_around(evaluator, Measurement.joined([pool[:0], *usual_leads]))
    pool = Measurement.joined([pool, hunted[scope.is_usual(hunted)]])
    answered = pool[~evaluator.stalled(pool)]
    usual, beyond = (answered[scope.is_usual(answered) == side] for side in (True, False))
    leads = [_with_decision(lead, usual) for lead in leads]
    changes = {
        level: change
        for level in scope.problem.levels
        if (change := decisions.clearest_change(usual, level, scope.usual))
    }
    first = _clearest(leads, changes)
    if first is not None:
        # The verdict gives this example as that fault's, so it must stay so as it is simplified.
        change = changes[level := max(changes)]
        changes[level] = change.also(leads[first].includes)
    data = _worst_data(evaluator, answered)
    plain = shrink(
        evaluator, [*(lead.counterexample for lead in leads), *changes.values(), *data.values()]
    )
    shown = dict(zip([*changes, *data], map(worst_of, plain[len(leads) :]), strict=True))
    settled = faults.settle(leads, plain[: len(leads)])
    stalls = list(_stall(evaluator))
    listed = faults.worst_first(
        [*(fault for fault, _ in stalls), *settled],
        None if first is None else settled[first],
        scope.domain.precision.roundoff,
    )

    def decision(level: float) -> decisions.Decision:
        rare = decisions.clearest_change(beyond, level, scope.names)
        return decisions.Decision(
            level,
            decisions.tried(usual, level),
            shown.get(level),
            worst_of(rare.point) if rare else None,
        )

    return Judgement(
        decisions=tuple(map(decision, scope.problem.levels)),
        faults=listed,
        causes=_causes(listed, scope.problem.name),
        shrunk={region: shown[region] for region in data},
        first_changes_decision=first is not None,
        points=Measurement.joined([*plain, pool, *(point for _, point in stalls)]),
    )
