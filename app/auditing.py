"""`pvbench.audit`: how accurate is this implementation, and where is it worst?"""

import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, TypeAlias

from pvbench.harness.problems import problem_named
from pvbench.harness.sampling.plan import Plan
from pvbench.harness.targets.base import Target
from pvbench.harness.targets.command import CommandTarget
from pvbench.harness.targets.function import FunctionAddress, FunctionTarget
from pvbench.harness.targets.isolated import IsolatedTarget
from pvbench.harness.targets.peers import PEERS
from pvbench.harness.targets.timeout import COMMAND_TIMEOUT, FUNCTION_TIMEOUT, Timeout
from pvbench.methods import Method, registry
from pvbench.own_targets import method_target
from pvbench.reference.domain import Domain
from pvbench.reference.input_error import InputError, unknown
from pvbench.reference.regions import DEFAULT_SEED, Range
from pvbench.reports.audit.result import Audit
from pvbench.reports.audit.run import run_audit

Auditable: TypeAlias = str | Method | Callable[..., Any]


def audit(
    function_or_spec: Auditable | None = None,
    returns: str = "two-sided",
    *,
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
) -> Audit:
    """Audit a function, a method's spec, a peer ("scipy", "r", "gsl") or a `command`.

    `returns` says what it computes, such as "two-sided", "log-sf", "quantile" or "welch". No
    input is sent that lies outside the `regions`, or the domain that the next four declare.
    The result is the same with any `workers` or `executor`.
    """
    if (function_or_spec is None) == (command is None):
        raise InputError("give one thing to audit: function_or_spec, or command")
    domain = Domain(t_range=t_range, df_range=df_range, whole_df=whole_df, float32=float32)
    target = target_of(function_or_spec, returns, domain, timeout, command, hexadecimal)
    plan = Plan(regions=regions, points=points, budget=budget, seed=seed, workers=workers)
    return run_audit(target, plan, executor).audit


def target_of(
    subject: Auditable | FunctionAddress | None,
    returns: str,
    domain: Domain,
    timeout: float | None = None,
    command: str | None = None,
    hexadecimal: bool = False,
) -> Target:
    problem, usual = (
        problem_named(returns),
        FUNCTION_TIMEOUT if command is None else COMMAND_TIMEOUT,
    )
    limit = Timeout(usual if timeout is None else timeout)
    shared: dict[str, Any] = {"problem": problem, "domain": domain}
    if command is not None:
        return CommandTarget(
            name=command, command=command, hexadecimal=hexadecimal, timeout=limit, **shared
        )
    if isinstance(subject, FunctionAddress):
        inner = FunctionTarget(name=str(subject), function=subject, **shared)
        return IsolatedTarget.of(inner, pickle.dumps(inner), limit)
    if callable(subject) and not isinstance(subject, Method):
        name = getattr(subject, "__name__", type(subject).__name__)
        return FunctionTarget(name=name, function=subject, timeout=limit, **shared)
    if not isinstance(subject, str | Method):
        raise InputError(
            f"cannot audit {subject!r}: give a function, a method's spec or a peer's name"
        )
    if isinstance(subject, str) and subject.lower() in PEERS:
        target = PEERS[subject.lower()](returns)
    else:
        known = [*registry.registered(Method), *PEERS]
        if isinstance(subject, str) and (name := subject.partition(":")[0].strip()) not in known:
            raise unknown("method or peer", name, known)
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
