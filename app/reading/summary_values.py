"""Whether a number is a statistic of the values above it, and whether that could be chance."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from pvbench.reference.arrays import Array

#: Fewer values than this have no statistics worth the name, and nothing is unlike them.
_FEWEST_VALUES = 3
#: A true value matches to d digits about once in 10^d times. So it takes many digits to rule out
#: chance, fewer if the value is also unlike the data, and two for a match to be worth a remark.
_MANY_DIGITS, _DIGITS_IF_UNLIKE, _FEW_DIGITS = 6, 3, 2
#: Among the million cells of a wide table one matches to six digits, but none as closely as this.
_BEYOND_DOUBT = 1e-9
#: A value this small beside the sd is a zero with rounding errors, whose digits mean nothing.
_NOISE = 1e-12
#: What the data look like is judged from this many of the last values.
_RECENT = 200
#: To bound the time, subtotals are looked for among this many values.
_MAX_PIVOT = 2000


class Match(NamedTuple):
    statistic: str
    unlike: bool  #: whether the value has more decimals than the data, or lies far from them
    likely: bool  #: whether it has too many digits to be chance
    certain: bool  #: whether it is no pattern either, as a doubling series that holds its sum is


@lru_cache(maxsize=2**12)
def _decimals(value: float) -> int:
    """Without the rounding errors of single precision, which show as a run of zeros or nines.

    >>> _decimals(12.45), _decimals(2.5999999046325684), _decimals(1e-7), _decimals(1200.0)
    (2, 1, 7, 0)
    """
    _, digits, exponent = Decimal(f"{value:.15g}").normalize().as_tuple()
    if not isinstance(exponent, int) or exponent >= 0:
        return 0
    noise = re.search("(0{5}|9{5}).*", "".join(map(str, digits[exponent:])))
    return min(-exponent - len(noise[0] if noise else ""), 300)


@dataclass(frozen=True)
class Above:
    """The values above a cell, of which it may be a summary."""

    values: Array
    mean: float
    variance: float

    @cached_property
    def _recent(self) -> list[float]:
        return sorted(self.values[-_RECENT:].tolist())

    @cached_property
    def _recent_decimals(self) -> list[int]:
        return sorted(map(_decimals, self._recent))

    def is_unlike(self, value: float) -> bool:
        """It has more decimals than any of them, or is further from their range than it is wide."""
        if len(self.values) < _FEWEST_VALUES:
            return False
        low, high = self._recent[0], self._recent[-1]
        return self._is_finer(value) or not 2 * low - high <= value <= 2 * high - low

    def _is_finer(self, value: float) -> bool:
        return _decimals(value) > max(self._recent_decimals, default=0)

    def match(self, value: float) -> Match | None:
        """The mean, sum, sd, variance or standard error, if the value is that to all its digits."""
        n, variance, value = len(self.values), self.variance, float(value)
        if n < _FEWEST_VALUES or not 0 < variance < math.inf or not math.isfinite(value):
            return None
        if abs(value) < _NOISE * math.sqrt(variance):
            value = 0.0
        statistics = {
            "mean": self.mean,
            "sum": self.mean * n,
            "standard deviation": math.sqrt(variance),
            "variance": variance,
            "standard error": math.sqrt(variance / n),
            "population standard deviation": math.sqrt(variance * (n - 1) / n),
        }
        for name, statistic in statistics.items():
            # All the data share the mean's digits down to the first digit of their sd.
            scale = math.sqrt(variance) if name == "mean" else abs(value)
            gap, step = abs(value - statistic), 10.0 ** -_decimals(value)
            slack = scale * 10.0**-_MANY_DIGITS
            if gap > step / 2 + slack or not scale:
                continue
            # Among data with two decimals, 12 may stand for 12.00.
            usual = 10.0 ** -self._recent_decimals[len(self._recent) // 2]
            step = min(step, usual) if gap <= usual / 2 + slack else step
            digits, unlike = 1 + math.log10(scale) - math.log10(step), self.is_unlike(value)
            if digits >= _FEW_DIGITS or (gap <= slack and name == "mean") or self._is_finer(value):
                # A value that repeats one above it may be a mean put in place of a missing value.
                new, many = value not in self._recent, digits >= _MANY_DIGITS
                likely = new and (many or (unlike and digits >= _DIGITS_IF_UNLIKE))
                # A few values show neither how fine the data are, nor that they are not fractions.
                exact = many and gap <= scale * _BEYOND_DOUBT
                certain = (exact or self._is_finer(value)) and n >= 2 * _FEWEST_VALUES
                return Match(name, unlike, likely, likely and certain)
        return None

    def add_up_to(self, total: float) -> bool:
        """Whether a total is their sum, allowing for each of them to have been rounded."""
        n, step = len(self.values), 10.0 ** -max(self._recent_decimals, default=0)
        return math.isclose(self.mean * n, total, rel_tol=1e-6, abs_tol=step * math.sqrt(n))

    def ties(self, value: float) -> list[str]:
        """The statistics that a true value often equals, and which so never count alone."""
        if len(self.values) < _FEWEST_VALUES:
            return []
        ordered, n = self._recent, len(self._recent)
        statistics = {
            "count": len(self.values),
            "minimum": ordered[0],
            "maximum": ordered[-1],
            "median": (ordered[n // 2] + ordered[(n - 1) // 2]) / 2,
            "range": ordered[-1] - ordered[0],
        }
        return [name for name, statistic in statistics.items() if math.isclose(value, statistic)]

    def read_statistics(self, values: Array) -> dict[str, Match | None]:
        """What the first of these values are, as long as each is another statistic."""
        found: dict[str, Match | None] = {}
        for value in values.tolist():
            if (match := self.match(value)) and match.statistic not in found:
                found[match.statistic] = match
            elif ties := [name for name in self.ties(value) if name not in found]:
                found[ties[0]] = None
            else:
                break
        return found


def find_subtotals(values: Array) -> list[int]:
    """The positions of subtotals, if the values divide into runs that each have one.

    A subtotal is the sum or the mean of its run, and stands above or below it.

    >>> find_subtotals(np.array([7, 3, 4, 11, 1, 2, 8])), find_subtotals(np.array([7, 3, 4, 11]))
    ([0, 3], [])
    """
    n, rounding = len(values), 10.0 ** -max(map(_decimals, values[:_RECENT].tolist()), default=0)
    for step, averaged in product((1, -1), (False, True)):
        ordered, places = values[::step], range(n)[::step]
        # For each position at which a run can start, the subtotals of the runs before it.
        starts: dict[int, list[int]] = {0: []}
        for k in (k for k in range(min(n, _MAX_PIVOT)) if k in starts):
            totals = ordered[k + 1 :].cumsum() / (np.arange(1, n - k) if averaged else 1)
            agree = np.isclose(totals, ordered[k], atol=averaged * rounding / 2)
            for last in np.flatnonzero(agree).tolist():
                starts.setdefault(k + last + 2, [*starts[k], places[k]])
        if 1 < len(starts.get(n, [])) < n / 2:
            return starts[n]
    return []


class RunningSums:
    """Gives the mean and variance of any stretch of a column without another pass over it."""

    def __init__(self, values: Array) -> None:
        self._values = values
        self._origin = float(next(filter(math.isfinite, values), 0))
        with np.errstate(all="ignore"):
            shifted = np.append(self._origin, values)
            shifted -= self._origin
            shifted[np.isinf(shifted)] = 0
            self._sums = shifted.cumsum()
            self._squares = np.square(shifted, out=shifted).cumsum(out=shifted)

    def between(self, start: int, stop: int) -> Above:
        n = max(1, stop - start)
        total, squares = (float(s[stop]) - float(s[start]) for s in (self._sums, self._squares))
        variance = (squares - total * total / n) / max(1, n - 1)
        return Above(self._values[start:stop], self._origin + total / n, variance)
