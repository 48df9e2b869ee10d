"""Columns of text into numbers. A decimal mark is taken from evidence, and never guessed."""

import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.cells import FAULT, MISSING, NUMBER, integer_of, is_number, value_of
from pvbench.reading.request import Request
from pvbench.reading.table import Column
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError

_CHUNK = 10_000
_MARK = {"point": ".", "comma": ","}
_OTHER = {"point": "comma", "comma": "point"}


class Series(NamedTuple):
    """The cells of one group."""

    column: Column
    values: Array  #: NaN where a cell is missing or unread
    unread: NDArray[np.bool_]  #: the cells that are neither numbers nor missing

    def where(self, chosen: Any) -> "Series":
        if (column := self.column.where(chosen)) is self.column:
            return self
        return Series(column, self.values[chosen], self.unread[chosen])


def is_missing(column: Column, request: Request) -> NDArray[np.bool_]:
    missing = ~column.filled()
    places = np.flatnonzero(np.isnan(column.numbers) & ~missing)
    cells = column.cells if len(places) == len(missing) else column.cells[places]
    # Lower-casing is slow, so only cells of a marker's length and first letter are looked at.
    lengths = np.strings.str_len(cells)
    for marker in filter(None, {*MISSING, *(text.strip().lower() for text in request.missing)}):
        near = np.flatnonzero(lengths == len(marker))
        starts = [np.strings.startswith(cells[near], c) for c in (marker[0], marker[0].upper())]
        near = near[starts[0] | starts[1]]
        missing[places[near]] |= np.strings.lower(cells[near]) == marker
    return missing


def numbers_of(
    columns: Sequence[Column], request: Request, separator: str | None
) -> tuple[list[Series], str]:
    """Each column's values, and the decimal mark. What came as a number is not parsed again."""
    written = [np.isnan(column.numbers) & ~is_missing(column, request) for column in columns]
    texts = [column.where(where) for column, where in zip(columns, written, strict=True)]
    mark = request.decimal or _decimal_mark(texts, separator)
    codes = [code for text in request.missing if (code := value_of(text.strip(), mark)) is not None]
    found = []
    for column, text, where in zip(columns, texts, written, strict=True):
        values = column.numbers.copy()
        values[where] = _values(text, mark)
        unread = (where & np.isnan(values)) | np.isinf(values)
        values[unread | np.isin(values, codes)] = np.nan
        found.append(Series(column, values, unread))
    return found, mark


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
    return values


def not_a_number(column: Column, i: int, mark: str, row_advice: str) -> InputError:
    place, cell = column.at(i), column.texts([i])[0]
    if cell.startswith("=") and FAULT.fullmatch(cell):
        return InputError(
            f"{place} is a formula that was never computed: "
            "open the file in a spreadsheet and save it (in LibreOffice, press Ctrl+Shift+F9 first)"
        )
    if value_of(cell, mark) is not None:
        return InputError(f"{place} is infinite, so t is undefined")
    if is_number(cell):
        return InputError(f"{place} is not a number with a decimal {mark}, as the others are")
    fault = "is an error: mend its formula" if FAULT.fullmatch(cell) else "is not a number"
    missing = shlex.join(["--missing", cell])
    return InputError(f"{place} {fault}. If it marks a missing value, give `{missing}`{row_advice}")


def in_percent(series: Sequence[Series]) -> bool:
    """Whether the values have a percent sign. If only some have, their scale is not known."""
    kinds: dict[bool, str] = {}
    for one in series:
        known = ~np.isnan(one.values)
        written = np.flatnonzero(known & np.isnan(one.column.numbers))
        signed = np.zeros(len(known), bool)
        signed[written] = np.strings.endswith(one.column.where(written).cells, "%")
        for kind, where in ((True, signed), (False, known & ~signed & (one.values != 0))):
            if where.any():
                kinds.setdefault(kind, one.column.at(int(where.argmax())))
    if len(kinds) == 2:
        raise InputError(
            f"{kinds[True]} is a percentage, but {kinds[False]} is not: make them alike"
        )
    return True in kinds


def exact_values(cells: Iterable[str], values: Array, mark: str) -> NDArray[Any]:
    """The values; or Python's integers, if all are whole and a double would round some."""
    if not (np.abs(values) >= 2**53).any():
        return values
    pairs = list(zip(cells, values.tolist(), strict=True))
    exact = [value if value != value else integer_of(cell, mark) for cell, value in pairs]
    return values if None in exact else np.array(exact, dtype=object)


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
    # Between commas, a column that has points and no comma may well have decimal points.
    lone = [
        column for column, count in zip(columns, counts("comma"), strict=True) if not count.any()
    ]
    suspects = [(sign, holding(sign)) for sign in doubtful]
    if separator == "," and mark == "comma":
        suspects.append(
            ("point", ((c, i) for c, i in holding("point") if any(c is k for k in lone)))
        )
    for sign, cells in suspects:
        for column, i in cells:
            if len(_fits(column.cells[i])) == 2:
                raise InputError(
                    f"{column.at(i)} is ambiguous, since its {sign} could mark decimals or "
                    "thousands: say --decimal point or --decimal comma"
                )
    return mark
