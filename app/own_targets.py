"""Our own functions and methods as targets of every kind that they can answer."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pvbench import distribution
from pvbench.harness.problems.base import Problem
from pvbench.harness.targets.base import MethodTarget, Target
from pvbench.harness.targets.function import FunctionTarget
from pvbench.methods import Method, method
from pvbench.methods.parameters import Component
from pvbench.methods.precise.method import Precise
from pvbench.methods.tails.portable import Portable
from pvbench.methods.user_code import file_of
from pvbench.reports.export.accuracy import FUNCTIONS as EXPORTED
from pvbench.ttests.functions import one_sided, ttest, ttest_from_stats


def _one_sided(t: Any, df: Any, method_spec: str | Method, alternative: str) -> Any:
    return one_sided(method(method_spec)(t, df), t, alternative)


def _at_tolerance(returns: str, tol: float, *inputs: float) -> float:
    return EXPORTED[returns](*map(float, inputs), [tol, 0.0])


def _functions(spec: str | Method) -> dict[str, Callable[..., Any]]:
    """Any method gives the tails and the whole tests. Ours also have logs and inverses."""
    precise = method(spec) == Precise()
    spec = "precise" if precise else spec
    functions: dict[str, Callable[..., Any]] = {
        "cdf": partial(_one_sided, method_spec=spec, alternative="less"),
        "sf": partial(_one_sided, method_spec=spec, alternative="greater"),
        "welch": partial(ttest, method=spec),
        "pooled": partial(ttest, equal_var=True, method=spec),
        "paired": partial(ttest, paired=True, method=spec),
        "welch-stats": partial(ttest_from_stats, method=spec),
        "pooled-stats": partial(ttest_from_stats, equal_var=True, method=spec),
    }
    if precise:
        for function, names in (
            (distribution.pvalue, ("two-sided", "cdf", "sf")),
            (distribution.log_pvalue, ("log-two-sided", "log-cdf", "log-sf")),
            (distribution.critical_value, ("critical-value", "quantile", "isf")),
        ):
            for name, alternative in zip(names, ("two-sided", "less", "greater"), strict=True):
                functions[name] = partial(function, alternative=alternative)
    if isinstance(own := method(spec), Portable):
        functions |= {name: partial(_at_tolerance, name, own.tol) for name in EXPORTED}
    return functions


def _plugin_files(component: Component) -> list[Path]:
    inner = [file for part in component.parts().values() for file in _plugin_files(part)]
    return [*filter(None, [file_of(type(component))]), *inner]


def method_target(spec: str | Method, problem: Problem) -> Target:
    name, plugins = method(spec).spec, tuple(_plugin_files(method(spec)))
    if problem.name == "two-sided":
        return MethodTarget(name=name, spec=spec, plugins=plugins)
    if problem.name not in (functions := _functions(spec)):
        raise ValueError(
            f"{name} has no {problem.name}. It has: {', '.join({'two-sided': None} | functions)}. "
            "`precise` has every kind."
        )
    return FunctionTarget(
        name=name, problem=problem, trusted=True, plugins=plugins, function=functions[problem.name]
    )
