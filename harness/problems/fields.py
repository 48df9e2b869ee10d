"""Computes each result of a whole t-test (p, t, df or an end of the interval) from its statistics.

There is a subclass of `Field` for each result. It gives the exact value, a fast estimate in
doubles, and the derivatives from which the condition number is computed.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import mpmath
import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import Answer, Statistics
from pvbench.reference.alternative import ALTERNATIVES
from pvbench.reference.arrays import Array
from pvbench.reference.exact import Big, bits_for, to_big, working_bits
from pvbench.reference.inverse import refined
from pvbench.reference.statistic import ExactStatistic

#: Confidence intervals are 95% intervals.
ALPHA = Fraction(1, 20)
#: An end of an interval is the estimate plus or minus a margin. The two cancel when the end is near
#: 0, so they are computed with this many extra digits.
_GUARD_DIGITS = 20
#: The derivative in t is found by dividing the derivative in ln t by t. That is impossible at t =
#: 0, so |t| is raised to at least this value.
_LEAST_T = 1e-30


@dataclass(frozen=True)
class Field:
    """One of the results of a whole test, as `--field` selects it."""

    #: The alternative: the sign of t that counts against the null hypothesis, or 0 for both signs.
    side: int

    def exact(self, found: ExactStatistic, mu: float, digits: int) -> Big:
        raise NotImplementedError

    def estimate(self, s: Statistics) -> Array:
        raise NotImplementedError

    def slopes(self, s: Statistics) -> tuple[Array, Array, Array]:
        """Return the derivatives of ln |answer| with respect to t, ln stderr and ln df.

        The first is for a change in t that comes from the means, with the standard error fixed.
        """
        raise NotImplementedError


class PValue(Field):
    def exact(self, found: ExactStatistic, mu: float, digits: int) -> Big:
        # A two-sided p ignores the sign, so both orders of the groups can share a cached value.
        if not self.side:
            found = replace(found, difference=abs(found.difference))
        return _pvalue(found, digits, self.side)

    def estimate(self, s: Statistics) -> Array:
        return oracle.checked_pvalue(s.t, s.df, self.side)

    def slopes(self, s: Statistics) -> tuple[Array, Array, Array]:
        t = np.copysign(np.maximum(np.abs(s.t), _LEAST_T), s.t)
        half = oracle.pvalue(t, s.df) / 2
        share = np.where(self.side * t >= 0, 1, -half / (1 - half))
        in_t, in_df = share * np.array(oracle.slopes(t, s.df))
        return in_t / t, -in_t, in_df


class Statistic(Field):
    def exact(self, found: ExactStatistic, mu: float, digits: int) -> Big:
        return found.t(digits)

    def estimate(self, s: Statistics) -> Array:
        return s.t

    def slopes(self, s: Statistics) -> tuple[Array, Array, Array]:
        return 1 / s.t, -np.ones_like(s.t), np.zeros_like(s.t)


class DegreesOfFreedom(Field):
    def exact(self, found: ExactStatistic, mu: float, digits: int) -> Big:
        with working_bits(bits_for(digits)) as context:
            return to_big(context, found.df)

    def estimate(self, s: Statistics) -> Array:
        return s.df

    def slopes(self, s: Statistics) -> tuple[Array, Array, Array]:
        return np.zeros_like(s.t), np.zeros_like(s.t), np.ones_like(s.t)


@dataclass(frozen=True)
class IntervalEnd(Field):
    """One end of the confidence interval for the mean, or for the difference of the means."""

    end: int  #: −1 for the low end, and 1 for the high

    @property
    def open(self) -> bool:
        """Whether this end is infinite, as it is on the alternative's side of a one-sided test."""
        return self.side == self.end

    def critical_value(self, df: Array, checked: bool = False) -> Array:
        find = oracle.checked_critical_value if checked else oracle.critical_value
        return find(np.full(len(df), float(ALPHA)), df, abs(self.side))

    def exact(self, found: ExactStatistic, mu: float, digits: int) -> Big:
        if self.open:
            return self.end * mpmath.inf
        critical = _critical_value(self, found.df, digits + _GUARD_DIGITS)
        with working_bits(bits_for(digits + _GUARD_DIGITS)) as context:
            margin = context.sqrt(to_big(context, found.variance)) * critical
            return to_big(context, found.difference + Fraction(mu)) + self.end * margin

    def estimate(self, s: Statistics, checked: bool = True) -> Array:
        critical = np.inf if self.open else self.critical_value(s.df, checked)
        return s.estimate + self.end * critical * s.stderr

    def slopes(self, s: Statistics) -> tuple[Array, Array, Array]:
        critical, in_means = self.critical_value(s.df), s.stderr / self.estimate(s)
        in_margin, (in_t, in_df) = self.end * critical * in_means, oracle.slopes(critical, s.df)
        return in_means, in_margin, -in_margin * in_df / in_t


def field_of(answer: Answer, side: int) -> Field:
    if answer.end_of_interval:
        return IntervalEnd(side, answer.end_of_interval)
    kinds = {Answer.PVALUE: PValue, Answer.STATISTIC: Statistic, Answer.DF: DegreesOfFreedom}
    return kinds[answer](side)


@lru_cache(maxsize=2**12)
def _pvalue(found: ExactStatistic, digits: int, side: int) -> Big:
    return found.pvalue(digits, alternative=ALTERNATIVES[side])


@lru_cache(maxsize=2**12)
def _critical_value(interval: IntervalEnd, df: Fraction, digits: int) -> Big:
    start = float(interval.critical_value(np.array([float(df)]))[0])
    return refined(ALPHA, df, digits, abs(interval.side), start)
