"""Converts a user's data to doubles, and keeps an exact copy if doubles would round them.

Doubles round whole numbers past 2^53, and the nanoseconds of dates and durations. Dates and
durations are measured in seconds.
"""

import datetime
import numbers
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.reference.arrays import Array, is_missing, real_array, unmasked
from pvbench.reference.input_error import InputError

NUMBERS, DURATIONS, DATES, ZONED_DATES = "numbers", "durations", "dates", "dates with a time zone"

_LAST_EXACT = 2.0**53
_SECOND = 10**18
#: The length of each of NumPy's time units in attoseconds, which is its smallest unit.
_ATTOSECONDS = {
    **{unit: 1000**i for i, unit in enumerate(("as", "fs", "ps", "ns", "us", "ms", "s"))},
    **{"m": 60 * _SECOND, "h": 3600 * _SECOND, "D": 86400 * _SECOND, "W": 604800 * _SECOND},
}
_EPOCH = datetime.datetime(1970, 1, 1)


class Observations(NamedTuple):
    """One argument of a t-test, such as x or mu."""

    doubles: Array  #: NaN where a value is missing
    #: The exact values, as multiples of `unit`, or None if `doubles` is exact. The entry for a
    #: missing value is arbitrary.
    exact: NDArray[Any] | None = None
    unit: Fraction = Fraction(1)
    kind: str = NUMBERS

    def arranged(self, change: Callable[[Any], Any]) -> "Observations":
        """Applies the same change of shape to both arrays."""
        exact = None if self.exact is None else change(self.exact)
        return Observations(change(self.doubles), exact, self.unit, self.kind)


def observations_of(values: Any, name: str) -> Observations:
    """Converts an argument. `name` is what error messages call it."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return Observations(values)
    if type(values) in (int, float) and abs(values) < _LAST_EXACT:
        return Observations(np.array(values, np.float64))
    try:
        doubles = real_array(values, name)
    except ValueError:
        if times := _times(values, name):
            return times
        raise
    if getattr(getattr(values, "dtype", None), "kind", "") == "f":
        return Observations(doubles)
    large = np.abs(doubles) >= _LAST_EXACT
    if not large.any():
        return Observations(doubles)
    exact = _unrounded(unmasked(values)[0])
    return Observations(doubles, exact if any(map(is_whole, exact[large])) else None)


def is_whole(value: Any) -> bool:
    """Whether a value is a whole number, of a type that can hold more than a double's 53 bits."""
    if isinstance(value, Decimal):
        return value.is_finite() and value == value.to_integral_value()
    return isinstance(value, numbers.Rational) and value.denominator == 1


def _unrounded(values: Any) -> NDArray[Any]:
    """Converts to an array without rounding any integer.

    NumPy on its own would convert integers to doubles if a float or a missing value is among them.
    """
    if (array := np.asarray(values)).dtype.kind in "iuO":
        return array
    if hasattr(values, "astype"):
        return np.asarray(values.astype(object))
    for to_objects in ("to_pylist", "rows", "to_list"):  # of Arrow, and Polars' frames and series
        if hasattr(values, to_objects):
            return np.array(getattr(values, to_objects)(), dtype=object)
    return np.array(values, dtype=object)


def _times(values: Any, name: str) -> Observations | None:
    """The sample, if the values are dates or durations."""
    plain, mask = unmasked(values)
    try:
        array = np.asarray(plain)
        if array.dtype.kind in "mM":
            # NumPy would read a number or a duration in a list of dates as one more date.
            if isinstance(plain, list | tuple) and array.ndim == 1:
                array = np.array(plain, dtype=object)
        elif array.dtype.kind != "O":
            return None
    except (TypeError, ValueError):
        return None
    if array.dtype.kind == "O":
        missing = np.array([_is_no_time(one) for one in array.flat], bool).reshape(array.shape)
        found = [_one_time(one, name) for one in array[~missing]]
        kinds = {kind for kind, _ in found}
        if kinds <= {NUMBERS} and found:
            return None
        if len(kinds) > 1:
            raise InputError(f"{name} mixes {' and '.join(sorted(kinds))}")
        ticks, tick, kind = np.zeros(array.shape, object), 1, kinds.pop() if kinds else DURATIONS
        ticks[~missing] = np.array([count for _, count in found], dtype=object)
    else:
        missing, (kind, ticks, tick) = np.isnat(array), _in_ticks(array, name)
    missing = missing if mask is None else missing | mask
    doubles = np.where(missing, np.nan, ticks.astype(np.float64) * tick / _SECOND)
    return Observations(doubles, ticks, Fraction(tick, _SECOND), kind)


def _is_no_time(value: Any) -> bool:
    return is_missing(value) or (np.ndim(value) == 0 and bool(value != value))


def _in_ticks(times: Any, name: str) -> tuple[str, NDArray[np.int64], int]:
    """Splits NumPy times into their kind, their counts of ticks, and a tick's attoseconds."""
    dates = times.dtype.kind == "M"
    unit, multiple = np.datetime_data(times.dtype)
    if dates and unit not in _ATTOSECONDS:
        times, unit, multiple = times.astype("M8[D]"), "D", 1
    if unit not in _ATTOSECONDS:
        raise InputError(f"{name} holds durations of no fixed length; for counts, use .astype(int)")
    return DATES if dates else DURATIONS, times.astype(np.int64), multiple * _ATTOSECONDS[unit]


def _one_time(value: Any, name: str) -> tuple[str, int]:
    """Returns a value's kind, and its length in attoseconds. A date is measured from 1970."""
    zoned = getattr(value, "tzinfo", None) is not None
    # The types of pandas keep their nanoseconds in the attribute `asm8`.
    value = getattr(value, "asm8", value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        kind, ticks, tick = _in_ticks(value, name)
        return ZONED_DATES if zoned else kind, int(ticks) * tick
    if isinstance(value, datetime.datetime):
        kind = ZONED_DATES if zoned else DATES
        value -= _EPOCH.replace(tzinfo=datetime.UTC if zoned else None)
    elif isinstance(value, datetime.date):
        kind, value = DATES, value - _EPOCH.date()
    elif isinstance(value, datetime.timedelta):
        kind = DURATIONS
    else:
        return NUMBERS, 0
    return kind, value // datetime.timedelta(microseconds=1) * _ATTOSECONDS["us"]


def check_kinds(
    groups: dict[str, Observations], spreads: dict[str, Observations], mu: Observations
) -> bool:
    """Returns whether the data are dates or durations, and checks that the arguments agree.

    Times cannot be compared with plain numbers, because the numbers' unit is unknown. `spreads` are
    the standard deviations of summaries, which are durations if the means are times.
    """
    if {one.kind for one in (mu, *groups.values(), *spreads.values())} == {NUMBERS}:
        return False
    first = next(iter(groups))
    kind = groups[first].kind
    step = NUMBERS if kind == NUMBERS else DURATIONS
    wanted = [(name, group, kind) for name, group in groups.items()]
    wanted += [(name, spread, step) for name, spread in spreads.items()]
    if mu.kind != NUMBERS or (kind != NUMBERS and mu.doubles.any()):
        wanted.append(("mu", mu, step if len(groups) == 2 else kind))
    for name, sample, its_kind in wanted:
        if sample.kind != its_kind:
            example = ", such as numpy.timedelta64(5, 'ms')" if its_kind == DURATIONS else ""
            raise InputError(
                f"{first} holds {kind}, so {name} must hold {its_kind}{example}, not {sample.kind}"
            )
    return True
