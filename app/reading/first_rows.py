"""What each of a sheet's first rows looks like: data, a header, units, or side calculations."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from pvbench.reading.cells import Place, Row, cell_at, folded, is_figure, is_number
from pvbench.reading.summaries import Wording, wording_of

#: A table must start within this many rows of the top of its range.
FIRST_ROWS = 400
MAX_HEADER_LINES = 4
#: How many rows with numbers are enough to show what the data look like.
TYPICAL_ROWS = 60
COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")  # and not a spreadsheet's error
_RULED_LINE = re.compile(r"(?=.*[-=_]{3})[-=_+|: ]+")
_SYMBOL = (
    r"([kcdmµμunp]?(m|g|l|s|mol|v|a|w|j|pa|hz)|%|‰|°\s?[cf]?|k|h|hrs?|min|sec|secs|d|ha|lbs?|oz|ft"
    r"|in|ppm|ppb|bpm|rpm|mmhg|k?cal|db|i?u|a\.u\.|usd|eur|[$€£]|cells|units?|points"
    r"|(year|month|week|day|hour|minute|second|gram|meter|metre)s?|percent)(\^?-?[123²³])?"
)
_UNIT = re.compile(rf"\(\D.*\)|\[.*\]|(in |1/)?{_SYMBOL}([ /·*]+{_SYMBOL})*", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    start: int  #: the first row of data
    width: int
    numeric: list[bool]  #: for each column, whether it holds mostly numbers
    results: set[Place]  #: the cells of side calculations
    header: range = range(0)  #: its rows
    title: str = ""
    names: Row = field(default_factory=list)
    aliases: list[Row] = field(default_factory=list)  #: each line of the header, and all joined
    chosen: dict[str, int] = field(default_factory=dict)  #: the column of each name asked for
    fits_request: bool = False  #: whether there are data, under the names asked for
    scattered: bool = False  #: whether the two names asked for stand only in different rows
    question: str | None = None  #: what the user must say before this layout is used


def trim(row: Iterable[str]) -> Row:
    cells = list(map(str.strip, row))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_filler(row: Row) -> bool:
    return not row or bool(_RULED_LINE.fullmatch(" ".join(row)))


def find_title(rows: list[Row], header: int, columns: range) -> str:
    """The nearest text in these columns above a header, with no row of numbers in between."""
    for row in reversed(rows[max(0, header - MAX_HEADER_LINES) : header]):
        cells = list(filter(None, row[columns.start : columns.stop]))
        if cells[1:] and any(map(is_figure, cells)):
            break
        if cells and not is_filler(row):
            return cells[0][:60]
    return ""


def find_results(rows: list[Row]) -> set[Place]:
    """The cells of side calculations: rows of figures, each with a summary's name to its left."""
    labels = {cell for row in rows for cell, right in pairwise(row) if not right[:1].isalpha()}
    names = set(filter(wording_of, labels))
    found: set[Place] = set()
    for top, row in enumerate(rows):
        for left in [j for j, cell in enumerate(row) if cell in names and (top, j) not in found]:
            run = range(top, top + _count_results(rows[top:], left))
            for i in run:
                found.update((i, j) for j, _ in enumerate(takewhile(bool, rows[i][left:]), left))
            heads = [(top - 1, j) for j in range(left, len(row)) if (top, j) in found]
            if len(run) > 2 and not any(is_figure(cell_at(rows, *place)) for place in heads):
                found.update(heads)
    return found


def _count_results(rows: list[Row], column: int) -> int:
    """How many rows from the first are results. After three summaries, any label goes with them."""
    labels: list[str] = []
    for i in range(min(len(rows), 20)):
        label = cell_at(rows, i, column)
        if not label or is_figure(label) or not is_figure(cell_at(rows, i, column + 1)):
            break
        if label in labels:  # a label that repeats names a group
            del labels[labels.index(label) :]
            break
        labels.append(label)
    wordings = list(map(wording_of, labels))
    summaries = wordings.count(Wording.SUMMARY)
    return len(labels) if summaries > 2 else len(list(takewhile(bool, wordings))) * bool(summaries)


class FirstRows:
    """The first rows without their side calculations, and which columns hold numbers."""

    def __init__(self, rows: list[Row], missing: set[str]) -> None:
        self._missing, self.results, self.rows = missing, find_results(rows), list(rows)
        for i in {i for i, _ in self.results}:
            self.rows[i] = trim("" if (i, j) in self.results else c for j, c in enumerate(rows[i]))
        self.only_results = not any(any(map(is_figure, row)) for row in self.rows)
        if self.only_results:
            self.rows = rows
        counted = [row for row in self.rows if any(map(is_figure, row))]
        # The later half, since text above a table can hold numbers too.
        typical = counted[len(counted) // 2 :][:TYPICAL_ROWS] if len(counted) > 20 else counted
        widths = Counter(map(len, typical))
        self.width = max(widths, key=lambda width: (widths[width], width), default=0)
        self._columns = [
            [row[j] for row in typical if j < len(row) and folded(row[j]) not in missing]
            for j in range(self.width)
        ]
        self.numeric = [2 * sum(map(is_figure, own)) >= len(own) > 0 for own in self._columns]

    def over_numbers(self, row: Row) -> Row:
        """The row's cells in the columns of numbers, but for missing values."""
        cells = (cell for cell, numeric in zip(row, self.numeric, strict=False) if numeric)
        return [cell for cell in cells if folded(cell) not in self._missing]

    def is_full_data(self, row: Row) -> bool:
        """A full row, with a number wherever one belongs."""
        beyond = [cell for cell in row[self.width :] if folded(cell) not in self._missing]
        cells = self.over_numbers(row) + beyond
        return len(row) >= self.width and bool(cells) and all(map(is_figure, cells))

    def could_be_data(self, row: Row) -> bool:
        """It has a number where the data have, or one of their labels, or only missing values."""
        if COMMENT.match(row[0]):
            return False
        labels = (cell in own for cell, own in zip(row, self._columns, strict=False))
        only_missing = all(folded(cell) in self._missing for cell in row)
        return any(map(is_number, self.over_numbers(row))) or any(labels) or only_missing

    def cannot_be_data(self, row: Row) -> bool:
        """Distinct words, in two or more columns whose data are numbers or repeating labels."""
        pairs = zip(self.numeric, self._columns, strict=True)
        telling = sum(numeric or len(set(own)) < len(own) for numeric, own in pairs)
        return (
            telling >= 2 and all(cell[:1].isalpha() for cell in row) and len(set(row)) == len(row)
        )

    def is_units(self, row: Row) -> bool:
        cells = self.over_numbers(row)
        units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
        return 2 * units >= len(cells) > 0 and not self.could_be_data(row)

    def continues_header(self, row: Row) -> bool:
        """Units, or words over several columns of numbers and over nothing else."""
        words = sum(cell[:1].isalpha() for cell in self.over_numbers(row))
        only_words = 1 < words == sum(map(bool, row[: self.width]))
        return self.is_units(row) or (only_words and not self.could_be_data(row))

    def count_lines_below(self, header: int) -> int:
        """How many more lines a header has. A ruled line closes it, unless it closes the data."""
        below = self.rows[header + 1 : header + MAX_HEADER_LINES + 1]
        lines = list(takewhile(lambda row: not is_filler(row), below))
        after = self.rows[header + len(lines) + 2 :][:3]
        numbers = sum(map(self.is_full_data, lines))
        data_follow = len(after) == 3 and all(map(self.is_full_data, after))
        if any(below[len(lines) : len(lines) + 1]) and numbers <= data_follow:
            return len(lines)
        return len(list(takewhile(self.continues_header, below)))
