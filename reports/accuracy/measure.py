"""Everything that the accuracy report shows, measured in one run."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pvbench.methods import BetaMethod, LogGamma, Method, Moments, registry
from pvbench.methods.lgamma.nr6 import NumericalRecipes
from pvbench.methods.tails.as63 import AS63
from pvbench.reference.r_sets import published_programs, r_sets
from pvbench.reference.regions import EDGES, REGIONS, Points, edge_points
from pvbench.reports.accuracy import cost, published, stages, sweeps
from pvbench.reports.accuracy.lines import Line, lines
from pvbench.reports.accuracy.sweeps import Grid, Sweep
from pvbench.reports.advice import explain
from pvbench.reports.measuring import plane, sets
from pvbench.reports.measuring.aside import aside
from pvbench.reports.measuring.measured import Sample, measure_samples
from pvbench.reports.measuring.peers import PEERS
from pvbench.reports.measuring.progress import Progress
from pvbench.reports.measuring.results import Provenance
from pvbench.reports.measuring.sets import SetEntry, SetFacts
from pvbench.reports.measuring.tally import RegionEntry, Tally
from pvbench.reports.measuring.targets import MethodTarget, Target, TargetError
from pvbench.reports.measuring.trace import Trace

#: Past this, splitting a method's error on every set would take longer than all the rest.
_MOST_TERMS_SPLIT = 20_001


@dataclass(frozen=True)
class SetRow:
    spec: str
    settings: str  #: every one, the defaults too
    entries: tuple[SetEntry, ...]
    summed_error: float  #: against R's printed values


@dataclass(frozen=True)
class Standing:
    """One implementation across the regions."""

    name: str
    version: str | None  #: a peer's; None for our methods
    regions: tuple[RegionEntry, ...]
    edges: RegionEntry
    traces: dict[str, Trace] = field(compare=False)  #: by region, for the gate

    @property
    def failures(self) -> int:
        return sum(entry.failures for entry in self.regions)

    @property
    def max_answered_ulps(self) -> float:
        return max(
            (e.worst_answer.ulps for e in self.regions if e.worst_answer), default=float("inf")
        )

    @property
    def conditioned_ulps(self) -> float:
        return max(entry.conditioned_ulps for entry in self.regions)


@dataclass(frozen=True)
class LgammaStudy:
    host: str  #: the method that each lgamma is tried in
    rows: dict[str, SetRow]
    own_errors: stages.Curves
    sweeps: tuple[Sweep, ...]
    grids: tuple[Grid, ...]


@dataclass(frozen=True)
class Report:
    provenance: Provenance
    sets: tuple[SetFacts, ...]
    rows: tuple[SetRow, ...]
    sweeps: tuple[Sweep, ...]
    lgamma: LgammaStudy | None
    ranking: tuple[Standing, ...]  #: our methods and the peers, best first
    absent_peers: tuple[str, ...]  #: why each is
    maps: tuple[plane.Map, ...]
    lines: tuple[Line, ...]
    costs: tuple[cost.Cost, ...]
    fronts: dict[str, tuple[cost.Cost, ...]]
    explanations: dict[str, tuple[explain.Explanation, ...]]
    moments: tuple[stages.Curves, stages.Curves]
    published: tuple[published.Reproduction, ...]

    @property
    def ours(self) -> list[Standing]:
        return [standing for standing in self.ranking if standing.version is None]

    def all_sweeps(self) -> tuple[Sweep, ...]:
        return self.sweeps + (self.lgamma.sweeps if self.lgamma else ())

    def entries(self) -> list[SetEntry | RegionEntry]:
        """What the gate compares: our methods, and no peer."""
        rows = [*self.rows, *(self.lgamma.rows.values() if self.lgamma else ())]
        lines = [row.entries for row in rows]
        lines += [line for sweep in self.all_sweeps() for line in sweep.entries]
        on_sets = {(entry.spec, entry.set): entry for line in lines for entry in line}
        return [*on_sets.values(), *(e for one in self.ours for e in (*one.regions, one.edges))]


def measure(
    methods: Sequence[Method], provenance: Provenance, quick: bool, progress: Progress
) -> Report:
    seed = provenance.seed
    progress("The eight sets (a first run compiles)", 0.0)
    rows = tuple(map(_row, methods))
    progress("Sweeps", 0.05)
    swept = {one.specs: one for method in methods for one in sweeps.method_sweeps(method, quick)}
    lgamma = _lgamma_study(methods, quick)
    progress("Timing", 0.15)
    timed = Sample(REGIONS["everyday"].sample(40 if quick else 200, seed))
    costs = cost.costs(methods, timed, quick)
    # Only now, so that nothing of ours runs beside the timings.
    with (
        aside(lambda: _reproductions(methods, quick)) as reproductions,
        aside(lambda: _explanations(methods, quick)) as splits,
    ):
        progress("Regions and peers", 0.3)
        ranking, absent = _ranking(methods, 100 if quick else 1000, seed)
        progress("Maps", 0.65)
        grid = plane.Plane(1 if quick else 2)
        maps = tuple(grid.map_of(method.spec, grid.sample.measure(method)[0]) for method in methods)
        along = lines(methods, 40 if quick else 100)
        progress("Causes and published programs", 0.8)
        explanations, reproduced = splits(), reproductions()
    return Report(
        provenance,
        sets.set_facts(),
        rows,
        tuple(swept.values()),
        lgamma,
        ranking,
        absent,
        maps,
        along,
        costs,
        {error: cost.pareto_front(costs, error) for error in ("median_error", "max_error")},
        explanations,
        stages.moments_errors([kind() for kind in registry.registered(Moments).values()], seed),
        reproduced,
    )


def _reproductions(methods: Sequence[Method], quick: bool) -> tuple[published.Reproduction, ...]:
    names = {method.name for method in methods}
    programs = [one for one in published_programs() if registry.method(one.spec).name in names]
    return tuple(published.reproduce(program, quick) for program in programs)


def _row(method: Method) -> SetRow:
    settings = ", ".join(f"{key}={value}" for key, value in method.settings().items())
    return SetRow(method.spec, settings, sets.on_sets(method), sets.summed_error_against_r(method))


def _lgamma_study(methods: Sequence[Method], quick: bool) -> LgammaStudy | None:
    """Every lgamma in AS 63, whose own error is small; else in the first method that takes one."""
    hosts = [method for method in methods if isinstance(method, BetaMethod)]
    if not hosts:
        return None
    # With its defaults: there are some 200 runs, and the setting asked for may be a slow one.
    host = type(min(hosts, key=lambda method: not isinstance(method, AS63)))()
    lgammas = [kind() for kind in registry.registered(LogGamma).values()]
    return LgammaStudy(
        host.name,
        {lgamma.spec: _row(host.having(lgamma=lgamma)) for lgamma in lgammas},
        stages.lgamma_errors(lgammas, 30 if quick else 80),
        tuple(one for lgamma in lgammas for one in sweeps.lgamma_sweeps(host, lgamma, quick)),
        tuple(grid for lgamma in lgammas if (grid := sweeps.lgamma_grid(host, lgamma, quick))),
    )


def _ranking(
    methods: Sequence[Method], size: int, seed: int
) -> tuple[tuple[Standing, ...], tuple[str, ...]]:
    squares = {
        name: region.generator(seed, 0).random((size, 2)) for name, region in REGIONS.items()
    }
    samples = {name: Sample(REGIONS[name].place(square)) for name, square in squares.items()}

    def standing(target: Target, edges: Points) -> Standing:
        own = samples | {EDGES: Sample(edges)}
        entries, traces = [], {}
        for (name, sample), found in zip(
            own.items(), measure_samples(target, own.values()), strict=True
        ):
            identity = name if name == EDGES else sample.points.fingerprint()
            entries.append(RegionEntry.of(target.name, name, identity, Tally.of(found)))
            traces[name] = Trace.of(replace(found, position=squares.get(name, found.position)))
        return Standing(target.name, target.version, tuple(entries[:-1]), entries[-1], traces)

    standings = [
        standing(MethodTarget(name=method.spec, spec=method), edge_points(method.switches()))
        for method in methods
    ]
    absent = []
    for find in PEERS.values():
        try:
            standings.append(standing(find(), edge_points()))
        except TargetError as error:
            absent.append(str(error))
    standings.sort(key=lambda one: (one.failures > 0, one.conditioned_ulps, one.failures))
    return tuple(standings), tuple(absent)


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
