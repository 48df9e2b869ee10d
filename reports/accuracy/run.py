"""Measures everything that the accuracy report shows or stores, as jobs on a pool of workers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, Future, as_completed
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.points import chosen_points
from pvbench.harness.progress import Progress, nested
from pvbench.harness.r_sets import DataEntry, SetFacts, SetRow, set_facts, set_row
from pvbench.harness.results.format import Provenance
from pvbench.harness.statistics import RegionEntry
from pvbench.harness.targets.base import MethodTarget, OurTarget, TargetError
from pvbench.harness.targets.peers import PEERS
from pvbench.methods import Method, registry
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.lgamma.numerical_recipes import NumericalRecipes
from pvbench.methods.tails.as63 import AS63
from pvbench.methods.tails.hill import Hill
from pvbench.reference.arrays import Array
from pvbench.reference.r_sets import published_programs, r_sets
from pvbench.reference.regions import REGIONS, Range, edge_points
from pvbench.reports.accuracy import cost, functions, plane, published, studies
from pvbench.reports.accuracy.judging import best_first, is_baseline, judged, outside_domain
from pvbench.reports.accuracy.parameter_sweeps import Sweep, method_sweeps
from pvbench.reports.accuracy.ranked_range import RankedRange, ranked_range
from pvbench.reports.accuracy.standings import (
    ORDINARY,
    RANKED,
    Profile,
    RegionSample,
    Standing,
    measure_standing,
    sample_region,
)
from pvbench.reports.accuracy.studies import LgammaStudy
from pvbench.reports.accuracy.verdicts import Verdict, judge
from pvbench.reports.advice import explain
from pvbench.reports.gate import coverage
from pvbench.reports.sweeps.table import Table

#: The ranges of t and of df of "ordinary tests": small samples, with p from about 0.6 to 1e-10.
ORDINARY_RANGES = (0.5, 10.0), (4.0, 30.0)
#: Past this many terms, splitting a method's error on every set would take longer than the rest.
_MOST_TERMS_SPLIT = 20_001
_PUBLISHED_HILL = Hill(cutoff=1e-6)


@dataclass(frozen=True)
class ReportOptions:
    methods: Sequence[Method]
    provenance: Provenance
    quick: bool = False
    t_range: Range | None = None  #: the ranges to rank on, in place of the region `practical`
    df_range: Range | None = None


@dataclass(frozen=True)
class MethodStudy:
    """All that is measured of one method alone."""

    method: Method
    standing: Standing
    on_sets: SetRow
    outside_sets: tuple[bool, ...]  #: whether each set is outside its domain
    verdict: Verdict
    better: Profile | None  #: the better setting that the verdict names
    as_published: Profile | None  #: its published form, if its default is another
    sweeps: tuple[Sweep, ...]
    costs: tuple[cost.Cost, ...]


@dataclass(frozen=True)
class Report:
    options: ReportOptions
    sets: tuple[SetFacts, ...]
    ranked: RankedRange
    ordinary: RankedRange
    studies: tuple[MethodStudy, ...]
    ranking: tuple[Standing, ...]  #: our methods and the libraries, best first
    absent_peers: tuple[str, ...]  #: for each library that was not measured, the reason
    gated: tuple[coverage.Gated, ...]  #: entries that only the regression check needs
    conditioning: dict[str, Array]  #: along each cut of the (t, df) plane
    lgamma: LgammaStudy | None
    split: Table | None
    precisions: list[Table]
    long_double: Table | None
    moments: tuple[Table, Table]
    functions: tuple[functions.PeerComparison, ...]
    costs: tuple[cost.Cost, ...]
    explanations: dict[str, tuple[explain.Explanation, ...]]
    published: tuple[published.Reproduction, ...]

    @property
    def ours(self) -> list[Standing]:
        return [standing for standing in self.ranking if standing.version is None]

    @property
    def peers(self) -> list[Standing]:
        return [standing for standing in self.ranking if standing.version is not None]

    @property
    def sweeps(self) -> tuple[Sweep, ...]:
        """Two settings of one method have the same sweep of the parameter that they differ in."""
        return tuple({one.specs: one for study in self.studies for one in study.sweeps}.values())

    def profiles(self) -> list[Profile]:
        """Best first. A method's other settings follow it."""
        others = {one.standing.name: (one.better, one.as_published) for one in self.studies}
        groups = ((one.profile, *others.get(one.name, ())) for one in self.ranking)
        return list({one.name: one for group in groups for one in group if one}.values())

    def all_sweeps(self) -> tuple[Sweep, ...]:
        return self.sweeps + (self.lgamma.sweeps if self.lgamma else ())

    def entries(self) -> list[DataEntry | RegionEntry]:
        """What the regression check compares: all that is ours, and no library."""
        rows = [
            *(one.on_sets for one in self.studies),
            *(self.lgamma.rows.values() if self.lgamma else ()),
        ]
        lines = [*(row.entries for row in rows), *(sweep.entries for sweep in self.all_sweeps())]
        on_sets = {(entry.spec, entry.set): entry for line in lines for entry in line}
        in_regions = [entry for one in self.ours for entry in (*one.regions, one.edges)]
        return [*on_sets.values(), *(one.entry for one in self.gated), *in_regions]


class _Samples(NamedTuple):
    """The points at which every method is measured, with their truth."""

    regions: Mapping[str, RegionSample]
    ranked: RankedRange
    ordinary: RankedRange
    drawn: Mapping[str, ReferencePoints]

    def shown(self, method: Method | None) -> dict[str, ReferencePoints]:
        samples = {RANKED: self.ranked.points, ORDINARY: self.ordinary.points}
        return samples | plane.for_method(method, self.drawn)


def run_report(
    options: ReportOptions,
    our_target: OurTarget,
    pool: Executor,
    progress: Progress,
    meanwhile: Callable[[], object],
) -> Report:
    """This process calls `meanwhile` while the workers begin."""
    methods, quick, seed = options.methods, options.quick, options.provenance.seed
    size, jobs = 100 if quick else 1000, []

    def submit(job: Callable[..., Any], *arguments: Any) -> Future[Any]:
        jobs.append(pool.submit(_compiled, job, *arguments))
        return jobs[-1]

    progress("Measuring (a first run compiles)", 0.0)
    # The first jobs compile the slowest kernels, which the later ones then find in the cache.
    moments = submit(studies.moments_study, seed)
    compared = submit(functions.compare_all, methods, our_target, quick, seed)
    lgamma = submit(studies.lgamma_study, methods, quick)
    ranked = submit(ranked_range, options.t_range, options.df_range, size, seed)
    ordinary = submit(ranked_range, *ORDINARY_RANGES, size // 5, seed)
    drawn = submit(plane.samples, quick)
    regions = {name: submit(sample_region, name, size, seed) for name in REGIONS}
    gated = [submit(job) for job in coverage.jobs(methods, our_target, quick, seed)]
    meanwhile()
    sampled = {name: job.result() for name, job in regions.items()}
    samples = _Samples(sampled, ranked.result(), ordinary.result(), drawn.result())
    # Slow jobs go before quick ones, so that the workers finish together.
    slow_first = sorted(methods, key=lambda method: not is_baseline(method.spec))
    each_method = {method: submit(_study, method, samples, quick, seed) for method in slow_first}
    explanations = submit(_explanations, methods, quick)
    precisions = submit(studies.precision_study, methods, quick)
    # Everything in the report is known by its name, so a library cannot share one with a plugin.
    taken = [name for name in PEERS if name in (method.spec for method in methods)]
    libraries = [name for name in PEERS if name not in taken]
    library_costs = submit(_listed, cost.library_costs, libraries, seed)
    each_peer = [submit(_peer_standing, name, samples) for name in libraries]
    reproductions = submit(_reproductions, methods, quick)
    split = submit(studies.split_study, methods, quick)
    long_double = submit(studies.long_double_study, methods, quick)
    conditioning = submit(plane.conditioning, quick)
    for done, job in enumerate(as_completed(jobs), start=1):
        job.result()  # An error ends the run at once.
        progress("Measuring", 0.75 * done / len(jobs))

    studied = [each_method[method].result() for method in methods]
    peers = [job.result() for job in each_peer] + [
        f"A plugin's method is named {name}, as a library is. Rename it to have both measured."
        for name in taken
    ]
    standings = [*(one.standing for one in studied), *(p for p in peers if isinstance(p, Standing))]
    return Report(
        options=options,
        sets=set_facts(),
        ranked=samples.ranked,
        ordinary=samples.ordinary,
        studies=tuple(studied),
        ranking=_in_order(standings, size),
        absent_peers=tuple(peer for peer in peers if isinstance(peer, str)),
        gated=tuple(one for job in gated for one in job.result()),
        conditioning=conditioning.result(),
        lgamma=lgamma.result(),
        split=split.result(),
        precisions=precisions.result(),
        long_double=long_double.result(),
        moments=moments.result(),
        functions=compared.result(),
        costs=(*(one for study in studied for one in study.costs), *library_costs.result()),
        explanations=explanations.result(),
        published=reproductions.result(),
    )


def _compiled(job: Callable[..., Any], *arguments: Any) -> Any:
    """The report runs each kernel hundreds of times, so interpreting it first would be a waste."""
    with compiled(), nested():
        return job(*arguments)


def _listed(job: Callable[..., Iterable[Any]], *arguments: Any) -> list[Any]:
    return list(job(*arguments))


def _in_order(standings: Sequence[Standing], sampled: int) -> tuple[Standing, ...]:
    tables = [one.profile.ranked.where(slice(sampled)) for one in standings]
    order = best_first([np.where(judged(table), table.sizes, np.nan) for table in tables])
    return tuple(standings[i] for i in order)


def _study(method: Method, samples: _Samples, quick: bool, seed: int) -> MethodStudy:
    target, shown = MethodTarget(name=method.spec, spec=method), samples.shown(method)
    standing = measure_standing(target, samples.regions, edge_points(method.switches()), shown)
    verdict = judge(method, samples.ranked, standing.profile.ranked)
    unmapped = {name: shown[name] for name in (RANKED, ORDINARY)}
    return MethodStudy(
        method=method,
        standing=standing,
        on_sets=set_row(method),
        outside_sets=tuple(outside_domain(method, chosen_points().rows).tolist()),
        verdict=verdict,
        better=Profile.of(verdict.better.method, unmapped) if verdict.better else None,
        as_published=Profile.of(_PUBLISHED_HILL, shown, "as published")
        if method == Hill()
        else None,
        sweeps=tuple(method_sweeps(method, quick)),
        costs=tuple(cost.method_costs(method, quick, seed)),
    )


def _peer_standing(name: str, samples: _Samples) -> Standing | str:
    """A library's standing, or else the reason why it could not be measured."""
    try:
        return measure_standing(PEERS[name](), samples.regions, edge_points(), samples.shown(None))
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
    rivals = [method for method in methods if not is_baseline(method.spec)]
    chosen = [*rivals, *(m.having(lgamma=NumericalRecipes()) for m in methods if m == AS63())]
    numbers = [1, 5] if quick else [data.number for data in r_sets()]
    found = {
        m.spec: tuple(explain.explain_set(m, n, _MOST_TERMS_SPLIT) for n in numbers) for m in chosen
    }
    return {spec: row for spec, row in found.items() if not all(one.note for one in row)}
