"""Prints what every kernel gives on hard input, as JSON. A test runs it each way, and compares."""

import json
import math
import sys
import warnings

import numpy as np

import pvbench
from pvbench.methods import LogGamma, Method, Moments, registry
from pvbench.reference.regions import REGIONS

ENDS = [0.0, 5e-324, 1e-160, 1e-9, 1.0, 37.5, 1e160, 1.7e308, math.inf, math.nan]
SIDES = "two-sided", "less", "greater"


def points(each):
    samples = [region.sample(each, 7) for region in REGIONS.values()]
    t, df = (grid.ravel() for grid in np.meshgrid(ENDS, ENDS[1:]))
    return np.hstack([t, *(s.t for s in samples)]), np.hstack([df, *(s.df for s in samples)])


def distribution():
    t, df = points(9)
    alpha = np.resize([0, 1e-300, 1e-9, 0.05, 0.5, 0.7, 1 - 1e-9, 1, math.nan, 0.3, 0.01], len(t))
    for function, values in (
        (pvbench.pvalue, t),
        (pvbench.log_pvalue, t),
        (pvbench.critical_value, alpha),
    ):
        for side in SIDES:
            yield f"{function.__name__} {side}", function(values, df, side)
        yield f"{function.__name__} alone", list(map(function, values[::2], df[::2]))


def components():
    t, df = points(2)
    for name, kind in registry.registered(Method).items():
        if name != "mpmath":
            method = kind().having(panels=20) if name == "simpson" else kind()
            found = (method.having(max_terms=2000) if name == "as63" else method).evaluate(t, df)
            yield name, [found.value, found.work, found.status]
    for name, kind in registry.registered(LogGamma).items():
        yield f"lgamma {name}", kind().log_beta(df / 2)
    for name, kind in registry.registered(Moments).items():
        yield f"moments {name}", kind().mean_and_sd(1e8 + np.arange(5) / 7)


def tests():
    random = np.random.default_rng(7)
    x, y = random.normal([0, 1e8, 0, 0, 0, 0, 0, 0, 0, 0, 0], 1, (2, 6, 11))
    x[:, 2], x[:, 3], y[:, 3] = 1e300 * x[:, 2], 1e-310 * x[:, 3], 1e-310 * y[:, 3]
    x[0, 4], x[1:, 5], x[0, 6], y[:, 7] = math.nan, math.nan, math.inf, x[::-1, 7]
    x[:, 8], y[:, 8], x[:, 9] = 3, 0, math.nan
    long = random.normal(5, 1, 700)
    long[[3, 699]] = math.nan
    results = [
        pvbench.ttest(x, mu=0.1),
        pvbench.ttest(long, long[::-1] * 3),
        pvbench.ttest(x, y, paired=True, multipliers=(3, 0.1)),
    ]
    for options in ({}, {"equal_var": True}, {"df_rule": "welch"}):
        results.append(pvbench.ttest(x, y, **options))
        sizes = np.resize([5, 1, 0, 1e10], 11)
        results.append(pvbench.ttest_from_stats(x[0], abs(x[1]), sizes, y[0], 1, 7, **options))
    for i, one in enumerate(results):
        yield f"ttest {i}", [one.statistic, one.df, one.estimate, one.stderr, *one.n]


def results():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = [*distribution(), *components(), *tests()]
    return {name: [float(one).hex() for one in np.ravel(values)] for name, values in found}


if __name__ == "__main__":
    print(json.dumps({"results": results(), "compiled": "numba" in sys.modules}))
