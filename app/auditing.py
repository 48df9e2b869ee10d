"""`pvbench.audit`: how accurate is this implementation, and where is it worst?"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, TypeAlias

from pvbench.methods import Method, method, registry
from pvbench.reference.names import unknown
from pvbench.reference.regions import DEFAULT_SEED
from pvbench.reports.audit.run import BUDGET, POINTS, Audit, Plan, run_audit
from pvbench.reports.measuring.command import TIMEOUT, CommandTarget
from pvbench.reports.measuring.peers import PEERS
from pvbench.reports.measuring.targets import FileFunction, FunctionTarget, MethodTarget, Target

Auditable: TypeAlias = str | Method | Callable[..., Any]


def audit(
    function_or_spec: Auditable | None = None,
    returns: str = "two-sided",
    *,
    command: str | None = None,
    hexadecimal: bool = False,
    timeout: float = TIMEOUT,
    regions: Sequence[str] | None = None,
    points: int = POINTS,
    budget: int = BUDGET,
    seed: int = DEFAULT_SEED,
    workers: int = 1,
    executor: Executor | None = None,
) -> Audit:
    """Audit a function f(t, df), a method's spec, a peer ("scipy", "r", "gsl") or a `command`.

    `returns` says what a function or command computes: "two-sided", "cdf" or "sf".
    The result is the same with any `workers` or `executor`.
    """
    if function_or_spec is not None and command is None:
        target = target_of(function_or_spec, returns)
    elif command is not None and function_or_spec is None:
        target = command_target(command, returns, hexadecimal, timeout)
    else:
        raise ValueError("give one thing to audit: function_or_spec, or command")
    return run_audit(target, Plan(regions, points, budget, seed, workers), executor)


def command_target(command: str, returns: str, hexadecimal: bool, timeout: float) -> Target:
    if not timeout > 0:
        raise ValueError(f"timeout must be greater than 0, not {timeout!r}")
    return CommandTarget(
        name=command, returns=returns, command=command, hexadecimal=hexadecimal, timeout=timeout
    )


def function_target(place: str, returns: str) -> Target:
    file, colon, name = place.rpartition(":")
    if not (file and colon and name):
        raise ValueError(f"a function is given as FILE.py:FUNC, not {place!r}")
    function = FileFunction(Path(file).resolve(), name)
    function.load()
    return FunctionTarget(name=f"{Path(file).name}:{name}", returns=returns, function=function)


def target_of(subject: Auditable, returns: str, plugins: tuple[Path, ...] = ()) -> Target:
    if isinstance(subject, Method):
        return MethodTarget(name=subject.spec, returns=returns, spec=subject)
    if callable(subject):
        name = getattr(subject, "__name__", type(subject).__name__)
        return FunctionTarget(name=name, returns=returns, function=subject)
    if not isinstance(subject, str):
        raise ValueError(
            f"cannot audit {subject!r}: give a function, a method's spec or a peer's name"
        )
    if subject.lower() in PEERS:
        return PEERS[subject.lower()]()
    known = [*registry.registered(Method), *PEERS]
    if (name := subject.partition(":")[0].strip()) not in known:
        raise unknown("method or peer", name, known)
    return MethodTarget(name=method(subject).spec, returns=returns, spec=subject, plugins=plugins)
