"""An audit: the sample and the search, then the judgement, the laws and the jumps."""

import operator
import sys
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack, redirect_stdout
from functools import reduce

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.progress import Progress, silent
from pvbench.harness.results.format import OTHER_SIGN
from pvbench.harness.results.trace import Trace
from pvbench.harness.sampling.plan import Plan, sample_name, survey
from pvbench.harness.sampling.scope import Evaluator, Scope
from pvbench.harness.sampling.survey import Survey
from pvbench.harness.statistics import ErrorStatistics, RegionEntry
from pvbench.harness.targets.base import MethodTarget, Target
from pvbench.methods import method
from pvbench.reference.regions import EDGES
from pvbench.reports.audit import wiring
from pvbench.reports.audit.causes.symptoms import faulty
from pvbench.reports.audit.judgement import judge
from pvbench.reports.audit.jumps import find_jumps
from pvbench.reports.audit.laws import check_laws
from pvbench.reports.audit.result import Audit, AuditRun


def run_audit(
    target: Target,
    plan: Plan,
    executor: Executor | None = None,
    progress: Progress = silent,
    as_is: bool = False,
) -> AuditRun:
    problem = target.problem
    switches = method(target.spec).switches() if isinstance(target, MethodTarget) else ()
    evaluator = Evaluator(target, Scope(problem, target.domain, plan.chosen, tuple(switches)))
    with ExitStack() as stack:
        # A function target redirects output and silences warnings for the whole process. On
        # threads, one may restore what another had set, so the originals are restored here.
        stack.enter_context(redirect_stdout(sys.stderr))
        stack.enter_context(warnings.catch_warnings())
        stack.enter_context(np.errstate(all="ignore"))
        stack.callback(target.close)
        if not (target.trusted or as_is):
            progress("Checking what it computes", 0.0)
            wiring.require_its_problem(evaluator)
        if executor is None and plan.workers > 1:
            executor = ProcessPoolExecutor(plan.workers)
            stack.callback(executor.shutdown, cancel_futures=True)
        found = survey(evaluator, plan, executor, progress)
        progress("Causes, laws and jumps", 1.0)
        return _concluded(evaluator, found, plan)


def _concluded(evaluator: Evaluator, found: Survey, plan: Plan) -> AuditRun:
    target, scope, judgement = evaluator.target, evaluator.scope, judge(evaluator, found, plan.seed)
    names = scope.names_of(judgement.points)
    statistics_by_region = {
        name: ErrorStatistics.of(judgement.points[names == name]) for name in scope.names
    }
    samples: dict[str, str] = {}
    by_sign, counted = [], []
    for i, region in enumerate(scope.signed_regions):
        own = [statistics[i] for statistics in (found.sampled, found.searched) if i in statistics]
        sample = sample_name(scope.problem, region, plan)
        entry = RegionEntry.of(
            target.name, region.name + OTHER_SIGN * region.mirrored, sample, *own
        )
        kept = (part[part.region_index == i] for part in (found.kept, found.cells, found.hard))
        by_sign.append((entry, Trace.of(*kept)))
        samples.setdefault(region.name, sample)
        statistics_by_region[region.name] = reduce(
            operator.add, own, statistics_by_region[region.name]
        )
        counted += own
    entries = {
        name: RegionEntry.of(target.name, name, samples[name], found.both_signs[name], statistics)
        for name, statistics in statistics_by_region.items()
    }
    jumps, below_jumps = find_jumps(evaluator)
    audit = Audit(
        target=target.name,
        version=target.version,
        returns=scope.problem.name,
        alternative=scope.problem.alternative,
        field=scope.problem.field,
        verdict=judgement.verdict,
        digits=judgement.digits,
        decisions=judgement.decisions,
        faults=judgement.faults,
        causes=judgement.causes,
        domain=scope.domain,
        seed=plan.seed,
        budget=plan.sizes(scope.problem)[1],
        regions={name: entry for name, entry in entries.items() if name != EDGES},
        edges=entries.get(EDGES),
        shrunk=judgement.shrunk,
        laws=check_laws(evaluator, reduce(operator.add, counted), below_jumps, plan.seed),
        jumps=jumps,
    )
    drawn = Measurement.joined([found.kept, found.cells[faulty(found.cells)]])
    return AuditRun(
        audit=audit,
        scope=scope,
        by_sign=tuple(by_sign),
        statistics_by_region=statistics_by_region,
        drawn=drawn,
    )
