"""The samples of a test on raw data, and how a row of inputs holds them.

A row is the two counts, then the values of x and of y. A large sample is a few values repeated
up to its length, and then the row ends with the two lengths. So 100,000 values are stored, printed
and summed exactly as quickly as ten are.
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
    """The `values` again and again, until there are `length` of them."""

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
    lengths = [x.length, y.length] if x.repeats or y.repeats else []
    return np.array([len(x.values), len(y.values), *x.values, *y.values, *lengths], float)


def unpacked(row: Array) -> tuple[Repeated, Repeated]:
    middle = 2 + int(row[0])
    end = middle + int(row[1])
    lengths = row[end : end + 2]
    nx, ny = lengths if len(lengths) == 2 and not np.isnan(lengths[0]) else row[:2]
    return Repeated.of(row[2:middle], int(nx)), Repeated.of(row[middle:end], int(ny))
