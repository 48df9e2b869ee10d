"""Stores and reads traces.

A trace holds the input, the answer and the error at each point of one region. With traces,
`pvbench compare` can check point by point, and not only a region's median and maximum.
"""

import base64
import hashlib
import json
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.rows import fingerprint
from pvbench.reference.arrays import Array
from pvbench.reference.error import Errors, Mask, Status
from pvbench.reference.input_error import InputError

#: Limits on what is read, so that a damaged file cannot use up the memory. Our own traces are
#: much smaller.
MOST_POINTS, _MOST_INPUTS, _MOST_TEXT = 10_000, 200, 2**22


@dataclass(frozen=True, eq=False)
class Details:
    """Describes a trace whose function may differ from the file's, such as an lgamma's trace."""

    call: str  #: a call that repeats one point, with `{}` in place of the arguments
    names: tuple[str, ...]  #: the names of the first columns of the inputs
    truth: Array  #: the true values, rounded to doubles
    noise: Array  #: in ulps: how large an error rounding alone could make at each point
    #: Each point's arguments as text. This is needed if the inputs are not the arguments
    #: themselves, as when they give only the size of a sample.
    arguments: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()  #: the components that it is built on, the innermost first


def answer_ulps(errors: Errors) -> Array:
    """The error in ulps, even of a failure. It is infinite if the method did not converge."""
    return np.where(errors.status == Status.NOT_CONVERGED, np.inf, errors.size)


@dataclass(frozen=True, eq=False)
class Trace:
    """The points of one region, with their answers and errors.

    The random sample comes first. It is sorted by the cells of a grid over the region, so that
    neighbours in the list are also neighbours in t and df. Then come the worst point that the
    search saw in each cell, and last the region's fixed list of hard inputs.
    """

    inputs: Array
    value: Array
    ulps: Array  #: as `answer_ulps` gives them
    failed: Mask  #: a p that is barely over 1 does not count as failed here
    sampled: int  #: how many of the points are the random sample
    details: Details | None = None

    @staticmethod
    def of(sample: Measurement, *others: Measurement) -> "Trace":
        found = Measurement.joined([sample[np.argsort(sample.cell, kind="stable")], *others])
        return Trace(
            inputs=found.inputs[:, ~np.isnan(found.inputs).all(axis=0)],
            value=found.errors.value,
            ulps=answer_ulps(found.errors),
            failed=found.errors.failed & ~found.marginal,
            sampled=len(sample),
        )

    @property
    def fingerprint(self) -> str:
        sample = self.inputs[: self.sampled]
        return fingerprint(sample[:, ~np.isnan(sample).all(axis=0)])


def _packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 1)).decode()


def _unpacked(text: str, most: int) -> bytes:
    return zlib.decompressobj().decompress(base64.b64decode(text), most + 1)


def _numbers(text: str, dtype: str, count: int) -> Array:
    size = count * np.dtype(dtype).itemsize
    if len(data := _unpacked(text, size)) != size:
        raise InputError("its points are cut off")
    return np.frombuffer(data, dtype).astype(float)


def _single(ulps: Array) -> bytes:
    """Errors as 4-byte floats. A large finite error is clipped, so that it does not become inf."""
    return np.where(np.isinf(ulps), ulps, np.clip(ulps, -1e38, 1e38)).astype("<f4").tobytes()


def written(traces: Iterable[tuple[str, str, Trace]]) -> dict[str, Any]:
    """The sections `traces` and `inputs` of a results file, from tuples (spec, region, trace).

    What several traces have in common, such as their inputs, is stored once under a key.
    """
    shared: dict[str, str] = {}

    def key_of(data: bytes) -> str:
        if (key := hashlib.sha256(data).hexdigest()[:12]) not in shared:
            shared[key] = _packed(data)
        return key

    points = []
    for spec, region, trace in traces:
        inputs = trace.inputs
        if inputs.shape[1] == 1:  # the format has at least two columns
            inputs = np.pad(inputs, ((0, 0), (0, 1)), constant_values=np.nan)
        fields = {
            "spec": spec,
            "region": region,
            "shape": inputs.shape,
            "sampled": trace.sampled,
            "inputs": key_of(inputs.astype("<f8").tobytes()),
            "values": _packed(trace.value.astype("<f8").tobytes()),
            # A minus sign marks a failure.
            "ulps": _packed(_single(np.where(trace.failed, -trace.ulps, trace.ulps))),
        }
        if details := trace.details:
            fields["details"] = {
                "call": details.call,
                "names": details.names,
                "uses": details.uses,
                "truth": key_of(details.truth.astype("<f8").tobytes()),
                "noise": key_of(_single(details.noise)),
                "arguments": key_of(json.dumps(details.arguments).encode()),
            }
        points.append(fields)
    return {"traces": points, "inputs": shared}


def read(entry: Mapping[str, Any], shared: Mapping[str, str]) -> Trace:
    """One trace of a results file, given the file's section `inputs`."""
    try:
        (count, width), sampled = entry["shape"], entry["sampled"]
        if not (
            type(sampled) is int
            and 0 < sampled <= count <= MOST_POINTS
            and 2 <= width <= _MOST_INPUTS
        ):
            raise InputError("its shape is impossible")
        ulps = _numbers(entry["ulps"], "<f4", count)
        if np.isnan(ulps).any():
            raise InputError("an error is not a number")
        return Trace(
            inputs=_numbers(shared[entry["inputs"]], "<f8", count * width).reshape(count, width),
            value=_numbers(entry["values"], "<f8", count),
            ulps=np.abs(ulps),
            failed=np.signbit(ulps),
            sampled=sampled,
            details=_details(entry["details"], shared, count) if "details" in entry else None,
        )
    except (KeyError, TypeError, ValueError, RecursionError, zlib.error) as error:
        raise InputError(f"the trace of {entry.get('region')!r} is wrong: {error}") from None


def _details(fields: Mapping[str, Any], shared: Mapping[str, str], count: int) -> Details:
    found = Details(
        call=fields["call"],
        names=tuple(fields["names"]),
        truth=_numbers(shared[fields["truth"]], "<f8", count),
        noise=_numbers(shared[fields["noise"]], "<f4", count),
        arguments=tuple(json.loads(_unpacked(shared[fields["arguments"]], _MOST_TEXT))),
        uses=tuple(fields["uses"]),
    )
    texts = (found.call, *found.names, *found.arguments, *found.uses)
    if not (found.names and all(type(text) is str for text in texts)):
        raise InputError("its details are not text")
    if len(found.arguments) not in (0, count) or not (found.noise >= 0).all():
        raise InputError("its details do not match its points")
    return found
