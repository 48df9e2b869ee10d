"""How good each point of a region was, in one letter a point, for a baseline.

`A` is an error of at most 2 ulps, and each later letter, to `Z` and on from `a`, twice as much.
`z` is also anything worse, and `!` is a failure. A number after a mark repeats it.
"""

import re
import string
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from pvbench.harness.results.trace import MOST_POINTS, Trace
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError

_LETTERS = string.ascii_uppercase + string.ascii_lowercase
_RUN = re.compile(r"([A-Za-z!])(\d{0,6})")
#: From here on no digit is right, and sizes are chance.
CEILING_ULPS = 2.0 ** len(_LETTERS)


def statistics(ulps: Array) -> tuple[float, ...]:
    """The median, the 99th percentile and the maximum, to three digits."""
    found = (
        np.quantile(np.minimum(ulps, CEILING_ULPS), (0.5, 0.99, 1), method="inverted_cdf")
        if len(ulps)
        else ()
    )
    return tuple(float(f"{value:.3g}") for value in found)


@dataclass(frozen=True)
class QuantisedErrors:
    inputs: str  #: identifies the sample
    sampled: int
    answered_ulps: tuple[float, ...]  #: the `statistics` of the sampled points that did not fail
    letters: str

    @staticmethod
    def of(trace: Trace) -> "QuantisedErrors":
        levels = np.ceil(np.log2(np.clip(trace.ulps, 2, CEILING_ULPS))).astype(int)
        marks = np.array(["!", *_LETTERS])[np.where(trace.failed, 0, levels)].tolist()
        runs = ((mark, len(list(run))) for mark, run in groupby(marks))
        return QuantisedErrors(
            inputs=trace.fingerprint,
            sampled=trace.sampled,
            answered_ulps=statistics(trace.ulps[: trace.sampled][~trace.failed[: trace.sampled]]),
            letters="".join(mark * n if n < 3 else f"{mark}{n}" for mark, n in runs),
        )

    @staticmethod
    def read(fields: Any) -> "QuantisedErrors":
        marks = QuantisedErrors(**fields)
        marks = replace(marks, answered_ulps=tuple(map(float, marks.answered_ulps)))
        if _RUN.sub("", marks.letters):
            raise InputError("the marks of an entry are not letters and counts")
        count = sum(int(n or 1) for _, n in _RUN.findall(marks.letters))
        if not (type(marks.sampled) is int and 0 < marks.sampled <= count <= MOST_POINTS):
            raise InputError("the marks of an entry are too few or too many")
        expected = 3 * bool(np.isfinite(marks.ulps[: marks.sampled]).any())
        if len(marks.answered_ulps) != expected or not all(
            0 <= u < np.inf for u in marks.answered_ulps
        ):
            raise InputError("'answered_ulps' is missing or wrong in the marks of an entry")
        return marks

    @property
    def ulps(self) -> Array:
        """The most that each point's error was; infinite for a failure."""
        marks, counts = zip(*_RUN.findall(self.letters), strict=True)
        levels = [np.inf if mark == "!" else 2.0 ** (1 + _LETTERS.index(mark)) for mark in marks]
        return np.repeat(levels, [int(count or 1) for count in counts])
