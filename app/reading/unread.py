"""What calamine does not tell of a workbook.

It passes off an error as a blank, and a formula that was never computed as a blank or a zero.
"""

import io
import posixpath
import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import unescape
from xml.etree import ElementTree

from pvbench.reading.cells import Place, column_of
from pvbench.reading.foreign import PASSWORD
from pvbench.reading.request import MAX_BYTES, require_size
from pvbench.reference.input_error import InputError

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 42: "#N/A"}
_CELL = re.compile(rb'<(?:\w+:)?c\b([^>]*?\br="([A-Z]+)(\d+)"[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.S)
_FORMULA = re.compile(rb"<(?:\w+:)?f\b([^>]*)>([^<]*)")
_VALUE = re.compile(rb"<(?:\w+:)?v\b[^>]*>([^<]*)")
_SPAN = re.compile(rb"(?<![!\w$])\$?([A-Z]+)\$?(\d+):\$?([A-Z]+)\$?(\d+)")


@dataclass
class Unread:
    faults: dict[Place, str] = field(default_factory=dict)  #: an error's name, or a formula
    merges: list[tuple[Place, Place]] = field(default_factory=list)  #: first and last cells
    #: Formulas that are computed from the cells above them.
    summaries: set[Place] = field(default_factory=set)


def unread_cells(data: bytes) -> list[Unread]:
    """For each sheet. Sizes are checked here too: calamine allocates a whole rectangle."""
    if not data.startswith(b"PK"):
        return _xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(
                f"the workbook unpacks to more than the limit of {MAX_BYTES // 2**30} GiB"
            )
        readers = {"xl/workbook.xml": _xlsx, "xl/workbook.bin": _xlsb, "content.xml": _ods}
        present = [reader for name, reader in readers.items() if name in archive.namelist()]
        return list(present[0](archive)) if present else []


def _parts(archive: zipfile.ZipFile, book: str) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    return {
        link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"]).lstrip("/")
        for link in links
    }


def _xlsx(archive: zipfile.ZipFile) -> Iterator[Unread]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    parts = _parts(archive, "workbook.xml")
    stale = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book.iterfind("{*}calcPr"))
    for sheet in book.iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        yield _xlsx_sheet(archive.read(parts[link]), stale)


def _xlsx_sheet(xml: bytes, stale: bool) -> Unread:
    found, cells = Unread(), _CELL.findall(xml)
    columns = {name: column_of(name.decode()) for name in {cell[1] for cell in cells}}
    if cells:
        require_size(max(int(cell[2]) for cell in cells), max(columns.values()) + 1)
    zeros, computed = {}, set()
    shared: set[tuple[bytes, bytes]] = set()
    for attributes, name, row, body in cells:
        formula = _FORMULA.search(body)
        if not formula and b't="e"' not in attributes:
            continue
        place = int(row) - 1, columns[name]
        value = stored[1] if (stored := _VALUE.search(body)) else b""
        text = f"={unescape(formula[2].decode(errors='replace')) or '…'}" if formula else ""
        if b't="e"' in attributes and value:
            found.faults[place] = value.decode(errors="replace")
        elif not value and not (stored and b't="str"' in attributes):
            found.faults[place] = text
        elif value == b"0" and stale:
            zeros[place] = text
        else:
            computed.add(place[1])
        # Of formulas that were filled in from one cell, only the first is spelt out.
        family = [(row, index) for index in re.findall(rb'\bsi="(\d+)"', body)]
        if formula and (_sums_up(formula[2], place) or shared.intersection(family)):
            found.summaries.add(place)
            shared.update(family)
    # XlsxWriter stores 0 for every result. Beside results that are not 0, a 0 is a true one.
    found.faults |= {place: text for place, text in zeros.items() if place[1] not in computed}
    return found


def _sums_up(formula: bytes, place: Place) -> bool:
    return any(
        column_of(left.decode()) <= place[1] <= column_of(right.decode())
        and int(top) + 2 <= int(bottom) <= place[0]
        for left, top, right, bottom in _SPAN.findall(formula)
    )


def _ods(archive: zipfile.ZipFile) -> Iterator[Unread]:
    def attributes(element: ElementTree.Element) -> dict[str, str]:
        return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}

    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise InputError(PASSWORD)
    for sheet in ElementTree.fromstring(archive.read("content.xml")).iterfind("*/*/{*}table"):
        found, row = Unread(), 0
        for line in sheet.iterfind(".//{*}table-row"):
            height, column = int(attributes(line).get("number-rows-repeated", 1)), 0
            for cell in line:
                said = attributes(cell)
                width = int(said.get("number-columns-repeated", 1))
                if "value-type" in said or "formula" in said:
                    require_size(row + height, column + width)
                if fault := _ods_fault(cell, said):
                    found.faults |= {
                        (row + i, column + j): fault for i in range(height) for j in range(width)
                    }
                if (spanned := int(said.get("number-rows-spanned", 1))) > 1:
                    found.merges += [
                        ((row, j), (row + spanned - 1, j)) for j in range(column, column + width)
                    ]
                column += width
            row += height
        yield found


def _ods_fault(cell: ElementTree.Element, said: dict[str, str]) -> str | None:
    shown = "".join(text for line in cell.iterfind("{*}p") for text in line.itertext())
    if "error" in (value for key, value in cell.attrib.items() if key.endswith("}value-type")):
        return shown or "#VALUE!"
    if "formula" not in said:
        return None
    if re.fullmatch(r"#\S+[!?]|#N/A|Err:\d+", shown):
        return shown
    has_result = any(key.endswith("value") for key in said) or cell.find("{*}p") is not None
    return None if has_result else f"={said['formula'].partition('=')[2] or '…'}"


def _xls(data: bytes) -> list[Unread]:
    """The records of [MS-XLS]: BoundSheet8 is 0x85, FilePass 0x2F, Formula 6 and BoolErr 0x205."""
    import olefile

    with olefile.OleFileIO(io.BytesIO(data)) as container:
        if container.exists("EncryptedPackage"):
            raise InputError(PASSWORD)
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    starts: dict[int, int] = {}
    sheets: dict[int, Unread] = defaultdict(Unread)
    at, sheet, computed, blanks = 0, -1, False, []
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        body, sheet = stream[at + 4 : at + 4 + size], starts.get(at, sheet)
        if kind == 0x2F:
            raise InputError(PASSWORD)
        if kind == 0x85:
            starts[struct.unpack_from("<I", body)[0]] = len(starts)
        elif kind == 0x205 and body[7]:
            sheets[sheet].faults[struct.unpack_from("<HH", body)] = _ERRORS.get(body[6], "#NUM!")
        elif kind == 6:
            place, result = struct.unpack_from("<HH", body), body[12:14] == b"\xff\xff" and body[6]
            if result == 2:
                sheets[sheet].faults[place] = _ERRORS.get(body[8], "#NUM!")
            if result == 3:
                blanks.append((sheet, place))
            computed |= result != 3
        at += 4 + size
    # Programs that compute nothing give every formula an empty text as its result.
    for sheet, place in [] if computed else blanks:
        sheets[sheet].faults[place] = "=…"
    return [sheets[number] for number in range(len(starts))]


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """In [MS-XLSB], a record's kind and size each take seven bits to a byte, the lowest first."""
    stream = io.BytesIO(data)

    def number() -> int:
        byte = stream.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * number()

    while stream.tell() < len(data):
        yield number(), stream.read(number())


def _xlsb(archive: zipfile.ZipFile) -> Iterator[Unread]:
    """BrtBundleSh is 156, BrtRowHdr 0, BrtCellError 3, BrtFmlaError 11 and BrtMergeCell 176."""
    parts = _parts(archive, "workbook.bin")
    book = _xlsb_records(archive.read("xl/workbook.bin"))
    for entry in (body for kind, body in book if kind == 156):
        end = 12 + 2 * struct.unpack_from("<I", entry, 8)[0]
        found, row = Unread(), 0
        for kind, body in _xlsb_records(archive.read(parts[entry[12:end].decode("utf-16-le")])):
            if kind == 0:
                row = struct.unpack_from("<I", body)[0]
            elif kind in (3, 11):
                found.faults[row, struct.unpack_from("<I", body)[0]] = _ERRORS.get(body[8], "#NUM!")
            elif kind == 176:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                found.merges.append(((top, left), (bottom, right)))
        yield found
