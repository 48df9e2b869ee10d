"""The logs, the inverses and the one-sided tails of each method that has functions of its own."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from pvbench.harness.measurement import Measurement, measure
from pvbench.harness.problems import problem_named
from pvbench.harness.problems.base import Answer, Problem
from pvbench.harness.problems.plane import PlaneProblem
from pvbench.harness.results.trace import Details
from pvbench.harness.targets.base import OurTarget, Target
from pvbench.harness.targets.function import FunctionTarget
from pvbench.methods import Method
from pvbench.methods.precise.grouping import BLOCK
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import DOUBLE, Truth
from pvbench.reference.input_error import InputError
from pvbench.reference.regions import PRACTICAL, Points, generator, rough_pvalue
from pvbench.reports.gate.coverage.entries import (
    Gated,
    entry_of_measurement,
    noise_from_neighbours,
    spread_evenly,
)
from pvbench.reports.gate.names import parts_of

#: Each problem has points of its own, since one kernel answers several of them.
_PROBLEMS = (
    *("log-two-sided", "log-cdf", "log-sf"),
    *("critical-value", "quantile", "isf"),
    *("cdf", "sf", "welch-stats"),
)
_POINTS, _OTHER_POINTS = {PRACTICAL: 72, "everyday": 24}, 6


def gate_functions(
    methods: Sequence[Method], our_target: OurTarget, quick: bool, seed: int
) -> list[Gated]:
    sample = cache(lambda problem: _sample(problem, quick, seed))
    found: list[Gated] = []
    for method in methods:
        targets = list(_targets(method, our_target))
        # Any method gives the tails and the tests through the same few lines, around its p-value.
        if any(target.problem.answer is not Answer.PVALUE for target in targets):
            for target in targets:
                found += _entries(method, target, *sample(target.problem))
    return found


def _targets(method: Method, our_target: OurTarget) -> Iterator[Target]:
    for name in _PROBLEMS:
        with suppress(InputError):  # it has no such function
            yield our_target(method, problem_named(name))


def _sample(problem: Problem, quick: bool, seed: int) -> tuple[Array, Truth]:
    """Region by region, and in each along its df or its size, so that neighbours are alike."""

    def square(region: str) -> Array:
        count = _POINTS.get(region, _OTHER_POINTS) // (2 if quick else 1)
        rows = spread_evenly(generator(f"{problem.name} {region}", seed), count)
        return np.asarray(rows[np.argsort(rows[:, 1])])

    if isinstance(problem, PlaneProblem):
        rows = _inputs(
            problem, Points.joined(one.place(square(one.name)) for one in problem.regions)
        )
    else:
        regions = (one for one in problem.signed_regions(Domain()) if one.sampled)
        rows = np.concatenate([one.place(square(one.name)) for one in regions if not one.mirrored])
    with np.errstate(all="ignore"):
        return rows, problem.truth(rows)


def _inputs(problem: PlaneProblem, points: Points) -> Array:
    """Every third point has the other sign of t, if the problem has an input for that."""
    size, mirrored = points.t, np.arange(len(points)) % 3 == 2
    if problem.answer is Answer.CRITICAL_VALUE:
        size = np.clip(rough_pvalue(points.t, points.df), 2 * DOUBLE.tiny, 1 - 2 * DOUBLE.roundoff)
        mirrored &= (size > 4 * DOUBLE.roundoff) & bool(problem.side)
    first = np.where(mirrored, problem.first_input(size, True), problem.first_input(size, False))
    return np.column_stack([first, points.df])


def _entries(method: Method, target: Target, rows: Array, truth: Truth) -> Iterator[Gated]:
    """Numbers and arrays take different paths through the code, so each has an entry."""
    problem = target.problem
    for region, found in _answers(target, rows, truth):
        details = Details(
            call=problem.name + "({})",
            names=problem.inputs,
            truth=truth.nearest,
            noise=_noise(found, truth),
            uses=parts_of(method),
        )
        name, colon, settings = method.spec.partition(":")
        yield entry_of_measurement(
            f"{name}/{problem.name}{colon}{settings}", region, found, details
        )


def _noise(found: Measurement, truth: Truth) -> Array:
    """A point may be worse conditioned than its neighbours, and so be right only by luck.

    Plain arithmetic errs by the condition number, and by the exponent of an answer from `exp`.
    That much is allowed, unless the function is shown to do better everywhere.
    """
    around = noise_from_neighbours(found.errors)
    plain = np.nan_to_num(found.condition) + np.abs(truth.exponent)
    return np.asarray(np.maximum(around, np.minimum(plain, around.max())))


def _answers(target: Target, rows: Array, truth: Truth) -> Iterator[tuple[str, Measurement]]:
    assert isinstance(target, FunctionTarget)
    function = target.loaded()
    one_by_one = replace(target, function=lambda *numbers: function(*map(float, numbers)))
    yield "one at a time", measure(one_by_one, rows, truth)
    if target.problem.groups:  # tests in arrays are gated with the t-tests
        return
    try:
        function(*rows[:2].T)
    except (TypeError, ValueError):  # it takes no arrays
        return
    # A long array is taken in blocks. The points go last, where they are split between two.
    padding = np.resize(rows[::-1], (2 * BLOCK - len(rows) // 2, rows.shape[1]))

    def in_a_long_array(*columns: Array) -> Array:
        whole = np.concatenate([padding, np.column_stack(columns)])
        return np.asarray(function(*whole.T)[len(padding) :])

    yield "in an array", measure(replace(target, function=in_a_long_array), rows, truth)
