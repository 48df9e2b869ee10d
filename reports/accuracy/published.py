"""Each published program beside our run of its configuration."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import gmpy2

from pvbench.harness.r_sets import set_facts, summed_error_against_r
from pvbench.methods import BetaMethod, method
from pvbench.reference.r_sets import Program, r_sets
from pvbench.reference.statistic import exact_statistic

_BITS = 176  # the longest printed value has 48 digits


@dataclass(frozen=True)
class Agreement:
    set: int
    printed: str
    ours: str
    digits: int  #: significant digits that agree
    digits_printed: int


@dataclass(frozen=True)
class Reproduction:
    source: str
    method: str
    spec: str
    high_precision: bool  #: whether our run was, on the decimal values
    values: tuple[Agreement, ...]
    summed_error_printed: str | None
    summed_error: float | None


def reproduce(program: Program, quick: bool = False) -> Reproduction:
    """If `quick`, a program that ran in high precision is run in double."""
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
    """The method's own code in MPFR, which takes Simpson's 130,000 powers faster than mpmath."""
    data = r_sets()[number - 1]
    exact = exact_statistic(data.x, data.y)
    x = exact.df / (exact.df + exact.difference**2 / exact.variance)
    with gmpy2.context(precision=_BITS):
        a = gmpy2.mpfr(exact.df / 2)
        log_beta = gmpy2.lngamma(a) + gmpy2.lngamma(0.5) - gmpy2.lngamma(a + 0.5)
        return ours.incomplete_beta(a, gmpy2.mpfr(x), log_beta)[0]


def _agreement(number: int, printed: str, ours: Decimal) -> Agreement:
    """A digit agrees if the values differ by at most half a unit in its place."""
    theirs = Decimal(printed)
    count = len(theirs.as_tuple().digits)
    if not ours.is_finite():
        return Agreement(number, printed, str(ours), 0, count)
    gap = abs(Fraction(ours) - Fraction(theirs))
    units = (Fraction(10) ** (theirs.adjusted() - place) for place in range(count))
    shown = f"{ours:.{min(count + 1, len(ours.as_tuple().digits))}g}"
    return Agreement(number, printed, shown, sum(2 * gap <= unit for unit in units), count)
