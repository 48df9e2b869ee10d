"""Runs an audit: the sample and the search, then the laws and jumps, and last the judgement."""

import operator
import sys
import warnings
from concurrent.futures import Executor
from contextlib import ExitStack, redirect_stdout
from dataclasses import replace
from functools import reduce

import numpy as np

from pvbench.harness.measurement import Measurement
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
from pvbench.reports.audit.judgement import Judgement, judge
from pvbench.reports.audit.jumps import Jump, find_jumps
from pvbench.reports.audit.laws import InvariantCheck, check_laws, check_range
from pvbench.reports.audit.monitor import Monitor
from pvbench.reports.audit.result import Audit, AuditRun
from pvbench.reports.audit.tables import digits_table
from pvbench.reports.audit.verdict import is_harmful, verdict
from pvbench.reports.audit.wiring import find_lookalike

_WIRING, _LAWS, _CAUSES = "the first checks", "the check of the laws", "the search for causes"


def run_audit(
    target: Target,
    plan: Plan,
    executor: Executor | None = None,
    monitor: Monitor | None = None,
    as_is: bool = False,
) -> AuditRun:
    """Audit the target. A `monitor` holds the time limit, and is told of the progress."""
    switches = method(target.spec).switches() if isinstance(target, MethodTarget) else ()
    scope = Scope(target.problem, target.domain, plan.chosen, tuple(switches))
    show, monitor = monitor.show if monitor else None, monitor or Monitor()
    evaluator = Evaluator(target, scope, pace=monitor.pace, show=show)
    with ExitStack() as stack:
        # A function target redirects output and silences warnings for the whole process. With
        # threads, one may restore what another had set, so the originals are restored here.
        stack.enter_context(redirect_stdout(sys.stderr))
        stack.enter_context(warnings.catch_warnings())
        stack.enter_context(np.errstate(all="ignore"))
        stack.callback(target.close)
        monitor.begin(scope)
        lookalike = None
        if not target.trusted:
            monitor.progress(_WIRING, 0.0)
            if (lookalike := find_lookalike(evaluator)) and not as_is:
                raise lookalike.refusal(target)
        found = survey(evaluator, plan, executor, monitor.progress)
        monitor.pace.conclude()
        # The experiments to come ask on purpose where the target is worst, so none is shown.
        evaluator = replace(evaluator, show=None)
        monitor.progress(_LAWS, 1.0)
        laws, jumps = _laws_and_jumps(evaluator, found, plan.seed)
        # This comes last, so that it knows of every input at which the target hung or died.
        monitor.progress(_CAUSES, 1.0)
        judgement = judge(evaluator, found, plan.seed)
        form = lookalike.form if lookalike else None
        return _assemble(evaluator, plan, found, judgement, laws, jumps, form)


def _laws_and_jumps(
    evaluator: Evaluator, found: Survey, seed: int
) -> tuple[dict[str, InvariantCheck], tuple[Jump, ...]]:
    every = reduce(operator.add, [*found.sampled.values(), *found.searched.values()])
    laws = {"in range": check_range(every)}
    if evaluator.pace.unfinished:  # the time that is left is better spent on causes
        evaluator.pace.fall_short()
        unchecked = InvariantCheck(0, 0, None)
        return laws | {law.name: unchecked for law in evaluator.scope.problem.invariants()}, ()
    jumps, below_jumps = find_jumps(evaluator)
    return laws | check_laws(evaluator, below_jumps, seed), jumps


def _assemble(
    evaluator: Evaluator,
    plan: Plan,
    found: Survey,
    judgement: Judgement,
    laws: dict[str, InvariantCheck],
    jumps: tuple[Jump, ...],
    lookalike: str | None,
) -> AuditRun:
    target, scope = evaluator.target, evaluator.scope
    stalls = [stall.message for stall in evaluator.stalls.found.values()]
    names = scope.names_of(judgement.points)
    # After a hang or at a time limit, a region may have no answer. It then has no entry.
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
        verdict=verdict(evaluator, judgement, lookalike),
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
        partial=bool(evaluator.pace.unfinished),
        unfinished=tuple(evaluator.pace.unfinished),
    )
    return AuditRun(
        audit=audit,
        scope=scope,
        by_sign=tuple(by_sign),
        statistics_by_region=statistics_by_region,
        drawn=Measurement.joined([found.kept, found.cells[faulty(found.cells)]]),
    )
