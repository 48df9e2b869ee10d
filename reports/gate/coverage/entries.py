"""Entries for the gate, from errors at single points."""

import math
from typing import NamedTuple

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.r_sets import DataEntry
from pvbench.harness.results.trace import Details, Trace, answer_ulps
from pvbench.harness.statistics import RegionEntry, quantile
from pvbench.harness.worst import Worst
from pvbench.reference.arrays import Array
from pvbench.reference.error import Errors, Status
from pvbench.reports.gate.pointwise import LOCAL_SLACK, worst_around
from pvbench.reports.gate.quantised import CEILING_ULPS


class Gated(NamedTuple):
    """An entry of the results file, with its single points if it has any."""

    entry: DataEntry | RegionEntry
    trace: Trace | None = None


def noise_from_neighbours(errors: Errors) -> Array:
    """For points in an order in which the error changes slowly, if at all."""
    return LOCAL_SLACK * np.minimum(worst_around(errors.ulps), CEILING_ULPS)


def entry_of_measurement(
    spec: str, region: str, found: Measurement, details: Details, sampled: int | None = None
) -> Gated:
    """If `sampled` is given, only that many points are a sample, and a search found the rest."""
    errors, sampled = found.errors, sampled or len(found)
    failed = errors.failed & ~found.marginal
    trace = Trace(found.inputs, errors.value, answer_ulps(errors), failed, sampled, details)
    return Gated(_summarise(spec, region, errors, trace, details), trace)


def _summarise(
    spec: str, region: str, errors: Errors, trace: Trace, details: Details
) -> RegionEntry:
    """The gate reads no condition number, and an lgamma has no t or df, so those are left NaN."""
    ulps, relative = errors.ulps, errors.relative

    def point(i: int) -> Worst:
        value, truth = float(errors.value[i]), repr(float(details.truth[i]))
        inputs = dict(zip(details.names, trace.inputs[i].tolist(), strict=False))
        return Worst(
            t=inputs.get("t", math.nan),
            df=inputs.get("df", math.nan),
            condition_t=math.nan,
            condition_df=math.nan,
            condition=math.nan,
            value=value,
            truth=truth,
            ulps=float(ulps[i]),
            status=str(Status(errors.status[i])),
            inputs=inputs,
            returned=value,
            exact=truth,
            error=float(relative[i]),
        )

    worst = point(int(ulps.argmax()))
    answer = point(int(np.where(errors.failed, -1, ulps).argmax()))
    median, p99 = quantile(ulps, 0.5), quantile(ulps, 0.99)
    return RegionEntry(
        spec=spec,
        region=region,
        sample=trace.fingerprint,
        points=len(ulps),
        failures=int(errors.failed.sum()),
        marginal_failures=int((errors.failed & ~trace.failed).sum()),
        median_ulps=median,
        p99_ulps=p99,
        max_ulps=worst.ulps,
        max_answered_ulps=answer.ulps,
        sample_max_ulps=worst.ulps,
        conditioned_ulps=math.nan,
        max_error=float(relative.max()),
        worst=worst,
        worst_answer=answer if answer.ulps < math.inf else None,
    )


def spread_evenly(generator: np.random.Generator, count: int) -> Array:
    """Rows of the unit square that leave no gaps, and nor do the first few of them.

    The steps are the first two inverse powers of the plastic number (Roberts's R2 sequence).
    """
    steps = np.outer(np.arange(count), (0.7548776662466927, 0.5698402909980532))
    return np.asarray((generator.random(2) + steps) % 1)
