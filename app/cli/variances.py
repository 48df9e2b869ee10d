"""`pvbench ttest --variances`: an interval for each standard deviation, and the folded F test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import mpmath

from pvbench.cli.terminal import say, say_table
from pvbench.reference.exact import to_big, to_double, working_bits
from pvbench.reference.statistic import ExactMoments
from pvbench.reference.variances import folded_f_pvalue, sd_interval
from pvbench.ttests.result import located


@dataclass(frozen=True)
class Spread:
    """A standard deviation, with its confidence interval."""

    name: str
    df: float
    sd: float
    ci: tuple[float, float]  #: always two-sided

    @staticmethod
    def of(name: str, squares: Fraction, df: Fraction, level: float) -> "Spread":
        if df <= 0:
            return Spread(name, 0.0, math.nan, (math.nan, math.nan))
        with working_bits(80) as context:
            sd = to_double(context.sqrt(to_big(context, squares / df)))
        return Spread(name, float(df), sd, sd_interval(squares / df, df, Fraction(repr(level))))

    def row(self) -> list[str]:
        if not self.df:
            return [self.name, "0", "–", "–"]
        interval = " to ".join(located(end, self.sd - self.ci[0]) for end in self.ci)
        return [self.name, f"{self.df:,.15g}", located(self.sd, self.sd - self.ci[0]), interval]


@dataclass(frozen=True)
class FoldedF:
    """The F test of equal variances, in which F is the larger variance over the smaller."""

    statistic: float
    #: the df of the larger variance, then the df of the smaller
    df: tuple[float, float]
    pvalue: float
    log_pvalue: float

    @staticmethod
    def of(groups: Sequence[ExactMoments]) -> "FoldedF | None":
        if min(group.n for group in groups) <= 1:
            return None
        pairs = [(group.squares / (group.n - 1), Fraction(group.n - 1)) for group in groups]
        (large, above), (small, below) = sorted(pairs, key=lambda pair: -pair[0])
        dfs = float(above), float(below)
        if not small:
            return FoldedF(math.inf, dfs, 0.0, -math.inf)
        p = folded_f_pvalue(large / small, above, below)
        with working_bits(80) as context:
            ratio = to_double(to_big(context, large / small))
        return FoldedF(ratio, dfs, to_double(p), float(mpmath.log(p)))

    def __str__(self) -> str:
        p = f"{self.pvalue:.7g}"
        if -math.inf < self.log_pvalue < -700:
            # p underflows, so print it from its log. The digits of p come from the fractional part
            # of the log, so a larger log leaves fewer of them.
            digits = min(7, 14 - math.ceil(math.log10(-self.log_pvalue)))
            p = f"exp({self.log_pvalue:.7g})"
            p = mpmath.nstr(mpmath.exp(self.log_pvalue), digits) if digits > 1 else p
        return (
            f"Folded F test of equal variances: F = {located(self.statistic, self.statistic - 1)}, "
            f"df = {self.df[0]:.15g} and {self.df[1]:.15g}, p = {p}"
        )


@dataclass(frozen=True)
class Variances:
    groups: list[Spread]
    pooled: Spread | None = None
    differences: Spread | None = None
    folded_f: FoldedF | None = None

    @staticmethod
    def of(
        names: Sequence[str],
        groups: Sequence[ExactMoments],
        differences: ExactMoments | None,
        level: float,
    ) -> "Variances":
        """Computes the intervals and the F test.

        Paired groups are not independent, so they get neither a pooled sd nor an F test.
        """

        def spread(name: str, *parts: ExactMoments) -> Spread:
            squares = sum((part.squares for part in parts), Fraction(0))
            return Spread.of(name, squares, Fraction(sum(part.n - 1 for part in parts)), level)

        own = [spread(name, group) for name, group in zip(names, groups, strict=True)]
        if differences:
            return Variances(own, differences=spread("differences", differences))
        if len(groups) == 1:
            return Variances(own)
        return Variances(own, pooled=spread("pooled", *groups), folded_f=FoldedF.of(groups))

    def show(self, interval: str) -> None:
        rows = [one.row() for one in (*self.groups, self.pooled, self.differences) if one]
        say_table(["group", "df", "sd", f"{interval} of the sd"], rows)
        if self.folded_f:
            say("", str(self.folded_f))
