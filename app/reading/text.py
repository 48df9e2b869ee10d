"""Reads a text file as a table.

The file does not say how its lines are to be split. So each separator is tried on the first lines,
as is splitting at spaces (called aligned text), and the way that gives the best table is used.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

from pvbench.reading.cells import Row, explain_unit, is_number
from pvbench.reading.file_bytes import MAX_BYTES, decode_lines, detect_encoding
from pvbench.reading.first_rows import FIRST_ROWS, TYPICAL_ROWS, Layout, trim
from pvbench.reading.header import find_layout
from pvbench.reading.request import CellRange, ReadRequest
from pvbench.reading.summaries import Wording, wording_of
from pvbench.reading.table import (
    CHUNK_ROWS,
    CellTable,
    Chunk,
    no_numbers,
    pack_table,
    require_layout,
    transpose,
)
from pvbench.reference.input_error import InputError

#: In aligned text, a cell ends either at the next space, or at the next run of two spaces.
_WORDS, _PHRASES = re.compile(r'"[^"]*"|\S+'), re.compile(r"\S+(?: \S+)*")
csv.field_size_limit(MAX_BYTES - 1)


@dataclass(frozen=True)
class _Splitter:
    """One way of splitting lines into cells."""

    separator: str | None = None  #: None for aligned text
    cell: re.Pattern[str] = _WORDS
    #: For aligned text, the character positions that each column covers, once they are known.
    spans: tuple[tuple[int, int], ...] = ()

    def split(self, lines: Iterable[str]) -> Iterator[Row]:
        if self.separator:
            return csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        return map(self._split_aligned, lines)

    def _split_aligned(self, line: str) -> Row:
        """Splits a line at spaces. If cells are missing, the rest are placed by their position.

        If that fails, the row is returned one cell too long, so that `_fit_long_row` deals with it.
        """
        plain = self.cell is _WORDS and '"' not in line
        cells = line.split() if plain else [cell.strip('"') for cell in self.cell.findall(line)]
        if not 0 < len(cells) < len(self.spans):
            return cells
        if len(by_single_spaces := line.rstrip("\n").split(" ")) == len(self.spans):
            return by_single_spaces
        row = [""] * len(self.spans)
        for match, cell in zip(self.cell.finditer(line.expandtabs()), cells, strict=True):
            left, right = match.span()
            under = [j for j, (start, end) in enumerate(self.spans) if start < right and left < end]
            if len(under) != 1 or row[under[0]]:
                return [*[""] * len(row), line.strip()]
            row[under[0]] = cell
        return row

    def fit_spans(self, lines: list[str], width: int) -> "_Splitter":
        """Returns a splitter that knows each column's position, from the complete lines."""
        found = ([cell.span() for cell in self.cell.finditer(line.expandtabs())] for line in lines)
        columns = zip(*(spans for spans in found if len(spans) == width), strict=True)
        spans = tuple((min(own)[0], max(end for _, end in own)) for own in columns)
        return replace(self, spans=spans or ((0, 0),) * width)


def read_text(data: bytes, request: ReadRequest) -> CellTable:
    if request.sheet or request.cells.sheet:
        raise InputError("--sheet is for workbooks, and this is a text file")
    encoding, guessed = request.encoding, False
    if not encoding:
        encoding, guessed = detect_encoding(data, [*request.names, *(request.levels or ())])
    try:
        lines = chain(["\n"], decode_lines(data, encoding, "replace" if guessed else "strict"))
        head = list(islice(lines, request.cells.top + FIRST_ROWS))
        if not any(map(str.strip, head)):
            raise InputError("the file is empty")
        # The splitter is chosen on whole lines, because a range's columns exist only after
        # splitting.
        splitter, whole = _choose_splitter(head, request)
        rows = list(splitter.split(head))
        found: Layout | None = whole
        if request.range:
            found = find_layout(request.range.cut(rows), request, not splitter.separator)
        layout = require_layout(found, request.cells.cut(rows), request, "this file")
        # Trailing separators in the header line allow for further columns that have no name.
        top = rows[whole.header.start or whole.start] if splitter.separator else []
        width = max(whole.width, len(top))
        chunks = _split_chunks(chain(head, lines), splitter, replace(whole, width=width), request)
        table = pack_table(chunks, layout, request)
    except UnicodeError as error:
        raise InputError(f"the file is not in {encoding} ({error}): give --encoding") from None
    notes = [f"encoding taken to be {encoding} (--encoding sets it)"] * guessed
    return replace(table, separator=splitter.separator, notes=notes)


def _choose_splitter(lines: list[str], request: ReadRequest) -> tuple[_Splitter, Layout]:
    """Finds the way of splitting that makes the best table of a file's first lines."""
    lines, text = lines[: request.cells.bottom and request.cells.bottom + 1], "".join(lines)
    # Every separator that is absent gives the same single column, so only one of them is tried.
    needless = [separator for separator in "\t;|" if separator not in text][1:]
    splitters = [_Splitter(separator) for separator in "\t;|," if separator not in needless]
    splitters += [_Splitter(cell=_WORDS), _Splitter(cell=_PHRASES)]
    if declared := re.fullmatch(r'"?sep=([^"\n])"?\s*', lines[1], re.IGNORECASE):
        splitters, lines = [_Splitter(declared[1])], ["", "", *lines[2:]]
    found, unread = [], list[Row]()
    for splitter in splitters:
        raw = list(splitter.split(lines))
        if layout := find_layout(raw, request, not splitter.separator):
            below = enumerate(map(trim, raw[layout.start :]), layout.start)
            rows = [row for number, row in below if row and number not in request.skip_rows]
            padded = len({len(row) for row in raw if row}) == 1
            merit = _rank(splitter, layout, rows[:TYPICAL_ROWS], padded, request)
            count = sum(any(map(is_number, row)) for row in rows)
            found.append((count, merit, splitter, layout, rows))
        else:
            unread += raw
    if not found:
        raise no_numbers("this file", unread)
    # Splitting at spaces also finds numbers in titles and notes. So a splitter need not find the
    # most rows with numbers, but only nearly as many as the best.
    enough = 0.7 * max(count for count, *_ in found)
    *_, splitter, layout, rows = max(found, key=lambda one: (one[0] >= enough, one[1]))
    if not splitter.separator:
        # Splitting "6.9 s,7.2 s" at its spaces finds a number, but not the file's columns.
        with_units = [row for row in unread if row[1:] and any(map(explain_unit, trim(row)))]
        if 2 * len(with_units) > len(rows):
            raise no_numbers("this file", with_units)
        return splitter.fit_spans(lines[layout.start :], layout.width), layout
    two_whole_numbers = all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(row)) for row in rows)
    settled = layout.names or request.decimal or len(request.names) > 1 or request.cells.right == 1
    if splitter.separator == "," and two_whole_numbers and not settled:
        raise InputError(
            f"{lines[layout.start].strip()!r} on row {layout.start} could be two columns, "
            "or one with a decimal comma: say --decimal point or --decimal comma"
        )
    return splitter, layout


def _rank(
    splitter: _Splitter, layout: Layout, rows: list[Row], padded: bool, request: ReadRequest
) -> tuple[int, ...]:
    """Scores a way of splitting, as a tuple in which higher is better.

    In order of importance: a separator occurs in both the header and the data; the header fits the
    data; there are several columns; and few cells mix digits with other text.
    """
    beyond = [row[layout.width] for row in rows if len(row) > layout.width]
    if splitter.separator and layout.width > 1:
        # If all lines have the same length, a spreadsheet wrote them. Numbers beyond the header are
        # then a side table, and no sign of a wrong separator.
        beyond = [] if padded else list(filter(is_number, beyond))
    fits = bool(layout.header) and 2 * sum(map(bool, beyond)) < len(rows)
    cuts_numbers = request.decimal == "comma" and splitter.separator == ","
    columns = layout.width > 1 and any(len(row) > 1 for row in rows) and not cuts_numbers
    garbled = sum(not is_number(c) and bool(re.search(r"\d", c)) for row in rows for c in row)
    # If the first column has no name, a tab may be only an indent, and a comma may be a decimal
    # mark.
    named = any(layout.names[:1]) or splitter.separator in (";", "|")
    named = named or (splitter.separator == "," and len(layout.names) > 2)
    separates = named and bool(splitter.separator)
    return fits and columns and separates, fits and (columns or not garbled), columns, -garbled


def _split_chunks(
    lines: Iterator[str], splitter: _Splitter, layout: Layout, request: ReadRequest
) -> Iterator[Chunk]:
    """Splits all the lines of a file, and yields their cells one chunk of rows at a time."""
    done, last = 0, request.cells.bottom or MAX_BYTES
    while batch := list(islice(lines, min(CHUNK_ROWS, last + 1 - done))):
        if not (chunk := _split_plain(batch, splitter.separator, layout.width)):
            # A quoted cell may span lines, so the rows may need more lines than this batch. The
            # blank line `end` detects a quote that is never closed, because such a quote swallows
            # it.
            end = iter(["\n"])
            rows = list(islice(splitter.split(chain(batch, lines, end)), len(batch)))
            if not list(end) and rows.pop():
                raise InputError(f"a quote on row {done + len(rows)} is never closed")
            for i in [i for i, row in enumerate(rows) if len(row) > layout.width]:
                rows[i] = _fit_long_row(rows[i], done + i, splitter.separator, layout, request)
            chunk = transpose(rows)
        done += len(chunk[0])
        yield chunk


def _split_plain(lines: list[str], separator: str | None, width: int) -> Chunk | None:
    """Splits lines quickly if they have no quotes and exactly `width` cells, or returns None."""
    if not separator or '"' in (text := "".join(lines)):
        return None
    # Each newline becomes a cell of its own. If those cells are evenly spaced, all lines have the
    # same width.
    cells = text.replace("\n", f"{separator}\n{separator}").split(separator)[:-1]
    if len(cells) != len(lines) * (width + 1) or cells[width :: width + 1] != ["\n"] * len(lines):
        return None
    return [cells[j :: width + 1] for j in range(width)]


def _fit_long_row(
    row: Row, number: int, separator: str | None, layout: Layout, request: ReadRequest
) -> Row:
    """Deals with a row that has more cells than the table has columns.

    The row is kept if its extra cells are a note or a side table. It is an error if its values may
    have been pushed into the wrong columns.
    """
    if number < layout.start or number in request.skip_rows:
        return []
    cells, numeric = list(map(str.strip, row)), layout.numeric[: layout.width]
    text, advice = (separator or " ").join(row).strip(), ""
    if unit := explain_unit(text):
        raise InputError(f"on row {number}, {text!r} {unit}")
    if not separator:
        words = text.split() or [""]
        if not is_number(words[0]) and (wording_of(words[0]) or not is_number(words[-1])):
            # This is a note, which runs across all the columns.
            return [text] * layout.width
    else:
        # A stray separator pushes a number into a column of text, or out of the table.
        pushed = any(is_number(c) and not n for c, n in zip(cells, [*numeric, False], strict=False))
        side_table = "" in cells[len(numeric) : layout.width + 1]
        word_for_number = any(numeric[:1]) and cells[0] and not is_number(cells[0])
        note = word_for_number or wording_of(cells[0]) == Wording.SUMMARY
        if side_table or note or request.range or not pushed:
            return row
        if separator == ",":
            advice = " If it has decimal commas, they need quotes or another separator."
        narrow = request.offer(ranges=[CellRange(0, layout.width - 1)])
        advice += f" If the rest is a note, give {narrow}."
    raise InputError(
        f"row {number} does not fit the table's {layout.width} columns: {text[:80]!r}.{advice} "
        f"If it is not data, give {request.offer(skip=[number])}."
    )
