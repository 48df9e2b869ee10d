"""The data on which the moments and the t-tests are checked: of any size, offset and scale.

Each sample comes with a line of Python that gives the same doubles. The regression page prints that
line, so that a reader can reproduce a failure without a data file.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.regions import generator
from pvbench.reference.statistic import (
    ExactMoments,
    ExactStatistic,
    exact_moments,
    exact_statistic,
    statistic_of,
)

#: Values are made from i³ modulo this prime. That spreads them evenly, in an order as good as
#: random, and is short to write down.
_PRIME = 10007
#: The names under which a sample's `description` is stored, in place of its many values.
DESCRIBED_BY = ("n", "offset", "scale")


class Shape(NamedTuple):
    """A kind of sample: n values between scale × offset and scale × (offset + 1)."""

    n: int
    offset: float = -0.4
    scale: float = 1.0

    def description(self) -> tuple[float, float, float]:
        """For plots on a log scale, the offset is given by its size, and as at least 1."""
        return self.n, max(abs(self.offset), 1), self.scale


class Sample(NamedTuple):
    values: Array
    text: str  #: a Python expression for the values


def draw_sample(shape: Shape, random: np.random.Generator) -> Sample:
    start = 1000 + int(random.random() * _PRIME)
    i = np.arange(start, start + shape.n, dtype=np.int64)
    values = shape.scale * (shape.offset + i**3 % _PRIME / _PRIME)
    term = f"{shape.offset!r} + i**3 % {_PRIME} / {_PRIME}"
    term = term if shape.scale == 1 else f"{shape.scale!r} * ({term})"
    return Sample(values, f"[{term} for i in range({start}, {start + shape.n})]")


def listed_sample(*values: float) -> Sample:
    return Sample(np.array(values, float), repr(list(values)).replace("nan", "float('nan')"))


class Design(NamedTuple):
    """A kind of t-test, with the options of `ttest` that select it."""

    groups: int
    options: dict[str, Any]
    summarised: bool = False  #: the test is given each group's mean, sd and n, and not the data


DESIGNS = {
    "one-sample": Design(1, {}),
    "paired": Design(2, {"paired": True}),
    "pooled": Design(2, {"equal_var": True}),
    "welch": Design(2, {}),
    "welch-1947": Design(2, {"df_rule": "welch"}),
    "one-sample-stats": Design(1, {}, summarised=True),
    "pooled-stats": Design(2, {"equal_var": True}, summarised=True),
    "welch-stats": Design(2, {}, summarised=True),
}
#: For each pair of groups: the first one's shape, the second one's size, and their distance apart.
_SHAPES = (
    (Shape(2), 2, 0.5),
    (Shape(3, 0.1), 40, -0.3),
    (Shape(5, 3.0), 4, 20.0),
    (Shape(12), 15, 0.05),
    (Shape(30, -7.0), 9, -1.5),
    (Shape(150, 0.1), 130, 0.1),
    (Shape(700), 20, 0.2),
    (Shape(540, 1e3), 600, -0.05),
    (Shape(6, 1e6), 8, 0.4),
    (Shape(20, -1e9), 25, -0.2),
    (Shape(9, 1e12), 7, 0.3),
    (Shape(7, 0.1, 1e-290), 10, 0.4),
    (Shape(8, 2.0, 1e-6), 5, -0.6),
    (Shape(10, -0.4, 1e8), 10, 0.2),
    (Shape(4, 0.1, 1e290), 6, -0.5),
    (Shape(2500, 0.1), 300, 0.02),
)
#: Special cases, in order: equal means, means that differ only in their last bits, a constant
#: group, many zeros, and missing values.
_LISTED = (
    ((1, 2, 6), (2, 4, 3)),
    ((0.1, 0.2, 0.6), (0.3, 0.5, 0.1)),
    ((1, 2, 4, 3), (5, 5, 5, 5)),
    ((0, 0, 1, 0, 1, 1), (0, 0, 0, 1, 0, 0)),
    ((1.5, math.nan, 2.5, 4, 7), (3, 1, math.nan, 0.5, 2)),
)


class Data(NamedTuple):
    shape: Shape
    samples: tuple[Sample, Sample]
    options: dict[str, Any]  #: options of `ttest`, such as a `mu` of the data's scale


class Case(NamedTuple):
    """One call of `ttest` or `ttest_from_stats`. It is made once with each alternative."""

    shape: Shape
    arguments: list[Any]
    options: dict[str, Any]
    text: str
    exact: ExactStatistic


def draw_data(quick: bool, seed: int) -> Iterator[Data]:
    """Each pair of samples with the default options, and some small pairs with others too."""
    random = generator("t-tests", seed)
    for i, (shape, size, shift) in enumerate(_SHAPES[:: 2 if quick else 1]):
        moved = shape._replace(offset=shape.offset + shift)
        samples = draw_sample(moved, random), draw_sample(shape._replace(n=size), random)
        yield Data(shape, samples, {})
        if shape.n < 100 and i % 3 == 0:
            yield Data(shape, samples, {"mu": 0.3 * shape.scale})
        if shape.n < 100 and i % 3 == 1:
            options = {"multipliers": (3.0, 2.9), "conf_level": 0.99}
            yield Data(shape, samples, {"mu": -0.2 * shape.scale, **options})
    for x, y in _LISTED:
        yield Data(Shape(len(x)), (listed_sample(*x), listed_sample(*y)), {})


def case_of(data: Data, design: Design) -> Case:
    samples, options = list(data.samples[: design.groups]), design.options | data.options
    if design.groups == 1:  # Test against a mean near the sample's. Against 0, t would be huge.
        centre = data.shape.scale * (data.shape.offset + 0.5)
        options["mu"] = options.get("mu", 0) + centre * options.get("multipliers", (1,))[0]
    statistical = {key: value for key, value in options.items() if key != "conf_level"}
    if options.get("paired"):
        n = min(len(sample.values) for sample in samples)
        arguments: list[Any] = [one.values[:n] for one in samples]
        texts, complete = [f"{one.text}[:{n}]" for one in samples], ~np.isnan(sum(arguments))
        exact = exact_statistic(*(values[complete].tolist() for values in arguments), **statistical)
    elif design.summarised:
        summaries = [_summary(_moments(one.values.tobytes())) for one in samples]
        groups = [ExactMoments.of_summary(*summary) for summary in summaries]
        arguments = [number for summary in summaries for number in summary]
        texts, exact = list(map(repr, arguments)), statistic_of(groups, **statistical)
    else:
        arguments, texts = [one.values for one in samples], [one.text for one in samples]
        exact = statistic_of([_moments(one.values.tobytes()) for one in samples], **statistical)
    texts += [f"{key}={value!r}" for key, value in options.items()]
    return Case(data.shape, arguments, options, ", ".join(texts), exact)


@lru_cache(maxsize=128)  # Every design uses the same samples.
def _moments(doubles: bytes) -> ExactMoments:
    values = np.frombuffer(doubles)
    return exact_moments(values[~np.isnan(values)].tolist())


def _summary(moments: ExactMoments) -> tuple[float, float, int]:
    return float(moments.mean), float(moments.sd()), int(moments.n)
