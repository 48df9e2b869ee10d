"""A file as columns of cells, each cell with the row that it came from."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.reading import decoding
from pvbench.reading.blocks import Place, Row
from pvbench.reading.bulk import TEXT, Bulk, Piece
from pvbench.reading.cells import is_number, letters, pick, text_of
from pvbench.reading.foreign import refuse_foreign
from pvbench.reading.layout import Layout, find_layout
from pvbench.reading.request import Area, Request, require_size
from pvbench.reading.splitting import Aligned, Separated, find_reading
from pvbench.reading.summaries import SURE, weight_of
from pvbench.reference.arrays import Array

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_HEAD_ROWS = 400
#: Rows become arrays a chunk at a time: as Python strings they take several times the memory.
_CHUNK, _BULK_CHUNK = 2000, 10_000
_NO_TEXT = np.array("", dtype=TEXT)


@dataclass(frozen=True)
class Column:
    number: int  #: from 1, within the range
    name: str
    cells: NDArray[Any]  #: text, which is empty where `numbers` has the cell
    numbers: Array  #: the cells that came as numbers, and NaN for the others
    rows: NDArray[np.int64]
    letter: str = ""  #: in a workbook

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({self.name})" if self.name else "")

    def at(self, i: int) -> str:
        cell = f"cell {self.letter}{self.rows[i]}, in " if self.letter else ""
        return f"{cell}row {self.rows[i]}, {self}: {self.texts([i])[0][:60]!r}"

    def where(self, chosen: Any) -> "Column":
        if isinstance(chosen, np.ndarray) and chosen.dtype == bool:
            if chosen.all():
                return self
            chosen = np.flatnonzero(chosen)  # much quicker to index by, if the mask is ragged
        numbers = self.numbers[chosen]
        # Copying text is slow, even where it is empty.
        cells = (
            self.cells[chosen]
            if np.isnan(numbers).any()
            else np.broadcast_to(_NO_TEXT, len(numbers))
        )
        return replace(self, cells=cells, numbers=numbers, rows=self.rows[chosen])

    def texts(self, chosen: Any) -> list[str]:
        cells = zip(self.cells[chosen].tolist(), self.numbers[chosen].tolist(), strict=True)
        return [cell if number != number else text_of(number) for cell, number in cells]

    def filled(self) -> NDArray[np.bool_]:
        filled = ~np.isnan(self.numbers)
        rest = np.flatnonzero(~filled) if filled.any() else slice(None)
        filled[rest] = self.cells[rest] != ""
        return filled


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    layout: Layout
    separator: str | None = None
    notes: list[str] = field(default_factory=list)  #: how the file was read
    #: These two count rows from 0, and columns from 0 within the range.
    covered: dict[Place, str] = field(default_factory=dict)  #: cells under a merged label
    summaries: set[Place] = field(default_factory=set)  #: formulas of the cells above them

    def column(self, wanted: str) -> Column:
        if wanted in self.layout.chosen:
            return self.columns[self.layout.chosen[wanted]]
        names = [column.name for column in self.columns]
        return self.columns[pick("column", wanted, names, *self.layout.other_names)]

    def labels(self, column: Column) -> Column:
        """A column as text, in which a merged cell covers its rows."""
        covered = {i + 1: text for (i, j), text in self.covered.items() if j == column.number - 1}
        if not covered and np.isnan(column.numbers).all():
            return column
        texts = zip(column.rows.tolist(), column.texts(slice(None)), strict=True)
        cells = np.array([covered.get(row, text) for row, text in texts], dtype=TEXT)
        return replace(column, cells=cells, numbers=np.full(len(cells), np.nan))


class SeveralBlocks(ValueError):
    def __init__(self, rivals: Iterable[Area], within: Area) -> None:
        self.areas = [
            replace(area, left=area.left + within.left, right=area.right + within.left)
            for area in rivals
        ]


def read_table(path: str, data: bytes, request: Request) -> Table:
    refuse_foreign(path, data)
    if data.startswith(_WORKBOOKS):
        return _from_workbook(data, request)
    if request.sheet or request.area.sheet:
        raise ValueError("--sheet is for workbooks, and this is a text file")
    names = [*request.names, *(request.levels or ())]
    encoding, guessed = (
        (request.encoding, False) if request.encoding else decoding.encoding_of(data, names)
    )
    try:
        table = _from_text(decoding.lines_of(data, encoding), request)
    except UnicodeError as error:
        raise ValueError(f"the file is not in {encoding} ({error}): give --encoding") from None
    except csv.Error as error:
        raise ValueError(f"a cell is far too long, or a quote is never closed: {error}") from None
    return replace(table, notes=[f"encoding taken to be {encoding} (--encoding sets it)"] * guessed)


def _head_size(area: Area) -> int:
    return area.top - 1 + _HEAD_ROWS


def _cut(rows: Iterable[list[Any]], area: Area) -> list[list[Any]]:
    return [row[area.left : area.right + 1] for row in islice(rows, area.bottom)]


def _sound(layout: Layout | None, request: Request, place: str) -> Layout:
    if layout is None:
        within = f"{request.range} of " if request.range else ""
        raise ValueError(f"there are no numbers in {within}{place}")
    if layout.rivals and (layout.chosen or not request.area.settled):
        raise SeveralBlocks(layout.rivals, request.area)
    if not layout.width:
        raise ValueError(f"row {layout.header.start + 1} is blank, so it is not the header")
    if layout.doubt:
        raise ValueError(layout.doubt)
    return layout


def _from_workbook(data: bytes, request: Request) -> Table:
    """Unless one is named, the sheet is the only one with numbers, or with the data asked for."""
    from pvbench.reading.workbook import sheets_of

    area, found = request.area, []
    for sheet in (sheets := sheets_of(data, area.sheet or request.sheet)):
        head = [list(map(text_of, row)) for row in _cut(sheet.rows[: _head_size(area)], area)]
        if any(any(map(is_number, row)) for row in head) or len(sheets) == 1:
            found.append((sheet, find_layout(head, request, aligned=False)))
    likely = [pair for pair in found if pair[1] and pair[1].named]
    if len(found := likely or found) > 1:
        names = ", ".join(sheet.name for sheet, _ in found)
        raise ValueError(f"several sheets hold numbers ({names}): choose one with --sheet")
    if not found:
        raise ValueError("there are no numbers in this workbook")
    sheet, layout = found[0]
    layout = _sound(layout, request, f"sheet {sheet.name!r}")
    rows = _cut(sheet.rows, area)[layout.start :]
    width = max(layout.width, max(map(len, rows), default=0))
    require_size(len(rows), width)
    texts = _piece([[c if isinstance(c, str) else "" for c in row] for row in rows], width)
    numbers = np.full((width, len(rows)), np.nan)
    for i, row in enumerate(rows):
        numbers[: len(row), i] = [np.nan if isinstance(cell, str) else cell for cell in row]
    columns = _columns([Piece(texts.cells, list(numbers))], layout, request)
    return Table(
        [replace(one, letter=letters(area.left + one.number - 1)) for one in columns],
        layout,
        notes=[f"sheet {sheet.name}"],
        covered={(i, j - area.left): text for (i, j), text in sheet.covered.items()},
        summaries={(i, j - area.left) for i, j in sheet.summaries},
    )


def _from_text(lines: Iterator[str], request: Request) -> Table:
    area = request.area
    head = list(islice(lines, _head_size(area)))
    if not any(map(str.strip, head)):
        raise ValueError("the file is empty")
    # A range's columns mean nothing until it is known how the lines split.
    splitter, layout = find_reading(head[: area.bottom], request)
    rows = list(splitter.rows(head))
    room = max(layout.width, len(rows[layout.header.start if layout.header else layout.start]))
    fit = _Fit(splitter, layout, room, request)
    if request.range:
        cut = find_layout(_cut(rows, area), request, isinstance(splitter, Aligned))
        layout = _sound(cut, request, "this file")
    layout = _sound(layout, request, "this file")
    width = layout.width
    if isinstance(splitter, Separated):
        width = max([width, *map(len, _cut(rows, area)[layout.start :])])
    pieces = _pieces(chain(head, lines), fit, layout, width)
    separator = splitter.separator if isinstance(splitter, Separated) else None
    return Table(_columns(pieces, layout, request), layout, separator)


@dataclass(frozen=True)
class _Fit:
    """Whether a row's cells are under their own columns."""

    splitter: Separated | Aligned
    layout: Layout
    room: int  #: how many cells the header's line has, empty ones included
    request: Request

    def checked(self, number: int, row: Row) -> Row:
        width, numeric = self.layout.width, self.layout.numeric
        if number in self.request.skip_rows:
            return []
        if isinstance(self.splitter, Aligned):
            text, hint = " ".join(row).strip(), ""
            if not is_number(text.split()[0]) and (weight_of(row[0]) or not is_number(row[-1])):
                return [text] * width  # a note, which runs across the columns
        else:
            usual = min(width, len(numeric))
            first, spilt = row[0].strip(), row[usual].strip()
            # A stray separator would have pushed the last column's number out.
            apart = "" in map(str.strip, row[usual : self.room + 1])
            note = (
                apart or weight_of(first) == SURE or (not is_number(spilt) and numeric[usual - 1])
            )
            if note or self.request.range or (numeric[0] and first and not is_number(first)):
                return row
            text = self.splitter.separator.join(row).strip()
            hint = " If it has decimal commas, they need quotes or another separator." * (
                self.splitter.separator == ","
            )
            hint += f" If the rest is a note, give `--range A:{letters(width - 1)}`."
        raise ValueError(
            f"row {number} does not fit the table's {width} columns: {text[:80]!r}.{hint} "
            "If it is not data, --skip-rows leaves it out."
        )


def _pieces(lines: Iterator[str], fit: _Fit, layout: Layout, width: int) -> Iterator[Piece]:
    """The rows from the first of the data, a chunk at a time."""
    splitter, area = fit.splitter, fit.request.area
    done = len(list(islice(splitter.rows(lines), layout.start)))
    last = area.bottom or 2**62
    bulk: Bulk | None = None
    while chunk := list(islice(lines, min(_BULK_CHUNK if bulk else _CHUNK, last - done))):
        if not (piece := bulk and bulk.parsed(chunk)):
            rows = _rows(chunk, lines, splitter, done)
            if max(map(len, rows)) > fit.room:
                rows = [
                    fit.checked(number, row) if len(row) > fit.room else row
                    for number, row in enumerate(rows, start=done + 1)
                ]
            piece = _piece(_cut(rows, area) if fit.request.range else rows, width)
            if done == layout.start and isinstance(splitter, Separated) and len(rows) == _CHUNK:
                bulk = Bulk.like(rows, splitter.separator, layout, fit.request, width)
        done += len(piece.cells[0])
        require_size(done, width)
        yield piece


def _rows(
    chunk: list[str], rest: Iterator[str], splitter: Separated | Aligned, done: int
) -> list[Row]:
    """As many rows as the chunk has lines, unless the file ends: a quoted cell may span lines."""
    ended: list[bool] = []

    def end() -> Iterator[str]:
        ended.append(True)
        yield "\n"

    rows = list(islice(splitter.rows(chain(chunk, rest, end())), len(chunk)))
    if ended and rows.pop():  # an open quote has swallowed the empty line
        raise ValueError(f"a quote on row {done + len(rows) + 1} is never closed")
    return rows


def _piece(rows: Sequence[Row], width: int) -> Piece:
    texts = [list(map(str.strip, cells)) for cells in zip_longest(*rows, fillvalue="")][:width]
    texts += [[""] * len(rows)] * (width - len(texts))
    return Piece([np.array(text, dtype=TEXT) for text in texts], [None] * width)


def _columns(pieces: Iterable[Piece], layout: Layout, request: Request) -> list[Column]:
    """The pieces joined, without the rows that are blank or skipped."""
    parts = [list(zip(piece.cells, piece.numbers, strict=True)) for piece in pieces]
    count = sum(len(part[0][0]) for part in parts)
    rows, columns = np.arange(count) + layout.start + 1, []
    kept = np.zeros(count, bool)
    for i, own in enumerate(zip(*parts, strict=True)):
        cells, numbers, at = np.zeros(count, TEXT), np.full(count, np.nan), 0
        for text, known in own:
            here, at = slice(at, at + len(text)), at + len(text)
            if known is not None:
                numbers[here] = known
            if known is None:
                cells[here] = text
            elif len(holes := np.flatnonzero(np.isnan(known))):
                cells[here.start + holes] = text[holes]
        columns.append(Column(i + 1, "".join(layout.names[i : i + 1]), cells, numbers, rows))
        if not kept.all():
            kept |= columns[-1].filled()
    if request.skip_rows:
        kept &= ~np.isin(rows, list(request.skip_rows))
    if not kept.any():
        raise ValueError("there are no rows below the header")
    return [column.where(kept) for column in columns]
