"""A region's points one by one, as a results file holds them for the gate."""

import base64
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import fingerprint
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reference.input_error import InputError

#: No trace of ours comes near these.
MOST_POINTS, _MOST_INPUTS = 10_000, 200


@dataclass(frozen=True, eq=False)
class Trace:
    """The sample comes first, cell by cell, so that points near in the list are near in the plane.

    After it come the worst point that a search screened in each cell, and the listed inputs.
    """

    inputs: Array
    value: Array
    ulps: Array  #: also of a failure, if it is a number
    failed: Mask  #: a marginal failure counts as an answer
    sampled: int

    @staticmethod
    def of(sample: Measurement, *others: Measurement) -> "Trace":
        found = Measurement.joined([sample[np.argsort(sample.cell, kind="stable")], *others])
        return Trace(
            inputs=found.inputs[:, ~np.isnan(found.inputs).all(axis=0)],
            value=found.errors.value,
            ulps=found.errors.size,
            failed=found.errors.failed & ~found.marginal,
            sampled=len(sample),
        )

    @property
    def fingerprint(self) -> str:
        sample = self.inputs[: self.sampled]
        return fingerprint(sample[:, ~np.isnan(sample).all(axis=0)])


def _packed(array: Array, dtype: str) -> str:
    return base64.b64encode(zlib.compress(array.astype(dtype).tobytes(), 1)).decode()


def _unpacked(text: str, dtype: str, count: int) -> Array:
    size = count * np.dtype(dtype).itemsize
    data = zlib.decompressobj().decompress(base64.b64decode(text), size + 1)
    if len(data) != size:
        raise InputError("its points are cut off")
    return np.frombuffer(data, dtype).astype(float)


def written(traces: Iterable[tuple[str, str, Trace]]) -> dict[str, Any]:
    """Two sections of a results file, from each spec, region and trace. Methods share inputs."""
    inputs: dict[str, str] = {}
    points = []
    for spec, region, trace in traces:
        if (key := fingerprint(trace.inputs)) not in inputs:
            inputs[key] = _packed(trace.inputs, "<f8")
        ulps = np.where(trace.ulps < np.inf, np.minimum(trace.ulps, 1e38), np.inf)
        points.append(
            {
                "spec": spec,
                "region": region,
                "shape": trace.inputs.shape,
                "sampled": trace.sampled,
                "inputs": key,
                "values": _packed(trace.value, "<f8"),
                "ulps": _packed(np.where(trace.failed, -ulps, ulps), "<f4"),
            }
        )
    return {"traces": points, "inputs": inputs}


def read(entry: Mapping[str, Any], inputs: Mapping[str, str]) -> Trace:
    try:
        (count, width), sampled = entry["shape"], entry["sampled"]
        if not (
            type(sampled) is int
            and 0 < sampled <= count <= MOST_POINTS
            and 2 <= width <= _MOST_INPUTS
        ):
            raise InputError("its shape is impossible")
        ulps = _unpacked(entry["ulps"], "<f4", count)
        if np.isnan(ulps).any():
            raise InputError("an error is not a number")
        return Trace(
            inputs=_unpacked(inputs[entry["inputs"]], "<f8", count * width).reshape(count, width),
            value=_unpacked(entry["values"], "<f8", count),
            ulps=np.abs(ulps),
            failed=np.signbit(ulps),
            sampled=sampled,
        )
    except (KeyError, TypeError, ValueError, zlib.error) as error:
        raise InputError(f"the trace of {entry.get('region')!r} is wrong: {error}") from None
