"""An audit: the sample and the search, then the judgement, the laws and the jumps."""

import operator
import sys
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack, redirect_stdout
from functools import reduce

import numpy as np

from pvbench.harness.measurement import Measured
from pvbench.harness.progress import Progress, silent
from pvbench.harness.results.format import OTHER_SIGN
from pvbench.harness.results.trace import Trace
from pvbench.harness.sampling.plan import Plan, measured, sample_name
from pvbench.harness.sampling.scope import Bench, Scope
from pvbench.harness.sampling.survey import Findings
from pvbench.harness.statistics import RegionEntry, Tally
from pvbench.harness.targets.base import MethodTarget, Target
from pvbench.methods import method
from pvbench.reference.regions import EDGES
from pvbench.reports.audit import wiring
from pvbench.reports.audit.causes.symptoms import faulty
from pvbench.reports.audit.judgement import judged
from pvbench.reports.audit.jumps import find_jumps
from pvbench.reports.audit.laws import check_laws
from pvbench.reports.audit.result import Audit, Audited


def run_audit(
    target: Target, plan: Plan, executor: Executor | None = None, progress: Progress = silent
) -> Audited:
    kind = target.kind
    switches = method(target.spec).switches() if isinstance(target, MethodTarget) else ()
    bench = Bench(target, Scope(kind, target.domain, plan.chosen, tuple(switches)))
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
        found = measured(bench, plan, executor, progress)
        progress("Causes, laws and jumps", 1.0)
        return _concluded(bench, found, plan)


def _concluded(bench: Bench, found: Findings, plan: Plan) -> Audited:
    target, scope, judgement = bench.target, bench.scope, judged(bench, found, plan.seed)
    names = scope.names_of(judgement.points)
    tallies = {name: Tally.of(judgement.points[names == name]) for name in scope.names}
    samples: dict[str, str] = {}
    by_sign, counted = [], []
    for i, area in enumerate(scope.areas):
        own = [tally[i] for tally in (found.sampled, found.searched) if i in tally]
        sample = sample_name(scope.kind, area, plan)
        entry = RegionEntry.of(target.name, area.name + OTHER_SIGN * area.mirrored, sample, *own)
        kept = (part[part.area == i] for part in (found.kept, found.cells, found.hard))
        by_sign.append((entry, Trace.of(*kept)))
        samples.setdefault(area.name, sample)
        tallies[area.name] = reduce(operator.add, own, tallies[area.name])
        counted += own
    entries = {
        name: RegionEntry.of(target.name, name, samples[name], found.both_signs[name], tally)
        for name, tally in tallies.items()
    }
    jumps, below_jumps = find_jumps(bench)
    audit = Audit(
        target=target.name,
        version=target.version,
        returns=scope.kind.name,
        verdict=judgement.verdict,
        digits=judgement.digits,
        decisions=judgement.decisions,
        faults=judgement.faults,
        causes=judgement.causes,
        domain=scope.domain,
        seed=plan.seed,
        budget=plan.sizes(scope.kind)[1],
        regions={name: entry for name, entry in entries.items() if name != EDGES},
        edges=entries.get(EDGES),
        shrunk=judgement.shrunk,
        laws=check_laws(bench, reduce(operator.add, counted), below_jumps, plan.seed),
        jumps=jumps,
    )
    drawn = Measured.joined([found.kept, found.cells[faulty(found.cells)]])
    return Audited(audit=audit, scope=scope, by_sign=tuple(by_sign), tallies=tallies, drawn=drawn)
