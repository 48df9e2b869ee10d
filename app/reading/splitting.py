"""Lines into cells: by a separator, or by the alignment of plain text."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pvbench.reading.cells import Row, is_number
from pvbench.reading.head import trimmed
from pvbench.reading.layout import Layout, find_layout
from pvbench.reading.request import Request
from pvbench.reference.input_error import InputError

#: What a cell is in aligned text: up to the next space, or up to the next two.
_WORDS = re.compile(r'"[^"]*"|\S+')
_PHRASES = re.compile(r"\S+(?: \S+)*")


@dataclass(frozen=True)
class Separated:
    separator: str

    def rows(self, lines: Iterable[str]) -> Iterator[Row]:
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True)


@dataclass(frozen=True)
class Aligned:
    cell: re.Pattern[str]
    #: The stretch of the line that each column takes up; empty until the layout is known.
    spans: tuple[tuple[int, int], ...] = ()

    def rows(self, lines: Iterable[str]) -> Iterator[Row]:
        for line in lines:
            cells = line.split() if self.cell is _WORDS and '"' not in line else self._cells(line)
            yield self._placed(line, cells) if 0 < len(cells) < len(self.spans) else cells

    def _cells(self, line: str) -> Row:
        return [cell.strip('"') for cell in self.cell.findall(line)]

    def fitted(self, lines: list[str], width: int) -> "Aligned":
        found = (
            [match.span() for match in self.cell.finditer(line.expandtabs())] for line in lines
        )
        full = [spans for spans in found if len(spans) == width]
        columns = [tuple(zip(*column, strict=True)) for column in zip(*full, strict=True)]
        spans = tuple((min(starts), max(ends)) for starts, ends in columns)
        return Aligned(self.cell, spans or ((0, 0),) * width)

    def _placed(self, line: str, cells: Row) -> Row:
        """A short row's cells under their columns; else one too many, which is refused later."""
        if len(single := line.rstrip("\n").split(" ")) == len(self.spans):
            return single
        row = [""] * len(self.spans)
        for match, cell in zip(self.cell.finditer(line.expandtabs()), cells, strict=True):
            under = [
                i for i, (a, b) in enumerate(self.spans) if a < match.end() and match.start() < b
            ]
            if len(under) != 1 or row[under[0]]:
                return [*row, line.strip()]
            row[under[0]] = cell
        return row


class _Reading(NamedTuple):
    splitter: Separated | Aligned
    layout: Layout
    even: bool  #: whether all lines have as many cells, as they do from a spreadsheet


def find_reading(lines: list[str], request: Request) -> tuple[Separated | Aligned, Layout]:
    """The way of splitting that makes the best table of a file's first lines."""
    text = "".join(lines)
    # Separators that are not there all give one column, so one of them is enough to try.
    repeats = [separator for separator in "\t;|" if separator not in text][1:]
    splitters: list[Separated | Aligned] = [
        *(Separated(separator) for separator in "\t;|," if separator not in repeats),
        Aligned(_WORDS),
        Aligned(_PHRASES),
    ]
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        splitters, lines = [Separated(declared[1])], ["", *lines[1:]]
    found = []
    for splitter in splitters:
        raw = list(splitter.rows(lines))
        if layout := find_layout(raw, request, isinstance(splitter, Aligned)):
            below = enumerate(map(trimmed, raw[layout.start :]), start=layout.start + 1)
            rows = [row for number, row in below if row and number not in request.skip_rows]
            even = len({len(row) for row in raw if row}) == 1
            found.append((_Reading(splitter, layout, even), rows))
    if not found:
        raise InputError("there are no numbers in this file")
    most = max(_numeric_rows(rows) for _, rows in found)
    fair = [(reading, rows) for reading, rows in found if _numeric_rows(rows) >= 0.7 * most]
    (splitter, layout, _), rows = max(fair, key=lambda pair: _merit(pair[0], pair[1], request))
    if isinstance(splitter, Aligned):
        return splitter.fitted(lines[layout.start :], layout.width), layout
    two_whole_numbers = all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(row)) for row in rows)
    settled = layout.names or request.decimal or len(request.names) > 1 or request.area.right == 1
    if splitter.separator == "," and two_whole_numbers and not settled:
        raise InputError(
            f"{lines[layout.start].strip()!r} on row {layout.start + 1} could be two columns, "
            "or one with a decimal comma: say --decimal point or --decimal comma"
        )
    return splitter, layout


def _numeric_rows(rows: list[Row]) -> int:
    return sum(any(map(is_number, row)) for row in rows)


def _merit(reading: _Reading, rows: list[Row], request: Request) -> tuple[float, ...]:
    splitter, layout, even = reading
    beyond = [row[layout.width] for row in rows if len(row) > layout.width]
    if isinstance(splitter, Aligned) or layout.width == 1:
        spilt = sum(map(bool, beyond))
    else:  # in even lines, numbers past the header are a side table
        spilt = 0 if even else sum(map(is_number, beyond))
    fits = bool(layout.header) and 2 * spilt < len(rows)
    cuts_numbers = request.decimal == "comma" and splitter == Separated(",")
    split = layout.width > 1 and any(len(row) > 1 for row in rows) and not cuts_numbers
    garbled = sum(
        bool(re.search(r"\d", cell)) and not is_number(cell) for row in rows for cell in row
    )
    # A separator in both the header and the rows is surer than spaces, which names hold too.
    # With no first name, tabs may be an indent, and commas may be decimal ones.
    named = any(layout.names[:1]) or splitter in (Separated(";"), Separated("|"))
    sure = fits and split and isinstance(splitter, Separated) and named
    return sure, fits and (split or not garbled), split, -garbled
