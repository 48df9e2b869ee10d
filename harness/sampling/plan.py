"""The points of an audit: its seeded sample, its listed inputs and its search, chunk by chunk."""

import hashlib
import numbers
import operator
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import chain

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.parallel import in_order
from pvbench.harness.problems.base import Answer, Problem, SignedRegion, fingerprint
from pvbench.harness.progress import Progress
from pvbench.harness.sampling import search
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.sampling.survey import KEPT, Survey
from pvbench.harness.statistics import ErrorStatistics
from pvbench.harness.targets.base import Target, TargetError
from pvbench.harness.targets.isolated import for_workers
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError
from pvbench.reference.regions import DEFAULT_SEED, unit_square

_SAMPLE_CHUNK = 750

#: One chunk's work, from the seed, the chunk's number and its size.
_Work = Callable[[Evaluator, int, int, int], Survey]


@dataclass(frozen=True)
class Plan:
    regions: Sequence[str] | str | None = None  #: by default all, and the edge points
    points: int | None = None  #: sampled in each region; by default the problem's own number
    budget: int | None = None  #: evaluations for the search; likewise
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


def survey(evaluator: Evaluator, plan: Plan, pool: Executor, progress: Progress) -> Survey:
    scope, (points, budget) = evaluator.scope, plan.sizes(evaluator.scope.problem)
    remote = replace(evaluator, target=for_workers(evaluator.target, pool))

    def chunks(step: str, work: _Work, total: int, size: int) -> Iterator[Survey]:
        starts = range(0, total, size)
        jobs = (
            partial(_quietly, work, remote, plan.seed, chunk, min(size, total - start))
            for chunk, start in enumerate(starts)
        )
        for found in in_order(pool, jobs, progress, step, len(starts)):
            evaluator.stalls.adopt(found.stalls)
            yield found

    def listed(sampled: bool) -> Iterator[Measurement]:
        rows = {
            i: region.listed
            for i, region in enumerate(scope.signed_regions)
            if region.sampled == sampled
        }
        if any(map(len, rows.values())):
            yield evaluator.measure_by_region(rows)

    fixed = (Survey.of_sample(part, scope, keep=True) for part in listed(sampled=False))
    sample = reduce(
        operator.add,
        chain(
            chunks("Sampling", _sample_chunk, points * bool(scope.sampled), _SAMPLE_CHUNK), fixed
        ),
    )
    # An answer at an edge, such as 1 at t = 0, does not show that the adapter works.
    telling = [one for i, one in sample.sampled.items() if i in scope.sampled or not scope.sampled]
    if not any(one.numbers for one in telling):
        if evaluator.stalls.found:
            raise TargetError(next(iter(evaluator.stalls.found.values())).message)
        if not evaluator.target.trusted:
            raise _never_answered(evaluator.target, reduce(operator.add, telling))
    hard = map(Survey.of_hard, listed(sampled=True) if budget else ())
    searched = chunks("Searching", search.search_chunk, budget * bool(scope.searched), search.CHUNK)
    return reduce(operator.add, chain(hard, searched), sample)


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


def _quietly(work: _Work, evaluator: Evaluator, seed: int, chunk: int, size: int) -> Survey:
    with np.errstate(all="ignore"):
        found = work(evaluator, seed, chunk, size)
    return replace(found, stalls=tuple(evaluator.stalls.found.values()))


def _square(region: SignedRegion, seed: int, chunk: int, size: int) -> Array:
    """Both signs of t have the same positions."""
    return unit_square(region.name, region.share_of(size), seed, chunk)


def _sample_chunk(evaluator: Evaluator, seed: int, chunk: int, size: int) -> Survey:
    squares = {
        i: _square(region, seed, chunk, size) for i, region in evaluator.scope.sampled.items()
    }
    return Survey.of_sample(
        evaluator.measure_at_positions(squares), evaluator.scope, chunk * _SAMPLE_CHUNK < KEPT
    )


def sample_name(problem: Problem, region: SignedRegion, plan: Plan) -> str:
    """Baselines hold these names, so those of the plain tails must stay as they are."""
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
