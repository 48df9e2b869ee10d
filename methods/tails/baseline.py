"""The method `mpmath`: our high-precision reference at `digits` digits, rounded to a double.

It does not call `mpmath.betainc`, which fails to converge far in the tail at large df.
"""

from dataclasses import dataclass

from pvbench.methods.arithmetic import takes_precision
from pvbench.methods.base import Method, Outcome
from pvbench.methods.parameters import parameter
from pvbench.reference.precision import DOUBLE, Precision
from pvbench.reference.tail import pvalue_and_terms


@dataclass(frozen=True)
class Mpmath(Method):
    """The reference, at a chosen number of digits."""

    name = "mpmath"
    source = "pvbench's reference"
    formula = "I_x(a, ½) by a series or a continued fraction, in high precision"
    digits: int = parameter(30, minimum=1, maximum=1000, sweep=range(2, 23, 2))

    @takes_precision
    def tail(self, t: float, df: float, precision: Precision = DOUBLE) -> Outcome:
        value, terms = pvalue_and_terms(t, df, self.digits)
        return Outcome(precision.nearest(value), terms)
