"""From a file's bytes to its lines."""

import codecs
import io
import os
import sys
from collections.abc import Sequence
from typing import BinaryIO

from pvbench.reading.request import MAX_BYTES
from pvbench.reference.input_error import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: Tried in this order, when the bytes are not Unicode.
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "mac_roman",
    "cp850",
    "cp1253",
    "cp932",
    "gbk",
    "cp949",
)
_HEAD = 2**16


def read_bytes(path: str) -> bytes:
    """A file's contents; "-" is standard input."""
    if path == "-":
        return _within_limit(sys.stdin.buffer)
    with open(path, "rb") as file:
        return _within_limit(file)


def _within_limit(file: BinaryIO) -> bytes:
    blocks, size = [], os.fstat(file.fileno()).st_size
    while size <= MAX_BYTES and (block := file.read(2**24)):
        blocks.append(block)
        size = max(size, 2**24 * (len(blocks) - 1) + len(block))
    if size > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES // 2**30} GiB")
    return b"".join(blocks)


def encoding_of(data: bytes, names: Sequence[str]) -> tuple[str, bool]:
    """The encoding, and whether it is a guess. A guess can misspell a name, but no digit.

    `names` are the ones that the user typed: the code page that spells them is the right one.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, False
    head = data[:_HEAD]
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 20:
            raise InputError("this is neither text nor a workbook")
        return "utf-16-le" if odd > even else "utf-16-be", False
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        return _code_page(
            head + data[max(_HEAD, error.start - 200) : error.start + _HEAD], names
        ), True
    return "utf-8", False


def _code_page(sample: bytes, names: Sequence[str]) -> str:
    from charset_normalizer import from_bytes

    if foreign := [name.casefold() for name in names if not name.isascii()]:
        for page in _CODE_PAGES:
            if all(name in sample.decode(page, "replace").casefold() for name in foreign):
                return page
    matches = list(from_bytes(sample, cp_isolation=list(_CODE_PAGES)))
    # A few accents fit many code pages equally, and the Western one is by far the commonest.
    if any("cp1252" in match.could_be_from_charset for match in matches):
        return "cp1252"
    return matches[0].encoding if matches else "latin-1"


def lines_of(data: bytes, encoding: str) -> io.TextIOWrapper:
    """Lines with any ending, decoded as they are read."""
    try:
        name = codecs.lookup(encoding).name
        return io.TextIOWrapper(io.BytesIO(data), "utf-8-sig" if name == "utf-8" else name)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
