"""Checks what any answer must satisfy, whatever the truth is."""

from dataclasses import dataclass

import numpy as np

from pvbench.harness.oracle import QUICK
from pvbench.harness.problems import base
from pvbench.harness.sampling.scope import Bench
from pvbench.harness.statistics import Tally
from pvbench.harness.wording import call_text
from pvbench.reference.arrays import Array
from pvbench.reference.regions import generator

#: Two values that are each within 2 ulps may differ by this much without fault.
_SLACK_ULPS = 4
_ACROSS = 1e-12


@dataclass(frozen=True)
class Law:
    checked: int  #: the points at which there was an answer to check
    violations: int
    example: str | None


def check_laws(bench: Bench, all_points: Tally, below_jumps: Array, seed: int) -> dict[str, Law]:
    scope, precision = bench.scope, bench.scope.domain.precision
    size = scope.kind.points // 10
    rows = base.stacked(
        area.place(generator(area.name, seed, 2, area.mirrored).random((size, 2)))
        if area.sampled
        else area.listed
        for area in scope.areas
    )
    least = max(_ACROSS, 4 * precision.roundoff)
    gaps = least ** (1 - 0.9 * np.random.default_rng(seed).random(len(rows)))
    # Across a jump is where a function is most likely to turn back.
    rows, gaps = base.stacked([rows, below_jumps]), np.append(gaps, [least] * len(below_jumps))
    here = bench.values(rows)
    laws = {law.name: _check(bench, law, rows, gaps, here) for law in scope.kind.laws()}
    example = None
    if point := all_points.first_out_of_range():
        name, _, inputs = call_text(scope.kind.name, point.inputs).partition("(")
        example = f"{name} = {point.returned!r} at {inputs[:-1]}"
    return {"in range": Law(all_points.numbers, all_points.out_of_range, example), **laws}


def _check(bench: Bench, law: base.Law, rows: Array, gaps: Array, here: Array) -> Law:
    precision, call = bench.scope.domain.precision, bench.target.call
    with np.errstate(all="ignore"):
        partners = precision.rounded(law.partner(rows, gaps))
        if not (inside := bench.scope.contains(partners)).any():
            return Law(0, 0, None)
        rows, partners, here = rows[inside], partners[inside], here[inside]
        there = bench.values(partners)
        excess, size = law.excess(rows, here, there)
        ulps = excess / np.spacing(np.abs(size).astype(precision.dtype))
        if law.conditioned:
            ulps /= 1 + bench.scope.kind.condition(rows, QUICK)
    answered = ~np.isnan([here, there])
    if law.name == "symmetric":
        ulps[answered[0] != answered[1]] = np.inf
    checked = answered.any(axis=0) if law.name == "symmetric" else answered.all(axis=0)
    broken = ulps > _SLACK_ULPS
    i = int(np.where(broken, ulps, 0).argmax())
    example = f"{call(rows[i])} = {float(here[i])!r}, but {call(partners[i])} = {float(there[i])!r}"
    return Law(int(checked.sum()), int(broken.sum()), example if broken.any() else None)
