"""From an audit's measurements to its three answers: does it matter, why, and what to do."""

from dataclasses import dataclass

from pvbench.harness.measurement import Measured
from pvbench.harness.sampling.scope import Bench
from pvbench.harness.sampling.survey import Findings
from pvbench.harness.worst import Worst, worst_of
from pvbench.reference.regions import generator
from pvbench.reports.audit import decisions, faults
from pvbench.reports.audit.causes import diagnosis
from pvbench.reports.audit.causes.symptoms import faulty
from pvbench.reports.audit.shrinking import Exhibit, as_wrong, plainest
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
    points: Measured


def _pool(bench: Bench, found: Findings, seed: int) -> Measured:
    """The sample, then all else that has been kept, against the truth."""
    scope, cells = bench.scope, found.cells
    parts = [
        found.kept,
        found.hard,
        *(tally.records for tally in (*found.sampled.values(), *found.searched.values())),
    ]
    cells = cells[faulty(cells) | ((cells.errors.ulps > _CLEAR_ULPS) & scope.is_usual(cells))]
    parts.append(bench.again(cells))
    # The probes need enough leads, however few points were asked for.
    lacking = scope.kind.points // 10 - len(found.kept) // len(scope.areas)
    if lacking > 0 and scope.sampled and faulty(Measured.joined(parts)).any():
        parts.append(
            bench.placed(
                {
                    i: generator(a.name, seed, 3).random((lacking, 2))
                    for i, a in scope.sampled.items()
                }
            )
        )
    return Measured.joined(parts)


def _worst_data(bench: Bench, pool: Measured) -> dict[str, Exhibit]:
    """Each region's worst data set, if the kind takes whole samples."""
    scope, found = bench.scope, {}
    names = scope.names_of(pool)
    for name in dict.fromkeys(
        area.name for area in scope.sampled.values() if not scope.kind.vectorised
    ):
        own = pool[names == name]
        point = own[[int(own.errors.ulps.argmax())]]
        found[name] = Exhibit(point, as_wrong(point), [name])
    return found


def judged(bench: Bench, found: Findings, seed: int) -> Judgement:
    scope, pool = bench.scope, _pool(bench, found, seed)
    near = decisions.near_levels(bench, pool[scope.is_usual(pool)])
    pool = Measured.joined([pool, near])
    lab = diagnosis.diagnosed(bench, pool, seed)
    leads, data = faults.leads(lab, found.kept), _worst_data(bench, pool)
    changes = decisions.exhibits(pool[scope.is_usual(pool)], scope.usual)
    plain = plainest(bench, [*(lead.exhibit for lead in leads), *changes.values(), *data.values()])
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
    points = Measured.joined([*plain, pool])
    usual = points[scope.is_usual(points)]
    levels = tuple(
        decisions.Decision(
            level, decisions.tried(usual, level), next(shown) if level in changes else None
        )
        for level in decisions.LEVELS
    )
    digits = digits_table(scope, points)
    name = bench.target.version or bench.target.name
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
