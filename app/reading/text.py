"""A text file as a table, a chunk of lines at a time."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

from pvbench.reading import decoding
from pvbench.reading.bulk import Bulk, Piece
from pvbench.reading.cells import Row, is_number, letters
from pvbench.reading.layout import Layout, find_layout
from pvbench.reading.request import Request, require_size
from pvbench.reading.splitting import Aligned, Separated, find_reading
from pvbench.reading.summaries import SURE, weight_of
from pvbench.reading.table import Table, columns_of, cut, head_size, piece_of, sound
from pvbench.reference.input_error import InputError

#: Rows become arrays a chunk at a time: as Python strings they take several times the memory.
_CHUNK, _BULK_CHUNK = 2000, 10_000


def table_of_text(data: bytes, request: Request) -> Table:
    if request.sheet or request.area.sheet:
        raise InputError("--sheet is for workbooks, and this is a text file")
    names = [*request.names, *(request.levels or ())]
    encoding, guessed = (
        (request.encoding, False) if request.encoding else decoding.encoding_of(data, names)
    )
    try:
        table = _from_lines(decoding.lines_of(data, encoding), request)
    except UnicodeError as error:
        raise InputError(f"the file is not in {encoding} ({error}): give --encoding") from None
    except csv.Error as error:
        raise InputError(f"a cell is far too long, or a quote is never closed: {error}") from None
    return replace(table, notes=[f"encoding taken to be {encoding} (--encoding sets it)"] * guessed)


def _from_lines(lines: Iterator[str], request: Request) -> Table:
    area = request.area
    head = list(islice(lines, head_size(area)))
    if not any(map(str.strip, head)):
        raise InputError("the file is empty")
    # A range's columns mean nothing until it is known how the lines split.
    splitter, layout = find_reading(head[: area.bottom], request)
    rows = list(splitter.rows(head))
    room = max(layout.width, len(rows[layout.header.start if layout.header else layout.start]))
    fit = _Fit(splitter, layout, room, request)
    within: Layout | None = layout
    if request.range:
        within = find_layout(cut(rows, area), request, isinstance(splitter, Aligned))
    layout = sound(within, request, "this file")
    width = layout.width
    if isinstance(splitter, Separated):
        width = max([width, *map(len, cut(rows, area)[layout.start :])])
    pieces = _pieces(chain(head, lines), fit, layout, width)
    separator = splitter.separator if isinstance(splitter, Separated) else None
    return Table(columns_of(pieces, layout, request), layout, separator)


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
        raise InputError(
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
            piece = piece_of(cut(rows, area) if fit.request.range else rows, width)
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
        raise InputError(f"a quote on row {done + len(rows) + 1} is never closed")
    return rows
