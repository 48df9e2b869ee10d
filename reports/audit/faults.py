"""Sorts a target's faulty points into distinct faults, each with its cause or its extent."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.measurement import Measurement
from pvbench.harness.sampling.scope import Evaluator, Scope
from pvbench.harness.worst import Worst, worst_of
from pvbench.reference.error import Mask
from pvbench.reference.regions import EDGES
from pvbench.reports.audit.causes.diagnosis import (
    UNEXPLAINED,
    Attribution,
    Diagnosis,
    diagnose,
    run_probe,
)
from pvbench.reports.audit.causes.probe import Evidence
from pvbench.reports.audit.causes.residuals import Residuals, faulty, harm
from pvbench.reports.audit.conditions import Condition
from pvbench.reports.audit.extent import find_extent
from pvbench.reports.audit.shrinking import KEPT_SHARE, Counterexample, as_wrong

#: A fault is listed again for a rarer region only if it is this many times as large there. Errors
#: within this factor of each other also count as being "of this size".
_MUCH_WORSE = 1000
#: An error this large can be excused by its conditioning, but could hide a fault. So such a point
#: does not count as sound when the extent of a fault is sought.
_ILL_CONDITIONED = 1e-3
#: The ends of a range are found closely for only this many faults, as each takes several runs.
_MOST_THOROUGH = 2


@dataclass(frozen=True)
class Fault:
    region: str
    usual: bool  #: it is in the range that the verdict rests on
    cause: str  #: the id of one of the audit's causes, or "unexplained"
    share: float  #: of the region's sampled points; 0 if only the search found it
    point: Worst  #: the simplest input found that shows it
    error: float  #: its largest error, as `harm` grades it: at 1, no digit is right
    evidence: Evidence | None = None  #: what the probe of its cause saw at that input
    where: str = ""  #: for an unexplained fault, such as "only at even df"
    stalled: bool = False  #: the target hung or died at that input
    point_error: float = 1.0  #: the error at `point`, graded as `error` is
    #: The largest significance level at which it changes a decision, in the verdict's range.
    changes_decision_at: float | None = None

    def at(self, point: Measurement) -> "Fault":
        return replace(self, point=worst_of(point), point_error=float(harm(point)[0]))


@dataclass(frozen=True)
class Lead:
    """A fault before its input has been simplified."""

    fault: Fault
    counterexample: Counterexample
    includes: Callable[[Measurement], Mask]  #: which other faulty points have this same fault
    attribution: Attribution | None = None
    extent: Sequence[Condition] = ()


def homes_of(scope: Scope, points: Measurement) -> NDArray[np.str_]:
    """The region that each point counts for: a usual region if it lies in one, or else its own."""
    own = scope.names_of(points)
    return np.where(scope.is_usual(points) & ~np.isin(own, scope.usual), scope.usual[0], own)


def groups_of(scope: Scope, faults: Measurement) -> NDArray[np.intp]:
    """Number each kind of error in each region, starting with the region that users meet most.

    Among the edge points, an infinite df, t = 0 and an infinite t each get a group of their own.
    """
    likeliest = sorted(
        scope.signed_regions,
        key=lambda one: (one.name not in scope.usual, not one.sampled, one.rarity),
    )
    rank = {name: i for i, name in enumerate(dict.fromkeys(one.name for one in likeliest))}
    t, df = faults.located
    edge = np.select([np.isinf(df), t == 0, np.isinf(t)], [1, 2, 3]) * (
        scope.names_of(faults) == EDGES
    )
    keys = np.column_stack(
        [[rank[name] for name in homes_of(scope, faults)], edge, faults.errors.status]
    )
    return np.asarray(np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1))


def find_leads(evaluator: Evaluator, pool: Measurement, sampled: int, seed: int) -> list[Lead]:
    """The distinct faults in `pool`, whose first `sampled` points are the sample."""
    wrong = faulty(pool) & ~evaluator.stalled(pool)
    if not wrong.any():
        return []
    groups = groups_of(evaluator.scope, pool[wrong])
    diagnosis = diagnose(evaluator, pool[wrong], groups, seed)
    unexplained = wrong.copy()
    unexplained[wrong] = diagnosis.causes == UNEXPLAINED
    kept: list[Lead] = []
    leads = _each_cause(evaluator.scope, pool, wrong, sampled, groups, diagnosis)
    sampled_regions = {region.name for region in evaluator.scope.sampled.values()}

    def size(lead: Lead) -> float:
        """A listed input cannot be simplified, so it comes first only if it is clearly worse."""
        fault = lead.fault
        return fault.usual * fault.error * (1 if fault.region in sampled_regions else KEPT_SHARE)

    for lead in sorted(leads, key=size, reverse=True):
        if any(_repeats(lead, earlier) for earlier in kept):
            continue
        if not lead.attribution:
            thorough = sum(not one.attribution for one in kept) < _MOST_THOROUGH
            lead = _with_extent(evaluator, lead, pool, unexplained, diagnosis, thorough)
        kept.append(lead)
    return kept


def _each_cause(
    scope: Scope,
    pool: Measurement,
    wrong: Mask,
    sampled: int,
    groups: NDArray[np.intp],
    diagnosis: Diagnosis,
) -> Iterator[Lead]:
    """A lead for each cause that was confirmed in a group, and one for the rest of the group."""
    faults, sample = pool[wrong], scope.names_of(pool)[:sampled]
    homes, size = homes_of(scope, faults), harm(faults)
    counted = (np.flatnonzero(wrong) < sampled) & (scope.names_of(faults) == homes)
    attributions = {
        (groups[one.lead], diagnosis.causes[one.lead]): one
        for one in sorted(diagnosis.attributions, key=lambda one: one.largest)
    }
    for group, cause in sorted(set(zip(groups, diagnosis.causes, strict=True))):
        found = attributions.get((group, cause))
        if not found and cause != UNEXPLAINED:
            continue
        own = np.flatnonzero((groups == group) & (diagnosis.causes == cause))
        i = found.lead if found else int(own[size[own].argmax()])
        region, point = str(homes[i]), faults[[i]]
        # A cause that was confirmed in one usual region may also cover points in the others.
        kin = (diagnosis.causes == cause) & (faults.errors.status == point.errors.status[0])
        kin &= np.isin(homes, scope.usual) & (region in scope.usual) & bool(found)
        fault = Fault(
            region=region,
            usual=region in scope.usual,
            cause=cause,
            share=float(counted[own].sum() / max(1, np.count_nonzero(sample == region))),
            point=worst_of(point),
            error=float(max(size[own].max(), size[kin].max(initial=0))),
            evidence=found.confirmation.evidence if found else None,
            point_error=float(size[i]),
        )
        shows = partial(_shows, point, found, diagnosis)
        includes = partial(_includes, point, cause, diagnosis)
        yield Lead(fault, Counterexample(point, shows, [region]), includes, found)


def _includes(point: Measurement, cause: str, diagnosis: Diagnosis, others: Measurement) -> Mask:
    same_kind = others.errors.failed == point.errors.failed[0]
    return np.asarray(same_kind & (diagnosis.causes_of(others) == cause))


def _shows(
    point: Measurement, attribution: Attribution | None, diagnosis: Diagnosis, others: Measurement
) -> Mask:
    """Which other points are about as wrong as this one, and for the same reason."""
    serves = as_wrong(point)(others) & faulty(others)
    if serves.any():
        alike = others[serves]
        serves[serves] = (
            diagnosis.holds_at(attribution, alike)
            if attribution
            else diagnosis.causes_of(alike) == UNEXPLAINED
        )
    return serves


def _repeats(lead: Lead, earlier: Lead) -> bool:
    """Whether a lead is only an earlier fault again, in another region."""
    new, old, point = lead.fault, earlier.fault, lead.counterexample.point
    failed, failed_before = (one.point.ulps == np.inf for one in (new, old))
    if (new.cause, failed) != (old.cause, failed_before) or new.error > _MUCH_WORSE * old.error:
        return False
    if new.evidence and old.evidence:
        return set(new.evidence.causes) <= set(old.evidence.causes)
    # A failure at an edge is usually a missing special case, whatever else fails near it.
    apart = failed and new.region == EDGES != old.region
    inside = all(one.holds(point)[0] for one in earlier.extent) if earlier.extent else old.usual
    return new.point.status == old.point.status and inside and not apart


def _with_extent(
    evaluator: Evaluator,
    lead: Lead,
    pool: Measurement,
    unexplained: Mask,
    diagnosis: Diagnosis,
    thorough: bool,
) -> Lead:
    """Add where an unexplained fault occurs, if any of three attempts can say.

    The first looks in the fault's own region. The second looks there at errors of its size alone.
    The third, for a fault outside the usual regions, looks at every region.
    """
    scope, fault, point = evaluator.scope, lead.fault, lead.counterexample.point
    home = scope.usual if fault.usual else [fault.region]

    def sort(least: float, points: Measurement, known: Mask | None = None) -> tuple[Mask, Mask]:
        wrong, size = faulty(points), harm(points)
        alike = wrong & (diagnosis.causes_of(points) == UNEXPLAINED) if known is None else known
        alike = alike & (points.errors.status == point.errors.status[0])
        return alike & (size >= least), (~wrong & (size < _ILL_CONDITIONED)) | (size < least)

    for within, least in ((home, 0), (home, fault.error / _MUCH_WORSE), ([], 0)):
        if (least and point.errors.failed[0]) or (fault.usual and not within):
            continue
        inside = np.isin(homes_of(scope, pool), within or scope.names)
        has, lacks = (pool[kind & inside] for kind in sort(least, pool, unexplained))
        if extent := find_extent(evaluator, point, (has, lacks), partial(sort, least), thorough):
            where = "only " + " and ".join(one.text for one in extent)
            example = reduce(
                Counterexample.also, (one.holds for one in extent), lead.counterexample
            )
            return replace(
                lead,
                fault=replace(fault, where="at this size " * bool(least) + where),
                counterexample=example,
                extent=extent,
            )
    return lead


def settle(leads: Sequence[Lead], simplified: Sequence[Measurement]) -> list[Fault]:
    """Move each fault to its simplified input, if an experiment confirms its causes there too."""
    faults = [
        lead.fault if lead.attribution else lead.fault.at(point)
        for lead, point in zip(leads, simplified, strict=True)
    ]
    probes = {i: lead.attribution.probe for i, lead in enumerate(leads) if lead.attribution}
    for probe in {id(one): one for one in probes.values()}.values():
        own = [i for i, one in probes.items() if one is probe]
        points = Residuals(Measurement.joined(simplified[i] for i in own))
        for i, again in zip(own, run_probe(probe, points), strict=True):
            if again and (before := faults[i].evidence) and again.evidence.causes == before.causes:
                faults[i] = replace(faults[i].at(simplified[i]), evidence=again.evidence)
    return faults


def worst_first(faults: Sequence[Fault], first: Fault | None, roundoff: float) -> tuple[Fault, ...]:
    """Order the faults by how much they matter to a user.

    `first`, which changes a decision most clearly, leads. Next come the other faults that change a
    decision, and then those that lose half of the digits. Within each of those classes, faults in
    the verdict's range come first, by their size.
    """

    def rank(fault: Fault) -> tuple[float, ...]:
        slight, level = fault.error**2 < roundoff, fault.changes_decision_at or 0
        sizes = -fault.error * fault.usual, -fault.share * fault.usual
        return fault is not first, -level, slight, not fault.usual, *sizes

    ranked = sorted(faults, key=rank)
    # Regions overlap, so two leads can be simplified to the same input.
    return tuple(
        one
        for i, one in enumerate(ranked)
        if all(one.point.inputs != other.point.inputs for other in ranked[:i])
    )
