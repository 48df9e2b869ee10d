"""A workbook's sheets as rows of numbers and text."""

import io
import struct
import zipfile
import zlib
from dataclasses import dataclass
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, PasswordError

from pvbench.reading.cells import pick, text_of
from pvbench.reading.foreign import PASSWORD
from pvbench.reading.unread import Place, Unread, unread_cells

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


def sheets_of(data: bytes, wanted: str | None) -> list[Sheet]:
    """The sheet named, or else all."""
    try:
        unread = dict(enumerate(unread_cells(data)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        chosen = range(len(names)) if wanted is None else [pick("sheet", wanted, names)]
        return [_sheet(book, i, unread.get(i, Unread())) for i in chosen]
    except PasswordError:
        raise ValueError(PASSWORD) from None
    except _DAMAGE as error:
        raise ValueError(f"this workbook is damaged, or is not one: {error}") from None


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
