"""The cells of a sheet, stored as columns of text.

A file may have millions of rows, and a Python string for each cell would take several times the
file's size in memory. So a column keeps each 1,000 cells in one string, called a chunk, and splits
a chunk only when its cells are needed.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain, count, zip_longest

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.cells import Row, explain_unit, pick
from pvbench.reading.first_rows import Layout
from pvbench.reading.request import MAX_COLUMNS, ReadRequest
from pvbench.reference.input_error import InputError

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]
#: The cells of `CHUNK_ROWS` rows, by column. The last chunk of a sheet may be shorter.
Chunk = Sequence[Sequence[str]]
CHUNK_ROWS = 1000
MAX_CELLS = 200_000_000


@lru_cache(maxsize=256)
def _unpack(chunk: str) -> list[str]:
    return list(map(str.strip, chunk.split("\n")))


@dataclass(eq=False)
class Column:
    """One column of cells. `column[row]` is a cell's text, and is empty outside the table."""

    #: counted from the left edge of the user's range
    index: int
    name: str
    #: the cells of each chunk, joined by newlines
    chunks: list[str]
    # The remaining fields are filled only for a workbook.
    letter: str = ""
    #: the rows whose cell is stored as a number, so that it has no decimal mark to interpret
    stored: set[int] = field(default_factory=set)
    #: the rows whose cell is a formula over the cells above it
    formulas: set[int] = field(default_factory=set)
    #: maps each lower row of a merged cell to that cell's top row
    merged: dict[int, int] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f" ({self.name})" if self.name else "")

    def __getitem__(self, row: int) -> str:
        chunk, place = divmod(row, CHUNK_ROWS)
        return "".join(_unpack("".join(self.chunks[chunk : chunk + 1]))[place : place + 1])

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(_unpack, self.chunks))

    def unpack(self, chunk: int) -> list[str]:
        return _unpack(self.chunks[chunk])

    def describe(self, row: int) -> str:
        """Says where a cell is and what it holds, for use in a message."""
        cell = f"cell {self.letter}{row}, in " if self.letter else ""
        return f"{cell}row {row}, {self}: {self[row][:60]!r}"

    def find(self, sign: str) -> Iterator[tuple[int, str]]:
        """Yields the row and text of each cell that contains `sign`. Stored numbers are skipped."""
        for chunk in (chunk for chunk, text in enumerate(self.chunks) if sign in text):
            for row, cell in enumerate(self.unpack(chunk), chunk * CHUNK_ROWS):
                if sign in cell and row not in self.stored:
                    yield row, cell

    def find_empty(self, candidates: Mask) -> Mask:
        """Narrows a mask of rows to those in which this column is empty."""
        empty = candidates.copy()
        for chunk in np.unique(np.flatnonzero(empty) // CHUNK_ROWS).tolist():
            cells = self.unpack(chunk)
            empty[chunk * CHUNK_ROWS :][: len(cells)] &= ~np.fromiter(map(bool, cells), bool)
        return empty

    def encode(self) -> tuple[list[str], Rows]:
        """Returns the distinct texts in the column, and each row's index into that list.

        Index 0 is always the empty text. Every row of a merged cell gets the cell's text.
        """
        places: dict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(places.__getitem__, self), np.intp)
        codes[list(self.merged)] = codes[list(self.merged.values())]
        return list(places), codes

    @cached_property
    def ends(self) -> dict[int, str]:
        """The filled cells near the top and bottom of the column, by row.

        Notes and summaries stand at the ends of a table, so the middle of a long one is not
        searched. This covers the first two and the last two chunks that hold anything.
        """
        filled = [chunk for chunk, text in enumerate(self.chunks) if text.strip()]
        return {
            row: cell
            for chunk in sorted({*filled[:2], *filled[-2:]})
            for row, cell in enumerate(self.unpack(chunk), chunk * CHUNK_ROWS)
            if cell
        }


@dataclass(frozen=True)
class CellTable:
    """A sheet's columns, with its layout. Cells above the data, and in skipped rows, are empty."""

    columns: list[Column]
    layout: Layout
    request: ReadRequest
    height: int  #: the last row, plus one
    #: The columns that separate one table from the next: those with neither a name nor a first
    #: value, and those that hold a side table of results.
    breaks: list[int]
    separator: str | None = None
    notes: list[str] = field(default_factory=list)  #: how the file was read
    hidden_rows: set[int] = field(default_factory=set)

    def column(self, wanted: str) -> Column:
        """Finds the column that the user means by a name or a number."""
        if wanted in self.layout.chosen:
            return self.columns[self.layout.chosen[wanted]]
        names = [column.name for column in self.columns]
        if names.count(wanted) == 1:
            return self.columns[names.index(wanted)]
        return self.columns[pick("column", wanted, names, *self.layout.aliases)]

    def block_of(self, column: Column) -> range:
        """The run of adjacent columns that contains `column`, up to a break on each side."""
        left = max((j + 1 for j in self.breaks if j < column.index), default=0)
        return range(
            left, min((j for j in self.breaks if j > column.index), default=len(self.columns))
        )

    def find_blank_rows(self, column: Column, candidates: Mask) -> Mask:
        """Narrows a mask of rows to those that are empty all across the block of `column`.

        A row that the user skipped is not blank, so that skipping it does not split the table.
        """
        group = [self.column(self.request.group).index] if self.request.group else []
        blank = self.find_empty_rows(candidates, [column.index, *self.block_of(column), *group])
        blank[[row for row in self.request.skip_rows if row < self.height]] = False
        return blank

    def find_empty_rows(self, candidates: Mask, columns: Iterable[int]) -> Mask:
        """Narrows a mask of rows to those that are empty in all of these columns."""
        for j in columns:
            if candidates[self.layout.start :].any():
                candidates = self.columns[j].find_empty(candidates)
        return candidates


def require_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"the table has {columns:,} columns; the limit is {MAX_COLUMNS:,}")
    if rows * columns > MAX_CELLS:
        raise InputError(f"the table has more than {MAX_CELLS:,} cells, which is the limit")


def no_numbers(place: str, rows: list[Row]) -> InputError:
    """The error for rows that hold no number. If they hold numbers with units, it says that."""
    cells = [cell.strip() for row in rows for cell in row if explain_unit(cell.strip())]
    # Take the example from the middle, since a header such as "10 mg" has a unit too.
    if example := "".join(cells[len(cells) // 2 :][:1]):
        return InputError(f"in {place}, a cell such as {example!r} {explain_unit(example)}")
    return InputError(f"there are no numbers in {place}")


def require_layout(
    layout: Layout | None, rows: list[Row], request: ReadRequest, place: str
) -> Layout:
    """Returns the layout if it can be used, and otherwise raises an error that says why not."""
    if layout is None:
        raise no_numbers(f"{request.range} of {place}" if request.range else place, rows)
    if not layout.width:
        raise InputError(f"row {layout.header.start} is blank, so it is not the header")
    if layout.question and not layout.scattered:
        raise InputError(layout.question)
    return layout


def transpose(rows: list[Row]) -> Chunk:
    return list(zip_longest(*rows, fillvalue="")) or [[""] * len(rows)]


def pack_table(chunks: Iterable[Chunk], layout: Layout, request: ReadRequest) -> CellTable:
    """Builds a table from its cells, which arrive one chunk of rows at a time."""
    packed: list[list[str]] = []
    height = 0
    for chunk in chunks:
        size = len(chunk[0])
        rows = range(height, height + size)
        ignored = {*range(height, min(layout.start, rows.stop))}
        ignored |= request.skip_rows.intersection(rows) if request.skip_rows else set()
        texts = []
        for cells in chunk[request.cells.left : request.cells.right + 1]:
            text = "\n".join(cells)
            if ignored or text.count("\n") >= size:
                pairs = zip(rows, cells, strict=True)
                text = "\n".join("" if i in ignored else c.replace("\n", " ") for i, c in pairs)
            texts.append(text)
        packed.append(texts)
        require_size((height := rows.stop) - 1, len(texts))
    width = max(layout.width, *map(len, packed))
    for number, texts in enumerate(packed):
        texts += ["\n" * (min(CHUNK_ROWS, height - number * CHUNK_ROWS) - 1)] * (width - len(texts))
    if not any(text.strip() for texts in packed for text in texts):
        raise InputError("there are no rows below the header")
    names = [*layout.names, *[""] * width]
    columns = [Column(j, names[j], [texts[j] for texts in packed]) for j in range(width)]
    results = {j for row, j in layout.results if row == layout.start}
    breaks = [c.index for c in columns if c.index in results or not (c.name or c[layout.start])]
    return CellTable(columns, layout, request, height, breaks)
