"""Wraps pvbench's own methods as targets, so that they are measured like any other code.

A method computes only the two-sided p-value from t and df. This module builds the other problems,
such as a cdf or Welch's test, on top of it where that is possible.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from pvbench.harness import oracle
from pvbench.harness.problems import PROBLEMS
from pvbench.harness.problems.base import Answer, Problem
from pvbench.harness.problems.tails import TWO_SIDED
from pvbench.harness.targets.base import MethodTarget, Target, plugin_files
from pvbench.harness.targets.components import LogGammaTarget
from pvbench.harness.targets.function import FunctionTarget
from pvbench.methods import LogGamma, Method, method
from pvbench.methods.precise.method import Precise
from pvbench.methods.registry import lgamma
from pvbench.methods.tails.portable import Portable
from pvbench.reference.alternative import ALTERNATIVES
from pvbench.reference.input_error import InputError
from pvbench.reports.export.accuracy import FUNCTIONS as EXPORTED
from pvbench.ttests import distribution
from pvbench.ttests.functions import one_sided, ttest, ttest_from_stats


def _one_sided(t: Any, df: Any, method_spec: str | Method, alternative: str) -> Any:
    return one_sided(method(method_spec)(t, df), t, alternative)


def _at_tolerance(returns: str, tol: float, *inputs: float) -> float:
    """Call one of the functions that `portable` exports, with the tolerance `tol`."""
    return EXPORTED[returns](*map(float, inputs), [tol, 0.0])


def _one_sample(x: Any, mu: float, **options: Any) -> Any:
    return ttest(x, mu=mu, **options)


def _density(t: Any, df: Any, alternative: str) -> Any:
    return oracle.density(t, df)


#: The function that the method `precise` uses for each kind of answer.
_PRECISE: dict[Answer, Callable[..., Any]] = {
    Answer.PVALUE: distribution.pvalue,
    Answer.LOG_PVALUE: distribution.log_pvalue,
    Answer.CRITICAL_VALUE: distribution.critical_value,
    Answer.DENSITY: _density,
}


def _function(spec: str | Method, problem: Problem) -> Callable[..., Any] | None:
    """Return a function that computes the problem with this method, or None if there is none.

    Every method can give the tail probabilities and the whole tests. `precise` also has logs,
    critical values and the density, and `portable` also has the functions that it exports.
    """
    own, alternative = method(spec), ALTERNATIVES[problem.side]
    if isinstance(own, Portable) and problem.title in EXPORTED:
        return partial(_at_tolerance, problem.name, own.tol)
    spec = "precise" if own == Precise() else spec
    if groups := problem.groups:
        options: dict[str, Any] = {
            "equal_var": groups.equal_var,
            "alternative": alternative,
            "method": spec,
        }
        if groups.summarised:
            return partial(ttest_from_stats, **options)
        if groups.count == 1:
            return partial(_one_sample, alternative=alternative, method=spec)
        return partial(ttest, paired=groups.paired, **options)
    if own == Precise() and problem.answer in _PRECISE:
        return partial(_PRECISE[problem.answer], alternative=alternative)
    if problem.answer is Answer.PVALUE:
        return partial(_one_sided, method_spec=spec, alternative=alternative)
    return None


def lgamma_target(spec: str | Method | LogGamma) -> Target:
    """Return the target that computes ln Γ(z) with the given lgamma."""
    if isinstance(spec, Method):
        raise InputError(f"{spec.spec} computes a p-value, and is no lgamma")
    chosen = lgamma(spec)
    return LogGammaTarget(name=chosen.spec, lgamma=chosen, plugins=plugin_files(chosen))


def method_target(spec: str | Method, problem: Problem) -> Target:
    """Return the target that computes the problem with this method, or raise an `InputError`."""
    name, plugins = method(spec).spec, plugin_files(method(spec))
    if problem == TWO_SIDED:
        return MethodTarget(name=name, spec=spec, plugins=plugins)
    if not (function := _function(spec, problem)):
        offered = [one.name for one in PROBLEMS.values() if _function(spec, one)]
        raise InputError(
            f"{name} has no {problem.name}. It has: {', '.join(offered)}. `precise` has every kind."
        )
    return FunctionTarget(
        name=name, problem=problem, trusted=True, plugins=plugins, function=function
    )
