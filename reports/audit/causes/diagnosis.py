"""Names a cause for a fault only where that cause's probe, run at the fault, bears it out.

The faulty points come in groups: one kind of error in one region. Each probe in turn picks a few
leads that its model fits, and experiments there. What it confirms is set aside with the points that
the same model accounts for, and the rest goes on to the next probe.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import stacked
from pvbench.harness.sampling.scope import Evaluator
from pvbench.reference.error import Mask
from pvbench.reports.audit.causes import iterations, predictions, ranges, rounding
from pvbench.reports.audit.causes.probe import Explanation, Probe, Trial
from pvbench.reports.audit.causes.residuals import Residuals, harm

UNEXPLAINED = "unexplained"
#: The exact models come first, and those that only bound the error last.
_PROBES = (
    iterations.Unconverged,
    predictions.OtherFormula,
    predictions.RoundedArgument,
    rounding.OneMinusCdf,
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
#: A probe runs the target this often at most, and gives up on a group after this many failures.
_ROUNDS, _ATTEMPTS = 4, 7
#: It gives up altogether once its failures have cost this many times a region's sample.
_MOST_WASTED = 4
#: In each round it looks at the worst points of a group, and at as many more spread over it.
_CANDIDATES = 60
#: What was shown for one error is not stretched to an error more than this many times as large.
_STRETCH = 10

_Indices = NDArray[np.intp]


class Finding(NamedTuple):
    lead: int  #: the point at which it was confirmed
    probe: Probe
    explanation: Explanation
    largest: float  #: the largest `harm` that it may be said to account for


@dataclass(frozen=True)
class Diagnosis:
    findings: list[Finding]
    causes: NDArray[np.object_]  #: of each point

    def accounts_for(self, points: Measurement) -> Mask:
        """Whether any cause that was found could account for each of these other points."""
        seen, covered = Residuals(points), np.zeros(len(points), bool)
        for one in self.findings if len(points) else ():
            covered |= one.explanation.covers(seen) & (harm(points) <= one.largest)
        return covered


def diagnose(evaluator: Evaluator, faults: Measurement, groups: _Indices, seed: int) -> Diagnosis:
    """`groups` numbers each point's group, from the one that users are most likely to meet."""
    found = Diagnosis([], np.full(len(faults), UNEXPLAINED, object))
    random, confirmed = np.random.default_rng([seed, 3]), list[Explanation]()
    points, size, failed = Residuals(faults), harm(faults), faults.errors.failed
    for kind in _PROBES:
        probe, tried = kind(evaluator, random, list(confirmed)), np.zeros(len(faults), bool)
        for _ in range(_ROUNDS if probe.models() else 0):
            left = found.causes == UNEXPLAINED
            leads = _choose_leads(probe, points, groups, left & ~tried, left & tried)
            if not leads or probe.wasted > _MOST_WASTED * evaluator.scope.problem.points:
                break
            tried[leads] = True
            for lead, explanation in zip(leads, run_probe(probe, points[leads]), strict=True):
                if not explanation or found.causes[lead] != UNEXPLAINED:
                    continue
                # One failure looks like another, so each group of those needs its own experiment.
                # And what is shown for a rare region says nothing of a likelier one.
                kin = (groups == groups[lead]) | ((groups > groups[lead]) & ~failed & ~failed[lead])
                kin &= (found.causes == UNEXPLAINED) & (size <= _STRETCH * size[lead])
                kin[kin] = explanation.covers(points[kin])
                kin[lead] = True
                found.causes[kin] = explanation.evidence.causes[0]
                found.findings.append(Finding(lead, probe, explanation, _STRETCH * size[lead]))
                confirmed.append(explanation)
    return found


def _choose_leads(
    probe: Probe, points: Residuals, groups: _Indices, fresh: Mask, refuted: Mask
) -> list[int]:
    """In each group the worst point that fits; and once that has failed, others down the list."""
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
        if failures < _ATTEMPTS / 2:  # so far only among those that could account for the worst
            own = own[size[own] * _STRETCH >= size[own[0]]]
        leads += spread(own, 3 if failures else 1).tolist()
    return leads[: probe.most_leads if points.problem.vectorised else probe.most_leads // 4]


def spread(indices: _Indices, count: int) -> _Indices:
    """Up to this many of them, evenly from the first to the last."""
    return np.take(indices, np.linspace(0, len(indices) - 1, min(count, len(indices))).astype(int))


def run_probe(probe: Probe, leads: Residuals) -> Sequence[Explanation | None]:
    """Its conclusion at each lead, from one run of the target."""
    models = probe.models()
    fits = np.array([probe.fits(model, leads) for model in models])
    experiments = {
        i: probe.experiment(leads[[i]], list(compress(models, fits[:, i])))
        for i in np.flatnonzero(fits.any(axis=0)).tolist()
    }
    conclusions: list[Explanation | None] = [None] * len(leads)
    if inputs := [next(experiment) for experiment in experiments.values()]:
        measured, answered = probe.evaluator.probe(stacked(inputs))
        trials = Trial(Residuals(measured), answered).split([len(rows) for rows in inputs])
        for (i, experiment), trial in zip(experiments.items(), trials, strict=True):
            try:
                experiment.send(trial)
            except StopIteration as end:
                conclusions[i] = end.value
                probe.wasted += 0 if end.value else len(trial.points)
    return conclusions
