"""Tables saved in each format, for the reader's tests. A cell that starts with # is an error."""

import csv
import io
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt

_ODS = " ".join(
    [
        *(
            f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
            for name in ("office", "table", "text")
        ),
        'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"',
    ]
)


def text(table, separator=","):
    out = io.StringIO()
    width = max(map(len, table))
    rows = [[*row, *[""] * (width - len(row))] for row in table]
    if separator == ";":
        rows = [[c if isinstance(c, str) else str(c).replace(".", ",") for c in r] for r in rows]
    csv.writer(out, delimiter=separator).writerows(rows)
    return out.getvalue().encode()


def xlsx(table=None, merges=(), hidden=(), **sheets):
    """A merge is a column with its first and last row. These and the hidden rows count from 0."""
    book, out = openpyxl.Workbook(), io.BytesIO()
    for name, rows in (sheets or {"data": table}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    for column, top, bottom in merges:
        sheet.merge_cells(None, top + 1, column + 1, bottom + 1, column + 1)
    for row in hidden:
        sheet.row_dimensions[row + 1].hidden = True
    book.save(out)
    return out.getvalue()


def xls(table, merges=(), hidden=()):
    book, out = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("empty")
    sheet = book.add_sheet("data")
    for i, row in enumerate(table):
        for j, cell in enumerate(row):
            if str(cell).startswith("#"):
                sheet.row(i).set_cell_error(j, cell)
            elif cell != "":
                sheet.write(i, j, xlwt.Formula(cell[1:]) if str(cell)[0] == "=" else cell)
    for column, top, bottom in merges:
        sheet.merge(top, bottom, column, column)
    for row in hidden:
        sheet.row(row).hidden = True
    book.save(out)
    return out.getvalue()


def ods(table, merges=(), hidden=()):
    spans = {(top, column): bottom - top + 1 for column, top, bottom in merges}

    def cell(value, span):
        if str(value).startswith("="):
            return f'<table:table-cell table:formula="of:{value}"/>'
        kind = 'office:value-type="string"' if value != "" else ""
        if not isinstance(value, str):
            kind = f'office:value-type="float" office:value="{value}"'
        elif value.startswith("#"):
            kind += ' office:string-value="" calcext:value-type="error"'
        shown = f"<text:p>{escape(str(value))}</text:p>" * (value != "")
        spanned = f'table:number-rows-spanned="{span}"'
        return f"<table:table-cell {kind} {spanned}>{shown}</table:table-cell>"

    rows = (
        "".join(cell(value, spans.get((i, j), 1)) for j, value in enumerate(row or [""]))
        for i, row in enumerate(table)
    )
    body = "".join(
        f'<table:table-row table:visibility="{"filter" if i in hidden else "visible"}">'
        f"{row}</table:table-row>"
        for i, row in enumerate(rows)
    )
    content = (
        f"<office:document-content {_ODS}><office:body><office:spreadsheet>"
        f'<table:table table:name="data">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return archive({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def archive(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as file:
        for name, content in members.items():
            file.writestr(name, content)
    return out.getvalue()


FORMATS = {
    "csv": text,
    "semicolons": lambda table: text(table, ";"),
    "tabs": lambda table: text(table, "\t"),
    "xlsx": xlsx,
    "xls": xls,
    "ods": ods,
}
