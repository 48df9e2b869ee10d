"""Kinds of data for a whole test. A point of the unit square gives one study.

Its first coordinate sets the effect, and its second what the kind of data is about. All else
is drawn from a generator that the point itself seeds, with IEEE arithmetic alone.
"""

import math
from typing import NamedTuple

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE, Precision
from pvbench.reference.regions import practical_t
from pvbench.reference.repeatable import exp2, log_uniform

STUDIES = {
    "ordinary": "3 to 60 values a group, like spreads, p above about 1e-5",
    "unbalanced": "2 to 6 values against 20 to 120, spreads up to 100 times apart",
    "large-effect": "p from about 1e-3 to 1e-30, and t up to 1,000",
    "offset": "means 100 to 1e12 times the spread (3e4 in float32)",
    "scaled": "ordinary data times 2^−1000 to 2^1000 (2^±100 in float32)",
    "large-n": "100 to 1e10 values a group",
}


class Study(NamedTuple):
    n: tuple[int, int]
    sd: tuple[float, float]
    centre: float  #: the second group's mean
    t: float  #: the statistic to aim for
    power: int  #: every value is multiplied by 2^power
    noise: np.random.Generator


def studies(name: str, square: Array, precision: Precision, paired: bool) -> list[Study]:
    seeds = np.ascontiguousarray(square).view(np.uint64).tolist()
    generators = [np.random.default_rng(seed) for seed in seeds]
    size, balance, spread, place, unit = np.array([one.random(5) for one in generators]).T
    effect, u = square.T
    n1 = log_uniform(u if name in ("ordinary", "large-effect") else size, 3, 40)
    n2 = np.maximum(3, n1 * log_uniform(balance, 2 / 3, 1.5))
    sd, centre = log_uniform(spread, 1 / 3, 3), 20 * place - 5
    power, double = np.rint(16 * unit - 6), precision == DOUBLE
    if name == "unbalanced":
        n1, n2 = log_uniform(size, 2, 6), log_uniform(balance, 20, 120)
        sd, centre = log_uniform(u, 0.01, 100), place
    elif name == "large-n":
        n1 = log_uniform(u, 100, 1e10)
        n2 = np.clip(n1 * exp2(2 * balance - 1), 100, 1e10)
    elif name == "offset":
        centre = log_uniform(u, 100, 1e12 if double else 3e4)
    elif name == "scaled":
        power = np.rint((2 * u - 1) * (1000 if double else 100))
    n1, n2 = np.rint(n1), np.rint(n1 if paired else n2)
    first, second = sd * sd / n1, 1 / n2
    df = (first + second) ** 2 / (first * first / (n1 - 1) + second * second / (n2 - 1))
    low, high = {"large-effect": (0.5, 1.0), "large-n": (0.0, 1.0)}.get(name, (0.0, 0.54))
    t = practical_t(low + effect * (high - low), n1 - 1 if paired else df)
    t = np.minimum(t, 1000 if name == "large-effect" else 30)
    if paired and name == "offset":
        # A shared offset cancels in the differences, so half of the studies have it in x alone.
        alone = (balance < 0.5) & (n1 <= (20 if double else 6))
        t, centre = np.where(alone, centre * np.sqrt(n1), t), np.where(alone, 0, centre)
    columns = zip(*(part.tolist() for part in (n1, n2, sd, centre, t, power)), strict=True)
    return [
        Study((int(n1), int(n2)), (sd, 1.0), centre, t, int(power), noise)
        for (n1, n2, sd, centre, t, power), noise in zip(columns, generators, strict=True)
    ]


def standard(noise: np.random.Generator, n: int) -> Array:
    """Bell-shaped values with a mean of 0 and a sample variance of 1."""
    first, second, third = noise.random((3, n))
    values = first + second + third
    values = values - math.fsum(values) / n
    return np.asarray(values / math.sqrt(math.fsum(values * values) / (n - 1)))
