"""The points of an audit: its seeded sample, its listed inputs and its search, chunk by chunk."""

import hashlib
import numbers
import operator
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial, reduce
from itertools import chain

import numpy as np

from pvbench.harness.measurement import Measured
from pvbench.harness.problems.base import Area, Kind, fingerprint
from pvbench.harness.problems.tails import Tail
from pvbench.harness.progress import Progress
from pvbench.harness.sampling import search, workers
from pvbench.harness.sampling.scope import Bench
from pvbench.harness.sampling.survey import KEPT, Findings
from pvbench.harness.statistics import Tally
from pvbench.harness.targets.base import Target, TargetError
from pvbench.reference.arrays import Array
from pvbench.reference.regions import DEFAULT_SEED, generator

_SAMPLE_CHUNK = 750

#: One chunk's work, from the seed, the chunk's number and its size.
_Work = Callable[[Bench, int, int, int], Findings]


@dataclass(frozen=True)
class Plan:
    regions: Sequence[str] | str | None = None  #: by default all, and the edge points
    points: int | None = None  #: sampled in each region; by default the kind's own number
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
                raise ValueError(
                    f"{name} must be a whole number from {least} to {most:g}, not {value!r}"
                )

    def sizes(self, kind: Kind) -> tuple[int, int]:
        """The points and the budget."""
        return self.points or kind.points, kind.budget if self.budget is None else self.budget

    @property
    def chosen(self) -> tuple[str, ...]:
        names = [self.regions] if isinstance(self.regions, str) else self.regions
        return tuple(dict.fromkeys(names or ()))


def measured(bench: Bench, plan: Plan, executor: Executor | None, progress: Progress) -> Findings:
    scope, (points, budget) = bench.scope, plan.sizes(bench.scope.kind)
    remote = Bench(workers.for_workers(bench.target, executor), scope)

    def chunks(step: str, work: _Work, total: int, size: int) -> Iterator[Findings]:
        starts = range(0, total if scope.sampled else 0, size)
        jobs = (
            partial(_quietly, work, remote, plan.seed, chunk, min(size, total - start))
            for chunk, start in enumerate(starts)
        )
        for done, found in enumerate(workers.in_order(jobs, executor), start=1):
            progress(step, done / len(starts))
            yield found

    def listed(sampled: bool) -> Iterator[Measured]:
        rows = {i: area.listed for i, area in enumerate(scope.areas) if area.sampled == sampled}
        if any(map(len, rows.values())):
            yield bench.by_area(rows)

    fixed = (Findings.of_sample(part, scope, keep=True) for part in listed(sampled=False))
    sample = reduce(
        operator.add, chain(chunks("Sampling", _sample_chunk, points, _SAMPLE_CHUNK), fixed)
    )
    if not bench.target.trusted:
        # An answer at an edge, such as 1 at t = 0, does not show that the adapter works.
        telling = [sample.sampled[i] for i in scope.sampled or sample.sampled]
        _require_answers(bench.target, reduce(operator.add, telling))
    hard = map(Findings.of_hard, listed(sampled=True) if budget else ())
    searched = chunks("Searching", search.search_chunk, budget, search.CHUNK)
    return reduce(operator.add, chain(hard, searched), sample)


def _require_answers(target: Target, tally: Tally) -> None:
    if not tally.numbers:
        point = tally.worst()
        raised = "" if point.status == "not finite" else f" It raised {point.status}."
        raise TargetError(
            f"{target.name} answered NaN, or raised, at all {tally.counts.total():,} sampled "
            f"inputs, such as {target.call(tally.records.inputs[0])}.{raised} That looks like a "
            f"miswired adapter: {target.kind.name} takes ({', '.join(target.kind.inputs)}) in "
            "that order, and returns one number. If it is another kind, say so with --returns."
        )


def _quietly(work: _Work, bench: Bench, seed: int, chunk: int, size: int) -> Findings:
    with np.errstate(all="ignore"):
        return work(bench, seed, chunk, size)


def _square(area: Area, seed: int, chunk: int, size: int) -> Array:
    """Both signs of t have the same positions."""
    return generator(area.name, seed, chunk).random((size, 2))


def _sample_chunk(bench: Bench, seed: int, chunk: int, size: int) -> Findings:
    squares = {i: _square(area, seed, chunk, size) for i, area in bench.scope.sampled.items()}
    return Findings.of_sample(bench.placed(squares), bench.scope, chunk * _SAMPLE_CHUNK < KEPT)


def sample_name(kind: Kind, area: Area, plan: Plan) -> str:
    """Baselines hold these names, so those of the plain tails must stay as they are."""
    ending, (points, budget) = "" if type(kind) is Tail else f" for {kind.name}", plan.sizes(kind)
    if not area.sampled:
        return area.name + ending
    start = fingerprint(np.abs(area.place(_square(area, plan.seed, 0, min(points, _SAMPLE_CHUNK)))))
    digest = hashlib.sha256(f"{start} {points}".encode()).hexdigest()[:8]
    return f"{digest} with a budget of {budget}{ending}"
