"""The true p, ln Γ and ln B, with enough digits to judge an answer in any floating-point format."""

import math

from pvbench.reference.exact import DIGITS, Big, Number, as_big, bits_for, rounded, working_bits
from pvbench.reference.input_error import InputError
from pvbench.reference.precision import DOUBLE, Precision
from pvbench.reference.tail import pvalue

#: The truth has this many digits more than the format, so its own error never shows.
_SPARE_DIGITS = 20


def digits_for(precision: Precision) -> int:
    """The digits of truth that answers in this format are measured against."""
    return max(DIGITS, math.ceil(precision.digits) + _SPARE_DIGITS)


def true_tail(t: Number, df: Number, precision: Precision = DOUBLE) -> Big:
    """The two-sided p-value of exactly the t and df given."""
    return pvalue(t, df, digits_for(precision))


def true_log_gamma(z: Number, precision: Precision = DOUBLE) -> Big:
    """ln Γ of exactly the z given."""
    if not z > 0:
        raise InputError(f"z must be greater than 0, not {z}")
    bits = bits_for(digits_for(precision))
    with working_bits(bits) as context:
        return rounded(context.loggamma(as_big(context, z)), bits)


def true_log_beta(a: Number, bits: int) -> Big:
    """ln B(a, ½) for a finite a > 0, to `bits` after the point."""
    with working_bits(bits) as context:
        big = as_big(context, a)
        # Two values of about a ln a cancel, so their whole parts need bits too.
        context.prec += 12 + max(0, context.frexp(big)[1])
        return context.loggamma(big) - context.loggamma(big + 0.5) + context.ln(context.pi) / 2
