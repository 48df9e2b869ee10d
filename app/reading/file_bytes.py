"""Reads a file's bytes, decodes them as text, and recognises formats that we cannot read."""

import codecs
import io
import os
import re
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import PurePath

from pvbench.reference.input_error import InputError

MAX_BYTES = 2**31
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
#: The legacy encodings that are tried, in this order, when the bytes are not Unicode.
_CODE_PAGES = "cp1252 cp1250 cp1251 mac_roman cp850 cp1253 cp932 gbk cp949"
_SAMPLE_BYTES = 2**16
_CONTROL_BYTES = bytes([*range(9), *range(14, 26)])


def read_bytes(path: str) -> bytes:
    """A file's contents; "-" is standard input."""
    with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
        blocks: list[bytes] = []
        # A pipe has the size 0, so the limit is checked again as it is read.
        size = os.fstat(file.fileno()).st_size
        while size <= MAX_BYTES and (block := file.read(2**24 if blocks else size or 2**24)):
            blocks.append(block)
            size = max(size, sum(map(len, blocks)))
    if size > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES // 2**30} GiB")
    return b"".join(blocks)


def detect_encoding(data: bytes, names: Sequence[str]) -> tuple[str, bool]:
    """Returns the encoding, and whether it is only a guess.

    A wrong guess can garble a name, but never a digit. `names` are the names that the user typed.
    An encoding in which the file contains them all is taken to be the right one.
    """
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
            return encoding, False
    head = data[:_SAMPLE_BYTES]
    # In UTF-16, every other byte of a digit or a Latin letter is zero.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be", False
    if b"\0" in head and len(head.translate(None, _CONTROL_BYTES)) < 0.95 * len(head):
        raise InputError("this is neither text nor a workbook")
    try:
        if not data.isascii():
            data.decode("utf-8")
    except UnicodeDecodeError as error:
        further = data[max(_SAMPLE_BYTES, error.start - 200) : error.start + _SAMPLE_BYTES]
        return _guess_code_page(head + further, names), True
    return "utf-8", False


def _guess_code_page(sample: bytes, names: Sequence[str]) -> str:
    from charset_normalizer import from_bytes

    if foreign := [name.casefold() for name in names if not name.isascii()]:
        for page in ("utf-8", *_CODE_PAGES.split()):
            if all(name in sample.decode(page, "replace").casefold() for name in foreign):
                return page
    matches = list(from_bytes(sample, cp_isolation=_CODE_PAGES.split()))
    # A few accented letters fit many encodings equally well. The Western one is by far the most
    # common.
    if any("cp1252" in match.could_be_from_charset for match in matches):
        return "cp1252"
    return matches[0].encoding if matches else "latin-1"


def decode_lines(data: bytes, encoding: str, errors: str) -> io.TextIOWrapper:
    """The lines of a text with any line ending, which are decoded as they are read."""
    try:
        name = codecs.lookup(encoding).name
        return io.TextIOWrapper(io.BytesIO(data), "utf-8-sig" if name == "utf-8" else name, errors)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None


_SAVE = "open it in a spreadsheet and save it as xlsx or CSV"
_PRISM = "a GraphPad Prism file", "in Prism, show the data table and choose File > Export, as CSV"
_R = "an R data file", "in R, write it with write.csv"
PASSWORD = (
    "this workbook is protected by a password: open it in a spreadsheet, "
    "and save a copy without the password, or as CSV"
)
#: For each pattern of a file's first bytes: what the format is, and how to get the data out.
_STARTS = {
    rb"\$FL[23]|.{200,500}SPSSPORT": (
        "an SPSS data file",
        "in SPSS, choose File > Save As, with the type CSV",
    ),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": (
        "a Stata data file",
        "in Stata, run `export delimited using data.csv`",
    ),
    rb"PCFFGRA4|.{0,3}<.*<GraphPadPrismFile|PK\x03\x04.{26}(document\.json|data/(sheets|sets)/)": (
        _PRISM
    ),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": (
        "a SAS data file",
        "in SAS, write it with PROC EXPORT and DBMS=CSV",
    ),
    rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]": _R,
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", "in MATLAB, write it with writetable"),
    rb"PAR1\x15": ("a Parquet file", "convert it to CSV"),
    rb"%PDF-": ("a PDF document", "copy its table into a spreadsheet"),
    rb"\x1f\x8b|\xfd7zXZ|BZh\d1AY": ("a compressed file", "unpack it first"),
    rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table))": ("XML or a web page", _SAVE),
}
#: These formats are ordinary zip or gzip files, so only the file's name identifies them.
_SUFFIXES = {
    ".prism": _PRISM,
    ".rds": _R,
    ".rda": _R,
    ".rdata": _R,
    ".numbers": ("an Apple Numbers file", "in Numbers, choose File > Export To > CSV"),
    ".docx": ("a Word document", "copy its table into a spreadsheet"),
    ".omv": ("a jamovi file", "in jamovi, export it as CSV"),
    ".jasp": ("a JASP file", "in JASP, export its data as CSV"),
    ".zip": ("an archive", "unpack it first"),
}


def refuse_unsupported(path: str, data: bytes) -> None:
    """Raises an InputError that names the format, if it is one that we know and cannot read."""
    head = data[:2000]
    by_name = _SUFFIXES.get(PurePath(path).suffix.lower()) if b"\0" in head else None
    by_start = (kind for start, kind in _STARTS.items() if re.match(start, head, re.DOTALL))
    if kind := by_name or next(by_start, None):
        raise InputError(f"this is {kind[0]}, which pvbench does not read: {kind[1]}")
