"""An audit: the sample and the search, then the judgement, the laws and the jumps."""

import operator
import sys
import warnings
from concurrent.futures import Executor
from contextlib import ExitStack, redirect_stdout
from functools import reduce

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.parallel import worker_pool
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
from pvbench.reports.audit.causes.residuals import faulty
from pvbench.reports.audit.digits import digits_table
from pvbench.reports.audit.judgement import judge
from pvbench.reports.audit.jumps import find_jumps
from pvbench.reports.audit.laws import check_laws
from pvbench.reports.audit.result import Audit, AuditRun
from pvbench.reports.audit.verdict import is_harmful, verdict
from pvbench.reports.audit.wiring import find_lookalike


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
        lookalike = None
        if not target.trusted:
            progress("Checking what it computes", 0.0)
            if (lookalike := find_lookalike(evaluator)) and not as_is:
                raise lookalike.refusal(target)
        with worker_pool(plan.workers, executor) as pool:
            found = survey(evaluator, plan, pool, progress)
        progress("Causes, laws and jumps", 1.0)
        return _conclude(evaluator, found, plan, lookalike.form if lookalike else None)


def _conclude(evaluator: Evaluator, found: Survey, plan: Plan, lookalike: str | None) -> AuditRun:
    target, scope = evaluator.target, evaluator.scope
    jumps, below_jumps = find_jumps(evaluator)
    counted = reduce(operator.add, [*found.sampled.values(), *found.searched.values()])
    laws = check_laws(evaluator, counted, below_jumps, plan.seed)
    # This comes last, so that it knows of every input at which the target hung or died.
    judgement = judge(evaluator, found, plan.seed)
    stalls = [stall.message for stall in evaluator.stalls.found.values()]
    names = scope.names_of(judgement.points)
    # After a stall, a region may have had no input sent, and then it has no entry.
    statistics_by_region = {
        name: ErrorStatistics.of(judgement.points[names == name])
        for name in scope.names
        if name in found.both_signs
    }
    samples: dict[str, str] = {}
    by_sign = []
    for i, region in enumerate(scope.signed_regions):
        if i not in found.sampled:
            continue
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
    entries = {
        name: RegionEntry.of(target.name, name, samples[name], found.both_signs[name], statistics)
        for name, statistics in statistics_by_region.items()
    }
    audit = Audit(
        target=target.name,
        version=target.version,
        returns=scope.problem.name,
        alternative=scope.problem.alternative,
        field=scope.problem.field,
        verdict=verdict(target.version or target.name, scope, judgement, len(stalls), lookalike),
        harmful=is_harmful(judgement),
        digits=digits_table(scope, judgement.points),
        decisions=judgement.decisions,
        faults=judgement.faults,
        causes=judgement.causes,
        domain=scope.domain,
        seed=plan.seed,
        budget=plan.sizes(scope.problem)[1],
        regions={name: entry for name, entry in entries.items() if name != EDGES},
        edges=entries.get(EDGES),
        shrunk=judgement.shrunk,
        laws=laws,
        jumps=jumps,
        stalls=tuple(stalls),
    )
    drawn = Measurement.joined([found.kept, found.cells[faulty(found.cells)]])
    return AuditRun(
        audit=audit,
        scope=scope,
        by_sign=tuple(by_sign),
        statistics_by_region=statistics_by_region,
        drawn=drawn,
    )
