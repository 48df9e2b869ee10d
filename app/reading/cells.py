"""Recognises what one cell holds, and matches the names that the user types against cells."""

import re
import shlex
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from pvbench.reference.input_error import InputError, unknown

Row = list[str]
Place = tuple[int, int]  #: a row and a column

MISSING = ("", "na", "n/a", "#n/a", "nan")
#: A spreadsheet's error, such as #DIV/0!, or the text of a formula that was never computed.
FAULT = re.compile(r"#[A-ZÀ-Я¡¿/0_]+[!?]|Err:\d+|=[^=\s].*", re.DOTALL)
MISTYPED_NUMBER = re.compile(r"\W*\d\S*( \S+)?")
_WITH_UNIT = re.compile(
    r"[+−-]?(?:([$€£¥₹]) ?-?[\d.,]*\d|[\d.,]*\d(?:[eE][+-]?\d+)?\s?((?:[^\W\d_]|[°‰$€£¥₹])\S{0,9}))"
)
_SPACES = " \u00a0\u202f\u2009'\u2019"


def _pattern(mark: str, grouper: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark, and this mark between thousands."""
    grouped = rf"[1-9][0-9]{{0,2}}([{grouper}{_SPACES}])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    # "1." and ".5" are numbers. "1," and ",5" are not, because they are more likely to be CSV rows
    # with an empty cell.
    fraction = r",[0-9]+" if mark == "," else r"\.[0-9]*"
    digits = rf"(?:{grouped}|[0-9]+)(?:{fraction})?" + (r"|\.[0-9]+" if mark == "." else "")
    finite = rf"(?:{digits})(?:[eE][+−-]?[0-9]+)?(?:[{_SPACES}]?%)?"
    return re.compile(rf"[+−-]?(?:{finite}|(?ai:inf|infinity))")


#: For each decimal mark, the pattern of a number. `_TO_PLAIN` rewrites such a number for `float`.
NUMBER = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PLAIN = {
    "point": str.maketrans("−", "-", f",%{_SPACES}"),
    "comma": str.maketrans("−,", "-.", f".%{_SPACES}"),
}


# Cached, because a file's first rows are examined several times.
@lru_cache(maxsize=2**14)
def is_number(cell: str) -> bool:
    return bool(NUMBER["point"].fullmatch(cell) or NUMBER["comma"].fullmatch(cell))


def is_figure(cell: str) -> bool:
    """Whether a cell holds a number, or a formula that should have given one."""
    return is_number(cell) or bool(FAULT.fullmatch(cell))


def explain_unit(cell: str) -> str:
    """The advice for a cell such as "7.14 s" or "$5". For any other cell, it is empty."""
    if is_number(cell) or not (match := _WITH_UNIT.fullmatch(cell)):
        return ""
    return (
        f"has a unit, {match[1] or match[2]!r}, so it is not a number. Put the unit in the header "
        "and remove it from the cells, as with Find and Replace. If the cells have different "
        "units, convert them to one first"
    )


def cell_at(rows: Sequence[Row], row: int, column: int) -> str:
    return rows[row][column] if 0 <= row < len(rows) and 0 <= column < len(rows[row]) else ""


def value_of(cell: str, mark: str) -> float | None:
    return float(cell.translate(_TO_PLAIN[mark])) if NUMBER[mark].fullmatch(cell) else None


def integer_of(cell: str, mark: str) -> int | None:
    """The exact value of a cell that is written as a whole number, or else None."""
    whole = re.fullmatch(r"([+-]?[0-9]{1,309})(\.0*)?", cell.translate(_TO_PLAIN[mark]))
    return int(whole[1]) if whole else None


def letters(column: int) -> str:
    """A spreadsheet's name for a column.

    >>> letters(0), letters(27), column_of("ab")
    ('A', 'AB', 27)
    """
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


@lru_cache(maxsize=2**14)
def column_of(name: str) -> int:
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(name.upper()))) - 1


@lru_cache(maxsize=2**14)
def folded(name: str) -> str:
    """Normalises a name for comparison: letter case and spacing are ignored, and 1.0 equals 1."""
    if re.fullmatch(r"\s*-?[0-9]{1,15}[.,][0-9]+\s*", name):
        return name.strip().replace(",", ".").rstrip("0").removesuffix(".")
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def positions(wanted: str, names: Sequence[str]) -> list[int]:
    """Every position of a name. If none matches exactly, letter case and spacing are ignored."""
    for same in (str.strip, folded):
        if found := [i for i, name in enumerate(names) if same(name) == same(wanted)]:
            return found
    return []


def number_in(wanted: str) -> int:
    """The number of a column or a sheet that is asked for as "2" or "#2". Otherwise 0."""
    return int(wanted.removeprefix("#")) if re.fullmatch(r"#?[0-9]{1,9}", wanted) else 0


def spell_number(index: int, *names: Sequence[str]) -> str:
    """How to ask for a column by its number: "2", or "#2" if another column has the name "2"."""
    found = next(filter(None, (positions(str(index + 1), line) for line in names)), [index])
    return "#" * (index not in found) + str(index + 1)


def pick(kind: str, wanted: str, names: Sequence[str], *aliases: Sequence[str]) -> int:
    """The position of the column or sheet that the user asked for, by name or by number from 1.

    A name is tried first, so "2" means the column that is named 2, if there is exactly one. If
    several are named 2 and the second column is among them, it means the second column. "#2" is a
    number whatever the names are. `aliases` holds other names for the same positions.
    """
    index = number_in(wanted) - 1
    for choices in (names, *aliases):
        if len(found := positions(wanted, choices)) > 1 and index not in found:
            numbers = " and ".join(str(i + 1) for i in found)
            ways = " or ".join(shlex.quote(spell_number(i, names, *aliases)) for i in found)
            raise InputError(f"{kind}s {numbers} are each named {wanted!r}: give {ways} instead")
        if len(found) == 1:
            return found[0]
    if 0 <= index < len(names):
        return index
    raise unknown(kind, wanted, [name or str(i + 1) for i, name in enumerate(names)][:50])
