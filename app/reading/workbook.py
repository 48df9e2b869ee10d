"""A workbook's sheets as rows of numbers and text, and the table in one of them."""

import io
import struct
import zipfile
import zlib
from dataclasses import dataclass, replace
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, PasswordError

from pvbench.reading.bulk import Piece
from pvbench.reading.cells import Place, is_number, letters, pick, text_of
from pvbench.reading.foreign import PASSWORD
from pvbench.reading.layout import find_layout
from pvbench.reading.request import Request, require_size
from pvbench.reading.table import Table, columns_of, cut, head_size, piece_of, sound
from pvbench.reading.unread import Unread, unread_cells
from pvbench.reference.input_error import InputError

_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error),
    *(LookupError, OSError, EOFError, UnicodeError),
)


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[list[float | str]]
    covered: dict[Place, str]  #: for a cell that is merged with one above it, that one's text
    summaries: set[Place]


def table_of_workbook(data: bytes, request: Request) -> Table:
    """Unless one is named, the sheet is the only one with numbers, or with the data asked for."""
    area, found = request.area, []
    for sheet in (sheets := _sheets(data, area.sheet or request.sheet)):
        head = [list(map(text_of, row)) for row in cut(sheet.rows[: head_size(area)], area)]
        if any(any(map(is_number, row)) for row in head) or len(sheets) == 1:
            found.append((sheet, find_layout(head, request, aligned=False)))
    likely = [pair for pair in found if pair[1] and pair[1].named]
    if len(found := likely or found) > 1:
        names = ", ".join(sheet.name for sheet, _ in found)
        raise InputError(f"several sheets hold numbers ({names}): choose one with --sheet")
    if not found:
        raise InputError("there are no numbers in this workbook")
    sheet, layout = found[0]
    layout = sound(layout, request, f"sheet {sheet.name!r}")
    rows = cut(sheet.rows, area)[layout.start :]
    width = max(layout.width, max(map(len, rows), default=0))
    require_size(len(rows), width)
    texts = piece_of([[c if isinstance(c, str) else "" for c in row] for row in rows], width)
    numbers = np.full((width, len(rows)), np.nan)
    for i, row in enumerate(rows):
        numbers[: len(row), i] = [np.nan if isinstance(cell, str) else cell for cell in row]
    columns = columns_of([Piece(texts.cells, list(numbers))], layout, request)
    return Table(
        [replace(one, letter=letters(area.left + one.number - 1)) for one in columns],
        layout,
        notes=[f"sheet {sheet.name}"],
        covered={(i, j - area.left): text for (i, j), text in sheet.covered.items()},
        summaries={(i, j - area.left) for i, j in sheet.summaries},
    )


def _sheets(data: bytes, wanted: str | None) -> list[Sheet]:
    """The sheet named, or else all."""
    try:
        unread = dict(enumerate(unread_cells(data)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        chosen = range(len(names)) if wanted is None else [pick("sheet", wanted, names)]
        return [_sheet(book, i, unread.get(i, Unread())) for i in chosen]
    except PasswordError:
        raise InputError(PASSWORD) from None
    except _DAMAGE as error:
        raise InputError(f"this workbook is damaged, or is not one: {error}") from None


def _sheet(book: CalamineWorkbook, index: int, unread: Unread) -> Sheet:
    sheet = book.get_sheet_by_index(index)
    rows: list[list[float | str]] = [
        [float(cell) if type(cell) in (int, float) else str(cell) for cell in row]  # type: ignore[arg-type]
        for row in sheet.to_python(skip_empty_area=False)
    ]
    for (row, column), text in unread.faults.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    covered = {
        (row, left): text_of(rows[top][left]).strip()
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or unread.merges
        if top < len(rows) and left < len(rows[top])
        for row in range(top + 1, min(bottom + 1, len(rows)))
    }
    return Sheet(sheet.name, rows, covered, unread.summaries)
