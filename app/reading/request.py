"""What the user said about a file, and the limits on its size."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, replace

from pvbench.reading.cells import MISSING, column_of, folded, letters
from pvbench.reference.input_error import InputError

MAX_BYTES = 2**31
MAX_CELLS = 200_000_000
MAX_COLUMNS = 16_384
_MOST_SKIPPED = 5_000_000
_CORNER = r"\$?([A-Za-z]{1,3})\$?([1-9][0-9]{0,8})?"
_AREA = re.compile(rf"(?:'?(.+?)'?!)?{_CORNER}:{_CORNER}")


@dataclass(frozen=True)
class Area:
    """A rectangle of cells, with both ends included. Rows count from 1, and columns from 0."""

    left: int = 0
    right: int = MAX_COLUMNS
    top: int = 1
    bottom: int | None = None
    sheet: str | None = None
    settled: bool = False  #: whether the user has said that the data run to `bottom`

    def __str__(self) -> str:
        sheet = self.sheet if re.fullmatch(r"\w*", self.sheet or "") else f"'{self.sheet}'"
        prefix = f"{sheet}!" if sheet else ""
        return f"{prefix}{letters(self.left)}{self.top}:{letters(self.right)}{self.bottom or ''}"


@dataclass(frozen=True)
class Request:
    """Each field but the last is the flag of that name."""

    columns: tuple[str, ...] = ()  #: one or two
    value: str | None = None
    group: str | None = None
    levels: tuple[str, str] | None = None
    pair_by: str | None = None
    paired: bool = False
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    decimal: str | None = None  #: "point" or "comma"
    encoding: str | None = None
    header_row: int | None = None
    skip_rows: frozenset[int] = frozenset()
    range: Area | None = None
    #: If each group is read on its own: what --range has before and after this one's area.
    range_around: tuple[str, str] | None = None

    @property
    def area(self) -> Area:
        return self.range or Area()

    def range_flag(self, *areas: Area) -> str:
        """The flag that would read these areas instead, as a message quotes it."""
        before, after = self.range_around or ("", "")
        text = ",".join(str(replace(area, sheet=self.area.sheet)) for area in areas)
        return f"`--range {shlex.quote(before + text + after)}`"

    def skip_flag(self, rows: Iterable[int]) -> str:
        return f"`--skip-rows {rows_text({*rows, *self.skip_rows})}`"

    @property
    def missing_marks(self) -> set[str]:
        """Everything that marks a missing value, folded."""
        return {*MISSING, *map(folded, self.missing)}

    @property
    def names(self) -> list[str]:
        """The columns asked for, by name or by number."""
        return [name for name in (*self.columns, self.value, self.group, self.pair_by) if name]


def require_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"the table has {columns:,} columns; the limit is {MAX_COLUMNS:,}")
    if rows * columns > MAX_CELLS:
        raise InputError(f"the table has more than {MAX_CELLS:,} cells, which is the limit")


def areas_of(text: str) -> list[Area | None]:
    """What --range says: one area, or one for each group, of which one may be left empty.

    >>> [str(area) for area in areas_of("a1:$B$25, D:D")]
    ['A1:B25', 'D1:D']
    """
    areas: list[Area | None] = []
    for part in re.split(r",(?=[^']*(?:'[^']*'[^']*)*$)", text):
        if not part.strip() and len(areas) < 2:
            areas.append(None)
            continue
        if not (match := _AREA.fullmatch(part.strip())) or len(areas) == 2:
            raise InputError(
                f"--range takes the likes of A1:B25, or A1:A9,B1:B13 for two groups; not {text!r}"
            )
        sheet, first, top, last, bottom = match.groups()
        left, right = sorted(map(column_of, (first, last)))
        rows = sorted([int(top or 1), int(bottom)]) if bottom else [int(top or 1)]
        areas.append(Area(left, right, rows[0], rows[1] if bottom else None, sheet, bool(bottom)))
    return areas


def rows_of(text: str) -> frozenset[int]:
    """What --skip-rows says."""
    rows: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,9})(?:\s*[-–:]\s*([0-9]{1,9}))?\s*", part)
        if not match or (last := int(match[2] or match[1])) < (first := int(match[1])):
            raise InputError(f"--skip-rows takes row numbers, such as 2,26-81; not {part!r}")
        if len(rows) + last - first > _MOST_SKIPPED:
            raise InputError(f"--skip-rows takes {_MOST_SKIPPED:,} rows at most: give --range")
        rows.update(range(first, last + 1))
    return frozenset(rows)


def rows_text(rows: Iterable[int]) -> str:
    """
    >>> rows_text([2, 27, 26, 28])
    '2,26-28'
    """
    known = set(rows)
    firsts, lasts = (sorted(row for row in known if row + step not in known) for step in (-1, 1))
    return ",".join(f"{a}-{b}" if a < b else f"{a}" for a, b in zip(firsts, lasts, strict=True))
