"""A point written out so that it can be pasted into a bug report."""

import math

from pvbench.reference.exact import working_bits
from pvbench.reports.measuring.tally import Worst
from pvbench.reports.measuring.wording import short


def described(point: Worst, returns: str = "two-sided") -> str:
    """In the target's own terms: a cdf or an sf was asked for one tail."""
    name, t, value, truth = "p", point.t, point.value, point.truth
    if returns != "two-sided":
        name, t, value = returns, abs(t) * (-1 if returns == "cdf" else 1), value / 2
        with working_bits(100) as context:
            truth = context.nstr(context.mpf(truth) / 2, 20)
    verdict = f"a failure ({point.status})"
    if point.ulps < math.inf:
        condition = point.condition_t + point.condition_df
        verdict = f"{short(point.ulps)} ulps off at a condition number of {short(condition)}"
    return f"{name}(t={t!r}, df={point.df!r}) gave {value!r}; the truth is {truth}: {verdict}"
