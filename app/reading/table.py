"""A file as columns of text, each cell with the row that it came from."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.reading import decoding, workbook
from pvbench.reading.cells import pick
from pvbench.reading.layout import Layout, Row, find_layout
from pvbench.reading.request import Request, require_size
from pvbench.reading.splitting import Separated, find_reading, head_rows

_HEAD_ROWS = 400
#: Rows become arrays a chunk at a time: as Python strings they take several times the memory.
_CHUNK = 2000
_TEXT = np.dtypes.StringDType()


@dataclass(frozen=True)
class Column:
    number: int  #: from 1
    name: str
    cells: NDArray[Any]
    rows: NDArray[np.int64]

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({self.name})" if self.name else "")

    def at(self, i: int) -> str:
        return f"row {self.rows[i]}, {self}: {str(self.cells[i])[:60]!r}"

    def where(self, chosen: Any) -> "Column":
        if isinstance(chosen, np.ndarray) and chosen.all():
            return self
        return Column(self.number, self.name, self.cells[chosen], self.rows[chosen])


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    separator: str | None
    notes: list[str]  #: how the file was read

    def column(self, wanted: str) -> Column:
        return self.columns[pick("column", wanted, [column.name for column in self.columns])]


def read_table(path: str, request: Request) -> Table:
    data = decoding.read_bytes(path)
    if workbook.is_workbook(data):
        sheet, rows = workbook.sheet_rows(data, request.sheet)
        if not (layout := find_layout(head_rows(rows[:_HEAD_ROWS], request), request, False)):
            raise ValueError(f"there are no numbers in sheet {sheet!r}")
        return _table(chain(rows, [[]]), layout, request, None, [f"sheet {sheet}"])
    if request.sheet:
        raise ValueError("--sheet is for workbooks, and this is a text file")
    names = [*request.names, *(request.levels or ())]
    encoding, guessed = (
        (request.encoding, False) if request.encoding else decoding.encoding_of(data, names)
    )
    notes = [f"encoding taken to be {encoding} (--encoding sets it)"] if guessed else []
    try:
        lines = decoding.lines_of(data, encoding)
        head = list(islice(lines, _HEAD_ROWS))
        if not any(map(str.strip, head)):
            raise ValueError("the file is empty")
        splitter, layout = find_reading(head, request)
        separator = splitter.separator if isinstance(splitter, Separated) else None
        return _table(splitter.rows(chain(head, lines, ["\n"])), layout, request, separator, notes)
    except UnicodeError as error:
        raise ValueError(f"the file is not in {encoding} ({error}): give --encoding") from None
    except csv.Error as error:
        raise ValueError(f"a cell is far too long, or a quote is never closed: {error}") from None


def _table(
    rows: Iterator[Row], layout: Layout, request: Request, separator: str | None, notes: list[str]
) -> Table:
    """The rows end with an empty one, unless an open quote has swallowed it."""
    if layout.doubt:
        raise ValueError(layout.doubt)
    pieces: list[list[NDArray[Any]]] = [[] for _ in range(layout.width)]
    numbers, first, closed = [], layout.start + 1, True
    rows = islice(rows, layout.start, None)
    while chunk := list(islice(rows, _CHUNK)):
        width = max(layout.width, max(map(len, chunk)))
        require_size(first + len(chunk), width)
        texts = [list(map(str.strip, column)) for column in zip_longest(*chunk, fillvalue="")]
        texts += [[""] * len(chunk)] * (width - len(texts))
        here = np.arange(first, first + len(chunk))
        kept = _filled(texts, len(chunk)) & ~np.isin(here, list(request.skip_rows))
        if (wide := kept & _filled(texts[layout.width :], len(chunk))).any():
            raise _misfit(int(here[wide.argmax()]), chunk[wide.argmax()], layout, separator)
        for piece, text in zip(pieces, texts, strict=False):
            cells = np.array(text, dtype=_TEXT)
            piece.append(cells if kept.all() else cells[kept])
        numbers.append(here[kept])
        first, closed = first + len(chunk), not chunk[-1]
    if not closed:
        raise ValueError(f"a quote on row {first - 1} is never closed")
    if not sum(map(len, numbers)):
        raise ValueError("there are no rows below the header")
    row_numbers, names = np.concatenate(numbers), layout.names or ("",) * layout.width
    columns = [
        Column(i + 1, name, np.concatenate(pieces.pop(0)), row_numbers)
        for i, name in enumerate(names)
    ]
    header = "no header" if layout.header is None else f"header on row {layout.header + 1}"
    return Table(
        columns, separator, [*notes, header, f"data on rows {row_numbers[0]} to {row_numbers[-1]}"]
    )


def _filled(columns: list[list[str]], rows: int) -> NDArray[np.bool_]:
    """Which rows have anything in these columns."""
    if not columns or all(columns[0]):
        return np.full(rows, bool(columns))
    return np.array(list(map(any, zip(*columns, strict=True))))


def _misfit(number: int, row: Row, layout: Layout, separator: str | None) -> ValueError:
    hint = (
        " If it has decimal commas, they need quotes or another separator."
        if separator == ","
        else ""
    )
    text = (separator or " ").join(row).strip()[:80]
    return ValueError(
        f"row {number} does not fit the table's {layout.width} columns: {text!r}.{hint} "
        "--skip-rows leaves a row out."
    )
