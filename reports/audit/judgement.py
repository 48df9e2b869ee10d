"""From an audit's measurements to its three answers: does it matter, why, and what to do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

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

#: A screened error from this size on is not the oracle's own, and so is worth measuring.
_CLEAR_ULPS = 16
#: Every whole df up to this is tried, since a program may have a row of a table for each.
_TABLE_ROWS = 1000


@dataclass(frozen=True)
class Cause:
    id: str
    evidence: str  #: in words
    cure: str
    probe: Evidence  #: the same as data


@dataclass(frozen=True)
class Judgement:
    decisions: tuple[decisions.Decision, ...]
    faults: tuple[faults.Fault, ...]
    causes: tuple[Cause, ...]
    shrunk: dict[str, Worst]
    #: Every point that the above rest on, so that the regions' worst cases can take them in.
    points: Measurement


def _pool(evaluator: Evaluator, found: Survey, seed: int) -> Measurement:
    """The sample, then all else that has been kept, against the truth."""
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
    if not scope.problem.groups:
        stretch = np.arange(1.0, _TABLE_ROWS + 1)
        t = np.full(_TABLE_ROWS, 2.0 * (scope.problem.side or 1))
        rows, _ = evaluator.probe(scope.problem.like(np.ones(2), t, stretch, generator("", seed)))
        parts.append(evaluator.within(rows.inputs[faulty(rows)], scope.usual))
    return Measurement.joined(parts)


def _with_hunts(evaluator: Evaluator, pool: Measurement) -> Measurement:
    """With points beside each level: all over the usual range, and at the worst of each fault."""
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
    """Each once, with its evidence at the first fault that has it."""
    found: dict[str, Cause] = {}
    for fault in listed:
        for name in fault.evidence.causes if fault.evidence else ():
            assert fault.evidence
            text = f"{in_brief(fault.point, returns)}. {fault.evidence.finding}"
            found.setdefault(name, Cause(name, text, REMEDIES[name].cure, fault.evidence))
    return tuple(found.values())


def judge(evaluator: Evaluator, found: Survey, seed: int) -> Judgement:
    scope, pool = evaluator.scope, _with_hunts(evaluator, _pool(evaluator, found, seed))
    leads = faults.find_leads(evaluator, pool, len(found.kept), seed)
    # Faults of one kind in one region are told apart only now, so each gets a hunt of its own.
    usual_leads = [lead.counterexample.point for lead in leads if lead.fault.usual]
    hunted = decisions.hunt_around(evaluator, Measurement.joined([pool[:0], *usual_leads]))
    pool = Measurement.joined([pool, hunted[scope.is_usual(hunted)]])
    answered = pool[~evaluator.stalled(pool)]
    usual, beyond = (answered[scope.is_usual(answered) == side] for side in (True, False))
    changes = {
        level: change
        for level in scope.problem.levels
        if (change := decisions.clearest_change(usual, level, scope.usual))
    }
    data = _worst_data(evaluator, answered)
    plain = shrink(
        evaluator, [*(lead.counterexample for lead in leads), *changes.values(), *data.values()]
    )
    shown = dict(zip([*changes, *data], map(worst_of, plain[len(leads) :]), strict=True))
    settled = faults.settle(leads, plain[: len(leads)])
    stalls = list(_stall(evaluator))
    listed = faults.worst_first(
        [*(fault for fault, _ in stalls), *settled], scope.domain.precision.roundoff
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
        points=Measurement.joined([*plain, pool, *(point for _, point in stalls)]),
    )
