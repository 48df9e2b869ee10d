"""Entries for each method at inputs that lie between the eight regions, or beyond them.

The regions cannot be widened, because stored baselines depend on their points. These small samples
cover the rest of the plane, so that a fault there does not pass the regression check unseen.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pvbench.harness.measurement import Measurement, ReferencePoints, measure_samples
from pvbench.harness.problems.tails import TWO_SIDED
from pvbench.harness.results.trace import Details
from pvbench.harness.targets.base import MethodTarget
from pvbench.methods import Method
from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE, Status
from pvbench.reference.regions import PAST_UNDERFLOW, Points, Region, generator, half_whole
from pvbench.reference.repeatable import exp, expm1, log, log_uniform
from pvbench.reports.gate.coverage.entries import (
    Gated,
    entry_of_measurement,
    noise_from_neighbours,
    spread_evenly,
)
from pvbench.reports.gate.names import parts_of
from pvbench.reports.gate.pointwise import no_digit_ulps

#: −ln p at p = 1e-297, where the region `far-tail` ends, and at half of the least subnormal double.
_LAST_EXPONENTS = 684.0, 745.0


def _near_underflow_t(u: Array, df: Array) -> Array:
    """So far out, p is within a factor of 2 of x^(df/2) / √min(df, 1400), with x = df/(df + t²)."""
    first, last = _LAST_EXPONENTS
    exponent = first + u * (last - first) - log(np.minimum(df, 1400)) / 2
    # This solves x^(df/2) = e^−exponent for t, in a form that does not overflow at a small df.
    return np.asarray(exp(exponent / df) * np.sqrt(-df * expm1(-2 * exponent / df)))


def _small_t(u: Array, df: Array) -> Array:
    """Half of the points are below `near-zero`, and half are beside it, at other df."""
    return np.where(u < 0.5, log_uniform(2 * u, 1e-300, 1e-12), log_uniform(2 * u - 1, 1e-12, 0.1))


NEAR_UNDERFLOW = Region(
    "near underflow",
    "df 2 to 1e12, p from 1e-297 through the subnormal numbers",
    partial(half_whole, low=2, high=1e12),
    _near_underflow_t,
)
#: Each gap, with its number of points.
GAPS = (
    (NEAR_UNDERFLOW, 64),
    (replace(PAST_UNDERFLOW, name="past underflow"), 12),
    (
        Region(
            "small t",
            "df 1e-3 to 1e18, t 1e-300 to 0.1",
            partial(log_uniform, low=1e-3, high=1e18),
            _small_t,
        ),
        32,
    ),
    (
        Region(
            "large t",
            "df 1e-3 to 3, t 1e30 to 1e308",
            partial(log_uniform, low=1e-3, high=3),
            lambda u, df: log_uniform(u * u, 1e30, 1e308),
        ),
        32,
    ),
    (
        Region(
            "tiny df",
            "df 1e-300 to 1e-3, t 1e-30 to 1e300",
            lambda u: log_uniform(1 - (1 - u) * (1 - u) * (1 - u), 1e-300, 1e-3),
            lambda u, df: log_uniform(u * u, 1e-30, 1e300),
        ),
        16,
    ),
    (
        Region(
            "huge df",
            "df 1e18 to 1e300, t 0 to 38",
            lambda u: log_uniform(u * u * u, 1e18, 1e300),
            lambda u, df: 38 * u,
        ),
        16,
    ),
)


def points_in(region: Region, count: int, seed: int) -> Points:
    """In order of df, so that neighbouring points have similar errors."""
    square = spread_evenly(generator(region.name, seed), count)
    return region.place(square[np.argsort(square[:, 1])])


def gate_gaps(methods: Sequence[Method], quick: bool, seed: int) -> list[Gated]:
    samples = [
        ReferencePoints.at(points_in(region, count // (2 if quick else 1), seed))
        for region, count in GAPS
    ]
    found = []
    for method in methods:
        measured = measure_samples(MethodTarget(name=method.spec, spec=method), samples)
        if not _reaches_underflow(measured[0], samples[0]):
            measured = [*map(_with_zeros_failed, measured)]
        for (region, _), sample, one in zip(GAPS, samples, measured, strict=True):
            truth, noise = sample.truth.nearest, noise_from_neighbours(one.errors)
            details = Details("p({})", TWO_SIDED.inputs, truth, noise, uses=parts_of(method))
            found.append(entry_of_measurement(method.spec, region.name, one, details))
    return found


def _reaches_underflow(near_underflow: Measurement, sample: ReferencePoints) -> bool:
    """Whether the method has a correct digit at any of the last normal p-values."""
    normal = sample.truth.nearest >= DOUBLE.tiny
    return bool((near_underflow.errors.ulps[normal] <= no_digit_ulps(DOUBLE)).any())


def _with_zeros_failed(found: Measurement) -> Measurement:
    """Count every 0 as a failure, even where the true p underflows.

    A method that computes p as 1 minus a sum gives 0 or ±2e-16 there, depending on its last
    rounding. If its lucky zeros counted as right, another C library would fail the check.
    """
    is_zero = (found.errors.value == 0) & ~found.errors.failed
    status = np.where(is_zero, np.int8(Status.UNDERFLOW), found.errors.status)
    return replace(found, errors=replace(found.errors, status=status))
