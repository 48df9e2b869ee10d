"""One input with its answer and the truth, written so that it can be pasted into a bug report."""

import math
from dataclasses import dataclass
from typing import Any

import mpmath

from pvbench.harness.measurement import Measurement
from pvbench.harness.oracle import condition_numbers
from pvbench.harness.problems.calls import call_with
from pvbench.harness.wording import digits_text, short
from pvbench.reference.error import Status
from pvbench.reference.regions import Points

_DIGITS_SHOWN = 20
#: A decimal with more digits than this may not come back from a double as it went in.
_SURE_DIGITS = 15


@dataclass(frozen=True)
class Worst:
    t: float  #: the t and df that the input stands for
    df: float
    #: `value` and `truth` repeat `returned` and `exact`, except that the answer of a cdf or an sf
    #: is converted to a two-sided p-value.
    value: float
    truth: str
    ulps: float  #: infinite for a failure
    status: str
    condition_t: float  #: the condition numbers of the two-sided p at this t and df
    condition_df: float
    inputs: dict[str, Any]  #: what the target was given
    returned: float
    exact: str
    error: float  #: relative; infinite for a failure
    condition: float  #: the condition number of what the target was asked for, over all inputs


def worst_of(measured: Measurement, i: int = 0) -> Worst:
    one, problem = measured[[i]], measured.problem
    t, df = (float(array[0]) for array in one.located)
    in_t, in_df = condition_numbers(Points.of([(t, df)]))
    returned, (exact,) = float(one.errors.value[0]), problem.exact(one.inputs)
    t, value, truth = problem.reported(t, df, returned, exact)
    return Worst(
        t=t,
        df=df,
        value=value,
        truth=str(mpmath.nstr(truth, _DIGITS_SHOWN)),
        ulps=float(one.errors.ulps[0]),
        status=one.notes[0] or str(Status(one.errors.status[0])),
        condition_t=float(in_t[0]),
        condition_df=float(in_df[0]),
        inputs=problem.named(one.inputs[0], measured.domain),
        returned=returned,
        exact=str(mpmath.nstr(exact, _DIGITS_SHOWN)),
        error=float(one.errors.relative[0]),
        condition=float(one.condition[0]),
    )


def to_show(value: float, error: float) -> str:
    """The value with five digits, or with as many more as it takes to show this relative error."""
    digits = 5 if error > 1e-3 else 2 - math.floor(math.log10(error or 1e-99))
    return repr(value) if digits > _SURE_DIGITS else short(value, digits)


def in_brief(point: Worst, returns: str) -> str:
    """The point in a form for a sentence, as in `p(t=2, df=3) gave 0.139 for 0.141`.

    A long sample is shown by its length, and numbers by the digits that show the difference.
    """
    value, truth = (to_show(one, point.error) for one in (point.returned, float(point.exact)))
    if value == truth or not float(point.exact):
        value, truth = repr(point.returned), point.exact
    return f"{call_with(returns, point.inputs, brief=True)} gave {value} for {truth}"


def described(point: Worst, returns: str = "two-sided", ulps: bool = False) -> str:
    """The point in full, with its correct digits. `ulps` adds the ulps and the condition number."""
    outcome = digits_text(point.error)
    if point.ulps == math.inf:
        outcome = f"a failure ({point.status})"
    elif ulps:
        outcome += (
            f", {short(point.ulps)} ulps off at a condition number of {short(point.condition)}"
        )
    call = call_with(returns, point.inputs)
    return f"{call} gave {point.returned!r}; the truth is {point.exact}: {outcome}"
