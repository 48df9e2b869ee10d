"""Defines the regions that other benchmarks sample.

They are the eight standard regions, and four more that reach the smallest and largest doubles.
"""

import math
import sys

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.regions import REGIONS, Region, log_uniform
from pvbench.reference.repeatable import exp, expm1

_LEAST, _LARGEST = math.ulp(0.0), sys.float_info.max


def _subnormal_t(u: Array, df: Array) -> Array:
    """Solves x^(df/2) = e^−decay for a decay from 700 to 746, without forming t²."""
    half_log = (700 + 46 * u) / df
    return np.asarray(exp(half_log) * np.sqrt(-df * expm1(-2 * half_log)))


_EXTREMES = (
    Region(
        "subnormal",
        "df 1.1 to 1e8, p about 1e-305 to 1e-325",
        lambda u: log_uniform(u, 1.1, 1e8),
        _subnormal_t,
    ),
    Region(
        "tiny-df",
        "df 1e-20 to 1e-3, t 1e-15 to 1e30",
        lambda u: log_uniform(u, 1e-20, 1e-3),
        lambda u, df: log_uniform(u, 1e-15, 1e30),
    ),
    Region(
        "huge-df",
        "df 1e18 to the largest double, t 0 to 39",
        lambda u: log_uniform(u, 1e18, _LARGEST),
        lambda u, df: 39 * u,
    ),
    Region(
        "all-doubles",
        "df and t from the least double to the largest",
        lambda u: log_uniform(u, _LEAST, _LARGEST),
        lambda u, df: log_uniform(u, _LEAST, _LARGEST),
    ),
)
ALL_REGIONS = REGIONS | {region.name: region for region in _EXTREMES}
