"""Stores each point's error as one letter, called a mark, so that a baseline stays small.

`A` is an error of at most 2 ulps, `B` at most 4, `C` at most 8, and so on through `Z` and then from
`a` to `z`. Any larger error is also `z`, and a failure is `!`. A number after a mark is how many
points in a row have it: `A3C!` stands for the five marks `AAAC!`.
"""

import re
import string
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from pvbench.harness.results.trace import MOST_POINTS, Trace
from pvbench.harness.statistics import quantile
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError

_LETTERS = string.ascii_uppercase + string.ascii_lowercase
_RUN = re.compile(r"([A-Za-z!])(\d{0,6})")
#: The errors that the first and the last letter stand for.
LEAST_ULPS, CEILING_ULPS = 2.0, 2.0 ** len(_LETTERS)


def statistics(ulps: Array) -> tuple[float, ...]:
    """The median, the 99th percentile and the maximum; nothing if there are no errors."""
    if not len(ulps):
        return ()
    return tuple(min(quantile(ulps, share), CEILING_ULPS) for share in (0.5, 0.99, 1))


def _encode(ulps: Array) -> str:
    levels = np.ceil(np.log2(np.clip(ulps, LEAST_ULPS, CEILING_ULPS))).astype(int)
    marks = np.array(["!", *_LETTERS])[np.where(ulps == np.inf, 0, levels)].tolist()
    runs = ((mark, len(list(run))) for mark, run in groupby(marks))
    return "".join(mark * n if n < 3 else f"{mark}{n}" for mark, n in runs)


def _decode(letters: str) -> Array:
    if _RUN.sub("", letters):
        raise InputError("the marks of an entry are not letters and counts")
    runs = _RUN.findall(letters)
    if sum(counts := [int(count or 1) for _, count in runs]) > MOST_POINTS:
        raise InputError("the marks of an entry are too many")
    levels = [np.inf if mark == "!" else 2.0 ** (1 + _LETTERS.index(mark)) for mark, _ in runs]
    return np.repeat(levels, np.array(counts, int))


@dataclass(frozen=True)
class QuantisedErrors:
    """The marks of one entry's points."""

    inputs: str  #: a hash of the sampled inputs
    sampled: int  #: this many points are the sample; any after them are from an audit's search
    answered_ulps: tuple[float, ...]  #: the `statistics` of the sampled points that did not fail
    letters: str
    #: A mark for each failure's error, such as that of a p over 1, or `!` if it gave no number.
    #: It is empty if no failure gave a number.
    failure_letters: str = ""
    noise_letters: str = ""  #: each point's rounding noise, if that was measured

    @staticmethod
    def of(trace: Trace) -> "QuantisedErrors":
        answered = trace.ulps[: trace.sampled][~trace.failed[: trace.sampled]]
        failures = trace.ulps[trace.failed]
        noise = np.minimum(trace.details.noise, CEILING_ULPS) if trace.details else np.empty(0)
        return QuantisedErrors(
            inputs=trace.fingerprint,
            sampled=trace.sampled,
            answered_ulps=tuple(float(f"{ulps:.3g}") for ulps in statistics(answered)),
            letters=_encode(np.where(trace.failed, np.inf, np.minimum(trace.ulps, CEILING_ULPS))),
            failure_letters=_encode(failures) if np.isfinite(failures).any() else "",
            noise_letters=_encode(noise),
        )

    @staticmethod
    def read(entry: Mapping[str, Any]) -> "QuantisedErrors":
        """From an entry of a baseline."""
        fields = {**entry["marks"]}
        marks = QuantisedErrors(
            inputs=str(fields.get("inputs")),
            sampled=fields.get("sampled", 0),
            answered_ulps=tuple(map(float, fields.get("answered_ulps", ()))),
            letters=fields.get("letters", ""),
            failure_letters=entry.get("failure_marks", ""),
            noise_letters=entry.get("noise_marks", ""),
        )
        if not (type(marks.sampled) is int and 0 < marks.sampled <= len(marks.ulps)):
            raise InputError("the marks of an entry are too few")
        failures = np.count_nonzero(marks.ulps == np.inf)
        if len(_decode(marks.failure_letters)) not in (0, failures):
            raise InputError("'failure_marks' does not match the marks of an entry")
        if len(marks.noise) not in (0, len(marks.ulps)) or np.isinf(marks.noise).any():
            raise InputError("'noise_marks' does not match the marks of an entry")
        expected = 3 * bool(np.isfinite(marks.ulps[: marks.sampled]).any())
        if len(marks.answered_ulps) != expected or not all(
            0 <= u < np.inf for u in marks.answered_ulps
        ):
            raise InputError("'answered_ulps' is missing or wrong in the marks of an entry")
        return marks

    def written(self) -> dict[str, Any]:
        """The keys to write in an entry of a baseline.

        Earlier releases refuse unknown keys inside `marks`, so the newer ones go beside it.
        """
        keys = ("inputs", "sampled", "answered_ulps", "letters")
        fields = {
            "marks": {key: getattr(self, key) for key in keys},
            "failure_marks": self.failure_letters,
            "noise_marks": self.noise_letters,
        }
        return {key: value for key, value in fields.items() if value}

    @cached_property
    def ulps(self) -> Array:
        """An upper bound on each point's error. It is infinite for a failure."""
        return _decode(self.letters)

    @cached_property
    def sizes(self) -> Array:
        """As `ulps`, but a failure that gave a number has the error of that number."""
        sizes = self.ulps.copy()
        if self.failure_letters:
            sizes[sizes == np.inf] = _decode(self.failure_letters)
        return sizes

    @cached_property
    def noise(self) -> Array:
        """Each point's rounding noise in ulps. It is empty if the noise was not measured."""
        return _decode(self.noise_letters)
