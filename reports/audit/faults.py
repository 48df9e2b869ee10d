"""A target's distinct faults, the worst first, each with its cause or with where it lives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.measurement import Measurement
from pvbench.harness.sampling.scope import Evaluator, Scope
from pvbench.harness.worst import Worst, worst_of
from pvbench.reference.error import Mask
from pvbench.reference.regions import EDGES
from pvbench.reports.audit.causes.diagnosis import (
    UNEXPLAINED,
    Diagnosis,
    Finding,
    diagnose,
    run_probe,
)
from pvbench.reports.audit.causes.probe import Evidence
from pvbench.reports.audit.causes.residuals import Residuals, faulty, harm
from pvbench.reports.audit.extent import Condition, find_extent
from pvbench.reports.audit.shrinking import KEPT_SHARE, Counterexample, as_wrong

#: A fault is listed again for a rarer region only if it is this many times as large there. Errors
#: within this factor of each other are "of one size".
_MUCH_WORSE = 1000
#: An error this large that is no fault, for its conditioning, shows nothing about where one ends.
_ILL_CONDITIONED = 1e-3
#: Fresh inputs are spent on the extent of this many unexplained faults, as each takes several runs.
_MOST_PROBED = 2


@dataclass(frozen=True)
class Fault:
    region: str
    usual: bool  #: it is in the range that the verdict rests on
    cause: str  #: the id of one of the audit's causes, or "unexplained"
    share: float  #: of the region's sampled points; 0 if only the search found it
    point: Worst  #: the plainest input that shows it
    error: float  #: the largest relative error found in it, up to 1, at which no digit is right
    evidence: Evidence | None = None  #: what the probe of its cause saw at that input
    where: str = ""  #: for an unexplained fault, such as "only at even df"
    stalled: bool = False  #: the target hung or died there


@dataclass(frozen=True)
class Lead:
    """A fault before its input has been shrunk."""

    fault: Fault
    counterexample: Counterexample
    finding: Finding | None = None
    extent: Sequence[Condition] = ()


def homes_of(scope: Scope, points: Measurement) -> NDArray[np.str_]:
    """The region that each point counts for: a usual one if it lies there, or else its own."""
    own = scope.names_of(points)
    return np.where(scope.is_usual(points) & ~np.isin(own, scope.usual), scope.usual[0], own)


def groups_of(scope: Scope, faults: Measurement) -> NDArray[np.intp]:
    """Numbers each kind of error in each region, from the likeliest. Each edge is a kind apart."""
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
    """The distinct faults in the pool, whose first points are the sample."""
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
        """A listed input cannot be shrunk, so it leads only by more than shrinking gives up."""
        fault = lead.fault
        return fault.usual * fault.error * (1 if fault.region in sampled_regions else KEPT_SHARE)

    for lead in sorted(leads, key=size, reverse=True):
        if any(_repeats(lead, earlier) for earlier in kept):
            continue
        if not lead.finding:
            asks = evaluator if sum(not one.finding for one in kept) < _MOST_PROBED else None
            lead = _with_extent(
                evaluator.scope, asks, lead, pool, (unexplained, ~faulty(pool)), diagnosis
            )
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
    """A lead for each cause that was confirmed in a group, and for what is left of the group."""
    faults, sample = pool[wrong], scope.names_of(pool)[:sampled]
    homes, size = homes_of(scope, faults), harm(faults)
    counted = (np.flatnonzero(wrong) < sampled) & (scope.names_of(faults) == homes)
    findings = {
        (groups[one.lead], diagnosis.causes[one.lead]): one
        for one in sorted(diagnosis.findings, key=lambda one: one.largest)
    }
    for group, cause in sorted(set(zip(groups, diagnosis.causes, strict=True))):
        finding = findings.get((group, cause))
        if not finding and cause != UNEXPLAINED:
            continue
        own = np.flatnonzero((groups == group) & (diagnosis.causes == cause))
        i = finding.lead if finding else int(own[size[own].argmax()])
        region, point = str(homes[i]), faults[[i]]
        # A cause shown in one usual region may have been found to hold in the others.
        kin = (diagnosis.causes == cause) & (faults.errors.status == point.errors.status[0])
        kin &= np.isin(homes, scope.usual) & (region in scope.usual) & bool(finding)
        fault = Fault(
            region=region,
            usual=region in scope.usual,
            cause=cause,
            share=float(counted[own].sum() / max(1, np.count_nonzero(sample == region))),
            point=worst_of(point),
            error=float(max(size[own].max(), size[kin].max(initial=0))),
            evidence=finding.explanation.evidence if finding else None,
        )
        shows = partial(_shows, point, finding, diagnosis)
        yield Lead(fault, Counterexample(point, shows, [region]), finding)


def _shows(
    point: Measurement, finding: Finding | None, diagnosis: Diagnosis, others: Measurement
) -> Mask:
    serves = as_wrong(point)(others) & faulty(others)
    if serves.any():
        alike = others[serves]
        serves[serves] = (
            finding.explanation.covers(Residuals(alike))
            if finding
            else ~diagnosis.accounts_for(alike)
        )
    return serves


def _repeats(lead: Lead, earlier: Lead) -> bool:
    """Whether it is only an earlier fault again, in a rarer region."""
    new, old, point = lead.fault, earlier.fault, lead.counterexample.point
    failed, failed_before = (one.point.ulps == np.inf for one in (new, old))
    if (new.cause, failed) != (old.cause, failed_before) or new.error > _MUCH_WORSE * old.error:
        return False
    if new.evidence and old.evidence:
        return set(new.evidence.causes) <= set(old.evidence.causes)
    # A failure at an edge is usually a missing special case, whatever fails near it.
    apart = failed and new.region == EDGES != old.region
    inside = all(one.holds(point)[0] for one in earlier.extent) if earlier.extent else old.usual
    return new.point.status == old.point.status and inside and not apart


def _with_extent(
    scope: Scope,
    evaluator: Evaluator | None,
    lead: Lead,
    pool: Measurement,
    kinds: tuple[Mask, Mask],
    diagnosis: Diagnosis,
) -> Lead:
    """Sought in its own region, then there for errors of its size alone, and last everywhere."""
    fault, point = lead.fault, lead.counterexample.point
    home = scope.usual if fault.usual else [fault.region]

    def sort(
        least: float, points: Measurement, known: tuple[Mask, Mask] | None = None
    ) -> tuple[Mask, Mask]:
        unexplained, sound = known or (
            faulty(points) & ~diagnosis.accounts_for(points),
            ~faulty(points),
        )
        alike = unexplained & (points.errors.status == point.errors.status[0])
        size = harm(points)
        return alike & (size >= least), (sound & (size < _ILL_CONDITIONED)) | (size < least)

    for within, least in ((home, 0), (home, fault.error / _MUCH_WORSE), ([], 0)):
        if (least and point.errors.failed[0]) or (fault.usual and not within):
            continue
        inside = np.isin(homes_of(scope, pool), within or scope.names)
        has, lacks = (kind & inside for kind in sort(least, pool, kinds))
        if extent := find_extent(evaluator, point, pool, (has, lacks), partial(sort, least)):
            where = (
                "at this size " * bool(least) + "only " + " and ".join(one.text for one in extent)
            )
            shows = partial(_shows_within, lead.counterexample, extent)
            return Lead(
                replace(fault, where=where), lead.counterexample._replace(shows=shows), None, extent
            )
    return lead


def _shows_within(
    counterexample: Counterexample, extent: Sequence[Condition], others: Measurement
) -> Mask:
    return np.asarray(
        np.all([counterexample.shows(others), *(one.holds(others) for one in extent)], axis=0)
    )


def settle(leads: Sequence[Lead], shrunk: Sequence[Measurement]) -> list[Fault]:
    """Each fault at its shrunk input; or as it was, if its cause is not borne out there too."""
    faults = [
        lead.fault if lead.finding else replace(lead.fault, point=worst_of(point))
        for lead, point in zip(leads, shrunk, strict=True)
    ]
    probes = {i: lead.finding.probe for i, lead in enumerate(leads) if lead.finding}
    for probe in {id(one): one for one in probes.values()}.values():
        own = [i for i, one in probes.items() if one is probe]
        points = Residuals(Measurement.joined(shrunk[i] for i in own))
        for i, again in zip(own, run_probe(probe, points), strict=True):
            if again and again.evidence.causes[0] == faults[i].cause:
                faults[i] = replace(faults[i], point=worst_of(shrunk[i]), evidence=again.evidence)
    return faults


def worst_first(faults: Sequence[Fault], roundoff: float) -> tuple[Fault, ...]:
    """Those that lose half of the digits lead. In each part the usual ones lead, by their size."""

    def rank(fault: Fault) -> tuple[bool, bool, float, float]:
        slight = fault.error**2 < roundoff
        return slight, not fault.usual, -fault.error * fault.usual, -fault.share * fault.usual

    ranked = sorted(faults, key=rank)
    # Regions overlap, so two leads can end at one input.
    return tuple(
        one
        for i, one in enumerate(ranked)
        if all(one.point.inputs != other.point.inputs for other in ranked[:i])
    )
