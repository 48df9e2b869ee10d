"""Measures the worst error of `pvalue`, `log_pvalue` and `critical_value` in each region.

    python benchmarks/accuracy.py [POINTS [SEED]]

POINTS is the number of points in each region. The exit status is 1 if any error is over 1 ulp.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import pvbench
from pvbench import reference
from pvbench.cli.terminal import say_table
from pvbench.harness.measurement import ReferencePoints
from pvbench.methods.precise.ranges import (
    FAR_TAIL_MULTIPLE,
    LEAST_LARGE_DF,
    LEAST_SHORT_DF,
    NEAR_ZERO_SHARE,
)
from pvbench.reference.error import Truth
from pvbench.reference.regions import REGIONS, Points, log_uniform

SWITCHES = "switches"


def around_switches(size: int, seed: int) -> Points:
    """Points from 1e-16 to 0.1, relatively, to either side of each border between ranges."""
    random = np.random.default_rng(seed)
    df = log_uniform(random.random(size), 0.01, 200)
    nudge = 1 + random.choice([-1, 1], size) * log_uniform(random.random(size), 1e-16, 0.1)
    root, border = np.sqrt(df), random.integers(6, size=size)
    inner = np.minimum(root, 1)
    t = np.choose(border % 4, [NEAR_ZERO_SHARE * inner, inner, root, FAR_TAIL_MULTIPLE * root])
    t = np.select(
        [border == 4, border == 5],
        [random.uniform(1, np.sqrt(LEAST_LARGE_DF), size), random.uniform(0.5, 1, size)],
        t * nudge,
    )
    df = np.select([border == 4, border == 5], [LEAST_LARGE_DF * nudge, LEAST_SHORT_DF * nudge], df)
    return Points(t, df)


def worst_ulps(name: str, size: int, seed: int) -> list[float]:
    points = around_switches(size, seed) if name == SWITCHES else REGIONS[name].sample(size, seed)
    p = pvbench.pvalue(points.t, points.df)
    log_truth = Truth.of(reference.log_pvalue(t, df) for t, df in points.pairs())
    roots = Truth.of(reference.critical_value(*pair, 20) for pair in Points(p, points.df).pairs())
    return [
        float(errors.ulps.max())
        for errors in (
            ReferencePoints(points).truth.errors(p),
            log_truth.errors(pvbench.log_pvalue(points.t, points.df)),
            roots.errors(pvbench.critical_value(p, points.df)),
        )
    ]


def main(size: int = 20_000, seed: int = 2) -> None:
    names = [*REGIONS, SWITCHES]
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(partial(worst_ulps, size=size, seed=seed), names))
    rows = [
        [name, *(f"{ulps:.2f}" for ulps in row)] for name, row in zip(names, found, strict=True)
    ]
    say_table([f"worst ulps at {size:,} points", "pvalue", "log_pvalue", "critical_value"], rows)
    sys.exit(int((np.array(found) > 1).any()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
