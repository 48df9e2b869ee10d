"""Checks a target's range, symmetry and monotonicity, none of which needs the true values.

These properties are called laws in the output, and invariants in the code.
"""

from dataclasses import dataclass

import numpy as np

from pvbench.harness.problems import base
from pvbench.harness.problems.calls import call_with
from pvbench.harness.problems.rows import stacked
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.statistics import ErrorStatistics
from pvbench.reference.arrays import Array
from pvbench.reference.regions import unit_square
from pvbench.reports.audit.causes.residuals import FAULT_ULPS

#: Two good answers, each within 2 ulps of the truth, can differ by 4 ulps. So we allow that much.
_SLACK_ULPS = 4
#: The smallest relative gap between two inputs at which monotonicity is checked.
_LEAST_GAP = 1e-12


@dataclass(frozen=True)
class InvariantCheck:
    checked: int  #: the number of points that had an answer to check
    violations: int
    example: str | None


def check_range(points: ErrorStatistics) -> InvariantCheck:
    """Count the answers outside their range, such as 0 to 1 for a p-value, and give an example."""
    example = None
    if point := points.first_out_of_range():
        call = call_with(points.extremes.problem.name, point.inputs, brief=True)
        name, _, inputs = call.partition("(")
        example = f"{name} = {point.returned!r} at {inputs[:-1]}"
    return InvariantCheck(points.numbers, points.out_of_range, example)


def check_laws(evaluator: Evaluator, below_jumps: Array, seed: int) -> dict[str, InvariantCheck]:
    """Check each law of the audited function, by comparing its answers at pairs of inputs.

    `below_jumps` holds inputs just below the places where the target changes formula.
    """
    scope, precision = evaluator.scope, evaluator.scope.domain.precision
    if not scope.problem.invariants():
        return {}
    size = scope.problem.points // 10
    # The 2 selects a stream of random numbers, so that these points differ from the sample's.
    rows = stacked(
        region.place(unit_square(region.name, region.share_of(size), seed, 2, region.mirrored))
        if region.sampled
        else region.listed
        for region in scope.signed_regions
    )
    least = max(_LEAST_GAP, 4 * precision.roundoff)
    # The gaps are spread evenly in their logarithm, from `least` to its tenth root.
    gaps = least ** (1 - 0.9 * np.random.default_rng(seed).random(len(rows)))
    # A function is most likely to break monotonicity where it changes formula, so check there too.
    rows, gaps = stacked([rows, below_jumps]), np.append(gaps, [least] * len(below_jumps))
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
            # Widen the slack as a fault's limit is widened: for conditioning, and for long sums.
            ulps /= (1 + problem.condition(rows)) * np.maximum(
                1, problem.summands(rows) / FAULT_ULPS
            )
    answered = ~np.isnan([here, there])
    if law.name == "symmetric":
        ulps[answered[0] != answered[1]] = np.inf
    checked = answered.any(axis=0) if law.name == "symmetric" else answered.all(axis=0)
    broken = ulps > _SLACK_ULPS
    # Show the violation with the fewest data values, which is easy to read. Ties go to the worst.
    i = int(np.lexsort((-ulps, problem.summands(rows), ~broken))[0])
    example = f"{call(rows[i])} = {float(here[i])!r}, but {call(partners[i])} = {float(there[i])!r}"
    return InvariantCheck(int(checked.sum()), int(broken.sum()), example if broken.any() else None)
