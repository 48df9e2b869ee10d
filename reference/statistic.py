"""The t statistic and its degrees of freedom, in exact rational arithmetic."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from math import isfinite, lcm

from pvbench.reference.exact import (
    DIGITS,
    NARROW,
    Big,
    Number,
    bits_for,
    exactly,
    rounded,
    to_big,
    working_bits,
)
from pvbench.reference.input_error import InputError
from pvbench.reference.tail import pvalue


@dataclass(frozen=True)
class ExactStatistic:
    """t = difference / √variance; only the square root is not a fraction."""

    difference: Fraction
    variance: Fraction
    df: Fraction

    def t(self, digits: int = DIGITS) -> Big:
        return self._t(bits_for(digits))

    def pvalue(self, digits: int = DIGITS, *, alternative: str = "two-sided") -> Big:
        # The condition number in t is below df, so t needs that many more bits.
        t = self._t(bits_for(digits) + 14 + int(self.df).bit_length())
        return pvalue(t, self.df, digits, alternative=alternative)

    def _t(self, bits: int) -> Big:
        with working_bits(bits + 17) as context:
            t = to_big(context, self.difference) / context.sqrt(to_big(context, self.variance))
            return rounded(t, bits)


@dataclass(frozen=True)
class ExactMoments:
    n: int | Fraction
    mean: Fraction
    squares: Fraction  #: the sum of squared deviations from the mean

    @staticmethod
    def of_summary(
        mean: float | Fraction, sd: float | Fraction, n: int | Fraction
    ) -> "ExactMoments":
        """From a mean, a sample standard deviation and a size, each taken exactly."""
        return ExactMoments(n, Fraction(mean), Fraction(sd) ** 2 * (n - 1))

    def sd(self) -> Big:
        """The sample standard deviation, to 160 bits."""
        with working_bits(160) as context:
            return context.sqrt(to_big(context, self.squares / (self.n - 1)))


def _finite(values: Iterable[Number], name: str) -> list[Fraction]:
    fractions = []
    for value in values:
        exact = exactly(value, name, NARROW)
        if isinstance(exact, float):
            raise InputError(f"{name} must be finite, not {value!r}")
        fractions.append(exact)
    if not fractions:
        raise InputError(f"{name} has no values")
    return fractions


def exact_moments(values: Iterable[Number], name: str = "values") -> ExactMoments:
    values = list(values)
    # Doubles are by far the most common, and need no Fraction each.
    plain = values and all(type(value) is float and isfinite(value) for value in values)
    ratios = [value.as_integer_ratio() for value in (values if plain else _finite(values, name))]
    # Whole numbers over one denominator spare a gcd at every addition.
    unit = lcm(*{denominator for _, denominator in ratios})
    wholes = [numerator * (unit // denominator) for numerator, denominator in ratios]
    n, total = len(wholes), sum(wholes)
    squares = Fraction(n * sum(whole * whole for whole in wholes) - total * total, n * unit * unit)
    return ExactMoments(n, Fraction(total, n * unit), squares)


def exact_statistic(
    x: Iterable[Number],
    y: Iterable[Number] | None = None,
    *,
    paired: bool = False,
    equal_var: bool = False,
    mu: Number = 0,
    df_rule: str = "satterthwaite",
    multipliers: tuple[Number, Number] = (1, 1),
) -> ExactStatistic:
    """The statistic of `pvbench.ttest` for exactly the numbers given.

    Args:
        x: The first sample: floats, integers, fractions, decimals or their texts.
        y: The second. Without it, the test is of x alone.
        paired: Whether to test the differences of x and y.
        equal_var: Whether to pool the two variances, as Student's test does.
        mu: The mean, or the difference of the means, under the null hypothesis.
        df_rule: For unequal variances: "satterthwaite", or "welch" for his df of 1947.
        multipliers: (c₁, c₂), by which the two groups are multiplied.

    Returns:
        An `ExactStatistic`, with `df` as a fraction, `t(digits)` and `pvalue(digits)`.

    >>> exact_statistic(["0.1", "0.2", "0.6"], ["1/3", "2/3"]).df
    Fraction(4232, 1691)
    """
    if paired and y is not None:
        first, second = _finite(multipliers, "multipliers")
        xs, ys = _finite(x, "x"), _finite(y, "y")
        if len(xs) != len(ys):
            raise InputError(f"paired samples must be of one length, not {len(xs)} and {len(ys)}")
        pairs = zip(xs, ys, strict=True)
        differences = exact_moments(first * a - second * b for a, b in pairs)
        return statistic_of([differences], mu=mu)
    groups = [exact_moments(x, "x")] + ([] if y is None else [exact_moments(y, "y")])
    return statistic_of(
        groups, equal_var=equal_var, mu=mu, df_rule=df_rule, multipliers=multipliers
    )


def statistic_of(
    groups: list[ExactMoments],
    *,
    equal_var: bool = False,
    mu: Number = 0,
    df_rule: str = "satterthwaite",
    multipliers: tuple[Number, Number] = (1, 1),
) -> ExactStatistic:
    """The statistic from the moments of one group or two."""
    if df_rule not in ("satterthwaite", "welch"):
        raise InputError(f"df_rule must be 'satterthwaite' or 'welch', not {df_rule!r}")
    first, second = _finite(multipliers, "multipliers")
    weighted = list(zip((first, -second), groups, strict=False))
    difference = sum(c * group.mean for c, group in weighted) - _finite([mu], "mu")[0]
    try:
        if equal_var or len(groups) == 1:
            df = Fraction(sum(group.n - 1 for group in groups))
            pooled = sum(c * c * group.squares for c, group in weighted) / df
            variance = pooled * sum(Fraction(1, group.n) for group in groups)
        else:
            parts = [(c * c * g.squares / (g.n * (g.n - 1)), g.n) for c, g in weighted]
            variance = Fraction(sum(part for part, _ in parts))
            extra = 2 if df_rule == "welch" else 0
            df = variance**2 / sum(part**2 / (n - 1 + extra) for part, n in parts) - extra
    except ZeroDivisionError:
        variance = df = Fraction(0)
    if variance == 0:
        raise InputError("t is undefined: there are too few values, or they do not vary")
    return ExactStatistic(difference, variance, df)
