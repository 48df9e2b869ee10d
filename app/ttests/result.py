"""The result of a t-test, and how it prints."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pvbench.reference.input_error import InputError
from pvbench.ttests.distribution import critical_value, log_pvalue

_RELATIONS = {"two-sided": "is not", "less": "is less than", "greater": "is greater than"}


class Interval(NamedTuple):
    low: Any
    high: Any


@dataclass(frozen=True, repr=False)
class TTestResult:
    """The result of a t-test. The fields are floats for one test, and arrays for many tests.

    `log_pvalue` and `ci` are computed when they are first used. They always come from the method
    `precise`, whichever method gave `pvalue`.
    """

    statistic: Any
    df: Any
    pvalue: Any
    #: the mean, or the difference of the means, without mu subtracted
    estimate: Any
    stderr: Any
    #: For each group, the number of values used. It is a float if a summary gave a fractional n.
    n: tuple[Any, ...]
    #: for each group, the number of values left out because they or their partners were missing
    dropped: tuple[Any, ...]
    test: str
    alternative: str
    mu: Any
    conf_level: float

    @cached_property
    def log_pvalue(self) -> Any:
        return log_pvalue(self.statistic, self.df, self.alternative)

    @cached_property
    def ci(self) -> Interval:
        """The confidence interval of the estimate; open on one side for a one-sided test."""
        # Subtract in decimal, because in doubles 1 − 0.95 is not the double nearest to 0.05.
        alpha = float(1 - Decimal(repr(self.conf_level)))
        sides = "two-sided" if self.alternative == "two-sided" else "greater"
        with np.errstate(over="ignore", invalid="ignore"):
            margin = critical_value(alpha, self.df, sides) * self.stderr
            low = self.estimate - (math.inf if self.alternative == "less" else margin)
            high = self.estimate + (math.inf if self.alternative == "greater" else margin)
        return Interval(low, high)

    def __iter__(self) -> Iterator[Any]:
        """Lets the result be unpacked, as in `t, p = ttest(x, y)`."""
        return iter((self.statistic, self.pvalue))

    def reject(self, alpha: float = 0.05) -> Any:
        """Whether p < alpha. A test without a result rejects nothing.

        Args:
            alpha: The significance level, between 0 and 1.

        Returns:
            A bool for one test, and an array of them for many.

        >>> import pvbench
        >>> pvbench.ttest([1, 2, 3], [7, 8, 9]).reject(0.01)
        True
        """
        if not 0 < alpha < 1:
            raise InputError(f"alpha must be between 0 and 1, not {alpha!r}")
        return self.pvalue < alpha

    def __repr__(self) -> str:
        if np.ndim(self.statistic):
            rows = [
                f"  {name:<10}" + np.array2string(getattr(self, name), threshold=8, prefix=" " * 12)
                for name in ("statistic", "df", "pvalue", "estimate", "stderr")
            ]
            return "\n".join([f"{self.test}, {self.alternative}: {self.df.size} tests", *rows])
        subject = "mean" if len(self.n) == 1 else "difference"
        counts = " and ".join(f"{n:.16g}" for n in self.n)
        if any(self.dropped):
            counts += f" ({' and '.join(map(str, self.dropped))} dropped)"
        low, high = (located(end, self.stderr) for end in self.ci)
        return (
            f"{self.test}, n = {counts}\n"
            f"  alternative: the true {subject} {_RELATIONS[self.alternative]} {self.mu:.15g}\n"
            f"  {subject} = {located(self.estimate, self.stderr)}, "
            f"standard error = {self.stderr:.7g}\n"
            f"  t = {self.statistic:.7g}, df = {self.df:.7g}, p = {self.pvalue_text()}\n"
            f"  {100 * self.conf_level:.10g}% confidence interval: {low} to {high}"
        )

    def pvalue_text(self) -> str:
        """One test's p-value, from its log if it underflows.

        Returns:
            The p-value as text, to at most seven digits.

        >>> import pvbench
        >>> pvbench.ttest_from_stats(85, 1, 1000).pvalue_text()[-5:]
        '-1930'
        """
        if not (self.pvalue < sys.float_info.min and -math.inf < self.log_pvalue < -700):
            return f"{self.pvalue:.7g}"
        if self.log_pvalue < -1e12:
            return f"exp({self.log_pvalue:.7g})"
        # The digits of p come from the fractional part of its log, so a larger log leaves fewer of
        # them.
        decimals = min(6, 13 - math.ceil(math.log10(-self.log_pvalue)))
        with localcontext(Emin=-(10**13)):
            return f"{Decimal(self.log_pvalue).exp():.{decimals}e}"


def located(value: float, scale: float) -> str:
    """Formats a value to seven digits, or to more if differences of size `scale` need them.

    For example, a mean of 1000000.25 with a standard error of 0.01 needs more than seven.
    """
    ratio = abs(value) / scale if scale > 0 else 1
    digits = 4 + int(math.log10(ratio)) if 1 < ratio < math.inf else 7
    return f"{value:.{min(max(digits, 7), 17)}g}"
