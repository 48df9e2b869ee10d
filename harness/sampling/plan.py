"""Asks a target at the points of an audit: a seeded sample, listed inputs, and then a search.

The work is split into chunks. Each depends only on the seed and its own number, so the result is
the same on any number of workers.
"""

import hashlib
import math
import numbers
import operator
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import takewhile

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.parallel import InProcess, in_order, worker_pool
from pvbench.harness.problems.base import Answer, Problem
from pvbench.harness.problems.rows import SignedRegion, fingerprint, stacked
from pvbench.harness.progress import Progress
from pvbench.harness.sampling import search
from pvbench.harness.sampling.pace import TIERS, tier_of
from pvbench.harness.sampling.scope import Evaluator, Scope
from pvbench.harness.sampling.survey import KEPT, Survey
from pvbench.harness.statistics import ErrorStatistics
from pvbench.harness.targets.base import Target, TargetError
from pvbench.harness.targets.isolated import for_workers
from pvbench.harness.targets.watchdog import Abandoned, abandoning_when, watch_here
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError
from pvbench.reference.regions import DEFAULT_SEED, unit_square

#: The names of the two steps, as progress messages and a partial result give them.
SAMPLE, SEARCH = "the sample", "the search for worse inputs"
#: A chunk of the sample has this many points of each region.
_SAMPLE_CHUNK = 750
#: The first look asks this many inputs of a tier. It ends after a tier that takes these seconds.
_LOOK, _SLOW_LOOK_SECONDS = 32, 0.5

#: Does one chunk's work, given the seed, the chunk's number and its size.
_Work = Callable[[Evaluator, int, int, int], Survey]


@dataclass(frozen=True)
class Plan:
    regions: Sequence[str] | str | None = None  #: by default all, and the edge points
    points: int | None = None  #: sampled in each region; by default the problem's own number
    budget: int | None = None  #: the points that the search screens; by default the problem's too
    seed: int = DEFAULT_SEED
    workers: int = 1

    def __post_init__(self) -> None:
        limits = {
            "points": (1, 10**9),
            "budget": (0, 10**12),
            "seed": (0, 2**63),
            "workers": (1, 1024),
        }
        for name, (least, most) in limits.items():
            value = getattr(self, name)
            if value is None and name in ("points", "budget"):
                continue
            if not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
                raise InputError(
                    f"{name} must be a whole number from {least} to {most:g}, not {value!r}"
                )

    def sizes(self, problem: Problem) -> tuple[int, int]:
        """The points and the budget."""
        return self.points or problem.points, problem.budget if self.budget is None else self.budget

    @property
    def chosen(self) -> tuple[str, ...]:
        names = [self.regions] if isinstance(self.regions, str) else self.regions
        return tuple(dict.fromkeys(names or ()))


def survey(
    evaluator: Evaluator, plan: Plan, executor: Executor | None, progress: Progress
) -> Survey:
    """Measure the sample and then search for worse inputs, for as long as time allows."""
    scope, pace = evaluator.scope, evaluator.pace
    pace.step = SAMPLE
    look, found = _first_look(evaluator, plan), None
    try:
        with worker_pool(plan.workers, executor) as pool:
            for piece in _sample(evaluator, plan, pool, progress):
                found = found + piece if found else piece
            if found and not pace.unfinished:
                _require_an_answer(evaluator, found)
                pace.step = SEARCH
                for piece in _search(evaluator, plan, pool, progress):
                    found += piece
    except Abandoned:
        pace.fall_short()
    if SAMPLE in pace.unfinished and plan.sizes(scope.problem)[1] and scope.searched:
        pace.unfinished[SEARCH] = None
    if found and len(found.kept):
        return found
    if not len(look):
        raise TargetError(
            f"{evaluator.target.name} had answered none of the sample when the audit was stopped, "
            "so there is no result. Give it more time."
        )
    return Survey.of_sample(look, scope, keep=True)


def _first_look(evaluator: Evaluator, plan: Plan) -> Measurement:
    """Ask a few of the sample's inputs in each tier of df, to learn how slow the target is.

    This stops at the first slow tier, as the higher ones are likely to be slower still.
    """
    scope, pace, (points, _) = evaluator.scope, evaluator.pace, plan.sizes(evaluator.scope.problem)
    size = min(points, scope.problem.points // 10)
    rows = {
        i: region.place(_square(region, plan.seed, 0, size))
        if region.sampled
        else region.listed[:1]
        for i, region in enumerate(scope.signed_regions)
    }
    region = np.repeat(list(rows), [len(part) for part in rows.values()])
    inputs = stacked(rows.values())
    tiers = tier_of(scope.problem, inputs)
    pace.planned = np.bincount(tiers, minlength=TIERS) / len(tiers) * _planned_inputs(scope, plan)
    order = np.random.default_rng(0).permutation(len(inputs))
    # The first run has a single input, and so shows how long the target takes to start.
    batches = [np.array([tiers.argmin()])]
    batches += [order[tiers[order] == tier][:_LOOK] for tier in np.unique(tiers)]
    parts = []
    for batch in batches:
        parts.append(
            evaluator.measure_by_region({i: inputs[batch[region[batch] == i]] for i in rows})
        )
        if evaluator.show:
            evaluator.show(parts[-1])
        if pace.timed_for.max() > _SLOW_LOOK_SECONDS:
            break
    return Measurement.joined(parts)


def _planned_inputs(scope: Scope, plan: Plan) -> int:
    """About how many inputs each worker will be asked."""
    points, budget = plan.sizes(scope.problem)
    signs = len({region.mirrored for region in scope.searched.values()})
    sampled = sum(region.share_of(points) for region in scope.sampled.values())
    return (sampled + budget * signs) // plan.workers


def _sample(
    evaluator: Evaluator, plan: Plan, pool: Executor, progress: Progress
) -> Iterator[Survey]:
    scope = evaluator.scope
    points = plan.sizes(scope.problem)[0] * bool(scope.sampled)
    yield from _chunks(evaluator, _sample_chunk, plan.seed, points, _SAMPLE_CHUNK, pool, progress)
    for part in _listed(evaluator, of_sampled_regions=False):
        yield Survey.of_sample(part, scope, keep=True)


def _search(
    evaluator: Evaluator, plan: Plan, pool: Executor, progress: Progress
) -> Iterator[Survey]:
    if budget := plan.sizes(evaluator.scope.problem)[1]:
        yield from map(Survey.of_hard, _listed(evaluator, of_sampled_regions=True))
        total = budget * bool(evaluator.scope.searched)
        yield from _chunks(
            evaluator, search.search_chunk, plan.seed, total, search.CHUNK, pool, progress
        )


def _listed(evaluator: Evaluator, of_sampled_regions: bool) -> Iterator[Measurement]:
    """Measure the known hard inputs of the sampled regions, or the regions that are only a list."""
    rows = {
        i: region.listed
        for i, region in enumerate(evaluator.scope.signed_regions)
        if region.sampled == of_sampled_regions
    }
    if any(map(len, rows.values())):
        yield evaluator.measure_by_region(rows)


def _chunks(
    evaluator: Evaluator,
    work: _Work,
    seed: int,
    total: int,
    size: int,
    pool: Executor,
    progress: Progress,
) -> Iterator[Survey]:
    """Do `total` points of the work in chunks of this size, and yield their results in order."""
    pace, starts, here = evaluator.pace, range(0, total, size), isinstance(pool, InProcess)
    target = for_workers(evaluator.target, pool)
    remote = replace(evaluator, target=target, show=evaluator.show if here else None)
    jobs = (
        partial(_run_chunk, work, remote, seed, chunk, min(size, total - start))
        for chunk, start in takewhile(lambda _: not pace.is_up(), enumerate(starts))
    )
    results = in_order(pool, jobs, progress, pace.step, len(starts))
    for _ in starts:
        # Workers keep the time limit themselves, but only this process hears of Ctrl-C.
        with abandoning_when(lambda: pace.interrupted_at is not None):
            found = (
                next(results, None) if here else watch_here(partial(next, results, None), math.inf)
            )
        if not found or found.cut_short:
            pace.fall_short()
        if not found:
            return
        evaluator.stalls.adopt(found.stalls)
        if evaluator.show:
            evaluator.show(Measurement.joined([found.kept, found.cells]))
        yield found


def _require_an_answer(evaluator: Evaluator, sample: Survey) -> None:
    # An answer at an edge, such as 1 at t = 0, does not show that the user's adapter works.
    scope = evaluator.scope
    telling = [one for i, one in sample.sampled.items() if i in scope.sampled or not scope.sampled]
    if not any(one.numbers for one in telling):
        if evaluator.stalls.found:
            raise TargetError(next(iter(evaluator.stalls.found.values())).message)
        if not evaluator.target.trusted:
            raise _never_answered(evaluator.target, reduce(operator.add, telling))


def _never_answered(target: Target, statistics: ErrorStatistics) -> TargetError:
    note = statistics.extremes.notes[0]
    return TargetError(
        f"{target.name} answered NaN, or raised, at all {statistics.counts.total():,} sampled "
        f"inputs, such as {target.call(statistics.extremes.inputs[0])}."
        f"{f' It raised {note}.' if note else ''} That looks "
        f"like a miswired adapter: {target.problem.name} takes "
        f"({', '.join(target.problem.inputs)}) in that order, and returns one number. "
        "If it is another kind, say so with --returns."
    )


def _run_chunk(
    work: _Work, evaluator: Evaluator, seed: int, chunk: int, size: int
) -> Survey | None:
    if evaluator.pace.is_up():
        return None
    with np.errstate(all="ignore"):
        found = work(evaluator, seed, chunk, size)
    stalls = tuple(evaluator.stalls.found.values())
    return replace(found, stalls=stalls, cut_short=bool(evaluator.pace.unfinished))


def _square(region: SignedRegion, seed: int, chunk: int, size: int) -> Array:
    """Random positions in a region's unit square. They are the same for both signs of t."""
    return unit_square(region.name, region.share_of(size), seed, chunk)


def _sample_chunk(evaluator: Evaluator, seed: int, chunk: int, size: int) -> Survey:
    squares = {
        i: _square(region, seed, chunk, size) for i, region in evaluator.scope.sampled.items()
    }
    return Survey.of_sample(
        evaluator.measure_at_positions(squares), evaluator.scope, chunk * _SAMPLE_CHUNK < KEPT
    )


def sample_name(problem: Problem, region: SignedRegion, plan: Plan) -> str:
    """A name for a region's points. `compare` sets entries against each other only if it matches.

    Stored baselines hold these names, so they must never change.
    """
    plain_tail = problem.answer is Answer.PVALUE and not problem.groups
    ending = "" if plain_tail else f" for {problem.title}"
    points, budget = plan.sizes(problem)
    if not region.sampled:
        return region.name + ending
    start = fingerprint(
        np.abs(region.place(_square(region, plan.seed, 0, min(points, _SAMPLE_CHUNK))))
    )
    digest = hashlib.sha256(f"{start} {points}".encode()).hexdigest()[:8]
    return f"{digest} with a budget of {budget}{ending}"
