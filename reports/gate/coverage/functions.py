"""The logs, the inverses and the one-sided tails of each method that has functions of its own."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from pvbench.harness import oracle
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
from pvbench.reference.regions import PRACTICAL, REGIONS, Points, generator, rough_pvalue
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
#: An inverse that takes arrays is also tried at this many points, of which a few are judged.
_SCREENED, _SUSPECTS = 16_000, 4


def gate_functions(
    methods: Sequence[Method], our_target: OurTarget, quick: bool, seed: int
) -> list[Gated]:
    sample = cache(lambda problem: _sample(problem, quick, seed))
    dense = cache(lambda: REGIONS[PRACTICAL].sample(_SCREENED // (4 if quick else 1), seed))
    found: list[Gated] = []
    for method in methods:
        targets = list(_targets(method, our_target))
        # Any method gives the tails and the tests through the same few lines, around its p-value.
        if any(target.problem.answer is not Answer.PVALUE for target in targets):
            for target in targets:
                found += _entries(method, target, *sample(target.problem), dense)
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


def _entries(
    method: Method, target: Target, rows: Array, truth: Truth, dense: Callable[[], Points]
) -> Iterator[Gated]:
    """Numbers and arrays take different paths through the code, so each has an entry."""
    assert isinstance(target, FunctionTarget)
    problem, function, sampled = target.problem, target.loaded(), len(rows)
    name, colon, settings = method.spec.partition(":")

    def entry(region: str, ask: Callable[..., Any]) -> Gated:
        found = measure(replace(target, function=ask), rows, truth)
        noise, uses = _noise(found, truth), parts_of(method)
        details = Details(problem.name + "({})", problem.inputs, truth.nearest, noise, uses=uses)
        spec = f"{name}/{problem.name}{colon}{settings}"
        return entry_of_measurement(spec, region, found, details, sampled)

    yield entry("one at a time", lambda *numbers: function(*map(float, numbers)))
    # Tests in arrays are gated with the t-tests.
    if isinstance(problem, PlaneProblem) and _takes_arrays(function, rows):
        if problem.answer is Answer.CRITICAL_VALUE:
            suspects = _worst_round_trips(function, problem, _inputs(problem, dense()))
            rows = np.vstack([rows, suspects])
            truth = Truth.joined([truth, problem.truth(suspects)])
        yield entry("in an array", partial(_in_a_long_array, function))


def _takes_arrays(function: Callable[..., Any], rows: Array) -> bool:
    try:
        function(*rows[:2].T)
    except (TypeError, ValueError):
        return False
    return True


def _in_a_long_array(function: Callable[..., Any], *columns: Array) -> Array:
    """A long array is taken in blocks. The points go last, where they are split between two."""
    padding = 2 * BLOCK - len(columns[0]) // 2
    padded = (np.concatenate([np.resize(column[::-1], padding), column]) for column in columns)
    return np.asarray(function(*padded)[padding:])


def _worst_round_trips(inverse: Callable[..., Any], problem: Problem, rows: Array) -> Array:
    """The inputs whose answers give their level back least well.

    An iteration can go wrong at one input in a thousand, which a small sample would miss. The
    oracle only picks these out: the reference then judges them.
    """
    q, df = rows.T
    level = 2 * np.minimum(q, 1 - q) if problem.side else q
    with np.errstate(all="ignore"):
        t = np.abs(inverse(q, df))
        by_log = oracle.log_pvalue(t, df) - np.log(level)
        miss = np.where(level > 0.5, by_log, oracle.pvalue(t, df) / level - 1)
        error_in_t = np.nan_to_num(np.abs(miss / oracle.slopes(t, df)[0]), nan=np.inf)
    return np.asarray(rows[np.argsort(-error_in_t, kind="stable")[:_SUSPECTS]])


def _noise(found: Measurement, truth: Truth) -> Array:
    """A point may be worse conditioned than its neighbours, and so be right only by luck.

    Plain arithmetic errs by the condition number, and by the exponent of an answer from `exp`.
    That much is allowed, unless the function is shown to do better everywhere.
    """
    around = noise_from_neighbours(found.errors)
    plain = np.nan_to_num(found.condition) + np.abs(truth.exponent)
    return np.asarray(np.maximum(around, np.minimum(plain, around.max())))
