"""From an audit's measurements to its three answers: does it matter, why, and what to do."""

from dataclasses import dataclass

from pvbench.harness.measurement import Measurement
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.sampling.survey import Survey
from pvbench.harness.worst import Worst, worst_of
from pvbench.reference.regions import generator
from pvbench.reports.audit import decisions, faults
from pvbench.reports.audit.causes import diagnosis
from pvbench.reports.audit.causes.symptoms import faulty
from pvbench.reports.audit.shrinking import Counterexample, as_wrong, shrink
from pvbench.reports.audit.verdict import Digits, digits_table, verdict

#: A screened error from this size on is not the yardstick's own, and so is worth measuring.
_CLEAR_ULPS = 16
_LONGEST_NAME = 32


@dataclass(frozen=True)
class Judgement:
    verdict: str
    digits: Digits
    decisions: tuple[decisions.Decision, ...]
    faults: tuple[faults.Fault, ...]
    causes: tuple[diagnosis.Cause, ...]
    shrunk: dict[str, Worst]
    #: Every point that the above rest on, so that the regions' worst cases can take them in.
    points: Measurement


def _pool(evaluator: Evaluator, found: Survey, seed: int) -> Measurement:
    """The sample, then all else that has been kept, against the truth."""
    scope, cells = evaluator.scope, found.cells
    parts = [
        found.kept,
        found.hard,
        *(tally.extremes for tally in (*found.sampled.values(), *found.searched.values())),
    ]
    cells = cells[faulty(cells) | ((cells.errors.ulps > _CLEAR_ULPS) & scope.is_usual(cells))]
    parts.append(evaluator.measure_exactly(cells))
    # The probes need enough leads, however few points were asked for.
    lacking = scope.problem.points // 10 - len(found.kept) // len(scope.signed_regions)
    if lacking > 0 and scope.sampled and faulty(Measurement.joined(parts)).any():
        parts.append(
            evaluator.measure_at_positions(
                {
                    i: generator(a.name, seed, 3).random((a.share_of(lacking), 2))
                    for i, a in scope.sampled.items()
                }
            )
        )
    return Measurement.joined(parts)


def _worst_data(evaluator: Evaluator, pool: Measurement) -> dict[str, Counterexample]:
    """Each region's worst data set, if the kind takes whole samples."""
    scope, found = evaluator.scope, {}
    names = scope.names_of(pool)
    for name in dict.fromkeys(
        region.name for region in scope.sampled.values() if not scope.problem.vectorised
    ):
        own = pool[names == name]
        point = own[[int(own.errors.ulps.argmax())]]
        found[name] = Counterexample(point, as_wrong(point), [name])
    return found


def judge(evaluator: Evaluator, found: Survey, seed: int) -> Judgement:
    scope, pool = evaluator.scope, _pool(evaluator, found, seed)
    near = decisions.near_levels(evaluator, pool[scope.is_usual(pool)])
    pool = Measurement.joined([pool, near])
    lab = diagnosis.diagnosed(evaluator, pool, seed)
    leads, data = faults.leads(lab, found.kept), _worst_data(evaluator, pool)
    changes = decisions.counterexamples(pool[scope.is_usual(pool)], scope.usual)
    plain = shrink(
        evaluator, [*(lead.counterexample for lead in leads), *changes.values(), *data.values()]
    )
    shown = map(worst_of, plain)
    listed = tuple(
        faults.Fault(
            region=lead.region,
            usual=lead.usual,
            cause=lead.cause,
            share=lead.share,
            point=next(shown),
        )
        for lead in leads
    )
    # Regions overlap, so two leads can end at one input.
    listed = tuple(
        one
        for i, one in enumerate(listed)
        if all(one.point.inputs != other.point.inputs for other in listed[:i])
    )
    points = Measurement.joined([*plain, pool])
    usual = points[scope.is_usual(points)]
    levels = tuple(
        decisions.Decision(
            level, decisions.tried(usual, level), next(shown) if level in changes else None
        )
        for level in scope.problem.levels
    )
    digits = digits_table(scope, points)
    name = evaluator.target.version or evaluator.target.name
    name = name if len(name) <= _LONGEST_NAME else "the target"
    return Judgement(
        verdict=verdict(name, scope, usual, listed, levels, digits),
        digits=digits,
        decisions=levels,
        faults=listed,
        causes=diagnosis.causes(lab, [fault.cause for fault in listed]),
        shrunk={region: next(shown) for region in data},
        points=points,
    )
