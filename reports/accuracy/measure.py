"""Everything that the accuracy report shows, measured in one run."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.points import chosen_points
from pvbench.harness.progress import Progress
from pvbench.harness.r_sets import DataEntry, SetFacts, SetRow, set_facts, set_row
from pvbench.harness.results.format import Provenance
from pvbench.harness.statistics import RegionEntry
from pvbench.harness.targets.base import MethodTarget, OurTarget, TargetError
from pvbench.harness.targets.peers import PEERS
from pvbench.methods import Method, Moments, registry
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.lgamma.numerical_recipes import NumericalRecipes
from pvbench.methods.tails.as63 import AS63
from pvbench.reference.arrays import Array
from pvbench.reference.r_sets import published_programs, r_sets
from pvbench.reference.regions import REGIONS, Range, edge_points
from pvbench.reports.accuracy import cost, functions, plane, published, stages
from pvbench.reports.accuracy.functions import PeerComparison
from pvbench.reports.accuracy.lgamma_study import LgammaStudy, lgamma_study
from pvbench.reports.accuracy.outcomes import outcomes_at, outside_domain
from pvbench.reports.accuracy.ranked_range import RankedRange, ranked_range
from pvbench.reports.accuracy.ranking import best_first, is_baseline
from pvbench.reports.accuracy.standings import (
    RANKED,
    Profile,
    RegionSample,
    Standing,
    measure_standing,
    sample_region,
)
from pvbench.reports.accuracy.sweeps import Sweep, method_sweeps
from pvbench.reports.accuracy.verdicts import Verdict, judge
from pvbench.reports.advice import explain
from pvbench.reports.gate import coverage

#: Past this, splitting a method's error on every set would take longer than all the rest.
_MOST_TERMS_SPLIT = 20_001
#: The name of the sample at which everything is timed, and its size.
_TIMED, _TIMED_POINTS = "timed", 50


@dataclass(frozen=True)
class Request:
    methods: Sequence[Method]
    provenance: Provenance
    quick: bool = False
    t_range: Range | None = None  #: to rank on, in place of `practical`
    df_range: Range | None = None


@dataclass(frozen=True)
class MethodStudy:
    """All that is measured of one method alone."""

    method: Method
    standing: Standing
    on_sets: SetRow
    outside_sets: tuple[bool, ...]  #: whether each set is outside its domain
    verdict: Verdict
    better: Profile | None  #: of the setting that the verdict names
    sweeps: tuple[Sweep, ...]
    costs: tuple[cost.Cost, ...]


@dataclass(frozen=True)
class Report:
    request: Request
    sets: tuple[SetFacts, ...]
    ranked: RankedRange
    drawn: Mapping[str, ReferencePoints]  #: the points of the maps and the cuts
    conditioning: Mapping[str, Array]  #: along each cut, as a relative error
    studies: tuple[MethodStudy, ...]
    ranking: tuple[Standing, ...]  #: our methods and the peers, best first
    absent_peers: tuple[str, ...]  #: why each is
    gated: tuple[coverage.Gated, ...]  #: measured for the gate alone
    lgamma: LgammaStudy | None
    functions: tuple[PeerComparison, ...]
    costs: tuple[cost.Cost, ...]
    explanations: dict[str, tuple[explain.Explanation, ...]]
    moments: tuple[stages.Curves, stages.Curves]
    published: tuple[published.Reproduction, ...]

    @property
    def ours(self) -> list[Standing]:
        return [standing for standing in self.ranking if standing.version is None]

    @property
    def peers(self) -> list[Standing]:
        return [standing for standing in self.ranking if standing.version is not None]

    @property
    def rows(self) -> list[SetRow]:
        return [study.on_sets for study in self.studies]

    @property
    def sweeps(self) -> tuple[Sweep, ...]:
        """Two settings of one method have the same sweep of the parameter that they differ in."""
        return tuple({one.specs: one for study in self.studies for one in study.sweeps}.values())

    @property
    def fronts(self) -> dict[str, tuple[cost.Cost, ...]]:
        return {key: cost.pareto_front(self.costs, key) for key in ("median_error", "max_error")}

    def study_of(self, name: str) -> MethodStudy | None:
        """None for a peer."""
        return next((study for study in self.studies if study.standing.name == name), None)

    def profiles(self) -> list[Profile]:
        """Best first, with a method's better setting after it."""
        better = {study.standing.name: study.better for study in self.studies}
        pairs = ((one.profile, better.get(one.name)) for one in self.ranking)
        return list({one.name: one for pair in pairs for one in pair if one}.values())

    def all_sweeps(self) -> tuple[Sweep, ...]:
        return self.sweeps + (self.lgamma.sweeps if self.lgamma else ())

    def entries(self) -> list[DataEntry | RegionEntry]:
        """What the gate compares: all that is ours, and no peer."""
        rows = [*self.rows, *(self.lgamma.rows.values() if self.lgamma else ())]
        lines = [row.entries for row in rows]
        lines += [line for sweep in self.all_sweeps() for line in sweep.entries]
        on_sets = {(entry.spec, entry.set): entry for line in lines for entry in line}
        in_regions = [entry for one in self.ours for entry in (*one.regions, one.edges)]
        return [*on_sets.values(), *(one.entry for one in self.gated), *in_regions]


class _Shared(NamedTuple):
    """What the first round of jobs leaves for the second."""

    regions: Mapping[str, RegionSample]
    ranked: RankedRange
    drawn: Mapping[str, ReferencePoints]
    timed: ReferencePoints
    seconds: Mapping[str, float]  #: a value, by spec


def measure(
    request: Request,
    our_target: OurTarget,
    pool: Executor,
    progress: Progress,
    meanwhile: Callable[[], object],
) -> Report:
    """Two rounds of jobs on several cores, and between them the timings, with nothing beside.

    This process calls `meanwhile` while it waits for the first round.
    """
    methods, quick, seed = request.methods, request.quick, request.provenance.seed
    size = 100 if quick else 1000
    progress("The truth, and lgamma (a first run compiles)", 0.0)
    # Jobs that compile come first, and the short ones last, so that the cores finish together.
    # The first two compile the slowest kernels, which the later jobs then find in the cache.
    moments = pool.submit(_moments, seed)
    compared = pool.submit(functions.compare_all, methods, our_target, quick, seed)
    lgamma = pool.submit(_lgamma, methods, quick)
    gated = [pool.submit(job) for job in coverage.jobs(methods, our_target, quick, seed)]
    explanations = pool.submit(_explanations, methods, quick)
    reproductions = pool.submit(_reproductions, methods, quick)
    drawn = pool.submit(plane.samples, quick)
    ranked = pool.submit(ranked_range, request.t_range, request.df_range, size, seed)
    regions = {name: pool.submit(sample_region, name, size, seed) for name in REGIONS}
    meanwhile()
    first_round: list[Future[Any]] = [lgamma, compared, *gated, explanations, *regions.values()]
    wait([*first_round, moments, reproductions, drawn, ranked])

    progress("Timing", 0.35)
    timed = ReferencePoints.at(REGIONS["everyday"].sample(_TIMED_POINTS, seed))
    seconds = pool.submit(cost.timings, methods, timed.points, quick).result()

    progress("Each method and library", 0.45)
    sampled = {name: job.result() for name, job in regions.items()}
    shared = _Shared(sampled, ranked.result(), drawn.result(), timed, seconds)
    slowest_first = sorted(methods, key=lambda method: -cost.slowest(method, seconds, quick))
    study_jobs = {method: pool.submit(_study, method, shared, quick) for method in slowest_first}
    peer_jobs = [pool.submit(_peer_standing, name, shared) for name in PEERS]
    conditioning = pool.submit(plane.conditioning, shared.drawn)
    studies = [study_jobs[method].result() for method in methods]
    peers = [job.result() for job in peer_jobs]
    present = [peer for peer in peers if isinstance(peer, Standing)]
    costs = [one for study in studies for one in study.costs] + [
        cost.peer_cost(peer.name, peer.profile.outcomes[_TIMED].errors, seconds[peer.name])
        for peer in present
        if peer.name in seconds
    ]
    return Report(
        request=request,
        sets=set_facts(),
        ranked=shared.ranked,
        drawn=shared.drawn,
        conditioning=conditioning.result(),
        studies=tuple(studies),
        ranking=_in_order([*(study.standing for study in studies), *present], size),
        absent_peers=tuple(peer for peer in peers if isinstance(peer, str)),
        gated=tuple(one for job in gated for one in job.result()),
        lgamma=lgamma.result(),
        functions=compared.result(),
        costs=tuple(costs),
        explanations=explanations.result(),
        moments=moments.result(),
        published=reproductions.result(),
    )


def _in_order(standings: Sequence[Standing], sampled: int) -> tuple[Standing, ...]:
    outcomes = [one.profile.ranked[:sampled] for one in standings]
    order = best_first([np.where(one.judged, one.errors, np.nan) for one in outcomes])
    return tuple(standings[i] for i in order)


def _study(method: Method, shared: _Shared, quick: bool) -> MethodStudy:
    at = shared.ranked.points
    samples = {RANKED: at} | (
        {} if is_baseline(method.spec) else plane.for_method(method, shared.drawn)
    )
    # These kernels were compiled to be timed, so interpreting them first is a waste.
    with compiled():
        target = MethodTarget(name=method.spec, spec=method)
        standing = measure_standing(target, shared.regions, edge_points(method.switches()), samples)
        verdict = judge(method, at, standing.profile.ranked, shared.ranked.sampled)
        better = None
        if verdict.better:
            setting = registry.method(spec := verdict.better.spec)
            outcomes = {name: outcomes_at(setting, points) for name, points in samples.items()}
            better = Profile(spec, spec, outcomes)
        return MethodStudy(
            method=method,
            standing=standing,
            on_sets=set_row(method),
            outside_sets=tuple(outside_domain(method, chosen_points().rows).tolist()),
            verdict=verdict,
            better=better,
            sweeps=tuple(method_sweeps(method, quick)),
            costs=tuple(cost.method_costs(method, shared.timed, shared.seconds, quick)),
        )


def _peer_standing(name: str, shared: _Shared) -> Standing | str:
    """Or else why the peer could not be measured."""
    samples = {RANKED: shared.ranked.points, _TIMED: shared.timed}
    samples |= plane.for_method(None, shared.drawn)
    try:
        return measure_standing(PEERS[name](), shared.regions, edge_points(), samples)
    except TargetError as error:
        return str(error)


def _lgamma(methods: Sequence[Method], quick: bool) -> LgammaStudy | None:
    # These kernels are run hundreds of times, so interpreting them first is a waste.
    with compiled():
        return lgamma_study(methods, quick)


def _moments(seed: int) -> tuple[stages.Curves, stages.Curves]:
    kinds = [kind() for kind in registry.registered(Moments).values()]
    with compiled():
        return stages.moments_errors(kinds, seed)


def _reproductions(methods: Sequence[Method], quick: bool) -> tuple[published.Reproduction, ...]:
    names = {method.name for method in methods}
    programs = [one for one in published_programs() if registry.method(one.spec).name in names]
    return tuple(published.reproduce(program, quick) for program in programs)


def _explanations(
    methods: Sequence[Method], quick: bool
) -> dict[str, tuple[explain.Explanation, ...]]:
    """For each method that can be split, and for AS 63 with the lgamma that it is often given."""
    chosen = [*methods, *(m.having(lgamma=NumericalRecipes()) for m in methods if m == AS63())]
    numbers = [1, 5] if quick else [data.number for data in r_sets()]
    found = {
        m.spec: tuple(explain.explain_set(m, n, _MOST_TERMS_SPLIT) for n in numbers) for m in chosen
    }
    return {spec: row for spec, row in found.items() if not all(one.note for one in row)}
