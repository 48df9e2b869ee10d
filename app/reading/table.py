"""A sheet as columns of text, which stay packed until someone asks for their cells."""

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
    index: int  #: within the range
    name: str
    #: Each chunk's cells as lines. A string for each cell would take several times the memory.
    chunks: list[str]
    # Only a workbook has the rest.
    letter: str = ""
    stored: set[int] = field(default_factory=set)  #: the rows that hold a number, and not text
    formulas: set[int] = field(default_factory=set)  #: the rows computed from the cells above
    merged: dict[int, int] = field(default_factory=dict)  #: for a row, the first of its merger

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
        cell = f"cell {self.letter}{row}, in " if self.letter else ""
        return f"{cell}row {row}, {self}: {self[row][:60]!r}"

    def find(self, sign: str) -> Iterator[tuple[int, str]]:
        """The row and text of each cell that is written with this sign."""
        for chunk in (chunk for chunk, text in enumerate(self.chunks) if sign in text):
            for row, cell in enumerate(self.unpack(chunk), chunk * CHUNK_ROWS):
                if sign in cell and row not in self.stored:
                    yield row, cell

    def find_empty(self, candidates: Mask) -> Mask:
        """Those of these rows whose cell is empty."""
        empty = candidates.copy()
        for chunk in np.unique(np.flatnonzero(empty) // CHUNK_ROWS).tolist():
            cells = self.unpack(chunk)
            empty[chunk * CHUNK_ROWS :][: len(cells)] &= ~np.fromiter(map(bool, cells), bool)
        return empty

    def encode(self) -> tuple[list[str], Rows]:
        """The different cells, from the empty one on, and each row's code: its place among them."""
        places: dict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(places.__getitem__, self), np.intp)
        codes[list(self.merged)] = codes[list(self.merged.values())]
        return list(places), codes

    @cached_property
    def ends(self) -> dict[int, str]:
        """The filled cells of the first and last two chunks, by row."""
        filled = [chunk for chunk, text in enumerate(self.chunks) if text.strip()]
        return {
            row: cell
            for chunk in sorted({*filled[:2], *filled[-2:]})
            for row, cell in enumerate(self.unpack(chunk), chunk * CHUNK_ROWS)
            if cell
        }


@dataclass(frozen=True)
class CellTable:
    """Its columns are indexed by row, and empty above the data and in rows that are skipped."""

    columns: list[Column]
    layout: Layout
    request: ReadRequest
    height: int  #: the last row, plus one
    breaks: list[int]  #: the columns that are no part of a table: empty on top, or with results
    separator: str | None = None
    notes: list[str] = field(default_factory=list)  #: how the file was read
    hidden_rows: set[int] = field(default_factory=set)

    def column(self, wanted: str) -> Column:
        if wanted in self.layout.chosen:
            return self.columns[self.layout.chosen[wanted]]
        names = [column.name for column in self.columns]
        if names.count(wanted) == 1:
            return self.columns[names.index(wanted)]
        return self.columns[pick("column", wanted, names, *self.layout.aliases)]

    def block_of(self, column: Column) -> range:
        """The columns that run beside one without a break. A side table lies beyond them."""
        left = max((j + 1 for j in self.breaks if j < column.index), default=0)
        return range(
            left, min((j for j in self.breaks if j > column.index), default=len(self.columns))
        )

    def find_blank_rows(self, column: Column, candidates: Mask) -> Mask:
        """Those of these rows that are empty all across a column's block, and were not skipped."""
        group = [self.column(self.request.group).index] if self.request.group else []
        blank = self.find_empty_rows(candidates, [column.index, *self.block_of(column), *group])
        blank[[row for row in self.request.skip_rows if row < self.height]] = False
        return blank

    def find_empty_rows(self, candidates: Mask, columns: Iterable[int]) -> Mask:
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
    """The error for cells without a number. If they are numbers with units, it says so."""
    cells = [cell.strip() for row in rows for cell in row if explain_unit(cell.strip())]
    # The middle one, since a header or a title can look like a number with a unit too.
    if example := "".join(cells[len(cells) // 2 :][:1]):
        return InputError(f"in {place}, a cell such as {example!r} {explain_unit(example)}")
    return InputError(f"there are no numbers in {place}")


def require_layout(
    layout: Layout | None, rows: list[Row], request: ReadRequest, place: str
) -> Layout:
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
