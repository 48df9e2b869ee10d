"""A workbook's sheet as rows of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from pvbench.reading.cells import is_number, pick
from pvbench.reading.request import MAX_BYTES, require_size

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PLACE = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR = re.compile(
    rb'<(?:\w+:)?c\b(?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)".*?<(?:\w+:)?v>([^<]*)', re.S
)
_UNCOMPUTED = re.compile(
    rb'<c\b(?![^>]*t="str")[^>]*?\br="([A-Z]+)(\d+)"[^>]*><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)


def is_workbook(data: bytes) -> bool:
    return data.startswith(_SIGNATURES)


def sheet_rows(data: bytes, wanted: str | None) -> tuple[str, list[list[str]]]:
    """The sheet's name and rows. Without a name, it is the only sheet that holds numbers."""
    try:
        hidden = _unread_cells(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        chosen = names if wanted is None else [names[pick("sheet", wanted, names)]]
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in chosen
        }
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError, KeyError) as error:
        raise ValueError(f"this workbook is damaged, or is not one: {error}") from None
    tables = {name: [list(map(_text, row)) for row in rows] for name, rows in sheets.items()}
    filled = [
        name for name, rows in tables.items() if any(any(map(is_number, row)) for row in rows)
    ]
    if len(filled) > 1:
        raise ValueError(
            f"several sheets hold numbers ({', '.join(filled)}): choose one with --sheet"
        )
    name = (filled or chosen)[0]
    rows = tables[name]
    for row, column, text in hidden.get(name, ()):
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    return name, rows


def _text(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters))) - 1


def _unread_cells(data: bytes) -> dict[str, list[tuple[int, int, str]]]:
    """By sheet, the cells that calamine would pass off as blank: errors and uncomputed formulas.

    Sizes are checked here too, because calamine allocates a sheet's whole rectangle.
    """
    if not data.startswith(_SIGNATURES[0]):
        return {}
    found = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise ValueError(
                f"the workbook unpacks to more than the limit of {MAX_BYTES // 2**30} GiB"
            )
        for name, path in _sheet_paths(archive):
            xml = archive.read(path)
            if places := _PLACE.findall(xml):
                widest = max(map(_column, {letters for letters, _ in places}))
                require_size(max(int(row) for _, row in places), widest + 1)
            found[name] = [
                (int(row) - 1, _column(letters), prefix + text.decode(errors="replace"))
                for pattern, prefix in ((_ERROR, ""), (_UNCOMPUTED, "="))
                for letters, row, text in pattern.findall(xml)
            ]
    return found


def _sheet_paths(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    if "xl/workbook.xml" not in archive.namelist():
        return
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(targets[value] for key, value in sheet.attrib.items() if key.endswith("}id"))
        yield sheet.attrib["name"], target[1:] if target.startswith("/") else f"xl/{target}"
