"""Data of any size, offset and scale, each with a line of Python that gives the same doubles."""

from typing import NamedTuple

import numpy as np

from pvbench.reference.arrays import Array

#: Cubes take every remainder by this prime, in no order that a sum would notice.
_PRIME = 10007
#: The columns that describe a sample in a trace.
DESCRIBED_BY = ("n", "offset", "scale")


class Shape(NamedTuple):
    n: int
    offset: float = -0.4  #: the values lie from here to 1 more, before they are scaled
    scale: float = 1.0

    def description(self) -> tuple[float, float, float]:
        """The offset is given as its ratio to the spread, of at least 1."""
        return self.n, max(abs(self.offset), 1), self.scale


class Sample(NamedTuple):
    values: Array
    text: str


def draw_sample(shape: Shape, random: np.random.Generator) -> Sample:
    start = 1000 + int(random.random() * _PRIME)
    i = np.arange(start, start + shape.n, dtype=np.int64)
    values = shape.scale * (shape.offset + i**3 % _PRIME / _PRIME)
    term = f"{shape.offset!r} + i**3 % {_PRIME} / {_PRIME}"
    term = term if shape.scale == 1 else f"{shape.scale!r} * ({term})"
    return Sample(values, f"[{term} for i in range({start}, {start + shape.n})]")


def listed_sample(*values: float) -> Sample:
    return Sample(np.array(values, float), repr(list(values)).replace("nan", "float('nan')"))
