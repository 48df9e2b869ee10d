"""Stores the two samples of a t-test on raw data in one row of inputs.

A row holds the number of stored values of x and of y, then the values of x, then those of y. For
example, x = [1, 2] and y = [4, 7, 9] give the row [2, 3, 1, 2, 4, 7, 9].

A large sample is a few values that are repeated up to its length. If either sample repeats, the row
ends with the two full lengths. So a sample of 100,000 values is as quick to store, to print and to
sum exactly as a sample of ten.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import cycle, islice
from typing import Any

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.exact import Number
from pvbench.reference.statistic import ExactMoments, exact_moments

#: In results, a sample up to this long is written out value by value.
_LONGEST_LIST = 1000


@dataclass(frozen=True)
class Repeated(Sequence[float]):
    """A sample that cycles through `values` until it has `length` elements."""

    values: tuple[float, ...]
    length: int

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[float]:
        return islice(cycle(self.values), self.length)

    def __getitem__(self, index: Any) -> Any:
        places = range(self.length)[index]
        if isinstance(places, range):
            return [self[place] for place in places]
        return self.values[places % len(self.values)]

    @staticmethod
    def of(values: Array, length: int | None = None) -> "Repeated":
        return Repeated(tuple(values.tolist()), len(values) if length is None else length)

    @property
    def repeats(self) -> bool:
        return self.length > len(self.values)

    def array(self) -> Array:
        return np.tile(self.values, -(-self.length // len(self.values)))[: self.length]

    def counts(self) -> Array:
        """How often each of the values occurs."""
        times, rest = divmod(self.length, len(self.values))
        return np.asarray(times + (np.arange(len(self.values)) < rest), float)

    def stored(self) -> "list[float] | Repeated":
        """Return the form to store in results: a plain list, unless the sample is very long."""
        return self if self.length > _LONGEST_LIST else list(self)


def repeated_moments(values: Sequence[Number], length: int) -> ExactMoments:
    """The exact moments of `values` repeated up to `length`."""
    times, rest = divmod(length, len(values))
    whole = exact_moments(values)
    if length == len(values):
        return whole
    parts = [(times, whole)] + ([(1, exact_moments(values[:rest]))] if rest else [])
    mean = Fraction(sum(k * part.n * part.mean for k, part in parts), length)
    squares = sum(k * (part.squares + part.n * (part.mean - mean) ** 2) for k, part in parts)
    return ExactMoments(length, mean, Fraction(squares))


def packed(x: Repeated, y: Repeated) -> Array:
    """Return the row of inputs that holds these two samples."""
    lengths = [x.length, y.length] if x.repeats or y.repeats else []
    return np.array([len(x.values), len(y.values), *x.values, *y.values, *lengths], float)


def unpacked(row: Array) -> tuple[Repeated, Repeated]:
    """Return the two samples that a row of inputs holds."""
    middle = 2 + int(row[0])
    end = middle + int(row[1])
    lengths = row[end : end + 2]
    nx, ny = lengths if len(lengths) == 2 and not np.isnan(lengths[0]) else row[:2]
    return Repeated.of(row[2:middle], int(nx)), Repeated.of(row[middle:end], int(ny))
