"""Assigns causes to faulty points, by running each probe in turn.

The faulty points come in groups, each of which is one kind of error in one region. A probe picks a
few leads in each group and experiments there. When it confirms a cause, the points that the same
model covers are set aside. The remaining points go on to the next probe, and those left at the end
are unexplained.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import Answer
from pvbench.harness.problems.rows import stacked
from pvbench.harness.sampling.scope import Evaluator
from pvbench.reference.error import Mask
from pvbench.reports.audit.causes import iterations, predictions, ranges, rounding
from pvbench.reports.audit.causes.probe import Confirmation, Probe, Replies
from pvbench.reports.audit.causes.residuals import Residuals, harm

UNEXPLAINED = "unexplained"
#: Probes that predict the answer come first, and those that only bound the error come last.
_PROBES = (
    iterations.Unconverged,
    predictions.OtherFormula,
    predictions.RoundedArgument,
    rounding.SubtractedCdf,
    rounding.LogOfRoundedP,
    predictions.FewDigits,
    ranges.SquareOverflows,
    ranges.GammaOverflows,
    ranges.LogOfUnderflow,
    ranges.Scale,
    rounding.OnePassVariance,
    rounding.Lgamma,
    iterations.Stairs,
    iterations.Teeth,
)

# The next five numbers limit the time spent. Larger ones would only find a cause more often.

#: A probe runs the target at most this many times.
_ROUNDS = 4
#: It tries one lead in a group, then this many at a time, and gives up after this many failures.
_LEADS_AFTER_A_FAILURE, _ATTEMPTS = 3, 7
#: It gives up altogether once failed experiments have cost this many times a region's sample.
_MOST_WASTED = 4
#: It looks for leads among this many of a group's worst points, and as many spread over the rest.
_CANDIDATES = 60
#: A whole test is slower to answer than f(t, df), so it gets this many times fewer leads at once.
_FEWER_FOR_A_TEST = 4

#: A cause that was confirmed for one error is not credited with an error over this many times as
#: large. An error that is a whole digit larger needs an experiment of its own.
_STRETCH = 10

_Indices = NDArray[np.intp]


class Attribution(NamedTuple):
    """A cause, and the faulty point at which it was confirmed."""

    lead: int  #: the index of that point
    probe: Probe
    confirmation: Confirmation
    largest: float  #: the largest `harm` that it may be credited with

    def covers(self, points: Residuals) -> Mask:
        return self.confirmation.covers(points) & (harm(points.measured) <= self.largest)


@dataclass(frozen=True)
class Diagnosis:
    attributions: list[Attribution]  #: in the order of the probes
    causes: NDArray[np.object_]  #: the cause of each point that was diagnosed

    def causes_of(self, points: Measurement) -> NDArray[np.object_]:
        """For each of some other points, the first of the confirmed causes that covers it."""
        seen, causes = Residuals(points), np.full(len(points), UNEXPLAINED, object)
        for one in reversed(self.attributions) if len(points) else ():
            causes[one.covers(seen)] = one.confirmation.evidence.causes[0]
        return causes

    def holds_at(self, attribution: Attribution, points: Measurement) -> Mask:
        """Which points this cause explains by itself, and no earlier probe's cause explains."""
        seen = Residuals(points)
        holds = attribution.confirmation.fits(seen)
        for earlier in self.attributions:
            if earlier.probe is attribution.probe:
                break
            holds = holds & ~earlier.confirmation.covers(seen)
        return holds


def diagnose(evaluator: Evaluator, faults: Measurement, groups: _Indices, seed: int) -> Diagnosis:
    """`groups` numbers each point's group. Users are likeliest to meet the lowest numbers."""
    found = Diagnosis([], np.full(len(faults), UNEXPLAINED, object))
    random, confirmed = np.random.default_rng([seed, 3]), list[Confirmation]()
    points, size, failed = Residuals(faults), harm(faults), faults.errors.failed
    usual, status = evaluator.scope.is_usual(faults), faults.errors.status
    # Every cause is a fault of a t-test or of its distribution, so an lgamma has none.
    for kind in () if faults.problem.answer is Answer.LOG_GAMMA else _PROBES:
        probe, tried = kind(evaluator, random, confirmed), np.zeros(len(faults), bool)
        for _ in range(_ROUNDS if probe.models() else 0):
            left = found.causes == UNEXPLAINED
            fresh = left & ~tried & probe.admits(points)
            leads = _choose_leads(probe, points, groups, fresh, left & tried)
            if not leads or probe.wasted > _MOST_WASTED * evaluator.scope.problem.points:
                break
            tried[leads] = True
            for lead, confirmation in zip(leads, run_probe(probe, points[leads]), strict=True):
                if not confirmation or found.causes[lead] != UNEXPLAINED:
                    continue
                # The cause covers points of its own kind in its own region. The usual regions count
                # as one. It also covers them in rarer regions, unless they are failures that it
                # does not predict: failures look alike, so those need an experiment of their own.
                kin = (groups == groups[lead]) | (usual & usual[lead])
                kin |= (groups > groups[lead]) & (bool(confirmation.predict) or not failed[lead])
                kin &= status == status[lead]
                kin &= (found.causes == UNEXPLAINED) & (size <= _STRETCH * size[lead])
                kin[kin] = confirmation.covers(points[kin])
                kin[lead] = True
                found.causes[kin] = confirmation.evidence.causes[0]
                found.attributions.append(
                    Attribution(lead, probe, confirmation, _STRETCH * size[lead])
                )
                confirmed.append(confirmation)
    return found


def _choose_leads(
    probe: Probe, points: Residuals, groups: _Indices, fresh: Mask, refuted: Mask
) -> list[int]:
    """In each group, the worst point that a model fits. If that has failed, some smaller ones."""
    size, candidates = harm(points.measured), []
    for group in np.unique(groups[fresh]):
        if np.count_nonzero(refuted & (groups == group)) < _ATTEMPTS:
            own = np.flatnonzero(fresh & (groups == group))
            own = own[np.argsort(-size[own], kind="stable")]
            candidates += [*own[:_CANDIDATES], *spread(own[_CANDIDATES:], _CANDIDATES)]
    if not candidates:
        return []
    seen = points[candidates]
    fitting = np.array(candidates)[
        np.any([probe.fits(one, seen) for one in probe.models()], axis=0)
    ]
    leads: list[int] = []
    for group in np.unique(groups[fitting]):
        own = fitting[groups[fitting] == group]
        failures = np.count_nonzero(refuted & (groups == group))
        if failures < _ATTEMPTS / 2:
            # The first attempts go to leads that are large enough to cover the worst point.
            own = own[size[own] * _STRETCH >= size[own[0]]]
        leads += spread(own, _LEADS_AFTER_A_FAILURE if failures else 1).tolist()
    return leads[: probe.most_leads // (1 if points.problem.vectorised else _FEWER_FOR_A_TEST)]


def spread(indices: _Indices, count: int) -> _Indices:
    """Up to `count` of the indices, evenly spaced from the first to the last."""
    return np.take(indices, np.linspace(0, len(indices) - 1, min(count, len(indices))).astype(int))


def run_probe(probe: Probe, leads: Residuals) -> Sequence[Confirmation | None]:
    """The probe's conclusion at each lead. All the experiments share one run of the target."""
    models = probe.models()
    fits = np.array([probe.fits(model, leads) for model in models])
    experiments = {
        i: probe.experiment(leads[[i]], list(compress(models, fits[:, i])))
        for i in np.flatnonzero(fits.any(axis=0)).tolist()
    }
    conclusions: list[Confirmation | None] = [None] * len(leads)
    if inputs := [next(experiment) for experiment in experiments.values()]:
        measured, answered = probe.evaluator.probe(stacked(inputs))
        each = Replies(Residuals(measured), answered).split([len(rows) for rows in inputs])
        for (i, experiment), replies in zip(experiments.items(), each, strict=True):
            try:
                experiment.send(replies)
            except StopIteration as end:
                conclusions[i] = end.value
                probe.wasted += 0 if end.value else len(replies.points)
    return conclusions
