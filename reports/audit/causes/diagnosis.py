"""Runs every probe, in an order in which none is misled by a cause that another would find."""

from dataclasses import dataclass

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.sampling.scope import Evaluator
from pvbench.reports.audit.causes import formulas, ranges, rounding, tolerance
from pvbench.reports.audit.causes.cures import REMEDIES
from pvbench.reports.audit.causes.symptoms import Lab, Symptoms

_PROBES = (
    formulas.other_formulas,
    rounding.one_minus_cdf,
    ranges.overflow,
    ranges.log_of_p,
    ranges.scale,
    rounding.one_pass_variance,
    rounding.lgamma,
    tolerance.tolerance,
)


@dataclass(frozen=True)
class Cause:
    id: str
    evidence: str
    cure: str


def diagnosed(evaluator: Evaluator, pool: Measurement, seed: int) -> Lab:
    lab = Lab(evaluator, Symptoms(pool), np.random.default_rng([seed, 3]))
    for probe in (
        _PROBES
        if len(lab.faults)
        and evaluator.scope.problem.levels
        and evaluator.scope.problem.title == evaluator.scope.problem.name
        else ()
    ):
        for finding in probe(lab):  # one at a time, since a probe may look at what is left
            lab.findings.append(finding)
    return lab


def causes(lab: Lab, order: list[str]) -> tuple[Cause, ...]:
    """Each once, with its first evidence; those in `order` first."""
    evidence = {finding.id: finding.evidence for finding in reversed(lab.findings)}
    names = [name for name in dict.fromkeys([*order, *evidence]) if name in evidence]
    return tuple(Cause(name, evidence[name], REMEDIES[name].cure) for name in names)
