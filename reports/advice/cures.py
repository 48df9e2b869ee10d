"""Advice on one wrong answer. Every setting that is advised has first been run at that point."""

import math

from pvbench.harness.caps import run_past_caps, stopped_by_cap
from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.settings import value_of
from pvbench.harness.tuning import BETTER_LGAMMAS, lgamma_key, tunable, tune
from pvbench.harness.wording import digits_text, listed
from pvbench.methods import Method, registry
from pvbench.methods.tails.finite_series import FiniteSeries
from pvbench.methods.tails.normal import Normal
from pvbench.methods.tails.one_minus_cdf import OneMinusCdf
from pvbench.reports.audit.causes.cures import REMEDIES

#: Another lgamma is advised if it makes the error this many times smaller.
_GAIN = 3
#: Below this p, computing p as 1 minus something loses two digits or more.
_SMALL_P = 0.01
#: Raising a cap is no cure if it leaves a larger error than this, which is four digits.
_STILL_WRONG = 1e-4


def find_cure(
    method: Method, point: ReferencePoints, largest: str | None, goal: float, most_work: int
) -> str | None:
    """What would reduce the error at this point, or None if nothing is known to.

    `largest` names the largest part of the error, and is None if the method gave no number. `goal`
    is the relative error that would count as right. The search for a better setting stops at
    `most_work` terms.
    """
    measured = point.of(method)
    if stopped_by_cap(method, measured)[0]:
        return _raise_the_cap(method, point)
    if largest == "statistic":
        return "Compute t and df in twice the precision, as `pvbench.ttest` does."
    if largest == "argument":
        return f"No setting of the method reduces this part. {REMEDIES['argument'].cure}"
    if largest in ("lgamma", None):
        error = float(measured.errors.relative[0])
        general = REMEDIES["lgamma"].cure if largest else _outside_domain(method, point)
        return _another_lgamma(method, point, error) or general
    if largest == "rounding":
        return _stop_subtracting(method, point) or (
            "No setting of the method reduces this part. It needs wider arithmetic, which "
            "`pvbench.pvalue` has."
        )
    if isinstance(method, Normal):
        return REMEDIES["normal-shortcut"].cure
    if isinstance(method, FiniteSeries) and point.points.df[0] % 1:
        return f"{_outside_domain(method, point)} Use a method that takes any df, such as `lentz`."
    return _another_setting(method, point, goal, most_work, separated=largest == "truncation")


def _result_of(setting: Method, error: float) -> str:
    outcome = "still fails" if error == math.inf else f"has {digits_text(error)}"
    return f"`{setting.spec}` {outcome} here"


def _raise_the_cap(method: Method, point: ReferencePoints) -> str:
    raised, measured = run_past_caps(method, point)
    caps, error = listed(method.caps()), float(measured.errors.relative[0])
    if stopped_by_cap(raised, measured)[0]:
        return (
            f"The cap {caps} stopped the method, and `{raised.spec}` is stopped too. A higher cap "
            "would be very slow, so use another method, such as `precise`."
        )
    if error > _STILL_WRONG:
        other = _stop_subtracting(method, point) or f"Explain `{raised.spec}` to see why."
        return (
            f"The cap {caps} stopped the method, but raising it is not enough: "
            f"{_result_of(raised, error)}. {other}"
        )
    return f"Raise {caps}, which stopped the method: {_result_of(raised, error)}."


def _stop_subtracting(method: Method, point: ReferencePoints) -> str | None:
    subtracts = isinstance(method, OneMinusCdf | FiniteSeries)
    small = point.truth.nearest[0] < _SMALL_P
    return REMEDIES["one-minus-cdf"].cure if subtracts and small else None


def _another_lgamma(method: Method, point: ReferencePoints, error: float) -> str | None:
    if not (key := lgamma_key(method)):
        return None
    for name in BETTER_LGAMMAS:
        setting = registry.method(method, **{key: name})
        if (own := float(point.of(setting).errors.relative[0])) * _GAIN < error:
            # The exact lgamma exists only in pvbench, so say what other code can do.
            in_code = f" In your own code: {REMEDIES['lgamma'].cure}" if name == "exact" else ""
            return f"Change lgamma to {name}: {_result_of(setting, own)}.{in_code}"
    return None


def _outside_domain(method: Method, point: ReferencePoints) -> str | None:
    if method.in_domain(abs(point.points.t), point.points.df)[0]:
        return None
    return f"This point is outside the domain of `{method.name}`, which is: {method.domain}."


def _another_setting(
    method: Method, point: ReferencePoints, goal: float, most_work: int, separated: bool
) -> str | None:
    """The cure for an error of truncation, or for one that could not be `separated` into parts."""
    if keys := tunable(method):
        tuning = tune(method, point, goal, most_work=most_work, raise_caps=True)
        moves = [
            f"{'raise' if new > old else 'lower'} {key}"
            for key in keys
            if (new := value_of(tuning.best, key)) != (old := value_of(method, key))
        ]
        if (part := lgamma_key(method)) and value_of(tuning.best, part) != value_of(method, part):
            moves.append("change lgamma")
        if steps := moves and listed(moves):
            return f"{steps[0].upper()}{steps[1:]}: {_result_of(tuning.best, tuning.error)}."
        return f"No setting that was tried does much better here: {listed(tuning.tried)}."
    if not separated:
        return _outside_domain(method, point)
    own = "The formula itself is an approximation, with no parameter to refine."
    return f"{_outside_domain(method, point) or own} `pvbench export` writes code that converges."
