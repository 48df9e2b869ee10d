"""Measures how often `precise` misses the nearest double, and searches for its worst error.

    python benchmarks/misrounded.py [POINTS [SEED]]

The method `rounded` supplies the correct values. POINTS points are sampled in each region, and the
search then tries up to half as many more. The Arb library confirms each worst case.

The exit status is 1 if any error is over 1 ulp. It is also 1 if an error is over half an ulp before
the final rounding, because that rounding would take some nearby point over 1 ulp.
"""

import math
import sys
from dataclasses import dataclass, field
from fractions import Fraction

import arb
import numpy as np
from accuracy import SWITCHES, around_switches
from extremes import ALL_REGIONS

import pvbench
from pvbench.cli.terminal import say_table
from pvbench.methods.compiling.jit import Kernel, compiled
from pvbench.methods.precise import forward, grouping
from pvbench.methods.rounded.enclosure import enclose
from pvbench.methods.rounded.method import round_enclosure
from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE, Truth
from pvbench.reference.regions import Points, log_uniform

CHUNK = 20_000
#: The search tries points around this many of the worst so far.
STARTS = 300
#: The least and the largest relative step of the search.
STEPS = 1e-16, 0.1


@Kernel
def unrounded(t: Array, df: Array, out: Array) -> None:
    """`precise` before its last rounding: the high part, the low part and the binary exponent."""
    for i in range(len(t)):
        (out[0, i], out[1, i]), out[2, i] = forward.tail_area(grouping.form_at(t[i], df[i]), 0.0)


def ulps_before_rounding(points: Points, truth: Truth) -> Array:
    """The search climbs this, since the last rounding only adds a random half ulp to it."""
    high, low, exponent = parts = np.empty((3, len(points)))
    unrounded.run(points.t, points.df, parts)
    shift = (exponent - truth.exponent).astype(np.int32)
    error = (np.ldexp(high, shift) - truth.high) + (np.ldexp(low, shift) - truth.low)
    # An ulp of a subnormal number is a larger share of it.
    bits = DOUBLE.bits + np.minimum(truth.exponent - DOUBLE.least_exponent, 0)
    return np.asarray(np.ldexp(abs(error), bits))


@dataclass
class Progress:
    """What the points tried so far in one region have shown."""

    tried: int = 0
    misrounded: int = 0
    worst: tuple[float, ...] = ()  #: the error in ulps, t and df
    #: Rows of (error before rounding, t, df), the worst first.
    starts: Array = field(default_factory=lambda: np.empty((0, 3)))

    def measure(self, points: Points) -> None:
        t, df = points.t, points.df
        values, found = pvbench.pvalue(t, df), enclose(t, df)
        self.tried += len(points)
        self.misrounded += int(np.count_nonzero(values != round_enclosure(found, t, df).value))
        ulps = found.centre.errors(values).ulps
        self.worst = max(self.worst, tuple(float(row[ulps.argmax()]) for row in (ulps, t, df)))
        with np.errstate(all="ignore"):
            rows = np.column_stack([ulps_before_rounding(points, found.centre), t, df])
        rows = np.concatenate([self.starts, rows[values > 0]])
        self.starts = rows[np.argsort(-rows[:, 0])[:STARTS]]


def sample(name: str, seed: int, chunk: int) -> Points:
    if name == SWITCHES:
        return around_switches(CHUNK, seed << 32 | chunk)
    return ALL_REGIONS[name].sample(CHUNK, seed, chunk)


def neighbours(name: str, starts: Array, random: np.random.Generator) -> Points:
    """Points of the region around the starts.

    Each move keeps one quantity of the formulas as it was, and with it the roundings that depend
    on it alone, while it draws the others afresh. So bad roundings accumulate.
    """
    _, t, df = starts[random.integers(len(starts), size=CHUNK)].T
    factor = 1 + log_uniform(random.random(CHUNK), *STEPS) * random.uniform(-1, 1, CHUNK)
    with np.errstate(all="ignore"):
        moved = df * factor
        erfc_argument = (df / 2 - 0.25) * np.log1p(t / df * t)
        moves = [
            (t * factor, df),
            (t * np.sqrt(factor), moved),  # keeps t²/df
            (np.sqrt(moved * np.expm1(erfc_argument / (moved / 2 - 0.25))), moved),
        ]
        t, df = np.choose(random.integers(len(moves), size=CHUNK), np.array(moves))
    inside = np.isfinite(t) if name == SWITCHES else ALL_REGIONS[name].contains(t, df)
    return Points(t[inside], df[inside])


def ulps_by_arb(t: float, df: float) -> float:
    p = arb.pvalue(t, df)
    below = float(p) if float(p) <= p else math.nextafter(float(p), 0)
    return float(abs(Fraction(pvbench.pvalue(t, df)) - p) / Fraction(math.ulp(below)))


def main(size: int = 10_000_000, seed: int = 2) -> None:
    chunks, random = math.ceil(size / CHUNK), np.random.default_rng(seed)
    rows, tried, largest = [], 0, 0.0
    for name in (*ALL_REGIONS, SWITCHES):
        found = Progress()
        for chunk in range(chunks):
            found.measure(sample(name, seed, chunk))
        share, sampled = found.misrounded / found.tried, found.worst[0]
        for _ in range(math.ceil(chunks / 2)):
            found.measure(neighbours(name, found.starts, random))
        ulps, t, df = found.worst
        tried, largest = tried + found.tried, max(largest, ulps, 0.5 + found.starts[0, 0])
        figures = (sampled, ulps, ulps_by_arb(t, df), found.starts[0, 0])
        rows.append([name, f"{share:.4%}", *(f"{one:.3f}" for one in figures), repr(t), repr(df)])
    head = [f"{tried:,} points", "misrounded", "worst ulps sampled", "searched", "by Arb"]
    say_table([*head, "before rounding", "t", "df"], rows)
    sys.exit(int(largest > 1))


if __name__ == "__main__":
    with compiled():
        main(*map(int, sys.argv[1:]))
