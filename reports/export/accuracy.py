"""The accuracy that an exported file states, measured at its tolerance when it is made."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from pvbench import reference
from pvbench.harness.measurement import measure_numbers
from pvbench.harness.wording import whole_digits
from pvbench.methods.tails import portable_source
from pvbench.methods.tails.portable import Portable
from pvbench.reference.error import Truth
from pvbench.reference.exact import Big
from pvbench.reference.regions import DEFAULT_SEED, REGIONS, Points, edge_points
from pvbench.reference.statistic import ExactMoments, statistic_of

#: The exported functions, by what `audit --returns` calls them.
FUNCTIONS: dict[str, Callable[..., float]] = {
    "two-sided": portable_source.t_pvalue,
    "log-two-sided": portable_source.t_log_pvalue,
    "critical-value": portable_source.t_critical_value,
    "welch-stats": portable_source.welch_pvalue,
}
#: A sample's worst error is a lower bound, so digits are claimed for this many times as much.
MARGIN = 4.0
_POINTS_PER_REGION, _POINTS_PER_SWITCH, _WELCH_TESTS = 150, 100, 400
#: The true inverse costs some twenty p-values, so it is taken at one point in this many.
_INVERSE_STRIDE = 5
_TRUE_DIGITS = 20

_Inputs = tuple[float, ...]


class Accuracy(NamedTuple):
    digits: int
    worst: float  #: the largest relative error found
    cases: int


@cache
def accuracies(tol: float) -> dict[str, Accuracy]:
    return {name: _accuracy(FUNCTIONS[name], tol, cases) for name, cases in _cases().items()}


@cache
def _cases() -> dict[str, dict[_Inputs, Big]]:
    """True values for each of `FUNCTIONS`: on every region, and at each change of formula."""
    samples = [region.sample(_POINTS_PER_REGION) for region in REGIONS.values()]
    points = Points.joined([*samples, _near_switches(), edge_points(Portable().switches())]).pairs()
    truths: dict[_Inputs, Big] = {
        (t, df): reference.pvalue(t, df, _TRUE_DIGITS) for t, df in points if 0 < t < math.inf
    }
    levels = [(float(p), df) for (_, df), p in truths.items() if 0 < float(p) < 1]
    return {
        "two-sided": truths,
        "log-two-sided": {(t, df): reference.log_pvalue(t, df, _TRUE_DIGITS) for t, df in truths},
        "critical-value": {
            level: reference.critical_value(*level, _TRUE_DIGITS)
            for level in levels[::_INVERSE_STRIDE]
        },
        "welch-stats": dict(_welch_cases()),
    }


def _near_switches() -> Points:
    """Points near each change of formula, where a sum is slowest and a region seldom goes."""
    generator = np.random.default_rng(DEFAULT_SEED)
    return Points.of(
        (t * one, df * two)
        for t, df in Portable().switches()
        for one, two in generator.uniform(0.95, 1.1, (_POINTS_PER_SWITCH, 2)).tolist()
    )


def _accuracy(function: Callable[..., float], tol: float, truths: dict[_Inputs, Big]) -> Accuracy:
    values = np.array([function(*inputs, [tol, 0.0]) for inputs in truths])
    found = measure_numbers(np.array(list(truths)), values, Truth.of(truths.values()))
    worst = float(found.errors.relative.max())
    return Accuracy(digits=whole_digits(MARGIN * worst), worst=worst, cases=len(truths))


def _welch_cases() -> Iterator[tuple[_Inputs, Big]]:
    """Summaries with n to 1e10 and sds of any size, from t = 0 to where p nears underflow."""
    for u in np.random.default_rng(DEFAULT_SEED).random((_WELCH_TESTS, 6)).tolist():
        n1, n2 = (float(round(2 * 5e9 ** (share * share))) for share in u[:2])
        sd1 = 10 ** (600 * u[2] - 300)
        sd2 = sd1 * 10 ** (4 * u[3] - 2)
        gap = 37 * u[4] ** 2 * math.hypot(sd1 / math.sqrt(n1), sd2 / math.sqrt(n2))
        groups = (sd1 * u[5] + gap, sd1, n1), (sd1 * u[5], sd2, n2)
        moments = [ExactMoments.of_summary(mean, sd, int(n)) for mean, sd, n in groups]
        yield (*groups[0], *groups[1]), statistic_of(moments).pvalue(_TRUE_DIGITS)
