"""Checks the method `rounded` against the Arb library, and measures its speed, in each region.

    python benchmarks/rounded.py [ARB_POINTS [SEED]]

It also counts the fallbacks, which are the points at which the fast computation cannot decide how
to round. The exit status is 1 if any value is not the nearest double, or if any error exceeds the
bound that the method computed for it.
"""

import math
import sys
from functools import partial

import arb
import numpy as np
from extremes import ALL_REGIONS
from speed import race

import pvbench
from pvbench.cli.terminal import say_table
from pvbench.harness.wording import short
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.rounded.enclosure import enclose
from pvbench.methods.rounded.method import at_points, round_ends
from pvbench.reference.regions import Points

#: For each point that Arb checks, the fallbacks are counted at this many.
COUNTED_PER_CHECKED = 200
#: Few enough for one thread, and for `mpmath`.
TIMED_POINTS = 2000


def check_by_arb(points: Points) -> tuple[int, float]:
    """How many values are misrounded, and the largest share of its bound that an error takes."""
    found, values = enclose(points.t, points.df), at_points(points.t, points.df)
    centres = zip(found.centre.high, found.centre.low, found.centre.exponent.tolist(), strict=True)
    wrong, share = 0, 0.0
    for point, value, centre, bound in zip(
        points.pairs(), values, centres, found.bound, strict=True
    ):
        wrong += int(value != arb.nearest(*point))
        if not arb.underflows(*point):
            share = max(share, arb.relative_error(*point, *centre) / bound)
    return wrong, share


def count_fallbacks(points: Points) -> list[str]:
    """The widest bound, the fallbacks seen, and the share that the enclosures' widths predict."""
    found = enclose(points.t, points.df)
    lower, upper = round_ends(found)
    widths = 2 * found.bound * (lower / np.spacing(lower))
    return [
        f"2^{math.log2(found.bound[lower > 0].max()):.0f}",
        str(np.count_nonzero(lower != upper)),
        f"{widths.mean():.0e}",
    ]


def time_beside_mpmath(points: Points) -> list[str]:
    jobs = (partial(pvbench.method(name), points.t, points.df) for name in ("rounded", "mpmath"))
    ours, theirs = race(*jobs, rounds=3)
    return [short(ours / len(points) * 1e6), short(theirs / ours)]


def main(size: int = 5000, seed: int = 2) -> None:
    rows, failed = [], False
    for name, region in ALL_REGIONS.items():
        wrong, share = check_by_arb(region.sample(size, seed))
        failed |= wrong > 0 or not share <= 1
        fallbacks = count_fallbacks(region.sample(size * COUNTED_PER_CHECKED, seed, 1))
        speed = time_beside_mpmath(region.sample(TIMED_POINTS, seed))
        rows.append([name, str(wrong), f"{share:.2f}", *fallbacks, *speed])
    head = ["region", f"misrounded of {size:,}", "error/bound", "widest bound"]
    head += [f"fallbacks in {size * COUNTED_PER_CHECKED:,}", "expected share", "µs", "mpmath/ours"]
    say_table(head, rows)
    sys.exit(int(failed))


if __name__ == "__main__":
    with compiled():
        main(*map(int, sys.argv[1:]))
