"""Checks that our methods reproduce the p-values printed by published programs.

The programs, such as those on Rosetta Code, are listed in `reference/r_sets.py`.
"""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import gmpy2

from pvbench.harness.r_sets import set_facts, summed_error_against_r
from pvbench.methods import BetaMethod, method
from pvbench.reference.r_sets import Program, r_sets
from pvbench.reference.statistic import exact_statistic

# The precision of a high-precision run. It is about 53 digits, and the longest published value has
# 48.
_BITS = 176


@dataclass(frozen=True)
class Agreement:
    """One published p-value beside ours, on the test data set with the number `set`."""

    set: int
    printed: str
    ours: str
    #: The number of leading significant digits that agree.
    digits: int
    digits_printed: int


@dataclass(frozen=True)
class Reproduction:
    """The results of one published program, beside those of our method with the same settings."""

    source: str
    method: str  #: the published program's algorithm
    spec: str  #: our method, with the settings that match it
    #: Whether our run used high precision, with the data taken as exact decimals.
    high_precision: bool
    values: tuple[Agreement, ...]
    #: The sum over the data sets of |p − R's p|: first as published, and then ours.
    summed_error_printed: str | None
    summed_error: float | None


def reproduce(program: Program, quick: bool = False) -> Reproduction:
    """Run our version of a published program on each data set for which it printed a p-value.

    We use high precision if the published program did, unless `quick` is true or our method is not
    a `BetaMethod`.
    """
    ours = method(program.spec)
    high = ours if program.high_precision and not quick and isinstance(ours, BetaMethod) else None
    values = []
    for number, printed in program.printed.items():
        fact = set_facts()[number - 1]
        value = _on_decimals(high, number) if high else ours(fact.t, fact.df)
        values.append(_agreement(number, printed, Decimal(str(value))))
    summed = summed_error_against_r(ours) if program.summed_error else None
    return Reproduction(
        program.source,
        program.method,
        ours.spec,
        bool(high),
        tuple(values),
        program.summed_error,
        summed,
    )


def _on_decimals(ours: BetaMethod, number: int) -> object:
    """Run the method's own code in high precision on a data set's exact decimal values.

    This uses MPFR, through gmpy2. Simpson's rule evaluates 130,000 powers here, and mpmath would be
    slower.
    """
    data = r_sets()[number - 1]
    exact = exact_statistic(data.x, data.y)
    x = exact.df / (exact.df + exact.difference**2 / exact.variance)
    with gmpy2.context(precision=_BITS):
        a = gmpy2.mpfr(exact.df / 2)
        log_beta = gmpy2.lngamma(a) + gmpy2.lngamma(0.5) - gmpy2.lngamma(a + 0.5)
        return ours.incomplete_beta(a, gmpy2.mpfr(x), log_beta)[0]


def _agreement(number: int, printed: str, ours: Decimal) -> Agreement:
    """Count the printed digits that agree with our value.

    A digit agrees if the two values differ by at most half a unit in that digit's place.
    """
    theirs = Decimal(printed)
    count = len(theirs.as_tuple().digits)
    if not ours.is_finite():
        return Agreement(number, printed, str(ours), 0, count)
    gap = abs(Fraction(ours) - Fraction(theirs))
    units = (Fraction(10) ** (theirs.adjusted() - place) for place in range(count))
    shown = f"{ours:.{min(count + 1, len(ours.as_tuple().digits))}g}"
    return Agreement(number, printed, shown, sum(2 * gap <= unit for unit in units), count)
