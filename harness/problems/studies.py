"""Generates the data on which whole t-tests are measured.

A study is a recipe for one data set: its sample sizes, spreads, centre and t. Each region is a kind
of study, and each point of the unit square gives one study of that kind.

The point's first coordinate sets the size of the effect. Its second sets the property that the
region tests, such as the mean in `offset`. Everything else comes from a random generator that is
seeded by the point. Only basic IEEE arithmetic is used, so every machine gets the same data.
"""

import math
from typing import NamedTuple

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE, Precision
from pvbench.reference.regions import practical_t
from pvbench.reference.repeatable import exp2, log_uniform

UNBALANCED, LARGE_N, OFFSET = "unbalanced", "large-n", "offset"
#: The description of each region that the user is shown.
STUDIES = {
    "ordinary": "3 to 60 values a group, like spreads, p above about 1e-5",
    UNBALANCED: "2 to 6 values against 20 to 120, spreads up to 100 times apart",
    "large-effect": "p from about 1e-3 to 1e-30, and t up to 1,000",
    OFFSET: "means 100 to 1e12 times the spread (3e4 in float32)",
    "scaled": "ordinary data times 2^−1000 to 2^1000 (2^±100 in float32)",
}
#: The least and greatest size of a group in the region `large-n`, for raw data and for summaries.
LARGE_SAMPLES, LARGE_SUMMARIES = (60, 100_000), (100, 1e10)
#: A large sample repeats this many values. The number is odd, so the pattern does not line up with
#: the blocks in which a library may sum an array.
_PERIOD = 7
#: The longest sample in the regions that do not repeat their values.
_LONGEST_UNREPEATED = 120


class Study(NamedTuple):
    """The recipe for one data set. `n` and `sd` have an element for each group."""

    n: tuple[int, int]
    sd: tuple[float, float]
    centre: float  #: the second group's mean
    t: float  #: the statistic to aim for
    power: int  #: every value is multiplied by 2^power
    noise: np.random.Generator
    period: int | None = None  #: raw data repeat after this many values

    @staticmethod
    def plain(
        n: tuple[int, int], t: float, noise: np.random.Generator, sd: float = 1, centre: float = 0
    ) -> "Study":
        """Make a study that is not scaled by a power of two. The second group's sd is 1."""
        period = _PERIOD if max(n) > _LONGEST_UNREPEATED else None
        return Study(n, (sd, 1.0), centre, t, 0, noise, period)


def studies(name: str, square: Array, precision: Precision, paired: bool, raw: bool) -> list[Study]:
    """Return a study of the region `name` for each point of the unit square in `square`.

    `paired` is true if the test estimates only one variance, as a paired or one-sample test does.
    `raw` is true if the test is given every value, and false if it is given summaries.
    """
    seeds = np.ascontiguousarray(square).view(np.uint64).tolist()
    generators = [np.random.default_rng(seed) for seed in seeds]
    size, balance, spread, place, unit = np.array([one.random(5) for one in generators]).T
    effect, u = square.T
    n1 = log_uniform(u if name in ("ordinary", "large-effect") else size, 3, 40)
    n2 = np.maximum(3, n1 * log_uniform(balance, 2 / 3, 1.5))
    sd, centre = log_uniform(spread, 1 / 3, 3), 20 * place - 5
    power, double = np.rint(16 * unit - 6), precision == DOUBLE
    if name == UNBALANCED:
        n1, n2 = log_uniform(size, 2, 6), log_uniform(balance, 20, 120)
        sd, centre = log_uniform(u, 0.01, 100), place
    elif name == LARGE_N:
        # Raw data favour the smaller sizes, because large samples take most of a target's time.
        sizes = LARGE_SAMPLES if raw else LARGE_SUMMARIES
        n1 = log_uniform(u * u if raw else u, *sizes)
        n2 = np.clip(n1 * exp2(2 * balance - 1), *sizes)
        centre = np.zeros_like(centre) if raw else centre
    elif name == OFFSET:
        centre = log_uniform(u, 100, 1e12 if double else 3e4)
    elif name == "scaled":
        power = np.rint((2 * u - 1) * (1000 if double else 100))
    n1, n2 = np.rint(n1), np.rint(n1 if paired else n2)
    first, second = sd * sd / n1, 1 / n2
    df = (first + second) ** 2 / (first * first / (n1 - 1) + second * second / (n2 - 1))
    low, high = {"large-effect": (0.5, 1.0), LARGE_N: (0.0, 1.0)}.get(name, (0.0, 0.54))
    t = practical_t(low + effect * (high - low), n1 - 1 if paired else df)
    t = np.minimum(t, 1000 if name == "large-effect" else 30)
    if paired and name == OFFSET:
        # An offset that both samples share cancels in the paired differences. So half of the
        # studies with small samples put the offset in x alone.
        alone = (balance < 0.5) & (n1 <= (20 if double else 6))
        t, centre = np.where(alone, centre * np.sqrt(n1), t), np.where(alone, 0, centre)
    columns = zip(*(part.tolist() for part in (n1, n2, sd, centre, t, power)), strict=True)
    period = _PERIOD if name == LARGE_N else None
    return [
        Study((int(n1), int(n2)), (sd, 1.0), centre, t, int(power), noise, period)
        for (n1, n2, sd, centre, t, power), noise in zip(columns, generators, strict=True)
    ]


def standard(noise: np.random.Generator, n: int, period: int | None = None) -> Array:
    """Draw n bell-shaped values, and scale them to a mean of 0 and a sample variance of 1.

    If `period` is given, at most that many values are returned. They have that mean and variance
    once they are repeated to a length of n.
    """
    count = min(n, period or n)
    first, second, third = noise.random((3, count))
    values, times = first + second + third, n // count + (np.arange(count) < n % count)
    values = values - math.fsum(times * values) / n
    return np.asarray(values / math.sqrt(math.fsum(times * values * values) / (n - 1)))
