"""Checks what any answer must satisfy, whatever the truth is."""

from dataclasses import dataclass

import numpy as np

from pvbench.harness.problems import base
from pvbench.harness.problems.calls import call_with
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.statistics import ErrorStatistics
from pvbench.reference.arrays import Array
from pvbench.reference.regions import unit_square
from pvbench.reports.audit.causes.residuals import FAULT_ULPS

#: Two values that are each within 2 ulps may differ by this much without fault.
_SLACK_ULPS = 4
_ACROSS = 1e-12


@dataclass(frozen=True)
class InvariantCheck:
    checked: int  #: the points at which there was an answer to check
    violations: int
    example: str | None


def check_laws(
    evaluator: Evaluator, all_points: ErrorStatistics, below_jumps: Array, seed: int
) -> dict[str, InvariantCheck]:
    scope, precision = evaluator.scope, evaluator.scope.domain.precision
    size = scope.problem.points // 10
    rows = base.stacked(
        region.place(unit_square(region.name, region.share_of(size), seed, 2, region.mirrored))
        if region.sampled
        else region.listed
        for region in scope.signed_regions
    )
    least = max(_ACROSS, 4 * precision.roundoff)
    gaps = least ** (1 - 0.9 * np.random.default_rng(seed).random(len(rows)))
    # Across a jump is where a function is most likely to turn back.
    rows, gaps = base.stacked([rows, below_jumps]), np.append(gaps, [least] * len(below_jumps))
    here, answered = evaluator.values(rows)
    rows, gaps, here = rows[answered], gaps[answered], here[answered]
    laws = {
        law.name: _check(evaluator, law, rows, gaps, here) for law in scope.problem.invariants()
    }
    example = None
    if point := all_points.first_out_of_range():
        name, _, inputs = call_with(scope.problem.name, point.inputs, brief=True).partition("(")
        example = f"{name} = {point.returned!r} at {inputs[:-1]}"
    return {
        "in range": InvariantCheck(all_points.numbers, all_points.out_of_range, example),
        **laws,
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
    # The example is the worst of those with the fewest values, which a reader can take in.
    i = int(np.lexsort((-ulps, problem.summands(rows), ~broken))[0])
    example = f"{call(rows[i])} = {float(here[i])!r}, but {call(partners[i])} = {float(there[i])!r}"
    return InvariantCheck(int(checked.sum()), int(broken.sum()), example if broken.any() else None)
