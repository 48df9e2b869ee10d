"""Entries for a method's other functions: log p, critical values, and the one-sided tails.

Only `precise` and `portable` have such functions of their own. A spec here is `precise/log-sf`.
"""

import math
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
from pvbench.reports.gate.coverage.gaps import NEAR_UNDERFLOW, points_in
from pvbench.reports.gate.names import parts_of

#: One kernel answers several of these problems, so each gets different points, to cover more.
_PROBLEMS = (
    *("log-two-sided", "log-cdf", "log-sf"),
    *("critical-value", "quantile", "isf"),
    *("cdf", "sf", "welch-stats"),
)
#: The number of points in each region.
_POINTS, _OTHER_POINTS, _UNDERFLOW_POINTS = {PRACTICAL: 72, "everyday": 24}, 6, 16
#: An inverse that takes arrays is screened at many more points. The most suspect few are measured.
_SCREENED, _SUSPECTS = 16_000, 4
#: In ulps: the noise of a function whose error is never over 2 ulps.
_NEARLY_EXACT = 4


def gate_functions(
    methods: Sequence[Method], our_target: OurTarget, quick: bool, seed: int
) -> list[Gated]:
    sample = cache(lambda problem: _sample(problem, quick, seed))
    last = cache(lambda problem: _underflow_sample(problem, seed))
    dense = cache(lambda: REGIONS[PRACTICAL].sample(_SCREENED // (4 if quick else 1), seed))
    found: list[Gated] = []
    for method in methods:
        targets = list(_targets(method, our_target))
        # Every method has one-sided tails and whole tests, through code that all methods share.
        # That code is measured only with the methods that also have a log or an inverse.
        if any(target.problem.answer is not Answer.PVALUE for target in targets):
            for target in targets:
                found += _entries(method, target, *sample(target.problem), dense)
                if isinstance(target.problem, PlaneProblem):
                    rows, truth = last(target.problem)
                    found.append(_entry(method, target, NEAR_UNDERFLOW.name, rows, truth))
    return found


def _targets(method: Method, our_target: OurTarget) -> Iterator[Target]:
    for name in _PROBLEMS:
        with suppress(InputError):  # it has no such function
            yield our_target(method, problem_named(name))


def _sample(problem: Problem, quick: bool, seed: int) -> tuple[Array, Truth]:
    """Inputs and their truth, ordered by region and then by df, so that neighbours are alike."""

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


def _underflow_sample(problem: PlaneProblem, seed: int) -> tuple[Array, Truth]:
    points = points_in(NEAR_UNDERFLOW, _UNDERFLOW_POINTS, seed)
    rows = _inputs(problem, points, least_level=2 * math.ulp(0))
    with np.errstate(all="ignore"):
        return rows, problem.truth(rows)


def _inputs(problem: PlaneProblem, points: Points, least_level: float = 2 * DOUBLE.tiny) -> Array:
    """The problem's inputs for these t and df. An inverse is given the level that t has.

    Every third point has the other sign of t, if the problem has an input for that sign.
    """
    size, mirrored = points.t, np.arange(len(points)) % 3 == 2
    if problem.answer is Answer.CRITICAL_VALUE:
        size = np.clip(rough_pvalue(points.t, points.df), least_level, 1 - 2 * DOUBLE.roundoff)
        mirrored &= (size > 4 * DOUBLE.roundoff) & bool(problem.side)
    first = np.where(mirrored, problem.first_input(size, True), problem.first_input(size, False))
    return np.column_stack([first, points.df])


def _entries(
    method: Method, target: Target, rows: Array, truth: Truth, dense: Callable[[], Points]
) -> Iterator[Gated]:
    """Numbers and arrays take different paths through the code, so each has an entry."""
    assert isinstance(target, FunctionTarget)
    problem, function, sampled = target.problem, target.loaded(), len(rows)
    yield _entry(method, target, "one at a time", rows, truth)
    # Whole t-tests on arrays have their entries in ttests.py.
    if isinstance(problem, PlaneProblem) and _takes_arrays(function, rows):
        if problem.answer is Answer.CRITICAL_VALUE:
            suspects = _worst_round_trips(function, problem, _inputs(problem, dense()))
            rows = np.vstack([rows, suspects])
            truth = Truth.joined([truth, problem.truth(suspects)])
        in_array = partial(_in_a_long_array, function)
        yield _entry(method, target, "in an array", rows, truth, in_array, sampled)


def _entry(
    method: Method,
    target: Target,
    region: str,
    rows: Array,
    truth: Truth,
    ask: Callable[..., Any] | None = None,
    sampled: int | None = None,
) -> Gated:
    """Unless `ask` is given, the target's function is called with one point at a time."""
    assert isinstance(target, FunctionTarget)
    problem, function = target.problem, target.loaded()
    ask = ask or (lambda *numbers: function(*map(float, numbers)))
    found = measure(replace(target, function=ask), rows, truth)
    noise, uses = _noise(found, truth), parts_of(method)
    details = Details(problem.name + "({})", problem.inputs, truth.nearest, noise, uses=uses)
    name, colon, settings = method.spec.partition(":")
    spec = f"{name}/{problem.name}{colon}{settings}"
    return entry_of_measurement(spec, region, found, details, sampled)


def _takes_arrays(function: Callable[..., Any], rows: Array) -> bool:
    try:
        function(*rows[:2].T)
    except (TypeError, ValueError):
        return False
    return True


def _in_a_long_array(function: Callable[..., Any], *columns: Array) -> Array:
    """`precise` works on an array in blocks. Padding puts the points across the end of a block."""
    padding = 2 * BLOCK - len(columns[0]) // 2
    padded = (np.concatenate([np.resize(column[::-1], padding), column]) for column in columns)
    return np.asarray(function(*padded)[padding:])


def _worst_round_trips(inverse: Callable[..., Any], problem: Problem, rows: Array) -> Array:
    """The inputs at which the p-value of the inverse's answer is furthest from the level asked for.

    An iteration can go wrong at one input in a thousand, which a small sample would miss. The fast
    oracle is used only to pick these inputs. Their errors are then measured against the reference.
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
    """The error, in ulps, that rounding alone could cause at each point.

    The neighbours' errors are one estimate. But a point that is worse conditioned than its
    neighbours may be accurate only by luck. Ordinary arithmetic loses about the condition number,
    plus the binary exponent of an answer that comes from `exp`. That much is allowed too, up to the
    largest error that the function makes anywhere.
    """
    around = noise_from_neighbours(found.errors)
    plain = np.nan_to_num(found.condition) + np.abs(truth.exponent)
    most = around.max()
    # A few points cannot show the largest error, unless the function is nearly exact at them all.
    if len(found) <= _UNDERFLOW_POINTS and most > _NEARLY_EXACT:
        most = np.inf
    return np.asarray(np.maximum(around, np.minimum(plain, most)))
