"""Everything that the accuracy report shows, measured in one run."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass
from typing import Any

from pvbench.harness.progress import Progress
from pvbench.harness.r_sets import DataEntry, SetFacts, SetRow, set_facts, set_row
from pvbench.harness.results.format import Provenance
from pvbench.harness.statistics import RegionEntry
from pvbench.harness.targets.base import MethodTarget, OurTarget, TargetError
from pvbench.harness.targets.peers import PEERS
from pvbench.methods import Method, Moments, registry
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.lgamma.nr6 import NumericalRecipes
from pvbench.methods.tails.as63 import AS63
from pvbench.reference.r_sets import published_programs, r_sets
from pvbench.reference.regions import REGIONS, edge_points
from pvbench.reports.accuracy import cost, functions, plane, published, ranking, stages
from pvbench.reports.accuracy.functions import PeerComparison
from pvbench.reports.accuracy.lgamma_study import LgammaStudy, lgamma_study
from pvbench.reports.accuracy.lines import Line, lines
from pvbench.reports.accuracy.ranking import Standing
from pvbench.reports.accuracy.sweeps import Sweep, method_sweeps
from pvbench.reports.advice import explain
from pvbench.reports.gate import coverage

#: Past this, splitting a method's error on every set would take longer than all the rest.
_MOST_TERMS_SPLIT = 20_001


@dataclass(frozen=True)
class Report:
    provenance: Provenance
    sets: tuple[SetFacts, ...]
    rows: tuple[SetRow, ...]
    gated: tuple[coverage.Gated, ...]  #: measured for the gate alone
    sweeps: tuple[Sweep, ...]
    lgamma: LgammaStudy | None
    ranking: tuple[Standing, ...]  #: our methods and the peers, best first
    absent_peers: tuple[str, ...]  #: why each is
    practical_maps: tuple[plane.Map, ...]
    whole_maps: tuple[plane.Map, ...]
    lines: tuple[Line, ...]
    contests: tuple[PeerComparison, ...]
    costs: tuple[cost.Cost, ...]
    fronts: dict[str, tuple[cost.Cost, ...]]
    explanations: dict[str, tuple[explain.Explanation, ...]]
    moments: tuple[stages.Curves, stages.Curves]
    published: tuple[published.Reproduction, ...]

    @property
    def ours(self) -> list[Standing]:
        return [standing for standing in self.ranking if standing.version is None]

    @property
    def peers(self) -> list[Standing]:
        return [standing for standing in self.ranking if standing.version is not None]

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


def measure(
    methods: Sequence[Method],
    our_target: OurTarget,
    provenance: Provenance,
    quick: bool,
    progress: Progress,
    pool: Executor,
) -> Report:
    """Two rounds of jobs on several cores, and between them the timings, with nothing beside."""
    seed = provenance.seed
    progress("Sets and sweeps (a first run compiles)", 0.0)
    # Jobs that compile come first, and the short ones last, so that the cores finish together.
    on_sets = pool.submit(_on_sets, methods, quick)
    contests = [
        pool.submit(functions.compare_with_peers, subject, methods, our_target, quick, seed)
        for subject in functions.SUBJECTS
    ]
    moments = pool.submit(_moments, seed)
    gated = [pool.submit(job) for job in coverage.jobs(methods, our_target, quick, seed)]
    reproductions = pool.submit(_reproductions, methods, quick)
    explanations = pool.submit(_explanations, methods, quick)
    planes = [pool.submit(make, quick) for make in (plane.practical_plane, plane.whole_plane)]
    sampled = {
        name: pool.submit(ranking.placed, name, 100 if quick else 1000, seed) for name in REGIONS
    }
    first_round: list[Future[Any]] = [
        on_sets,
        *contests,
        moments,
        *gated,
        reproductions,
        explanations,
        *sampled.values(),
    ]
    wait(first_round)

    progress("Timing", 0.55)
    timed = ranking.solved(REGIONS["everyday"].sample(40 if quick else 100, seed))
    seconds = pool.submit(cost.timings, methods, timed.points, quick).result()

    progress("Regions, peers and maps", 0.65)
    regions = {name: job.result() for name, job in sampled.items()}
    standings = [pool.submit(_method_standing, method, regions) for method in methods]
    peers = [pool.submit(_peer_standing, name, regions) for name in PEERS]
    costs = pool.submit(cost.costs, methods, timed, seconds, quick)
    rivals = [method for method in methods if not ranking.is_baseline(method.spec)] or methods
    along = pool.submit(lines, rivals, 40 if quick else 100)
    maps = [[pool.submit(grid.result().map_of, method) for method in rivals] for grid in planes]

    found = [job.result() for job in standings] + [job.result() for job in peers]
    measured = [one for one in found if isinstance(one, Standing)]
    rows, sweeps, lgamma = on_sets.result()
    return Report(
        provenance=provenance,
        sets=set_facts(),
        rows=rows,
        gated=tuple(one for job in gated for one in job.result()),
        sweeps=sweeps,
        lgamma=lgamma,
        ranking=tuple(measured[i] for i in ranking.best_first([one.errors for one in measured])),
        absent_peers=tuple(one for one in found if isinstance(one, str)),
        practical_maps=tuple(job.result() for job in maps[0]),
        whole_maps=tuple(job.result() for job in maps[1]),
        lines=along.result(),
        contests=tuple(filter(None, (job.result() for job in contests))),
        costs=costs.result(),
        fronts={
            key: cost.pareto_front(costs.result(), key) for key in ("median_error", "max_error")
        },
        explanations=explanations.result(),
        moments=moments.result(),
        published=reproductions.result(),
    )


def _on_sets(
    methods: Sequence[Method], quick: bool
) -> tuple[tuple[SetRow, ...], tuple[Sweep, ...], LgammaStudy | None]:
    # These kernels are timed, or run hundreds of times, so interpreting them first is a waste.
    with compiled():
        rows = tuple(map(set_row, methods))
        swept = {one.specs: one for method in methods for one in method_sweeps(method, quick)}
        return rows, tuple(swept.values()), lgamma_study(methods, quick)


def _moments(seed: int) -> tuple[stages.Curves, stages.Curves]:
    return stages.moments_errors([kind() for kind in registry.registered(Moments).values()], seed)


def _method_standing(method: Method, regions: Mapping[str, ranking.Placed]) -> Standing:
    target = MethodTarget(name=method.spec, spec=method)
    return ranking.standing(target, regions, edge_points(method.switches()))


def _peer_standing(name: str, regions: Mapping[str, ranking.Placed]) -> Standing | str:
    """Or else why the peer could not be measured."""
    try:
        return ranking.standing(PEERS[name](), regions, edge_points())
    except TargetError as error:
        return str(error)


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
