"""A Python function as a target, whether it takes numbers or arrays of them."""

import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from pvbench.harness.targets.base import Answers, Target
from pvbench.harness.targets.timeout import Timeout, interrupted_after
from pvbench.methods.user_code import blaming, import_file
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError, unknown

_Function = Callable[..., Any]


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
            with interrupted_after(seconds):
                return self._answers(part)

        with redirect_stdout(sys.stderr), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return self.timeout.ask(self, run, rows) if self.timeout else self._answers(rows)

    def _answers(self, rows: Array) -> Answers:
        function = self.loaded()
        takes_arrays = self.problem.vectorised and _on_columns(function, rows[[0, -1]]) is not None
        if takes_arrays and (values := _on_columns(function, rows)) is not None:
            return Answers.of(values)
        values, notes = np.full(len(rows), np.nan), np.full(len(rows), None)
        for i, row in enumerate(rows):
            arguments = (
                _columns(row[None]) if takes_arrays else self.problem.arguments(row, self.domain)
            )
            try:
                values[i] = _number(_in_either_form(function, arguments))
            except (Exception, SystemExit) as error:
                notes[i] = f"{type(error).__name__}: {error}"[:300]
        return Answers.of(values, notes)


def _columns(rows: Array) -> list[Array]:
    return [column.copy() for column in rows.T]


def _on_columns(function: _Function, rows: Array) -> Array | None:
    try:
        values = np.asarray(_pvalue_of(function(*_columns(rows))))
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
                *(one.tolist() if arrays else np.array([one], float) for one in arguments)
            )
        except (AttributeError, IndexError, TypeError):
            raise error from None


def _pvalue_of(result: Any) -> Any:
    return getattr(result, "pvalue", result)


def _number(result: Any) -> float:
    value = _pvalue_of(result)
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not hasattr(value, "__float__") or np.iscomplexobj(value):
        raise TypeError(f"it returned {value!r}, not a real number")
    return float(value)
