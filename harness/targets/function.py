"""A Python function as a target, whether it takes numbers or arrays of them."""

import math
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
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
from pvbench.harness.unrounded import is_wide
from pvbench.methods.crashes import running
from pvbench.methods.user_code import blaming, import_file
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError, unknown

_Function = Callable[..., Any]
_ATTRIBUTES = {Answer.STATISTIC: "statistic", Answer.DF: "df"}


@dataclass(frozen=True)
class FunctionAddress:
    """Where a function is defined. It is imported only in the process that calls it."""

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
    keywords: tuple[tuple[str, Any], ...] = ()  #: passed in every call, after the inputs
    unrounded: bool = False  #: whether an answer that is wider than a double is kept as it is

    def loaded(self) -> _Function:
        given = self.function
        function = given.load() if isinstance(given, FunctionAddress) else given
        return partial(function, **dict(self.keywords)) if self.keywords else function

    def ask(self, rows: Array) -> Answers:
        def run(part: Array, seconds: float) -> Answers:
            return watch_here(partial(self._answers, part), seconds)

        files = "".join(f" ({file})" for file in self.plugins)
        is_users = self.plugins or not self.trusted
        with quietly(), running(self.name + files) if is_users else nullcontext():
            return self.timeout.ask(self, run, rows) if self.timeout else self._answers(rows)

    def prepared(self, rows: Array) -> Callable[[], object]:
        function = self.loaded()
        if self._takes_arrays(function, rows):
            return partial(self._on_columns, function, rows)
        calls = [self.problem.arguments(row, self.domain) for row in rows]

        def run() -> None:
            for arguments in calls:
                # This costs nothing unless the call raises, unlike `with suppress`.
                try:  # noqa: SIM105
                    function(*arguments)
                except (Exception, SystemExit):
                    pass

        return run

    def _answers(self, rows: Array) -> Answers:
        function, field = self.loaded(), self.problem.answer
        takes_arrays = self._takes_arrays(function, rows)
        if takes_arrays and (column := self._on_columns(function, rows)) is not None:
            return Answers.of(column)
        values, notes = [math.nan] * len(rows), np.full(len(rows), None)
        for i, row in enumerate(rows):
            arguments = (
                _columns(row[None]) if takes_arrays else self.problem.arguments(row, self.domain)
            )
            try:
                answer = _picked(_in_either_form(function, arguments), field)
                values[i] = _number(answer, self.unrounded)
            except (Exception, SystemExit) as error:
                notes[i] = f"{type(error).__name__}: {error}"[:300]
        all_doubles = all(type(value) is float for value in values)
        return Answers.of(np.array(values, float if all_doubles else object), notes)

    def _takes_arrays(self, function: _Function, rows: Array) -> bool:
        return self.problem.vectorised and self._on_columns(function, rows[[0, -1]]) is not None

    def _on_columns(self, function: _Function, rows: Array) -> Array | None:
        """The answers from one call with arrays, or None if the function does not take arrays."""
        try:
            values = np.asarray(_picked(function(*_columns(rows)), self.problem.answer))
        except (Exception, SystemExit):
            return None
        if values.shape != (len(rows),) or values.dtype.kind != "f":
            return None
        is_wide = self.unrounded and values.dtype.itemsize > 8
        return np.array(list(values), object) if is_wide else values.astype(float)


@contextmanager
def quietly() -> Iterator[None]:
    """Send what a user's function prints to standard error, and drop its warnings."""
    with redirect_stdout(sys.stderr), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _columns(rows: Array) -> list[Array]:
    return [column.copy() for column in rows.T]


def _in_either_form(function: _Function, arguments: Sequence[Any]) -> Any:
    """Call the function. If it rejects arrays, try lists; if it rejects numbers, try arrays."""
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
    """Take the wanted number out of a result, which may be a test's result or an interval."""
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


def _number(value: Any, unrounded: bool) -> Any:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not hasattr(value, "__float__") or np.iscomplexobj(value):
        raise TypeError(f"it returned {value!r}, not a real number")
    return value if unrounded and is_wide(value) else float(value)
