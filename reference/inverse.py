"""The critical value of Student's t, to any number of digits.

Halley's iteration solves g(s) = 0 for s = ln t, where g is the log of the smaller of p and
1 − p, minus the log of the value wanted. Each step evaluates the true p at the current point.
The iteration ends only when that point is so near the root that the last step leaves no error in
the digits asked for. A poor start therefore costs time, and never accuracy.
"""

import math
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
from pvbench.reference.input_error import InputError
from pvbench.reference.tail import both_sides_and_slope, exact_df

_MAX_STEPS = 1000
#: Past ln t = 2^20 the exact square of t is too long to work with.
_MAX_LOG_T = 2**20


def critical_value(
    alpha: Number, df: Number, digits: int = DIGITS, *, alternative: str = "two-sided"
) -> Big:
    """The t at which the p-value is `alpha`, as an mpmath number good to `digits` digits.

    Args:
        alpha: The p-value: a float, a fraction, a decimal or its text, taken exactly.
        df: The degrees of freedom, likewise. They are greater than 0, and may be infinite.
        digits: The correct digits that the result must have.
        alternative: "two-sided", "less" for the lower tail, or "greater" for the upper one.

    Returns:
        An mpmath number, which is positive if two-sided.

    >>> import mpmath
    >>> mpmath.nstr(critical_value("0.05", 1), 10)  # cot(π/40)
    '12.70620474'
    """
    return refined(alpha, df, digits, side_of(alternative), start=math.nan)


def refined(alpha: Number, df: Number, digits: int, side: int, start: float) -> Big:
    """The critical value from a `start` near it. One that is right to 16 digits needs one step."""
    bits = bits_for(digits)
    level, df = exactly(alpha, "alpha"), exact_df(df)
    if level < 0 or level > 1:
        raise InputError(f"alpha must be between 0 and 1, not {alpha!r}")
    with working_bits(bits + 64) as context:
        if isinstance(level, float) or df != df:
            return rounded(context.nan, bits)
        sign = 1
        if side:
            sign = side if 2 * level < 1 else -side
            level = 2 * min(level, 1 - level)
        if level in (0, 1):
            return rounded(sign * (context.zero if level else context.inf), bits)
        return rounded(sign * _solve(context, level, df, bits, abs(start)), bits)


def _solve(context: Any, level: Fraction, df: Fraction | float, bits: int, start: float) -> Big:
    in_tail = 2 * level <= 1
    goal = to_big(context, level if in_tail else 1 - level)
    inverse_df = context.zero if isinstance(df, float) else to_big(context, 1 / df)
    # At a small df, p moves by only df times the relative change in t.
    extra = 8 if isinstance(df, float) else 8 + max(0, -magnitude(df))
    t = context.mpf(start) if 0 < start < math.inf else _rough(context, goal, in_tail, inverse_df)
    low, high, reach = context.zero, context.inf, 2
    for _ in range(_MAX_STEPS):
        if abs(context.mag(t)) > _MAX_LOG_T / math.log(2):
            raise InputError(f"the critical value for df = {float(df):g} is beyond exp(±2^20)")
        p, complement, slope = map(context.convert, both_sides_and_slope(t, df, bits + extra))
        value, first = (p, -slope / p) if in_tail else (complement, slope / complement)
        newton = -context.ln(value / goal) / first
        # g''/g' follows from the density: ∂ ln K/∂s = 1 − (df + 1) t²/(df + t²).
        bend = (1 - t * t) / (1 + t * t * inverse_df) - first
        step = newton / (1 + newton * bend / 2) if abs(newton * bend) < 1 else newton
        if context.mag(step * (2 + abs(bend))) < -(bits + 8) / 3:
            return t * context.exp(step)
        low, high = (t, high) if step > 0 else (low, t)
        t *= context.exp(max(-reach, min(step, reach)))
        reach *= 2
        if not low < t < high:
            t = context.sqrt(low * high)
    raise ArithmeticError(f"the critical value did not converge for df = {float(df):g}")


def _rough(context: Any, goal: Big, in_tail: bool, inverse_df: Big) -> Big:
    """A first guess at t: from p ≈ x^(df/2) in the tail, or else from the density at 0."""
    if not in_tail:
        return goal * context.sqrt(1.6 + inverse_df)
    square = -2 * context.ln(goal) - context.ln(2 - 3 * context.ln(goal)) / 1.2
    return context.sqrt(context.expm1(square * inverse_df) / inverse_df if inverse_df else square)
