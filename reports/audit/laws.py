"""Checks the laws that hold whatever the truth is: range, symmetry and monotonicity."""

from dataclasses import dataclass

import numpy as np

from pvbench.harness.problems import base
from pvbench.harness.problems.calls import call_with
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.statistics import ErrorStatistics
from pvbench.reference.arrays import Array
from pvbench.reference.regions import unit_square
from pvbench.reports.audit.causes.residuals import FAULT_ULPS

#: Two answers that are each within 2 ulps of the truth may break a law by this much.
_SLACK_ULPS = 4
#: The smallest relative gap between two inputs at which monotonicity is checked.
_LEAST_GAP = 1e-12


@dataclass(frozen=True)
class InvariantCheck:
    checked: int  #: the points at which there was an answer to check
    violations: int
    example: str | None


def check_range(points: ErrorStatistics) -> InvariantCheck:
    """Whether the answers are in their range, such as 0 to 1 for a p-value."""
    example = None
    if point := points.first_out_of_range():
        call = call_with(points.extremes.problem.name, point.inputs, brief=True)
        name, _, inputs = call.partition("(")
        example = f"{name} = {point.returned!r} at {inputs[:-1]}"
    return InvariantCheck(points.numbers, points.out_of_range, example)


def check_laws(evaluator: Evaluator, below_jumps: Array, seed: int) -> dict[str, InvariantCheck]:
    """Check each of the problem's laws, by comparing the answers at pairs of inputs."""
    scope, precision = evaluator.scope, evaluator.scope.domain.precision
    if not scope.problem.invariants():
        return {}
    size = scope.problem.points // 10
    rows = base.stacked(
        region.place(unit_square(region.name, region.share_of(size), seed, 2, region.mirrored))
        if region.sampled
        else region.listed
        for region in scope.signed_regions
    )
    least = max(_LEAST_GAP, 4 * precision.roundoff)
    gaps = least ** (1 - 0.9 * np.random.default_rng(seed).random(len(rows)))
    # Across a jump is where a function is most likely to turn back.
    rows, gaps = base.stacked([rows, below_jumps]), np.append(gaps, [least] * len(below_jumps))
    here, answered = evaluator.values(rows)
    rows, gaps, here = rows[answered], gaps[answered], here[answered]
    return {
        law.name: _check(evaluator, law, rows, gaps, here) for law in scope.problem.invariants()
    }


def _check(
    evaluator: Evaluator, law: base.Invariant, rows: Array, gaps: Array, here: Array
) -> InvariantCheck:
    problem, precision = evaluator.scope.problem, evaluator.scope.domain.precision

    def call(row: Array) -> str:
        return call_with(problem.name, problem.named(row, evaluator.scope.domain), brief=True)

    with np.errstate(all="ignore"):
        partners = precision.rounded(law.partner(rows, gaps))
        inside = evaluator.scope.contains(partners)
        there, answered = evaluator.values(partners[inside])
        inside[inside] = answered
        if not inside.any():
            return InvariantCheck(0, 0, None)
        rows, partners, here, there = rows[inside], partners[inside], here[inside], there[answered]
        excess, size = law.excess(rows, here, there)
        ulps = excess / np.spacing(np.abs(size).astype(precision.dtype))
        if law.conditioned:
            ulps /= (1 + problem.condition(rows)) * np.maximum(
                1, problem.summands(rows) / FAULT_ULPS
            )
    answered = ~np.isnan([here, there])
    if law.name == "symmetric":
        ulps[answered[0] != answered[1]] = np.inf
    checked = answered.any(axis=0) if law.name == "symmetric" else answered.all(axis=0)
    broken = ulps > _SLACK_ULPS
    # The example is the worst among the shortest samples, so that it is easy to read.
    i = int(np.lexsort((-ulps, problem.summands(rows), ~broken))[0])
    example = f"{call(rows[i])} = {float(here[i])!r}, but {call(partners[i])} = {float(there[i])!r}"
    return InvariantCheck(int(checked.sum()), int(broken.sum()), example if broken.any() else None)
