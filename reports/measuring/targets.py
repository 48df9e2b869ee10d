"""What can be audited: a method, or a Python function. Commands and peers build on this."""

import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.methods import Method, load_plugin, method
from pvbench.methods.user_code import blaming, import_file
from pvbench.reference.arrays import Array
from pvbench.reference.error import Errors, Status, Truth, status_of
from pvbench.reference.names import unknown
from pvbench.reference.regions import Points
from pvbench.reports.measuring.tally import Sample, Tally

CONVENTIONS = ("two-sided", "cdf", "sf")


class TargetError(ValueError):
    """The target cannot be audited at all, as opposed to failing at a point."""


class Answers(NamedTuple):
    value: Array
    notes: dict[int, str]  #: what the target raised, by position
    converged: NDArray[np.bool_] | bool = True


@dataclass(frozen=True, kw_only=True)
class Target:
    name: str
    returns: str = "two-sided"
    version: str | None = None

    def __post_init__(self) -> None:
        if self.returns not in CONVENTIONS:
            raise unknown("convention for returns", self.returns, CONVENTIONS)

    def ask(self, t: Array, df: Array) -> Answers:
        """What the target itself returns."""
        raise NotImplementedError

    def pvalues(self, points: Points) -> Answers:
        """Two-sided p-values. A one-sided target is asked for its small tail, which is doubled."""
        if self.returns == "two-sided":
            return self.ask(points.t, points.df)
        sign = -1 if self.returns == "cdf" else 1
        answers = self.ask(sign * np.abs(points.t), points.df)
        with np.errstate(over="ignore"):
            return answers._replace(value=2 * answers.value)

    def errors(self, points: Points, truth: Truth) -> Errors:
        value, _, converged = self.pvalues(points)
        return truth.errors(value, status_of(value, points.t, converged))

    def measure(self, samples: Sequence[Sample]) -> list[tuple[Errors, Tally]]:
        """Each sample's errors and their tally, from one call: a command is slow to start."""
        joined = Points.joined(sample.points for sample in samples)
        value, notes, converged = self.pvalues(joined)
        status = status_of(value, joined.t, converged)
        found, start = [], 0
        for sample in samples:
            part = slice(start, start + len(sample.points))
            errors = sample.truth.errors(value[part], status[part])
            own_notes = {i - start: note for i, note in notes.items()}
            found.append((errors, Tally.of(sample.points, errors, own_notes)))
            start = part.stop
        return found


@dataclass(frozen=True, kw_only=True)
class MethodTarget(Target):
    spec: str | Method
    #: Kept with the spec, so that a worker in another process can load them too.
    plugins: tuple[Path, ...] = ()

    def ask(self, t: Array, df: Array) -> Answers:
        for plugin in self.plugins:
            load_plugin(plugin)
        with blaming(f"method {self.name}"):
            found = method(self.spec).evaluate(t, df)
        return Answers(found.value, {}, found.status != Status.NOT_CONVERGED)


@dataclass(frozen=True)
class FileFunction:
    """FILE.py:FUNC, loaded where it is called, so that it can cross to a worker."""

    file: Path
    name: str

    def load(self) -> Callable[..., Any]:
        with blaming(f"cannot load {self.file}"):
            names = vars(import_file(self.file))
        if not callable(function := names.get(self.name)):
            public = [key for key, value in names.items() if callable(value) and key[0] != "_"]
            raise unknown(f"function in {self.file.name}:", self.name, public)
        return function  # type: ignore[no-any-return]


@dataclass(frozen=True, kw_only=True)
class FunctionTarget(Target):
    function: Callable[..., Any] | FileFunction = field(repr=False)

    def ask(self, t: Array, df: Array) -> Answers:
        function = (
            self.function.load() if isinstance(self.function, FileFunction) else self.function
        )
        with redirect_stdout(sys.stderr), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            vectorised = (
                _on_arrays(function, np.array([1.5, 2.5]), np.array([8.0, 12.0])) is not None
            )
            if vectorised and (values := _on_arrays(function, t, df)) is not None:
                return Answers(values, {})
            return _point_by_point(function, t, df, vectorised)


def _on_arrays(function: Callable[..., Any], t: Array, df: Array) -> Array | None:
    try:
        values = np.asarray(function(t.copy(), df.copy()))
    except (Exception, SystemExit):
        return None
    return (
        values.astype(np.float64) if values.shape == t.shape and values.dtype.kind == "f" else None
    )


def _point_by_point(function: Callable[..., Any], t: Array, df: Array, vectorised: bool) -> Answers:
    values, notes = np.full(len(t), np.nan), {}
    for i, point in enumerate(zip(t.tolist(), df.tolist(), strict=True)):
        try:
            value = function(*np.array(point)[:, None])[0] if vectorised else function(*point)
            if isinstance(value, str | bytes) or np.iscomplexobj(value):
                raise TypeError(f"it returned {value!r}, not a real number")
            values[i] = float(value)
        except (Exception, SystemExit) as error:
            notes[i] = f"{type(error).__name__}: {error}"[:300]
    return Answers(values, notes)
