"""Finds points at which p is nearly halfway between two doubles, and so is hard to round.

    python benchmarks/hard_to_round.py [STARTS]

It prints the contents of tests/data/hard_to_round.json. STARTS is the number of starting points in
each region.

Over a run of neighbouring doubles t, p is nearly a straight line. A continued fraction finds where
that line comes close to a halfway point, as in Lefèvre's search. So three evaluations of p are
enough to examine up to 2^18 values of t.
"""

import json
import math
import sys
from typing import Any

import arb
import numpy as np
from extremes import ALL_REGIONS

from pvbench.methods.compiling.jit import compiled
from pvbench.methods.rounded.enclosure import enclose
from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE
from pvbench.reference.regions import Points, Region

CHUNK, SEED = 50_000, 3
#: Arb ranks this many candidates of each region, and this many are kept.
RANKED, KEPT = 200, 12
#: k steps of one ulp bend the line by about k² 2^−53 ulp, and come within 1/k of a tie. Here
#: the two are alike.
LONGEST_RUN = 2.0**17
#: A continued fraction's denominators grow at least as 2^n does, so this many pass that length.
_CONVERGENTS = 18


def position(points: Points) -> tuple[Array, Array]:
    """p in ulps, as a whole number and the small rest."""
    centre = enclose(points.t, points.df).centre
    shift = DOUBLE.bits + np.minimum(centre.exponent - DOUBLE.least_exponent, 0)
    high, low = np.ldexp(centre.high, shift), np.ldexp(centre.low, shift)
    return np.rint(high), (high - np.rint(high)) + low


def steps_to_tie(offset: Array, slope: Array) -> Array:
    """A whole k for which offset + k · slope is close to a whole number."""
    # A steeper line bends more, by the square of its slope.
    longest = LONGEST_RUN / np.maximum(abs(slope), 1) ** (2 / 3)
    steps, offset = np.zeros(len(slope)), offset - np.rint(offset)
    # A stride of so many steps moves the line by `move`, apart from whole numbers.
    last_stride, last_move = np.zeros(len(slope)), np.ones(len(slope))
    stride, move = np.ones(len(slope)), slope - np.rint(slope)
    with np.errstate(all="ignore"):
        for _ in range(_CONVERGENTS):
            count = np.rint(offset / move)
            fits = abs(count * stride) <= longest
            steps -= np.where(fits, count * stride, 0)
            offset -= np.where(fits, count * move, 0)
            term = np.rint(last_move / move)
            last_stride, stride = stride, last_stride - term * stride
            last_move, move = move, last_move - term * move
    return steps


def move_to_ties(starts: Points) -> tuple[Points, Array]:
    """A point beside each start, and about how many ulps its p is from a tie."""
    ulp = np.spacing(starts.t)
    (whole, rest), ahead = position(starts), position(Points(starts.t + ulp, starts.df))
    slope = (ahead[0] - whole) + (ahead[1] - rest)
    moved = Points(abs(starts.t + steps_to_tie(rest - 0.5, slope) * ulp), starts.df)
    return moved, abs(abs(position(moved)[1]) - 0.5)


def search(region: Region, starts: int) -> list[dict[str, Any]]:
    candidates = []
    for chunk in range(math.ceil(starts / CHUNK)):
        points, distance = move_to_ties(region.sample(CHUNK, SEED, chunk))
        best = np.argpartition(distance, RANKED)[:RANKED]
        candidates += np.column_stack([distance, points.t, points.df])[best].tolist()
    ranked = sorted((arb.ulps_from_tie(t, df), t, df) for _, t, df in sorted(candidates)[:RANKED])
    return [
        {"region": region.name, "t": t, "df": df, "p": arb.nearest(t, df)}
        | {"ulps_from_tie": float(f"{float(distance):.1e}")}
        for distance, t, df in ranked[:KEPT]
    ]


def main(starts: int = 10_000_000) -> None:
    about = (
        f"Points that are hard to round, from benchmarks/hard_to_round.py with {starts:,} starts"
        " in each region. p is the double nearest to the two-sided p-value, by Arb."
    )
    rows = [json.dumps(row) for region in ALL_REGIONS.values() for row in search(region, starts)]
    print(f'{{"about": "{about}",\n"rows": [\n  ' + ",\n  ".join(rows) + "\n]}")


if __name__ == "__main__":
    with compiled():
        main(*map(int, sys.argv[1:]))
