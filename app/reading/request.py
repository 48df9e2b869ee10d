"""The flags with which the user describes a file, and the flags that our messages suggest."""

import re
import shlex
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from pvbench.reading.cells import MISSING, Row, column_of, folded, letters
from pvbench.reference.input_error import InputError

MAX_COLUMNS = 16_384
_MAX_SKIPPED = 5_000_000
_CORNER = r"\$?([A-Za-z]{1,3})\$?([1-9][0-9]{0,8})?"
_RANGE = re.compile(rf"(?:'?(.+?)'?!)?{_CORNER}:{_CORNER}")


@dataclass(frozen=True)
class CellRange:
    """A rectangle of cells, with both ends included."""

    left: int = 0
    right: int = MAX_COLUMNS
    top: int = 1
    #: None means that the end of the data is looked for. Otherwise every row down to here is data.
    bottom: int | None = None
    sheet: str | None = None

    def __str__(self) -> str:
        sheet = self.sheet if re.fullmatch(r"\w*", self.sheet or "") else f"'{self.sheet}'"
        prefix = f"{sheet}!" if sheet else ""
        return f"{prefix}{letters(self.left)}{self.top}:{letters(self.right)}{self.bottom or ''}"

    def cut(self, rows: list[Row]) -> list[Row]:
        """Keeps the range's columns, down to its last row.

        Rows above the range are kept too, because the header may be among them.
        """
        return [row[self.left : self.right + 1] for row in rows[: self.bottom and self.bottom + 1]]


@dataclass(frozen=True)
class ReadRequest:
    """What the user said about a file. Each field is the flag of that name, except the last two."""

    #: the names or numbers of one or two columns
    columns: tuple[str, ...] = ()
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
    range: CellRange | None = None
    #: Set when the two groups are read separately, from two files or two ranges. It holds the text
    #: that goes before and after this group's range in a suggested --range.
    range_around: tuple[str, str] | None = None
    #: The sheet that we chose from several. Suggested flags must name it, because with a new range
    #: another sheet could be chosen.
    found_sheet: str | None = None

    @property
    def cells(self) -> CellRange:
        """The range to read, which is the whole sheet if the user gave none."""
        return self.range or CellRange()

    @property
    def missing_marks(self) -> set[str]:
        """Every text that marks a missing value, in the form that `folded` gives."""
        return {*MISSING, *map(folded, self.missing)}

    @property
    def names(self) -> list[str]:
        """The columns asked for, by name or by number."""
        return [name for name in (*self.columns, self.value, self.group, self.pair_by) if name]

    def offer(
        self, *flags: str, ranges: Iterable[CellRange] = (), skip: Collection[int] = ()
    ) -> str:
        """Formats flags that the user can add to their command, quoted for a shell.

        The columns of `ranges` count from the left edge of the user's own range. The rows in `skip`
        are added to those that the user already skips.
        """
        words, left, sheet = [*flags], self.cells.left, self.cells.sheet
        # --sheet would apply to the other group too, so the sheet is named inside the range.
        if self.range_around:
            sheet = sheet or self.found_sheet
        elif self.found_sheet:
            words = ["--sheet", self.found_sheet, *words]
        moved = [replace(r, left=left + r.left, right=left + r.right, sheet=sheet) for r in ranges]
        if moved:
            before, after = self.range_around or ("", "")
            words += ["--range", before + ",".join(map(str, moved)) + after]
        if skip:
            words += ["--skip-rows", rows_text({*skip, *self.skip_rows})]
        return f"`{shlex.join(words)}`"


def parse_ranges(text: str) -> list[CellRange | None]:
    """Parses --range: one range, or two with a comma between. Either of two may be left empty.

    >>> [str(cells) for cells in parse_ranges("a1:$B$25, D:D")]
    ['A1:B25', 'D1:D']
    """
    ranges: list[CellRange | None] = []
    for part in re.split(r",(?=[^']*(?:'[^']*'[^']*)*$)", text):
        if not part.strip() and len(ranges) < 2:
            ranges.append(None)
            continue
        if not (match := _RANGE.fullmatch(part.strip())) or len(ranges) == 2:
            raise InputError(
                f"--range takes cells such as A1:B25, or A1:A9,B1:B13 for two groups; not {text!r}"
            )
        sheet, first, top, last, bottom = match.groups()
        left, right = sorted(map(column_of, (first, last)))
        rows = sorted([int(top or 1), int(bottom)]) if bottom else [int(top or 1)]
        ranges.append(CellRange(left, right, rows[0], rows[1] if bottom else None, sheet))
    return ranges


def parse_rows(text: str) -> frozenset[int]:
    """Parses --skip-rows, such as "2,26-81"."""
    rows: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,9})(?:\s*[-–:]\s*([0-9]{1,9}))?\s*", part)
        if not match or (last := int(match[2] or match[1])) < (first := int(match[1])):
            raise InputError(f"--skip-rows takes row numbers, such as 2,26-81; not {part!r}")
        if len(rows) + last - first > _MAX_SKIPPED:
            raise InputError(f"--skip-rows takes {_MAX_SKIPPED:,} rows at most: give --range")
        rows.update(range(first, last + 1))
    return frozenset(rows)


def rows_text(rows: set[int]) -> str:
    """Writes row numbers in the form that --skip-rows takes."""
    firsts, lasts = (sorted(row for row in rows if row + step not in rows) for step in (-1, 1))
    return ",".join(f"{a}-{b}" if a < b else f"{a}" for a, b in zip(firsts, lasts, strict=True))
