"""`pvbench.audit`: how accurate is this implementation, and where is it worst?"""

import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, TypeAlias

from pvbench.api.own_targets import lgamma_target, method_target
from pvbench.harness.problems import problem_named
from pvbench.harness.problems.base import Answer, Problem
from pvbench.harness.sampling.plan import Plan
from pvbench.harness.targets.base import Target
from pvbench.harness.targets.command import CommandTarget
from pvbench.harness.targets.function import FunctionAddress, FunctionTarget
from pvbench.harness.targets.isolated import IsolatedTarget
from pvbench.harness.targets.peers import PEERS, names_a_peer
from pvbench.harness.targets.timeout import COMMAND_TIMEOUT, FUNCTION_TIMEOUT, Timeout
from pvbench.methods import LogGamma, Method, registry
from pvbench.reference.domain import Domain
from pvbench.reference.input_error import InputError, unknown
from pvbench.reference.regions import DEFAULT_SEED, Range
from pvbench.reports.audit.monitor import Monitor
from pvbench.reports.audit.result import Audit
from pvbench.reports.audit.run import run_audit

Auditable: TypeAlias = str | Method | LogGamma | Callable[..., Any]


def audit(
    function_or_spec: Auditable | None = None,
    returns: str = "two-sided",
    *,
    alternative: str = "two-sided",
    field: str = "pvalue",
    as_is: bool = False,
    command: str | None = None,
    hexadecimal: bool = False,
    timeout: float | None = None,
    regions: Sequence[str] | None = None,
    t_range: Range | None = None,
    df_range: Range | None = None,
    whole_df: bool = False,
    float32: bool = False,
    points: int | None = None,
    budget: int | None = None,
    seed: int = DEFAULT_SEED,
    workers: int = 1,
    executor: Executor | None = None,
    seconds: float | None = None,
) -> Audit:
    """Find where an implementation is wrong, whether that matters, and why.

    Args:
        function_or_spec: A function, a method or its spec, or a peer: "scipy", "r" or "gsl". A
            function runs in this process, and may take numbers or arrays.
        returns: What it computes, such as "two-sided", "log-sf", "quantile", "pdf", "welch",
            "one-sample" or "lgamma".
        alternative: For a whole test: "two-sided", "less" or "greater".
        field: Which number of a whole test it gives: "pvalue", "statistic", "df", or "ci-low" or
            "ci-high" of the 95% interval. It may also return an object such as SciPy's result.
        as_is: Audit it even if its answers look like something other than `returns`.
        command: A shell command to audit in place of `function_or_spec`. It reads a line of
            inputs at a time, and prints one number a line.
        hexadecimal: Send the command hexadecimal floats.
        timeout: The longest wait for one answer, in seconds: by default 60 for a function, and
            15 for a command.
        regions: The names of the only regions from which inputs are sent. By default, all.
        t_range: The least and the greatest t to send, with their signs.
        df_range: The least and the greatest df to send.
        whole_df: Send only whole df.
        float32: Send inputs that are exact in float32, and judge the answers in its ulps.
        points: The size of each region's sample. The default depends on `returns`.
        budget: How many points the search screens. The default depends on `returns`.
        seed: The seed of the sample and of the search.
        workers: How many processes to work in.
        executor: Any `concurrent.futures` executor to work on. Like `workers`, it does not change
            the result.
        seconds: Stop after about this long. If the audit has not finished by then, the result has
            `partial` set, and its verdict says what was not reached.

    Returns:
        An `Audit`: the `verdict`, the `faults` and their `causes`, the table of `digits`, the
        `decisions`, and each of the `regions` with its worst input.

    Raises:
        InputError: An argument is wrong, or the target is not of the kind declared. Or an input
            made it hang or die: then the error's `audit` holds the finished audit.

    >>> found = audit("normal", regions=["everyday"], points=100, budget=500)
    >>> [cause.id for cause in found.causes]
    ['normal-shortcut']
    """
    if (function_or_spec is None) == (command is None):
        raise InputError("give one thing to audit: function_or_spec, or command")
    domain = Domain(t_range=t_range, df_range=df_range, whole_df=whole_df, float32=float32)
    problem = problem_named(returns, alternative, field)
    target = target_of(function_or_spec, problem, domain, timeout, command, hexadecimal)
    plan = Plan(regions=regions, points=points, budget=budget, seed=seed, workers=workers)
    run = run_audit(target, plan, executor, None if seconds is None else Monitor(seconds), as_is)
    run.require_complete()
    return run.audit


def target_of(
    subject: Auditable | FunctionAddress | None,
    problem: Problem | str,
    domain: Domain,
    timeout: float | None = None,
    command: str | None = None,
    hexadecimal: bool = False,
) -> Target:
    """The target for whatever the user gave: a command, a function, a peer or one of our own."""
    problem = problem_named(problem) if isinstance(problem, str) else problem
    usual = FUNCTION_TIMEOUT if command is None else COMMAND_TIMEOUT
    limit = Timeout(usual if timeout is None else timeout)
    shared: dict[str, Any] = {"problem": problem, "domain": domain}
    if command is not None:
        return CommandTarget(
            name=command, command=command, hexadecimal=hexadecimal, timeout=limit, **shared
        )
    if isinstance(subject, FunctionAddress):
        inner = FunctionTarget(name=str(subject), function=subject, **shared)
        return IsolatedTarget.of(inner, pickle.dumps(inner), limit)
    if callable(subject) and not isinstance(subject, Method | LogGamma):
        name = getattr(subject, "__name__", type(subject).__name__)
        return FunctionTarget(name=name, function=subject, timeout=limit, **shared)
    if not isinstance(subject, str | Method | LogGamma):
        raise InputError(
            f"cannot audit {subject!r}: give a function, a method's spec or a peer's name"
        )
    if isinstance(subject, str) and names_a_peer(subject):
        target = PEERS[subject.lower()](problem.name, problem.alternative, problem.field)
    elif problem.answer is Answer.LOG_GAMMA:
        target = lgamma_target(subject)
    else:
        known = [*registry.registered(Method), *PEERS]
        if isinstance(subject, str) and (name := subject.partition(":")[0].strip()) not in known:
            if name in registry.registered(LogGamma):
                raise InputError(f"{name} is an lgamma: audit it with --returns lgamma")
            raise unknown("method or peer", name, known)
        if isinstance(subject, LogGamma):
            raise InputError(f'{subject.spec} is an lgamma: audit it with returns="lgamma"')
        target = method_target(subject, problem)
    if timeout is not None and isinstance(target, CommandTarget | FunctionTarget):
        target = replace(target, timeout=limit)
    return replace(target, domain=domain)


def check_limits(**limits: float | None) -> None:
    for name, limit in limits.items():
        if limit is not None and not limit >= 0:
            raise InputError(f"{name} must not be negative, not {limit!r}")


def limits_text(ulps: float | None, rtol: float | None) -> str:
    texts = [] if ulps is None else [f"{ulps:g} ulps"]
    return " and ".join(texts + ([] if rtol is None else [f"a relative error of {rtol:g}"]))
