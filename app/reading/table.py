"""A file as columns of cells, each cell with the row that it came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.bulk import TEXT, Piece
from pvbench.reading.cells import Place, Row, pick, text_of
from pvbench.reading.layout import Layout
from pvbench.reading.request import Area, Request
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError

_HEAD_ROWS = 400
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


class SeveralBlocks(InputError):
    def __init__(self, rivals: Iterable[Area], within: Area) -> None:
        self.areas = [
            replace(area, left=area.left + within.left, right=area.right + within.left)
            for area in rivals
        ]


def head_size(area: Area) -> int:
    return area.top - 1 + _HEAD_ROWS


def cut(rows: Iterable[list[Any]], area: Area) -> list[list[Any]]:
    return [row[area.left : area.right + 1] for row in islice(rows, area.bottom)]


def sound(layout: Layout | None, request: Request, place: str) -> Layout:
    if layout is None:
        within = f"{request.range} of " if request.range else ""
        raise InputError(f"there are no numbers in {within}{place}")
    if layout.rivals and (layout.chosen or not request.area.settled):
        raise SeveralBlocks(layout.rivals, request.area)
    if not layout.width:
        raise InputError(f"row {layout.header.start + 1} is blank, so it is not the header")
    if layout.doubt:
        raise InputError(layout.doubt)
    return layout


def piece_of(rows: Sequence[Row], width: int) -> Piece:
    texts = [list(map(str.strip, cells)) for cells in zip_longest(*rows, fillvalue="")][:width]
    texts += [[""] * len(rows)] * (width - len(texts))
    return Piece([np.array(text, dtype=TEXT) for text in texts], [None] * width)


def columns_of(pieces: Iterable[Piece], layout: Layout, request: Request) -> list[Column]:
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
        raise InputError("there are no rows below the header")
    return [column.where(kept) for column in columns]
