"""The table of errors: a row for each target, setting and point, and a column for each fact.

The order of the columns says what each one is. First comes `method`, then the swept parameters,
then `point`, then the inputs (`t` and `df`, or `z`), and then `value` and the other results. So a
table needs nothing beside its columns, and can be read back from pandas or from a CSV file.
"""

import csv
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.results.columns import as_written
from pvbench.harness.settings import parameter_values
from pvbench.methods import Method, registry
from pvbench.methods.parameters import Component
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Status
from pvbench.reference.input_error import InputError, unknown

#: The results that every table has, after the inputs.
RESULT_COLUMNS = ("value", "truth", "error", "ulps", "digits", "work", "status")
#: The status of a point where the true p and the answer are both too small for the format. Such a
#: point says nothing of the method, so it is no failure and has no error.
TRUTH_UNDERFLOWS = "truth underflows"
OK = str(Status.OK)
#: The flag that adds each optional column, for the message that says that one is missing.
_ADDED_BY = {"seconds": "timed=True (--timed)", "error.": "split=True (--split)"}


class Declared(NamedTuple):
    """What a figure can show about a target beside its errors."""

    defaults: Mapping[str, Any] = {}  #: by column, each swept parameter's value before the sweep
    ordered: str = ""  #: the parameter in which the target declares an order of convergence
    orders: Mapping[float, float] = {}  #: that order, by df

    @staticmethod
    def of(component: Component, columns: Iterable[str], dfs: Iterable[float]) -> "Declared":
        defaults = parameter_values(component, columns)
        first = next(iter(component.parameters()), "")
        ordered = next((one for one in (first, f"{component.name}.{first}") if one in defaults), "")
        if not (ordered and isinstance(component, Method)):
            return Declared(defaults)
        orders = {df: order for df in dfs if (order := component.order(df))}
        return Declared(defaults, ordered, orders)


class ErrorTable(dict[str, NDArray[Any]]):
    """Columns of one length, by name. It is a dict, so that pandas and its like take it whole."""

    def __init__(self, source: Any = (), /, **columns: Any) -> None:
        #: By method. A method that is missing here is looked up by its name.
        self._declared: dict[str, Declared] = dict(getattr(source, "_declared", {}))
        given = _columns_of(source) | columns
        super().__init__({name: _column(name, values) for name, values in given.items()})
        if len({len(column) for column in self.values()}) > 1:
            raise InputError("the columns of a table must all have the same length")

    @classmethod
    def joined(cls, tables: Sequence["ErrorTable"]) -> Self:
        """The rows of several tables that have the same columns."""
        table = cls({name: np.concatenate([one[name] for one in tables]) for name in tables[0]})
        table._declared = {k: v for one in tables for k, v in one._declared.items()}
        return table

    @property
    def rows(self) -> int:
        return len(next(iter(self.values()), ()))

    @property
    def parameters(self) -> list[str]:
        """The names of the columns of swept parameters."""
        ends = ("point",) if "point" in self else ("t", "df", "z", "worst", *RESULT_COLUMNS)
        return list(takewhile(lambda name: name not in ends, self._after("method")))

    @property
    def inputs(self) -> list[str]:
        """The names of the columns that hold a point: `t` and `df`, or `z` for an lgamma."""
        return [name for name in ("t", "df", "z") if name in self and name not in self.parameters]

    @property
    def named(self) -> bool:
        """Whether the points have names, as the sets do. If not, a label repeats the inputs."""
        return "point" in self and self.rows > 0 and " = " not in str(self["point"][0])

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(self.column("method").tolist()))

    @property
    def defaults(self) -> dict[str, Mapping[str, Any]]:
        """For each method, the value that each swept parameter has when it is not swept."""
        return {method: self.declared(method).defaults for method in self.methods}

    @property
    def failed(self) -> Mask:
        if "status" not in self:
            return np.zeros(self.rows, bool)
        return np.asarray((self["status"] != OK) & (self["status"] != TRUTH_UNDERFLOWS))

    @property
    def sizes(self) -> Array:
        """The size of each error: infinite for a failure, and NaN where the truth underflows."""
        return np.where(self.failed, np.inf, np.abs(self.column("error")))

    def column(self, name: str) -> NDArray[Any]:
        """Like `table[name]`, but a missing column is an `InputError` that says how to get it."""
        if isinstance(name, str) and name in self:
            return self[name]
        raise missing_column(str(name), self)

    def where(self, chosen: Any) -> Self:
        """The rows that a mask, a slice or an array of indices picks."""
        table = type(self)()
        table.update((name, column[chosen]) for name, column in self.items())
        table._declared = self._declared
        return table

    def groups(self, names: Sequence[str]) -> list[NDArray[np.intp]]:
        """The indices of the rows that agree in these columns, in order of first appearance."""
        found: dict[tuple[Any, ...], list[int]] = {}
        # NaN stands for a parameter that a method lacks, and must equal itself here.
        cells = ([None if one != one else one for one in self[name].tolist()] for name in names)
        for i, *key in zip(range(self.rows), *cells, strict=True):
            found.setdefault(tuple(key), []).append(i)
        return list(map(np.array, found.values()))

    def varying(self, names: Iterable[str]) -> list[str]:
        """Those of these columns that hold more than one value for some one method."""
        return [n for n in names if len(self.groups(["method", n])) > len(self.methods)]

    @property
    def point_columns(self) -> list[str]:
        """The columns that tell one point from another.

        Each precision rounds the inputs in its own way, so across precisions only the labels do.
        """
        labels = ["point"] if "point" in self else []
        return labels if labels and "precision" in self.parameters else labels + self.inputs

    def declare(self, method: str, declared: Declared) -> None:
        self._declared[method] = declared

    def declared(self, method: str) -> Declared:
        if method in self._declared:
            return self._declared[method]
        with suppress(InputError):  # A function or a library declares nothing.
            family = registry.lgamma if "z" in self.inputs else registry.method
            dfs = set(self["df"].tolist()) if "df" in self.inputs else ()
            return Declared.of(family(method), self.parameters, dfs)
        return Declared()

    def _after(self, name: str) -> list[str]:
        names = list(self)
        return names[names.index(name) + 1 :] if name in self else []


def missing_column(name: str, columns: Collection[str]) -> InputError:
    for start, flag in _ADDED_BY.items():
        if name.startswith(start) and not any(one.startswith(start) for one in columns):
            return InputError(f"the table has no column {name!r}: measure with {flag}")
    return unknown("column", name, columns)


def _columns_of(source: Any) -> dict[str, Any]:
    """The columns of a dict, a data frame, a CSV file, or a list of rows that are dicts."""
    if isinstance(source, str | os.PathLike):
        try:
            with open(source, newline="", encoding="utf-8-sig") as file:
                source = list(csv.DictReader(file))
        except (OSError, UnicodeError, csv.Error) as error:
            raise InputError(f"cannot read a table from {source}: {error}") from None
    if hasattr(source, "columns"):
        return {name: source[name] for name in source.columns}
    try:
        source = source if isinstance(source, Mapping) else list(source)
        if isinstance(source, list) and source and isinstance(source[0], Mapping):
            return {name: _parsed([row[name] for row in source]) for name in source[0]}
        return dict(source)
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "a Table is made from a dict of columns, a data frame, or the path of a CSV file"
        ) from None


def _parsed(cells: list[Any]) -> list[Any]:
    """Text becomes numbers if the whole column reads as numbers. pandas writes NaN as nothing."""
    for number in (int, float):
        with suppress(TypeError, ValueError):
            return [number(cell or "nan") if isinstance(cell, str) else cell for cell in cells]
    return cells


def _column(name: str, values: Any) -> NDArray[Any]:
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind not in "US":
        return values
    column = np.asarray(values)
    if column.ndim != 1:
        raise InputError(f"the column {name!r} must be a list of values, one for each row")
    if column.dtype.kind in "bif":
        return column
    return np.array([as_written(cell) for cell in values], dtype=object)
