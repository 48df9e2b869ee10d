"""From what a user gives, such as a spec, a library's name or a function, to a target."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from pvbench.harness.problems.base import Problem
from pvbench.harness.problems.log_gamma import LOG_GAMMA
from pvbench.harness.problems.tails import TWO_SIDED
from pvbench.harness.targets.base import MethodTarget, Target, plugin_files
from pvbench.harness.targets.components import LogGammaTarget
from pvbench.harness.targets.function import FunctionAddress, FunctionTarget
from pvbench.harness.targets.peers import PEERS, names_a_peer
from pvbench.methods import LogGamma, Method, registry
from pvbench.methods.emulation import check_precision
from pvbench.reference.input_error import InputError, unknown
from pvbench.reference.precision import DOUBLE, Precision

Measurable: TypeAlias = str | Method | LogGamma | Target | Callable[..., Any]


def named_targets(subjects: Any, at_z: bool) -> tuple[list[Target], Problem]:
    """The targets, each with a name of its own, and the problem that they all answer.

    That is ln Γ if the points are given as z, or if one of the subjects can only be an lgamma.
    """
    subjects = list(subjects) if isinstance(subjects, list | tuple) else [subjects]
    if not subjects:
        raise InputError("there is nothing to measure: give at least one target")
    problem = LOG_GAMMA if at_z or any(map(_is_only_an_lgamma, subjects)) else TWO_SIDED
    targets = [subject_target(subject, problem) for subject in subjects]
    names = [target.name for target in targets]
    # Two lambdas have one name, and their rows must still be told apart.
    return [
        replace(target, name=f"{name} ({names[: i + 1].count(name)})")
        if name in names[:i]
        else target
        for i, (name, target) in enumerate(zip(names, targets, strict=True))
    ], problem


def subject_target(subject: Any, problem: Problem) -> Target:
    if isinstance(subject, type) and issubclass(subject, Method | LogGamma):
        subject = subject()
    if isinstance(subject, str):
        subject = _named(subject, problem)
    if isinstance(subject, Target) and problem == TWO_SIDED:
        return subject
    if isinstance(subject, Method) and problem == TWO_SIDED:
        return MethodTarget(name=subject.spec, spec=subject, plugins=plugin_files(subject))
    if isinstance(subject, LogGamma):
        return LogGammaTarget(name=subject.spec, lgamma=subject, plugins=plugin_files(subject))
    if isinstance(subject, Method | Target):
        raise InputError(
            f"{subject.name} gives p-values, so it cannot be measured at z or beside an lgamma. "
            "Measure them apart, or give a method that lgamma, as in as63:lgamma=nr6"
        )
    if isinstance(subject, FunctionAddress):
        subject.load()  # A wrong name is refused now, and not at the first point.
        return FunctionTarget(name=str(subject), function=subject, problem=problem, unrounded=True)
    if callable(subject) and not isinstance(subject, type):
        name = getattr(subject, "__name__", type(subject).__name__)
        return FunctionTarget(name=name, function=subject, problem=problem, unrounded=True)
    raise InputError(
        f"cannot measure {subject!r}: give a spec, a method, a library's name or a function"
    )


def component_of(target: Target) -> Method | LogGamma | None:
    """The method or the lgamma behind a target. A function or a library has none."""
    if isinstance(target, MethodTarget):
        return registry.method(target.spec)
    return target.lgamma if isinstance(target, LogGammaTarget) else None


def with_precision(target: Target, precision: Precision) -> Target:
    """The target at a working precision. One that is tied to doubles is refused by name."""
    if precision == DOUBLE:
        return target
    if not (component := component_of(target)):
        kind = "a library" if target.version else "a plain function"
        raise InputError(
            f"{target.name} cannot run in {precision}: it is {kind}, whose arithmetic we cannot "
            "change. Leave it out, or drop the precision. To study it there, write a plugin"
        )
    check_precision(component, precision)
    return replace(target, working_precision=precision)


def _named(text: str, problem: Problem) -> Method | LogGamma | Target | FunctionAddress:
    name, colon, rest = (piece.strip() for piece in text.partition(":"))
    methods, lgammas = registry.registered(Method), registry.registered(LogGamma)
    if name in lgammas and problem == LOG_GAMMA:
        return registry.lgamma(text)
    if names_a_peer(text):
        return PEERS[text.lower()]()
    if name in methods:
        return registry.method(text)
    if colon and rest and "=" not in rest:
        return FunctionAddress.of(text)
    if problem == LOG_GAMMA:
        raise unknown("lgamma", name, lgammas)
    raise unknown("method or library", name, [*methods, *PEERS, *lgammas])


def _is_only_an_lgamma(subject: Any) -> bool:
    if isinstance(subject, str):
        name = subject.partition(":")[0].strip()
        return name in registry.registered(LogGamma) and name not in registry.registered(Method)
    return issubclass(subject if isinstance(subject, type) else type(subject), LogGamma)
