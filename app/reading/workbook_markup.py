"""Reads from a workbook's own markup the facts that the library calamine does not report.

calamine returns an error cell as a blank, and a formula that was never computed as a blank or a
zero. Either would silently change a sample, so we find those cells here. We also find hidden rows,
merged cells, and formulas that summarise a column.

calamine also fails on a whole sheet if it holds an unknown kind of error, or a huge number that is
formatted as a date. So calamine is given a copy of the file in which such cells are made harmless.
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
from pvbench.reading.file_bytes import MAX_BYTES, PASSWORD
from pvbench.reading.table import require_size
from pvbench.reference.input_error import InputError

_Parts = dict[str, bytes]  #: an archive's files, by name
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 42: "#N/A"}
#: A number this large is not a real date or duration in days, whatever its format says.
_HUGE = 1e8
_ROW_OR_CELL = re.compile(
    r"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.S
)
_REFERENCE = re.compile(r"""\br=["']([A-Z]*)(\d+)""")
_FORMULA = re.compile(r"<(?:\w+:)?f\b([^>]*)>([^<]*)")
_VALUE = re.compile(r"<(?:\w+:)?v\b[^>]*>([^<]*)")
_SPAN = re.compile(r"(?<![!.\w$])\$?([A-Z]+)\$?(\d+):\$?([A-Z]+)\$?(\d+)")


@dataclass
class Markup:
    """What was found in the markup of one sheet."""

    #: the numbers of rows and columns; set only for xlsx, where they can be too large to load
    size: tuple[int, int] = (0, 0)
    #: the text to show for each cell that is an error, or a formula that was never computed
    faults: dict[Place, str] = field(default_factory=dict)
    formulas: set[Place] = field(default_factory=set)  #: cells computed from those above them
    merges: list[tuple[int, int, int]] = field(default_factory=list)  #: column, top and bottom
    hidden_rows: set[int] = field(default_factory=set)


def read_markup(data: bytes) -> tuple[bytes, dict[int, Markup]]:
    """Returns the copy of the file for calamine, and the markup of each sheet by its index."""
    if not data.startswith(b"PK"):
        return _read_xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(
                f"the workbook unpacks to more than the limit of {MAX_BYTES // 2**30} GiB"
            )
        parts = {name: archive.read(name) for name in archive.namelist()}
    readers = {
        "xl/workbook.xml": _read_xlsx,
        "xl/workbook.bin": _read_xlsb,
        "content.xml": _read_ods,
    }
    sheets = next((list(read(parts)) for name, read in readers.items() if name in parts), [])
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return copy.getvalue(), defaultdict(Markup, enumerate(sheets))


def _links(parts: _Parts, source: str) -> dict[str, str]:
    """For each relationship of the part `source`, maps its id to the part that it leads to."""
    folder, name = posixpath.split(source)
    links = ElementTree.fromstring(parts.get(f"{folder}/_rels/{name}.rels", b"<none/>"))
    targets = {
        link.attrib["Id"]: posixpath.join("/", folder, link.attrib["Target"]) for link in links
    }
    return {key: posixpath.normpath(target).lstrip("/") for key, target in targets.items()}


def _sums_up(formula: str, row: int, column: int) -> bool:
    """Whether a formula uses three or more cells above it, or a whole column of an Excel table."""
    whole_column = re.search(r"\[[^\d\]]", formula) and not re.search("This Row|@", formula)
    return bool(whole_column) or any(
        column_of(left) <= column <= column_of(right) and int(top) + 2 <= int(bottom) < row
        for left, top, right, bottom in _SPAN.findall(formula)
    )


def _read_xlsx(parts: _Parts) -> Iterator[Markup]:
    book, links = ElementTree.fromstring(parts["xl/workbook.xml"]), _links(parts, "xl/workbook.xml")
    stale = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book.iterfind("{*}calcPr"))
    for sheet in book.iterfind(".//{*}sheet"):
        name = links.get(next(v for key, v in sheet.attrib.items() if key.endswith("}id")), "")
        found = Markup()
        if name in parts:
            xml = _read_xlsx_sheet(parts[name].decode(errors="surrogateescape"), found, stale)
            parts[name] = xml.encode(errors="surrogateescape")
        for link in (link for link in _links(parts, name).values() if "/tables/" in link):
            table = ElementTree.fromstring(parts[link])
            if table.get("totalsRowCount") == "1":
                for left, _, right, row in _SPAN.findall(table.attrib["ref"]):
                    found.formulas |= {
                        (int(row), j) for j in range(column_of(left), column_of(right) + 1)
                    }
        yield found


def _read_xlsx_sheet(xml: str, found: Markup, stale: bool) -> str:
    """Fills in `found` from a sheet's XML, and returns the XML for calamine.

    `stale` says that the workbook asks to be recalculated, so its stored results may be
    placeholders.
    """
    row = column = 0
    zeros: dict[Place, str] = {}
    computed: set[int] = set()
    shared: set[tuple[int, str]] = set()

    def visit(match: re.Match[str]) -> str:
        nonlocal row, column
        # A row or cell that does not say where it stands follows the one before it.
        reference = _REFERENCE.search(match[1] or match[2] or "")
        if match[1] is not None:
            row, column = int(reference[2]) if reference else row + 1, -1
            if re.search(r"""\bhidden=["'](1|true)""", match[1]):
                found.hidden_rows.add(row)
            return match[0]
        row, column = (
            (int(reference[2]), column_of(reference[1])) if reference else (row, column + 1)
        )
        if not match[3]:
            return match[0]
        found.size = max(found.size[0], row), max(found.size[1], column + 1)
        value = stored[1] if (stored := _VALUE.search(match[3])) else ""
        if formula := _FORMULA.search(match[3]):
            text = f"={unescape(formula[2]) or '…'}"
            if not value and not (stored and 't="str"' in match[2]):
                found.faults[row, column] = text
            elif value == "0" and stale:
                zeros[row, column] = text
            else:
                computed.add(column)
            # When a formula is filled across several cells, only the first cell stores its text.
            # The others refer to it by a shared index.
            family = [(row, index) for index in re.findall(r'\bsi="(\d+)"', formula[1])]
            if _sums_up(text, row, column) or shared.intersection(family):
                found.formulas.add((row, column))
                shared.update(family)
        if value.startswith("#") and re.search(r"""\bt=["']e["']""", match[2]):
            found.faults[row, column] = value
            return match[0].replace(f">{value}<", ">#N/A<")
        if re.fullmatch(r"-?\d+(\.\d*)?([eE][-+]?\d+)?", value) and abs(float(value)) > _HUGE:
            return re.sub(r"""\ss=["']\d+["']""", "", match[0], count=1)
        return match[0]

    xml = _ROW_OR_CELL.sub(visit, xml)
    # XlsxWriter stores 0 as the result of every formula. A 0 is trusted only if another formula in
    # its column has a different result.
    found.faults |= {place: text for place, text in zeros.items() if place[1] not in computed}
    return xml


def _read_ods(parts: _Parts) -> Iterator[Markup]:
    """Yields the markup of each sheet of an OpenDocument file."""

    def attributes(element: ElementTree.Element) -> dict[str, str]:
        # LibreOffice gives an error cell two value types, in different namespaces. The sort makes
        # "error" win.
        pairs = sorted(element.attrib.items(), key=lambda pair: pair[1] == "error")
        return {key.rpartition("}")[2]: value for key, value in pairs}

    if b"encryption-data" in parts["META-INF/manifest.xml"]:
        raise InputError(PASSWORD)
    for sheet in ElementTree.fromstring(parts["content.xml"]).iterfind("*/*/{*}table"):
        found, row = Markup(), 1
        for line in sheet.iterfind(".//{*}table-row"):
            rows, column = range(row, row + int(attributes(line).get("number-rows-repeated", 1))), 0
            for cell in line:
                said = attributes(cell)
                columns = range(column, column + int(said.get("number-columns-repeated", 1)))
                if "value-type" in said or "formula" in said:
                    require_size(rows.stop - 1, columns.stop)
                    if attributes(line).get("visibility", "visible") != "visible":
                        found.hidden_rows.update(rows)
                if fault := _ods_fault(cell, said):
                    found.faults |= {(i, j): fault for i in rows for j in columns}
                if _sums_up(re.sub(r"\[\.?|(?<=:)\.|\]", "", said.get("formula", "")), row, column):
                    found.formulas.add((row, column))
                if (spanned := int(said.get("number-rows-spanned", 1))) > 1:
                    found.merges += [(j, row, row + spanned - 1) for j in columns]
                column = columns.stop
            row = rows.stop
        yield found


def _ods_fault(cell: ElementTree.Element, said: dict[str, str]) -> str | None:
    """The text to show for a cell that is an error or an uncomputed formula, or else None."""
    shown = "".join(text for line in cell.iterfind("{*}p") for text in line.itertext())
    if said.get("value-type") == "error":
        return shown or "#VALUE!"
    if "formula" not in said:
        return None
    if re.fullmatch(r"#\S+[!?]|#N/A|Err:\d+", shown):
        return shown
    has_result = any(key.endswith("value") for key in said) or cell.find("{*}p") is not None
    return None if has_result else f"={said['formula'].partition('=')[2] or '…'}"


def _clear_huge_style(body: memoryview, style: int, end: int) -> None:
    """Removes the style of a huge number, in place, so that calamine does not read it as a date.

    `style` is the offset of the style's index. The number's exponent is in the two bytes before
    `end`.
    """
    if not abs(struct.unpack("<d", bytes(6) + body[end - 2 : end])[0]) < _HUGE:
        body[style : style + 2] = bytes(2)


def _read_error(body: memoryview, at: int) -> str:
    """Returns the name of the error code at `at`, and replaces it by #N/A, which calamine knows."""
    name, body[at] = _ERRORS.get(body[at], "#NUM!"), 42
    return name


def _read_xls(data: bytes) -> tuple[bytes, dict[int, Markup]]:
    """`read_markup` for xls. The comments name each record as Microsoft's [MS-XLS] does."""
    import olefile

    container = olefile.OleFileIO(copy := io.BytesIO(data))
    if container.exists("EncryptedPackage"):
        raise InputError(PASSWORD)
    name = "Workbook" if container.exists("Workbook") else "Book"
    stream = memoryview(bytearray(original := container.openstream(name).read()))
    starts: dict[int, int] = {}
    sheets: dict[int, Markup] = defaultdict(Markup)
    at, sheet, computed, blanks = 0, -1, False, []
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        body, sheet = stream[at + 4 : at + 4 + size], starts.get(at, sheet)
        row, column = int.from_bytes(body[:2], "little") + 1, int.from_bytes(body[2:4], "little")
        if kind == 0x2F:  # FilePass
            raise InputError(PASSWORD)
        if kind == 0x85:  # BoundSheet8
            starts[int.from_bytes(body[:4], "little")] = len(starts)
        elif kind == 0x208 and body[12] & 0x20:  # Row
            sheets[sheet].hidden_rows.add(row)
        elif kind == 0x205 and body[7]:  # BoolErr
            sheets[sheet].faults[row, column] = _read_error(body, 6)
        elif kind == 6 and bytes(body[12:14]) == b"\xff\xff":  # Formula, whose result is no number
            if body[6] == 2:
                sheets[sheet].faults[row, column] = _read_error(body, 8)
            blanks += [(sheet, (row, column))] * (body[6] == 3)
            computed |= body[6] != 3
        elif kind in (6, 0x203):  # Formula, Number
            _clear_huge_style(body, 4, 14)
            computed |= kind == 6
        elif kind in (0x27E, 0xBD):  # RK, MulRk
            for style in range(4, size - 5, 6):
                _clear_huge_style(body, style, style + 6)
        at += 4 + size
    # A program that cannot compute formulas stores an empty text as the result of every one.
    for sheet, place in [] if computed else blanks:
        sheets[sheet].faults[place] = "=…"
    if stream != original:
        container.write_stream(name, bytes(stream))
    return copy.getvalue(), sheets


def _xlsb_records(data: bytearray) -> Iterator[tuple[int, memoryview]]:
    """Yields the kind and the body of each record in a part of an xlsb file.

    The kind and the size are each stored seven bits to a byte, with the lowest bits first.
    """
    stream = io.BytesIO(data)

    def read_number() -> int:
        byte = stream.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * read_number()

    while stream.tell() < len(data):
        kind, size = read_number(), read_number()
        yield kind, memoryview(data)[stream.tell() : stream.seek(size, io.SEEK_CUR)]


def _read_xlsb(parts: _Parts) -> Iterator[Markup]:
    """Yields the markup of each sheet. Comments name the records as Microsoft's [MS-XLSB] does."""
    links, book = _links(parts, "xl/workbook.bin"), bytearray(parts["xl/workbook.bin"])
    for entry in (body for kind, body in _xlsb_records(book) if kind == 156):  # BrtBundleSh
        name = links[str(entry[12 : 12 + 2 * entry[8]], "utf-16-le")]
        found, row, sheet = Markup(), 0, bytearray(parts[name])
        for kind, body in _xlsb_records(sheet):
            if kind == 0:  # BrtRowHdr
                row = int.from_bytes(body[:4], "little") + 1
                found.hidden_rows.update([row] * bool(body[11] & 0x10))
            elif kind in (3, 11):  # BrtCellError, BrtFmlaError
                found.faults[row, int.from_bytes(body[:4], "little")] = _read_error(body, 8)
            elif kind in (2, 5, 9):  # BrtCellRk, BrtCellReal, BrtFmlaNum
                _clear_huge_style(body, 4, 12 if kind == 2 else 16)
            elif kind == 176:  # BrtMergeCell
                top, bottom, left = struct.unpack_from("<3I", body)
                found.merges.append((left, top + 1, bottom + 1))
        parts[name] = bytes(sheet)
        yield found
