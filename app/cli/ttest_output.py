"""Runs the test for `pvbench ttest`, and prints or plots the result."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import mpmath
import numpy as np
from numpy.typing import NDArray

from pvbench.cli.options import chosen_methods
from pvbench.cli.terminal import say, say_json, say_table
from pvbench.harness.results.storage import write_whole
from pvbench.harness.wording import rounded_down
from pvbench.methods.moments.algorithms import Compensated
from pvbench.reading.cells import is_number
from pvbench.reading.groups import Groups
from pvbench.reference.error import Status, correct_digits, relative_error
from pvbench.reference.input_error import InputError
from pvbench.reference.statistic import ExactMoments, ExactStatistic, exact_moments, statistic_of
from pvbench.ttests.functions import one_sided, ttest, ttest_from_stats
from pvbench.ttests.result import TTestResult, located

if TYPE_CHECKING:
    from pvbench.cli.variances import Variances

_FIELDS = (
    *("statistic", "df", "pvalue", "log_pvalue", "estimate", "stderr", "ci", "n", "dropped"),
    *("test", "alternative", "mu", "conf_level"),
)


class GroupSummary(NamedTuple):
    name: str
    #: a whole number, unless --stats gave a sum of weights
    n: float
    mean: float
    sd: float
    stderr: float
    ci: tuple[float, float]  #: always two-sided


@dataclass(frozen=True)
class Analysis:
    """A finished test, with the data and the options that the optional output needs."""

    #: the values that were tested, without missing ones and their partners
    data: Groups
    #: whether each group holds only its mean, sd and n, as given by --stats
    summarised: bool
    paired: bool
    design: dict[str, Any]
    result: TTestResult

    @staticmethod
    def of(
        data: Groups,
        summarised: bool,
        paired: bool,
        nan_policy: str,
        design: dict[str, Any],
        question: dict[str, Any],
    ) -> "Analysis":
        """Runs the test. `design` has the options that affect t and df, and `question` the rest."""
        test: Any = (
            ttest_from_stats if summarised else partial(ttest, paired=paired, nan_policy=nan_policy)
        )
        result = test(
            *(np.concatenate(data.values) if summarised else data.values), **design, **question
        )
        if math.isnan(result.statistic):
            raise InputError("a value is missing, so the test has no result")
        absent = [values != values for values in data.values]
        if paired:
            absent = [absent[0] | absent[1]] * 2
        kept = [v if summarised else v[~gaps] for v, gaps in zip(data.values, absent, strict=True)]
        return Analysis(Groups(data.names, kept, data.notes), summarised, paired, design, result)

    @cached_property
    def summaries(self) -> list[GroupSummary]:
        found = []
        for name, values, n in zip(self.data.names, self.data.values, self.result.n, strict=True):
            mean, sd = map(float, values[:2]) if self.summarised else _mean_and_sd(values)
            if n > 1 and sd > 0:
                own = ttest_from_stats(mean, sd, n, conf_level=self.result.conf_level)
                found.append(GroupSummary(name, n, mean, sd, own.stderr, own.ci))
            else:
                spread = 0.0 if n > 1 else math.nan
                found.append(
                    GroupSummary(name, n, mean, spread, spread, (mean - spread, mean + spread))
                )
        return found

    def _moments(self) -> list[ExactMoments]:
        values = [group.tolist() for group in self.data.values]
        if not self.summarised:
            return [exact_moments(group) for group in values]
        return [
            ExactMoments.of_summary(mean, sd if n > 1 else 0, Fraction(n)) for mean, sd, n in values
        ]

    def _differences(self) -> ExactMoments:
        first, second = map(Fraction, self.design["multipliers"])
        pairs = zip(*(group.tolist() for group in self.data.values), strict=True)
        return exact_moments(first * Fraction(x) - second * Fraction(y) for x, y in pairs)

    def _exact(self) -> ExactStatistic:
        if self.paired:
            return statistic_of([self._differences()], mu=self.design["mu"])
        return statistic_of(self._moments(), **self.design)

    def variances(self) -> "Variances":
        """The output of --variances. Each group is scaled by its multiplier, as in the test."""
        from pvbench.cli.variances import Variances

        groups = [
            replace(group, squares=group.squares * Fraction(factor) ** 2)
            for group, factor in zip(self._moments(), self.design["multipliers"], strict=False)
        ]
        differences = self._differences() if self.paired else None
        return Variances.of(
            self._terms(self.data.names), groups, differences, self.result.conf_level
        )

    def comparison(self) -> dict[str, Any]:
        """The output of --compare: each method's p-value, and its number of correct digits."""
        t, df, alternative = self.result.statistic, self.result.df, self.result.alternative
        exact, rows = self._exact().pvalue(alternative=alternative), []
        for method in chosen_methods(None):
            found = method.evaluate(t, df)
            p, status = one_sided(float(found.value), t, alternative), Status(int(found.status))
            digits = correct_digits(relative_error(p, exact))
            sound = status == Status.OK or (status == Status.UNDERFLOW and p > 0)
            status = Status.OK if sound else status
            rows.append(
                {"spec": method.spec, "pvalue": p, "digits": digits * sound, "status": str(status)}
            )
        return {"exact": mpmath.nstr(exact, 20), "methods": rows}

    def show(self, compare: bool, with_variances: bool, as_json: bool) -> None:
        summaries, comparison = self.summaries, self.comparison() if compare else None
        variances = self.variances() if with_variances else None
        if as_json:
            fields = {name: getattr(self.result, name) for name in _FIELDS}
            fields |= {"groups": [one._asdict() for one in summaries], "notes": self.data.notes}
            extras = {"variances": variances, "compare": comparison}
            say_json(fields | {key: extra for key, extra in extras.items() if extra})
            return
        if self.data.notes:
            say(*self.data.notes, "")
        level = f"{100 * self.result.conf_level:.10g}% interval"
        say_table(["group", "n", "mean", "sd", "std. error", level], list(map(_row, summaries)))
        say("", repr(self.result))
        if len(summaries) == 2:
            say(f"  the difference is {self._difference()}")
        if variances:
            say("")
            variances.show(level)
        if comparison:
            rows = [
                [
                    m["spec"],
                    repr(m["pvalue"]),
                    f"{rounded_down(m['digits']):.1f}" if m["status"] == "ok" else m["status"],
                ]
                for m in comparison["methods"]
            ]
            say("")
            say_table(
                ["method", "p", "correct digits"], [["exact", comparison["exact"], ""], *rows], 2
            )

    def _terms(self, names: list[str]) -> list[str]:
        terms = zip(self.design["multipliers"], names, strict=False)
        return [name if factor == 1 else f"{factor:g} × {name}" for factor, name in terms]

    def _difference(self) -> str:
        names = [f"group {name}" if is_number(name) else name for name in self.data.names]
        return " − ".join(self._terms(names))

    def plot(self, path: Path) -> None:
        from pvbench.reports.drawing.data_figure import Strip, data_figure

        strips = [
            Strip(
                one.name, np.empty(0) if self.summarised else values.astype(float), one.mean, one.ci
            )
            for one, values in zip(self.summaries, self.data.values, strict=True)
        ]
        result = self.result
        estimate = Strip(self._difference(), np.empty(0), result.estimate, result.ci)
        level = f"bars are {100 * result.conf_level:.10g}% intervals"
        title = f"{result.test}: p = {result.pvalue_text()}; {level}"
        write_whole(path, data_figure(strips, estimate, result.mu, title, path.suffix))


def _mean_and_sd(values: NDArray[Any]) -> tuple[float, float]:
    if values.dtype != object:
        return Compensated().mean_and_sd(values)
    # These are large integers. Subtract the first exactly, so that the differences fit in doubles.
    offset = values[0]
    sd = Compensated().mean_and_sd((values - offset).astype(float))[1]
    return values.sum() / len(values), sd


def _row(group: GroupSummary) -> list[str]:
    mean = located(group.mean, group.stderr)
    if group.n <= 1:
        return [group.name, f"{group.n:g}", mean, "–", "–", "–"]
    interval = " to ".join(located(end, group.stderr) for end in group.ci)
    return [group.name, f"{group.n:,}", mean, f"{group.sd:.7g}", f"{group.stderr:.7g}", interval]
