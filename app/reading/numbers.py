"""Columns of text into numbers. A decimal mark is taken from evidence, and never guessed."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.cells import MISSING, NUMBER, is_number, value_of
from pvbench.reading.request import Request
from pvbench.reading.table import Column
from pvbench.reference.arrays import Array

_MARK = {"point": ".", "comma": ","}
_OTHER = {"point": "comma", "comma": "point"}
_MEND = "say --decimal point or --decimal comma"


def is_missing(column: Column, request: Request) -> NDArray[np.bool_]:
    markers = {*MISSING, *(marker.strip().lower() for marker in request.missing)}
    # Lower-casing is slow, so only cells of a marker's length and first letter are looked at.
    missing = column.cells == ""
    lengths = np.strings.str_len(column.cells)
    for marker in filter(None, markers):
        near = np.flatnonzero(lengths == len(marker))
        cells = column.cells[near]
        near = near[
            np.strings.startswith(cells, marker[0])
            | np.strings.startswith(cells, marker[0].upper())
        ]
        missing[near] |= np.strings.lower(column.cells[near]) == marker
    return np.asarray(missing)


def numbers_of(
    columns: Sequence[Column], request: Request, separator: str | None
) -> tuple[list[Array], str]:
    """Each column's values, NaN where one is missing; and the decimal mark."""
    present = [~is_missing(column, request) for column in columns]
    filled = [column.where(where) for column, where in zip(columns, present, strict=True)]
    mark = request.decimal or _decimal_mark(filled, separator)
    codes = [value_of(code.strip(), mark) for code in request.missing]
    results = []
    for column, where in zip(filled, present, strict=True):
        values = np.full(len(where), np.nan)
        values[where] = _values(column, mark)
        results.append(
            np.where(np.isin(values, [c for c in codes if c is not None]), np.nan, values)
        )
    return results, mark


def _holding(column: Column, text: str) -> NDArray[np.bool_]:
    return np.asarray(np.strings.find(column.cells, text) >= 0)


def _values(column: Column, mark: str) -> Array:
    try:
        if _holding(column, "_").any() or _holding(column, _MARK[_OTHER[mark]]).any():
            raise ValueError  # Python would read 1_000, and read 1.234 with a point
        plain = np.strings.replace(column.cells, ",", ".") if mark == "comma" else column.cells
        with np.errstate(over="ignore"):
            values: Array = plain.astype(np.float64)
    except ValueError:
        values = np.array([value_of(cell, mark) for cell in column.cells], dtype=np.float64)
    if not (finite := np.isfinite(values)).all():
        i = int(finite.argmin())
        if np.isinf(values[i]):
            raise ValueError(f"{column.at(i)} is infinite, so t is undefined")
        if is_number(column.cells[i]):
            raise ValueError(
                f"{column.at(i)} is not a number with a decimal {mark}, as the others are"
            )
        raise ValueError(
            f"{column.at(i)} is not a number. If it marks a missing value, give it to --missing; "
            "if its row is not data, give the row to --skip-rows."
        )
    return values


def _marked(columns: Sequence[Column], mark: str) -> Iterator[tuple[Column, int, Any]]:
    for column in columns:
        for i in np.flatnonzero(_holding(column, _MARK[mark])):
            yield column, int(i), column.cells[i]


def _proves(columns: Sequence[Column], holding: str, mark: str) -> bool:
    """Whether a cell that holds one mark can be read only with the decimal `mark`."""
    return any(
        NUMBER[mark].fullmatch(cell) and not NUMBER[_OTHER[mark]].fullmatch(cell)
        for _, _, cell in _marked(columns, holding)
    )


def _decimal_mark(columns: Sequence[Column], separator: str | None) -> str:
    mark = (
        "comma"
        if _proves(columns, "comma", "comma") or _proves(columns, "point", "comma")
        else "point"
    )
    other = _OTHER[mark]
    # "1,234" beside "2.5" may be a slip of the finger: only the like of "1,234.5" shows grouping.
    doubtful = [] if _proves(columns, other, mark) else [other]
    # Semicolons come from where a point groups thousands.
    if separator == ";" and mark == "point" and not _proves(columns, "point", "point"):
        doubtful.append("point")
    for holding in doubtful:
        for column, i, cell in _marked(columns, holding):
            if all(pattern.fullmatch(cell) for pattern in NUMBER.values()):
                raise ValueError(
                    f"{column.at(i)} is ambiguous, since its {holding} could mark decimals or "
                    f"thousands: {_MEND}"
                )
    return mark
