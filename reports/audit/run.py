"""An audit: the sample, the search, the laws and the jumps."""

import hashlib
import math
import numbers
import operator
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack, redirect_stdout
from dataclasses import dataclass, field
from functools import partial, reduce

import numpy as np

from pvbench.methods import method
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.kinds.base import Area, fingerprint
from pvbench.reference.kinds.tails import Tail
from pvbench.reference.regions import DEFAULT_SEED, EDGES, generator
from pvbench.reports.audit import search, wiring, workers
from pvbench.reports.audit.causes.diagnosis import Cause
from pvbench.reports.audit.causes.symptoms import FAULT_ULPS
from pvbench.reports.audit.decisions import Decision
from pvbench.reports.audit.faults import Fault
from pvbench.reports.audit.findings import KEPT, Findings
from pvbench.reports.audit.judgement import judged
from pvbench.reports.audit.jumps import Jump, find_jumps
from pvbench.reports.audit.laws import Law, check_laws
from pvbench.reports.audit.scope import Bench, Scope
from pvbench.reports.audit.verdict import Digits
from pvbench.reports.measuring.measured import Measured
from pvbench.reports.measuring.progress import Progress, silent
from pvbench.reports.measuring.results import OTHER_SIGN
from pvbench.reports.measuring.tally import RegionEntry, Tally
from pvbench.reports.measuring.targets import MethodTarget, Target
from pvbench.reports.measuring.trace import Trace
from pvbench.reports.measuring.worst import Worst

SAMPLE_CHUNK = 750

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

    @property
    def chosen(self) -> tuple[str, ...]:
        names = [self.regions] if isinstance(self.regions, str) else self.regions
        return tuple(dict.fromkeys(names or ()))


@dataclass(frozen=True)
class Audit:
    target: str
    version: str | None
    returns: str
    verdict: str
    digits: Digits
    decisions: tuple[Decision, ...]
    faults: tuple[Fault, ...]  #: those that users are most likely to meet first
    causes: tuple[Cause, ...]
    domain: Domain
    seed: int
    budget: int
    regions: dict[str, RegionEntry]  #: each point counts at its worse sign of t
    edges: RegionEntry | None
    shrunk: dict[str, Worst]  #: for two samples, each region's worst data cut down to a few values
    laws: dict[str, Law]
    jumps: tuple[Jump, ...]
    #: Each sign of t apart, for the gate.
    by_sign: tuple[tuple[RegionEntry, Trace], ...] = field(compare=False, repr=False)
    tallies: dict[str, Tally] = field(compare=False, repr=False)
    scope: Scope = field(compare=False, repr=False)
    points: Measured = field(compare=False, repr=False)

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

    def beyond(self, ulps: float | None, rtol: float | None) -> dict[str, Worst]:
        """The worst point of each region that misses a limit. A failure misses any."""

        def misses(point: Worst) -> bool:
            over = (ulps is not None and point.ulps > ulps) or (
                rtol is not None and point.error > rtol
            )
            return over or point.ulps == math.inf

        missed = {}
        for entry in self.entries:
            worst = [entry.worst, self.tallies[entry.region].worst(relative=True)]
            if any(map(misses, worst)):
                missed[entry.region] = next(
                    filter(misses, [*filter(None, [self.shrunk.get(entry.region)]), *worst])
                )
        return missed


def run_audit(
    target: Target, plan: Plan, executor: Executor | None = None, progress: Progress = silent
) -> Audit:
    kind = target.kind
    switches = method(target.spec).switches() if isinstance(target, MethodTarget) else ()
    bench = Bench(target, Scope(kind, target.domain, plan.chosen, tuple(switches)))
    points = plan.points or kind.points
    budget = kind.budget if plan.budget is None else plan.budget
    with ExitStack() as stack:
        # A function target redirects output and silences warnings for the whole process. On
        # threads, one may restore what another had set, so the originals are restored here.
        stack.enter_context(redirect_stdout(sys.stderr))
        stack.enter_context(warnings.catch_warnings())
        stack.enter_context(np.errstate(all="ignore"))
        stack.callback(target.close)
        if not target.trusted:
            progress("Checking what it computes", 0.0)
            wiring.require_its_kind(bench)
        if executor is None and plan.workers > 1:
            executor = ProcessPoolExecutor(plan.workers)
            stack.callback(executor.shutdown, cancel_futures=True)
        chunks = _chunks(bench, points, budget, plan.seed, executor, progress)
        found = reduce(operator.add, chunks)
        progress("Causes, laws and jumps", 1.0)
        return _concluded(bench, found, points, budget, plan.seed)


def _chunks(
    bench: Bench, points: int, budget: int, seed: int, executor: Executor | None, progress: Progress
) -> Iterator[Findings]:
    scope = bench.scope
    remote = Bench(workers.for_workers(bench.target, executor), scope)

    def run(step: str, work: _Work, total: int, size: int) -> Iterator[Findings]:
        starts = range(0, total if scope.sampled else 0, size)
        jobs = (
            partial(_quietly, work, remote, seed, chunk, min(size, total - start))
            for chunk, start in enumerate(starts)
        )
        for done, found in enumerate(workers.in_order(jobs, executor), start=1):
            progress(step, done / len(starts))
            yield found

    def listed(sampled: bool) -> Measured | None:
        rows = {i: area.listed for i, area in enumerate(scope.areas) if area.sampled == sampled}
        return bench.by_area(rows) if any(map(len, rows.values())) else None

    sample = reduce(_sum, run("Sampling", _sample_chunk, points, SAMPLE_CHUNK), None)
    if sample is not None and not bench.target.trusted:
        wiring.require_answers(bench.target, reduce(operator.add, sample.sampled.values()))
    if fixed := listed(sampled=False):
        alone, sample = sample is None, _sum(sample, Findings.of_sample(fixed, scope, keep=True))
        if alone and not bench.target.trusted:
            wiring.require_answers(bench.target, Tally.of(fixed))
    assert sample is not None
    yield sample
    if budget and (hard := listed(sampled=True)):
        yield Findings.of_hard(hard)
    yield from run("Searching", search.search_chunk, budget, search.CHUNK)


def _sum(first: Findings | None, second: Findings) -> Findings:
    return second if first is None else first + second


def _quietly(work: _Work, bench: Bench, seed: int, chunk: int, size: int) -> Findings:
    with np.errstate(all="ignore"):
        return work(bench, seed, chunk, size)


def sample_square(area: Area, seed: int, chunk: int, size: int) -> Array:
    """Both signs of t have the same positions."""
    return generator(area.name, seed, chunk).random((size, 2))


def _sample_chunk(bench: Bench, seed: int, chunk: int, size: int) -> Findings:
    squares = {i: sample_square(area, seed, chunk, size) for i, area in bench.scope.sampled.items()}
    return Findings.of_sample(bench.placed(squares), bench.scope, chunk * SAMPLE_CHUNK < KEPT)


def _sample_name(scope: Scope, area: Area, points: int, budget: int, seed: int) -> str:
    """Baselines hold these names, so those of the plain tails must stay as they are."""
    kind = "" if type(scope.kind) is Tail else f" for {scope.kind.name}"
    if not area.sampled:
        return area.name + kind
    start = fingerprint(np.abs(area.place(sample_square(area, seed, 0, min(points, SAMPLE_CHUNK)))))
    digest = hashlib.sha256(f"{start} {points}".encode()).hexdigest()[:8]
    return f"{digest} with a budget of {budget}{kind}"


def _concluded(bench: Bench, found: Findings, points: int, budget: int, seed: int) -> Audit:
    target, scope = bench.target, bench.scope
    by_sign = []
    samples: dict[str, str] = {}
    judgement = judged(bench, found, seed)
    names = np.array([area.name for area in scope.areas])[judgement.points.area]
    tallies = {name: Tally.of(judgement.points[names == name]) for name in scope.names}
    counted = []
    for i, area in enumerate(scope.areas):
        own = [found.sampled[i], *([found.searched[i]] if i in found.searched else [])]
        sample = _sample_name(scope, area, points, budget, seed)
        entry = RegionEntry.of(target.name, area.name + OTHER_SIGN * area.mirrored, sample, *own)
        by_sign.append(
            (
                entry,
                Trace.of(*(part[part.area == i] for part in (found.kept, found.cells, found.hard))),
            )
        )
        samples.setdefault(area.name, sample)
        tallies[area.name] = reduce(operator.add, own, tallies[area.name])
        counted += own
    entries = {
        name: RegionEntry.of(target.name, name, samples[name], found.both_signs[name], tally)
        for name, tally in tallies.items()
    }
    jumps, below_jumps = find_jumps(bench)
    return Audit(
        target=target.name,
        version=target.version,
        returns=scope.kind.name,
        verdict=judgement.verdict,
        digits=judgement.digits,
        decisions=judgement.decisions,
        faults=judgement.faults,
        causes=judgement.causes,
        shrunk=judgement.shrunk,
        domain=scope.domain,
        seed=seed,
        budget=budget,
        regions={name: entry for name, entry in entries.items() if name != EDGES},
        edges=entries.get(EDGES),
        laws=check_laws(bench, reduce(operator.add, counted), below_jumps, seed),
        jumps=jumps,
        by_sign=tuple(by_sign),
        tallies=tallies,
        scope=scope,
        points=Measured.joined([found.kept, found.cells[found.cells.errors.ulps > FAULT_ULPS]]),
    )
