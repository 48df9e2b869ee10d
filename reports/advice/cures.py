"""What to do about one wrong answer. A setting that is advised has been run at that point."""

import math

from pvbench.harness.caps import run_past_caps, stopped_by_cap
from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.settings import value_of
from pvbench.harness.tuning import lgamma_key, tunable, tune
from pvbench.harness.wording import digits_text, listed
from pvbench.methods import BetaMethod, Method
from pvbench.methods.lgamma.exact import Exact
from pvbench.methods.lgamma.libm import Libm
from pvbench.methods.tails.finite_series import FiniteSeries
from pvbench.methods.tails.normal import Normal
from pvbench.methods.tails.one_minus_cdf import OneMinusCdf
from pvbench.reports.audit.causes.cures import REMEDIES

#: Another lgamma is advised if it makes the error this many times smaller.
_GAIN = 3
#: Taking p from 1 costs two digits or more below this.
_SMALL_P = 0.01
#: The search for a better setting goes up to this many terms.
_MOST_WORK = 2_000_000


def find_cure(
    method: Method, point: ReferencePoints, largest: str | None, goal: float
) -> str | None:
    """`largest` is the largest part of the error, or None if the method gave no number."""
    measured = point.of(method)
    if stopped_by_cap(method, measured)[0]:
        return _raise_the_cap(method, point)
    if largest == "statistic":
        return "Form t and df in twice the precision, as `pvbench.ttest` does."
    if largest == "argument":
        return f"No setting wins this back. {REMEDIES['argument'].cure}"
    if largest in ("lgamma", None):
        error = float(measured.errors.relative[0])
        general = REMEDIES["lgamma"].cure if largest else _outside(method, point)
        return _another_lgamma(method, point, error) or general
    subtracts = isinstance(method, OneMinusCdf | FiniteSeries) and point.truth.nearest[0] < _SMALL_P
    if largest == "rounding":
        wider = "No setting wins this back: it takes wider arithmetic, as `pvbench.pvalue` has."
        return REMEDIES["one-minus-cdf"].cure if subtracts else wider
    if isinstance(method, Normal):
        return REMEDIES["normal-shortcut"].cure
    if isinstance(method, FiniteSeries) and point.points.df[0] % 1:
        return f"{_outside(method, point)} Use a method that takes any df, such as `lentz`."
    return _another_setting(method, point, goal, separated=largest == "truncation")


def _here(setting: Method, error: float) -> str:
    outcome = "still fails" if error == math.inf else f"has {digits_text(error)}"
    return f"`{setting.spec}` {outcome} here"


def _raise_the_cap(method: Method, point: ReferencePoints) -> str:
    raised, measured = run_past_caps(method, point)
    start = f"Raise {listed(method.caps())}, which stopped it"
    if stopped_by_cap(raised, measured)[0]:
        return f"{start}. It will be slow: `{raised.spec}` does not finish either."
    return f"{start}: {_here(raised, float(measured.errors.relative[0]))}."


def _another_lgamma(method: Method, point: ReferencePoints, error: float) -> str | None:
    if not isinstance(method, BetaMethod):
        return None
    for lgamma in (Libm(), Exact()):
        setting = method.having(lgamma=lgamma)
        if (own := float(point.of(setting).errors.relative[0])) * _GAIN < error:
            in_code = f" In your own code: {REMEDIES['lgamma'].cure}" if lgamma == Exact() else ""
            return f"Change lgamma to {lgamma.name}: {_here(setting, own)}.{in_code}"
    return None


def _outside(method: Method, point: ReferencePoints) -> str | None:
    if method.in_domain(abs(point.points.t), point.points.df)[0]:
        return None
    return f"This point is outside the domain of `{method.name}`, which is: {method.domain}."


def _another_setting(
    method: Method, point: ReferencePoints, goal: float, separated: bool
) -> str | None:
    """For an error of truncation; or, if the parts are not `separated`, of unknown kind."""
    if keys := tunable(method):
        tuning = tune(method, point, goal, most_work=_MOST_WORK, raise_caps=True)
        moves = [
            f"{'raise' if new > old else 'lower'} {key}"
            for key in keys
            if (new := value_of(tuning.best, key)) != (old := value_of(method, key))
        ]
        if moves:
            if (part := lgamma_key(method)) and value_of(tuning.best, part) != value_of(
                method, part
            ):
                moves.append("change lgamma")
            steps = listed(moves)
            return f"{steps[0].upper()}{steps[1:]}: {_here(tuning.best, tuning.error)}."
        return f"No setting that was tried does much better here: {listed(tuning.tried)}."
    if not separated:
        return _outside(method, point)
    own = "The formula itself is an approximation, with no parameter to refine."
    return f"{_outside(method, point) or own} `pvbench export` writes code that converges."
