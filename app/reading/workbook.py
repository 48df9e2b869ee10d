"""Reads a sheet of an xlsx, xlsb, xls or ods workbook as a table.

The library calamine supplies the cells' values. `workbook_markup` supplies what calamine omits,
such as error cells, formulas and hidden rows.
"""

import io
import struct
import zipfile
import zlib
from dataclasses import replace
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

from pvbench.reading.cells import Row, letters, pick
from pvbench.reading.file_bytes import PASSWORD
from pvbench.reading.first_rows import FIRST_ROWS
from pvbench.reading.header import find_layout
from pvbench.reading.request import ReadRequest
from pvbench.reading.table import (
    CHUNK_ROWS,
    CellTable,
    no_numbers,
    pack_table,
    require_layout,
    require_size,
    transpose,
)
from pvbench.reading.workbook_markup import Markup, read_markup
from pvbench.reference.input_error import InputError

#: The exceptions that mean that a file is corrupt.
_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error),
    *(LookupError, OSError, EOFError, UnicodeError),
)


class _Sheet:
    def __init__(self, book: CalamineWorkbook, index: int, markup: Markup) -> None:
        # Check the size first, because calamine allocates memory for the whole rectangle of cells.
        require_size(*markup.size)
        sheet = book.get_sheet_by_index(index)
        self.name, self.markup = sheet.name, markup
        # The empty first row makes rows count from 1, as they do in a spreadsheet.
        self._cells = [[], *sheet.to_python(skip_empty_area=False)]
        # Put back the text of cells such as #DIV/0!, which calamine returns as blanks.
        for (row, column), text in markup.faults.items():
            self._cells += [[] for _ in range(row + 1 - len(self._cells))]
            self._cells[row] += [""] * (column + 1 - len(self._cells[row]))
            self._cells[row][column] = text
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            markup.merges.append((left, top + 1, bottom + 1))

    def _rows(self, start: int, stop: int) -> list[Row]:
        return [
            [repr(cell).removesuffix(".0") if type(cell) is float else str(cell) for cell in row]
            for row in self._cells[start:stop]
        ]

    def first_rows(self, request: ReadRequest) -> list[Row]:
        return request.cells.cut(self._rows(0, request.cells.top + FIRST_ROWS))

    def read_table(self, request: ReadRequest) -> CellTable:
        rows = self.first_rows(request)
        layout = require_layout(find_layout(rows, request), rows, request, f"sheet {self.name!r}")
        del self._cells[(request.cells.bottom or len(self._cells)) + 1 :]
        starts = range(0, len(self._cells), CHUNK_ROWS)
        table = pack_table(
            (transpose(self._rows(i, i + CHUNK_ROWS)) for i in starts), layout, request
        )
        for j, column in enumerate(table.columns, request.cells.left):
            column.letter = letters(j)
            cells = ((i, row[j]) for i, row in enumerate(self._cells) if j < len(row))
            column.stored = {i for i, cell in cells if not isinstance(cell, str)}
            column.formulas = {i for i, own in self.markup.formulas if own == j}
            column.merged = {
                i: top
                for own, top, bottom in self.markup.merges
                if own == j
                for i in range(top + 1, min(bottom + 1, table.height))
            }
        return replace(table, notes=[f"sheet {self.name}"], hidden_rows=self.markup.hidden_rows)


def read_workbook(data: bytes, request: ReadRequest) -> CellTable:
    """Reads the sheet that the user named.

    If none was named, it reads the only sheet that has data in the requested columns, or else the
    only sheet with numbers. If there are several such sheets, or none, it raises `InputError`.
    """
    sheets = _open_sheets(data, request.cells.sheet or request.sheet)
    if len(sheets) == 1:
        return sheets[0].read_table(request)
    tops = {sheet: sheet.first_rows(request) for sheet in sheets}
    layouts = [(sheet, found) for sheet in sheets if (found := find_layout(tops[sheet], request))]
    likely = [sheet for sheet, layout in layouts if layout.fits_request]
    if len(likely := likely or [sheet for sheet, _ in layouts]) > 1:
        names = ", ".join(sheet.name for sheet in likely)
        raise InputError(f"several sheets hold numbers ({names}): choose one with --sheet")
    if not likely:
        raise no_numbers("this workbook", [row for rows in tops.values() for row in rows])
    return likely[0].read_table(
        replace(request, found_sheet=likely[0].name if layouts[1:] else None)
    )


def _open_sheets(data: bytes, wanted: str | None) -> list[_Sheet]:
    """Opens the worksheet whose name or number is `wanted`, or every worksheet if that is None."""
    try:
        data, markups = read_markup(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        kinds = [sheet.typ for sheet in book.sheets_metadata]
        chosen = range(len(kinds)) if wanted is None else [pick("sheet", wanted, book.sheet_names)]
        sheets = [
            _Sheet(book, i, markups[i]) for i in chosen if kinds[i] == SheetTypeEnum.WorkSheet
        ]
    except PasswordError:
        raise InputError(PASSWORD) from None
    except _DAMAGE as error:
        raise InputError(f"this workbook is damaged, or is not one: {error}") from None
    if wanted and not sheets:
        raise InputError(f"sheet {wanted!r} has no cells: choose another with --sheet")
    return sheets
