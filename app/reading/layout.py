"""Where the table is in a file's first rows: its header, and its first row of data.

Only rows above the header are passed over. Whatever is below it is data, so a bad cell
there is an error later, never a row that is lost.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pvbench.reading.cells import folded, is_number
from pvbench.reading.request import Request

Row = list[str]
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")  # and not a spreadsheet's error
_RULE = re.compile(r"[-=_+|: ]*[-=_]{3}[-=_+|: ]*")


@dataclass(frozen=True)
class Layout:
    start: int  #: the index of the first row of data
    width: int
    header: int | None = None
    names: tuple[str, ...] = ()
    doubt: str | None = None  #: why this layout must not be used without the user's word


def trimmed(row: Sequence[str]) -> Row:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_filler(row: Row) -> bool:
    return not row or bool(_RULE.fullmatch(" ".join(row)))


class _Head:
    """The first rows, and what most of those with a number in them look like."""

    def __init__(self, rows: list[Row], request: Request) -> None:
        self.rows, self.missing = rows, request.missing_marks
        # The later half, since text above a table can hold numbers too.
        counted = [row for row in rows if any(map(is_number, row))]
        self.typical = counted[len(counted) // 2 :] if len(counted) > 20 else counted
        widths = Counter(map(len, self.typical))
        self.usual_width = max(widths, key=lambda width: (widths[width], width), default=0)
        self.numeric = [
            2 * sum(map(is_number, cells)) >= len(cells) > 0
            for cells in map(self._filled, range(self.usual_width))
        ]

    def _filled(self, column: int) -> list[str]:
        cells = (row[column] for row in self.typical if column < len(row))
        return [cell for cell in cells if folded(cell) not in self.missing]

    def is_clean(self, row: Row) -> bool:
        """A full row, with a number wherever one belongs."""
        needed = self.numeric + [True] * (len(row) - self.usual_width)
        cells = [cell for cell, need in zip(row, needed, strict=False) if need]
        sound = all(is_number(cell) or folded(cell) in self.missing for cell in cells)
        return len(row) >= self.usual_width and sound and any(map(is_number, cells))

    def could_be_data(self, row: Row) -> bool:
        if _COMMENT.match(row[0]):
            return False
        cells = [cell for cell, numeric in zip(row, self.numeric, strict=False) if numeric]
        if any(map(is_number, cells)) or all(folded(cell) in self.missing for cell in row):
            return True
        return any(
            not numeric and cell in self._filled(column)
            for column, (cell, numeric) in enumerate(zip(row, self.numeric, strict=False))
        )

    def cannot_be_data(self, row: Row) -> bool:
        """Distinct words, in two or more columns whose data are numbers or repeating labels."""
        columns = enumerate(self.numeric)
        telling = [n or len(set(cells := self._filled(i))) < len(cells) for i, n in columns]
        words = all(cell[:1].isalpha() for cell in row) and len(set(row)) == len(row)
        return words and sum(telling) >= 2

    def has_row_names(self, start: int) -> bool:
        """Whether the first column could be R's: all different, and text or counting up."""
        firsts = [row[0] for row in self.rows[start:] if row]
        counting = all(map(str.isdecimal, firsts)) and firsts == sorted(firsts, key=int)
        # Beside a lone name, "3,5" is a decimal comma unless the count is plain to see.
        counting &= self.usual_width > 2 or firsts == [str(i + 1) for i in range(len(firsts))]
        return len(set(firsts)) == len(firsts) and (counting or not any(map(is_number, firsts)))


def find_layout(rows: list[Row], request: Request, aligned: bool) -> Layout | None:
    """None if these rows hold no numbers. In `aligned` text, a blank cell leaves no trace."""
    head = _Head(rows, request)
    start = next((i for i, row in enumerate(rows) if head.is_clean(row)), None)
    if start is None:
        start = next((i for i, row in enumerate(rows) if any(map(is_number, row))), None)
    if start is None:
        return None
    header = _named_header(rows, start, request)
    certain = header is not None
    if header is None and request.header_row is None:
        header = _row_above_data(head, start)
    first = 0 if header is None else header + 1
    start = next((i for i in range(first, len(rows)) if not _is_filler(rows[i])), len(rows))
    width = max((len(row) for row in rows[start:] if head.is_clean(row)), default=head.usual_width)
    if header is None:
        return Layout(start, width)
    names = _without_prefix(rows[header], width)
    if len(names) == width - 1 and head.has_row_names(start):
        names = ["", *names]
    if not certain and len(names) != width and (aligned or len(names) == 1):
        return Layout(start, width)  # that row is a title
    layout = Layout(start, len(names), header, tuple(names))
    return layout if certain else _with_row_above(layout, head, header)


def _with_row_above(layout: Layout, head: _Head, header: int) -> Layout:
    """A row as wide as the header and just above it may be the true header, or its first line."""
    rows = head.rows
    above = rows[header - 1] if header else []
    if len(above) != layout.width or _is_filler(above) or _COMMENT.match(above[0]):
        return layout
    if any(rows[header + 1 : layout.start]):  # a rule closes the header
        names = (f"{top} {name}".strip() for top, name in zip(above, layout.names, strict=True))
        return replace(layout, names=tuple(names))
    if head.cannot_be_data(rows[header]):
        return layout
    doubt = (
        f"rows {header} and {header + 1} could each be the header: say which with --header-row, "
        "and leave out a row of units with --skip-rows"
    )
    return replace(layout, doubt=doubt)


def _named_header(rows: list[Row], start: int, request: Request) -> int | None:
    """The row that the user pointed to, by its number or by the names in it."""
    if request.header_row is not None:
        if request.header_row > len(rows):
            raise ValueError(
                f"--header-row {request.header_row} is not among the first {len(rows)} rows"
            )
        return request.header_row - 1 if request.header_row else None
    widest = max(map(len, rows))
    names = {folded(n) for n in request.names if not (n.isdecimal() and int(n) <= widest)}
    holding = [i for i, row in enumerate(rows) if names and names <= set(map(folded, row))]
    if names and all(map(is_number, names)):
        # Data hold numbers too, so these can be names only at the top, with no header above.
        headed = start > 0 and len(rows[start - 1]) == len(rows[start])
        holding = [i for i in holding if i < start or (i == start and not headed)]
    near = [i for i in holding if i <= start]
    return near[-1] if near else next(iter(holding), None)


def _row_above_data(head: _Head, start: int) -> int | None:
    for i in range(start - 1, -1, -1):
        if not _is_filler(head.rows[i]) and not head.could_be_data(head.rows[i]):
            return i
    # pandas names its columns by number, above an index that has no name and starts at 0.
    corner = [row[:1] for row in head.rows[start : start + 3]]
    return start if corner == [[""], ["0"], ["1"]] else None


def _without_prefix(header: Row, width: int) -> Row:
    """NumPy writes "#" before a header, and NIST "Data:"."""
    if len(header) == width + 1 and (header[0] == "#" or header[0].endswith(":")):
        return header[1:]
    return [re.sub(r"^(#|Data:) +", "", header[0]), *header[1:]] if header else header
