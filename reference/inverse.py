"""The critical value of Student's t, to any number of digits."""

from fractions import Fraction
from typing import Any

from pvbench.reference.alternative import side_of
from pvbench.reference.exact import (
    DIGITS,
    Big,
    Number,
    bits_for,
    exactly,
    magnitude,
    rounded,
    to_big,
    working_bits,
)
from pvbench.reference.tail import exact_df, log_pvalue

_MAX_STEPS = 1000
#: Past ln t = 2^20 the exact square of t is too long to work with.
_MAX_LOG_T = 2**20


def critical_value(
    alpha: Number, df: Number, digits: int = DIGITS, *, alternative: str = "two-sided"
) -> Big:
    """The t at which the p-value is `alpha`, as an mpmath number good to `digits` digits."""
    bits, side = bits_for(digits), side_of(alternative)
    level, df = exactly(alpha, "alpha"), exact_df(df)
    if level < 0 or level > 1:
        raise ValueError(f"alpha must be between 0 and 1, not {alpha!r}")
    with working_bits(bits + 64) as context:
        if isinstance(level, float) or df != df:
            return rounded(context.nan, bits)
        sign = 1
        if side:
            sign = side if 2 * level < 1 else -side
            level = 2 * min(level, 1 - level)
        if level in (0, 1):
            return rounded(sign * (context.zero if level else context.inf), bits)
        return rounded(sign * _solve(context, level, df, digits + 15), bits)


def _solve(context: Any, level: Fraction, df: Fraction | float, digits: int) -> Big:
    """Illinois iteration on ln(−ln p) against ln t, which is nearly straight and increasing."""
    with working_bits(context.prec - min(0, magnitude(1 - level))):
        goal = context.ln(-context.ln(to_big(context, level)))

    def miss(log_t: Big) -> Big:
        return context.ln(-context.convert(log_pvalue(context.exp(log_t), df, digits))) - goal

    old = context.zero
    old_miss = miss(old)
    new = context.mpf(-1 if old_miss > 0 else 1)
    while (new_miss := miss(new)) * old_miss > 0:
        if abs(new) >= _MAX_LOG_T:
            raise ValueError(f"the critical value for df = {float(df):g} is beyond exp(±2^20)")
        old, old_miss, new = new, new_miss, 2 * new
    tolerance = context.mpf(10) ** (3 - digits)
    for _ in range(_MAX_STEPS):
        if abs(new_miss) <= tolerance:
            return context.exp(new)
        between = new - new_miss * (new - old) / (new_miss - old_miss)
        between_miss = miss(between)
        old, old_miss = (new, new_miss) if between_miss * new_miss < 0 else (old, old_miss / 2)
        new, new_miss = between, between_miss
    raise ArithmeticError(f"the critical value did not converge for df = {float(df):g}")
