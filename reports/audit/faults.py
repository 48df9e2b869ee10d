"""A target's distinct faults, those that users are most likely to meet first."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.worst import Worst
from pvbench.reference.error import Mask
from pvbench.reports.audit.causes.symptoms import Lab, Symptoms, faulty
from pvbench.reports.audit.shrinking import Counterexample, as_wrong

UNEXPLAINED = "unexplained"
#: A fault is listed again for a rarer region only if it is this many times as large there.
_MUCH_WORSE = 1000


@dataclass(frozen=True)
class Fault:
    region: str
    usual: bool  #: it is in the range that the verdict rests on
    cause: str  #: the id of one of the audit's causes, or "unexplained"
    share: float  #: of the region's sampled points; 0 if only the search found it
    point: Worst  #: the plainest input that shows it


class Lead(NamedTuple):
    region: str
    usual: bool
    cause: str
    share: float
    counterexample: Counterexample


def leads(lab: Lab, sampled: Measurement) -> list[Lead]:
    """`sampled` is the start of the lab's pool."""
    largest: dict[tuple[str, bool], float] = {}
    kept = []
    for lead in _by_region(lab, sampled):
        errors = lead.counterexample.point.errors
        failed = bool(errors.failed[0])
        size = 1.0 if failed else min(float(errors.relative[0]), 1)
        # Two gross errors without a known cause may well have different ones.
        distinct = lead.cause == UNEXPLAINED and size > 0.01 and not failed
        if distinct or size > _MUCH_WORSE * largest.get((lead.cause, failed), 0):
            largest[lead.cause, failed] = size
            kept.append(lead)
    return kept


def _by_region(lab: Lab, sampled: Measurement) -> Iterator[Lead]:
    scope, faults = lab.evaluator.scope, lab.faults.measured
    if not len(faults):
        return
    labels = np.array([label or UNEXPLAINED for label in lab.labels(lab.faults)])
    own, usual = scope.names_of(faults), scope.is_usual(faults)
    in_sample = np.flatnonzero(lab.pool.faulty) < len(sampled)
    # A point of any region counts for the usual one that it lies in.
    homes = np.where(usual & ~np.isin(own, scope.usual), scope.usual[0], own)
    rarity = {
        region.name: (region.name not in scope.usual, region.rarity)
        for region in scope.signed_regions
    }
    for name in sorted(set(homes.tolist()), key=rarity.__getitem__):
        found = []
        for cause, failed in {
            *zip(
                labels[homes == name].tolist(),
                faults.errors.failed[homes == name].tolist(),
                strict=True,
            )
        }:
            chosen = (homes == name) & (labels == cause) & (faults.errors.failed == failed)
            share = (chosen & in_sample & (own == name)).sum() / (
                scope.names_of(sampled) == name
            ).sum()
            group = faults[chosen]
            point = group[[int(np.minimum(group.errors.size, 1e300).argmax())]]
            found.append(
                Lead(
                    name,
                    name in scope.usual,
                    cause,
                    float(share),
                    _counterexample(lab, point, name, cause),
                )
            )
        yield from sorted(
            found,
            key=lambda lead: (-lead.share, lead.cause, lead.counterexample.point.errors.ulps[0]),
        )


def _counterexample(lab: Lab, point: Measurement, region: str, cause: str) -> Counterexample:
    def shows(others: Measurement) -> Mask:
        serves = as_wrong(point)(others) & faulty(others)
        labels = lab.labels(Symptoms(others[serves]))
        serves[serves] = [(label or UNEXPLAINED) == cause for label in labels]
        return serves

    return Counterexample(point, shows, [region])
