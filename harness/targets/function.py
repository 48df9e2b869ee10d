"""A Python function as a target, whether it takes numbers or arrays of them."""

import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import partial, reduce
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from pvbench.harness.problems.base import Answer
from pvbench.harness.targets.base import Answers, Target
from pvbench.harness.targets.timeout import Timeout
from pvbench.harness.targets.watchdog import watch_here
from pvbench.methods.user_code import blaming, import_file
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError, unknown

_Function = Callable[..., Any]
_ATTRIBUTES = {Answer.STATISTIC: "statistic", Answer.DF: "df"}


@dataclass(frozen=True)
class FunctionAddress:
    """Where a function is to be found, in the process that calls it."""

    source: Path | str  #: a file, or the name of a module
    name: str

    @staticmethod
    def of(text: str) -> "FunctionAddress":
        source, colon, name = text.rpartition(":")
        if not (source and colon and name):
            raise InputError(f"a function is FILE.py:FUNC or package.module:FUNC, not {text!r}")
        dotted = all(part.isidentifier() for part in source.split("."))
        is_file = source.endswith(".py") or not dotted or Path(source).is_file()
        return FunctionAddress(Path(source).resolve() if is_file else source, name)

    def __str__(self) -> str:
        return f"{Path(self.source).name}:{self.name}"

    def load(self) -> _Function:
        with blaming(f"cannot load {self.source}"):
            source = self.source
            module = import_file(source) if isinstance(source, Path) else import_module(source)
        with suppress(AttributeError):
            if callable(function := reduce(getattr, self.name.split("."), module)):
                return function
        public = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise unknown(f"function in {Path(source).name}:", self.name, public)


@dataclass(frozen=True, kw_only=True)
class FunctionTarget(Target):
    function: _Function | FunctionAddress = field(repr=False)
    timeout: Timeout | None = None

    def loaded(self) -> _Function:
        return self.function.load() if isinstance(self.function, FunctionAddress) else self.function

    def ask(self, rows: Array) -> Answers:
        def run(part: Array, seconds: float) -> Answers:
            return watch_here(partial(self._answers, part), seconds)

        with redirect_stdout(sys.stderr), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return self.timeout.ask(self, run, rows) if self.timeout else self._answers(rows)

    def _answers(self, rows: Array) -> Answers:
        function, field = self.loaded(), self.problem.answer
        takes_arrays = (
            self.problem.vectorised and _on_columns(function, rows[[0, -1]], field) is not None
        )
        if takes_arrays and (values := _on_columns(function, rows, field)) is not None:
            return Answers.of(values)
        values, notes = np.full(len(rows), np.nan), np.full(len(rows), None)
        for i, row in enumerate(rows):
            arguments = (
                _columns(row[None]) if takes_arrays else self.problem.arguments(row, self.domain)
            )
            try:
                values[i] = _number(_picked(_in_either_form(function, arguments), field))
            except (Exception, SystemExit) as error:
                notes[i] = f"{type(error).__name__}: {error}"[:300]
        return Answers.of(values, notes)


def _columns(rows: Array) -> list[Array]:
    return [column.copy() for column in rows.T]


def _on_columns(function: _Function, rows: Array, field: Answer) -> Array | None:
    try:
        values = np.asarray(_picked(function(*_columns(rows)), field))
    except (Exception, SystemExit):
        return None
    return (
        values.astype(float) if values.shape == (len(rows),) and values.dtype.kind == "f" else None
    )


def _in_either_form(function: _Function, arguments: Sequence[Any]) -> Any:
    """A function may want lists where it got arrays, or arrays where it got numbers."""
    try:
        return function(*arguments)
    except (AttributeError, IndexError, TypeError, ValueError) as error:
        arrays = isinstance(arguments[0], np.ndarray)
        if isinstance(error, ValueError) and "truth value of an array" not in str(error):
            raise
        try:
            return function(
                *(
                    np.asarray(one).tolist() if arrays else np.array([one], float)
                    for one in arguments
                )
            )
        except (AttributeError, IndexError, TypeError):
            raise error from None


def _picked(result: Any, field: Answer) -> Any:
    """The number asked for, if the result is an object such as SciPy's or ours, or an interval."""
    if not (end := field.end_of_interval):
        return getattr(result, _ATTRIBUTES.get(field, "pvalue"), result)
    if hasattr(result, "confidence_interval"):
        result = result.confidence_interval
    elif hasattr(result, "ci"):
        result = result.ci
    elif hasattr(result, "pvalue"):
        raise TypeError("its result has neither a confidence_interval nor a ci")
    interval = result() if callable(result) else result
    return (
        interval[end > 0] if isinstance(interval, tuple | list) and len(interval) == 2 else interval
    )


def _number(value: Any) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not hasattr(value, "__float__") or np.iscomplexobj(value):
        raise TypeError(f"it returned {value!r}, not a real number")
    return float(value)
