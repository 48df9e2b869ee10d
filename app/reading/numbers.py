"""Columns of text into numbers. A decimal mark is taken from evidence, and never guessed."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.cells import MISSING, NUMBER, is_number, value_of
from pvbench.reading.request import Request
from pvbench.reading.table import Column
from pvbench.reference.arrays import Array

_CHUNK = 10_000
_MARK = {"point": ".", "comma": ","}
_OTHER = {"point": "comma", "comma": "point"}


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


def _chunk_values(cells: list[str], mark: str) -> Array:
    """NaN for a cell that is no number."""
    text = "".join(cells)
    # Python's own parser is far quicker, but it would take 1_000, and 1.234 as if with a point.
    if "_" not in text and _MARK[_OTHER[mark]] not in text:
        plain = [cell.replace(",", ".") for cell in cells] if mark == "comma" else cells
        with suppress(ValueError):
            return np.fromiter(map(float, plain), np.float64)
    return np.array([value_of(cell, mark) for cell in cells], dtype=np.float64)


def _values(column: Column, mark: str) -> Array:
    values = np.empty(len(column.cells))
    for start in range(0, len(values), _CHUNK):
        part = slice(start, start + _CHUNK)
        values[part] = _chunk_values(column.cells[part].tolist(), mark)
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


def _fits(cell: str) -> set[str]:
    return {mark for mark, pattern in NUMBER.items() if pattern.fullmatch(cell)}


def _decimal_mark(columns: Sequence[Column], separator: str | None) -> str:
    @cache
    def counts(mark: str) -> list[NDArray[np.int_]]:
        return [np.strings.count(column.cells, _MARK[mark]) for column in columns]

    def holding(mark: str, times: int = 1) -> Iterator[tuple[Column, int]]:
        for column, count in zip(columns, counts(mark), strict=True):
            yield from ((column, int(i)) for i in np.flatnonzero(count >= times))

    def proves(mark: str, cells: Iterator[tuple[Column, int]]) -> bool:
        return any(_fits(column.cells[i]) == {mark} for column, i in cells)

    if separator != ";" and not any(holding("comma")):
        return "point"
    mark = "comma" if proves("comma", chain(holding("comma"), holding("point", 2))) else "point"
    # "1,234" beside "2.5" may be a slip of the finger: only the like of "1,234.5" shows grouping.
    doubtful = [] if proves(mark, holding(_OTHER[mark])) else [_OTHER[mark]]
    # Semicolons come from where a point groups thousands.
    if separator == ";" and mark == "point" and not proves("point", holding("point")):
        doubtful.append("point")
    for sign in doubtful:
        for column, i in holding(sign):
            if len(_fits(column.cells[i])) == 2:
                raise ValueError(
                    f"{column.at(i)} is ambiguous, since its {sign} could mark decimals or "
                    "thousands: say --decimal point or --decimal comma"
                )
    return mark
