"""An audit: the regions, the edge points, the search, the laws and the jumps."""

import hashlib
import numbers
import pickle
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, redirect_stdout
from dataclasses import dataclass
from functools import partial

from pvbench.methods import method
from pvbench.reference.regions import DEFAULT_SEED, REGIONS, edge_points, named_regions
from pvbench.reports.audit import search
from pvbench.reports.audit.convention import require_convention
from pvbench.reports.audit.jumps import Jump, find_jumps
from pvbench.reports.audit.laws import Law, check_laws
from pvbench.reports.measuring.plane import Map, Plane
from pvbench.reports.measuring.progress import Progress, silent
from pvbench.reports.measuring.results import EDGES
from pvbench.reports.measuring.tally import RegionEntry, Sample, Tally, Worst
from pvbench.reports.measuring.targets import MethodTarget, Target, TargetError

POINTS, BUDGET = 1500, 100_000
_SAMPLE_CHUNK = 750
#: Chunks handed out ahead of their results: enough for a large cluster, and still bounded.
_IN_FLIGHT = 256

_Job = Callable[[], dict[str, Tally]]


@dataclass(frozen=True)
class Plan:
    regions: Sequence[str] | str | None = None  #: by default all seven, and the edge points
    points: int = POINTS  #: sampled in each region
    budget: int = BUDGET  #: evaluations for the search, over all regions
    seed: int = DEFAULT_SEED
    workers: int = 1

    def __post_init__(self) -> None:
        named_regions(self.regions)
        limits = {
            "points": (1, 10**9),
            "budget": (0, 10**12),
            "seed": (0, 2**63),
            "workers": (1, 1024),
        }
        for name, (least, most) in limits.items():
            value = getattr(self, name)
            if not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
                raise ValueError(
                    f"{name} must be a whole number from {least} to {most:g}, not {value!r}"
                )


@dataclass(frozen=True)
class Audit:
    target: str
    version: str | None
    returns: str
    seed: int
    budget: int
    regions: dict[str, RegionEntry]
    edges: RegionEntry | None
    laws: dict[str, Law]
    jumps: tuple[Jump, ...]

    @property
    def entries(self) -> list[RegionEntry]:
        return [*self.regions.values(), *filter(None, [self.edges])]

    @property
    def worst(self) -> Worst:
        """The worst point found anywhere; a failure, if there was one."""
        return max((entry.worst for entry in self.entries), key=lambda worst: worst.ulps)

    @property
    def max_ulps(self) -> float:
        return self.worst.ulps


def run_audit(
    target: Target,
    plan: Plan,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Audit:
    regions = named_regions(plan.regions)
    names = [region.name for region in regions]
    progress("Checking the convention", 0.0)
    require_convention(target)
    sampled, searched = ({name: Tally() for name in names} for _ in range(2))
    with ExitStack() as stack:
        # Targets set both for the whole process, and in threads may put them back out of turn.
        stack.enter_context(redirect_stdout(sys.stderr))
        stack.enter_context(warnings.catch_warnings())
        if executor is None and plan.workers > 1:
            executor = ProcessPoolExecutor(plan.workers)
            stack.callback(executor.shutdown, cancel_futures=True)
        if isinstance(executor, ProcessPoolExecutor):
            _require_picklable(target)
        for step, tallies, work, total, size in (
            ("Sampling", sampled, _sample_chunk, plan.points, _SAMPLE_CHUNK),
            ("Searching", searched, search.search_chunk, plan.budget, search.CHUNK),
        ):
            starts = range(0, total, size)
            jobs = (
                partial(work, target, names, plan.seed, chunk, min(size, total - start))
                for chunk, start in enumerate(starts)
            )
            for done, found in enumerate(_in_order(jobs, executor), start=1):
                progress(step, done / len(starts))
                for name, tally in found.items():
                    tallies[name] += tally
    progress("Laws and jumps", 1.0)
    if plan.budget:
        hard = target.measure([Sample(search.hard_inputs(name)) for name in names])
        searched = {
            name: tally + searched[name] for name, (_, tally) in zip(names, hard, strict=True)
        }
    entries = {
        name: RegionEntry.of(
            target.name, name, _sample_name(name, plan), sampled[name], searched[name]
        )
        for name in names
    }
    jumps = find_jumps(target, regions)
    return Audit(
        target.name,
        target.version,
        target.returns,
        plan.seed,
        plan.budget,
        entries,
        None if plan.regions else _edges(target),
        {
            "in range": _range_law([*sampled.values(), *searched.values()]),
            **check_laws(target, regions, jumps, plan.seed),
        },
        jumps,
    )


def map_of(target: Target) -> Map:
    plane = Plane(2)
    errors = target.errors(plane.sample.points, plane.sample.truth)
    return plane.map_of(target.version or target.name, errors)


def _sample_chunk(
    target: Target, names: Sequence[str], seed: int, chunk: int, size: int
) -> dict[str, Tally]:
    measured = target.measure([Sample(REGIONS[name].sample(size, seed, chunk)) for name in names])
    return {name: tally for name, (_, tally) in zip(names, measured, strict=True)}


def _sample_name(region: str, plan: Plan) -> str:
    start = REGIONS[region].sample(min(plan.points, _SAMPLE_CHUNK), plan.seed).fingerprint()
    digest = hashlib.sha256(f"{start} {plan.points}".encode()).hexdigest()[:8]
    return f"{digest} with a budget of {plan.budget}"


def _edges(target: Target) -> RegionEntry:
    switches = method(target.spec).switches() if isinstance(target, MethodTarget) else ()
    ((_, tally),) = target.measure([Sample(edge_points(switches))])
    return RegionEntry.of(target.name, EDGES, EDGES, tally)


def _range_law(tallies: list[Tally]) -> Law:
    total = sum(tallies, Tally())
    example = None
    if point := total.first_out_of_range:
        example = f"p = {point.value!r} at t = {point.t!r}, df = {point.df!r}"
    return Law(total.counts.total(), total.out_of_range, example)


def _require_picklable(target: Target) -> None:
    try:
        pickle.dumps(target)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TargetError(
            f"{target.name} cannot be sent to another process ({error}): "
            "define it at the top of a module, or pass a ThreadPoolExecutor"
        ) from None


def _in_order(jobs: Iterator[_Job], executor: Executor | None) -> Iterator[dict[str, Tally]]:
    """Results in the jobs' order, so that ties fall the same way with any workers."""
    if executor is None:
        yield from (job() for job in jobs)
        return
    waiting: deque[Future[dict[str, Tally]]] = deque()
    try:
        for job in jobs:
            waiting.append(executor.submit(job))
            if len(waiting) == _IN_FLIGHT:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenExecutor as error:
        raise TargetError(f"a worker died: {error}") from None
    finally:
        for future in waiting:
            future.cancel()
