"""The table of errors: a row for each target, setting and point."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.measurement import Measurement, ReferencePoints, measure_tail
from pvbench.harness.points import MOST_ROWS, LabelledPoints
from pvbench.harness.progress import Progress, silent
from pvbench.harness.targets.base import Target
from pvbench.reference.error import Status, digits_of
from pvbench.reference.input_error import InputError
from pvbench.reference.regions import Points

#: The columns after `method` and the swept parameters.
POINT_COLUMNS = ("point", "t", "df", "value", "truth", "error", "ulps", "digits", "work", "status")
#: The truth is found for this many points between two reports of progress.
_TRUTH_CHUNK = 2000
#: While progress is shown, a target is asked for more points at once until a call takes this long.
_SECONDS_A_CALL = 0.5
_STATUS_TEXTS = np.array([str(status) for status in Status], dtype=object)


@dataclass(frozen=True)
class Setting:
    """A target at one value of each swept parameter."""

    method: str  #: the name of what is held fixed
    target: Target
    values: Mapping[str, Any] = field(default_factory=dict)  #: by the parameter's column
    defaults: Mapping[str, Any] = field(default_factory=dict)  #: the same, before the sweep


class ErrorTable(dict[str, NDArray[Any]]):
    """Columns of one length, by name. It is a dict, so that pandas and its like take it whole."""

    #: For each method, the value that each swept parameter has when it is not swept.
    defaults: Mapping[str, Mapping[str, Any]] = {}
    #: Whether the points have names, as the sets do. If not, a label only repeats t and df.
    named = False

    @property
    def parameters(self) -> list[str]:
        """The names of the columns of swept parameters."""
        return list(next(iter(self.defaults.values()), {}))

    @property
    def rows(self) -> int:
        return len(self["method"])


def check_size(settings: int, points: int) -> None:
    if settings * points > MOST_ROWS:
        raise InputError(
            f"{settings:,} settings at {points:,} points would make {settings * points:,} rows, "
            f"and the limit is {MOST_ROWS:,}: take fewer values or fewer points"
        )


def tabulate(
    settings: Sequence[Setting], at: LabelledPoints, progress: Progress = silent
) -> ErrorTable:
    """Measure the two-sided p-value of each setting at every point."""
    points = at.points
    check_size(len(settings), len(points))
    sample = _with_truth(points, progress)
    found = []
    for done, setting in enumerate(settings):
        parts: list[Measurement] = []
        for start, part in _parts(sample, whole=progress is silent):
            progress(setting.target.name, (done + start / len(points)) / len(settings))
            parts.append(measure_tail(setting.target, part))
        found.append(_columns(Measurement.joined(parts)))

    def repeated(values: list[Any]) -> NDArray[Any]:
        text = isinstance(values[0], str)
        return np.repeat(np.array(values, dtype=object if text else None), len(points))

    table = ErrorTable(method=repeated([setting.method for setting in settings]))
    for name in settings[0].values:
        table[name] = repeated([setting.values[name] for setting in settings])
    shared = {"point": np.array(at.labels(), dtype=object), "t": points.t, "df": points.df}
    shared["truth"] = sample.truth.nearest
    for name in POINT_COLUMNS:
        table[name] = np.concatenate([shared[name] if name in shared else f[name] for f in found])
    table.defaults = {setting.method: setting.defaults for setting in settings}
    table.named = bool(at.names)
    return table


def _with_truth(points: Points, progress: Progress) -> ReferencePoints:
    parts = []
    for start in range(0, len(points), _TRUTH_CHUNK):
        progress("Finding the true p-values", start / len(points))
        parts.append(ReferencePoints.at(points[start : start + _TRUTH_CHUNK]))
    return ReferencePoints.joined(parts)


def _parts(sample: ReferencePoints, whole: bool) -> Iterator[tuple[int, ReferencePoints]]:
    """Slices of a sample, each larger than the last while the caller is quick to ask again."""
    start, size = 0, len(sample) if whole else 16
    while start < len(sample):
        began = time.monotonic()
        yield start, sample[start : start + size]
        start += size
        size *= 4 if time.monotonic() - began < _SECONDS_A_CALL else 1


def _columns(measured: Measurement) -> dict[str, NDArray[Any]]:
    errors = measured.errors
    raised = measured.notes.astype(bool)
    return {
        # A library has only one tail, which is half of p.
        "value": errors.value * (2 if measured.problem.side else 1),
        "error": errors.signed,
        "ulps": errors.ulps,
        "digits": digits_of(errors.relative),
        "work": measured.work,
        "status": np.where(raised, measured.notes, _STATUS_TEXTS[errors.status]),
    }
