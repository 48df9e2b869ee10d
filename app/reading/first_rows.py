"""Classifies the first rows of a sheet as data, header, units or results, for `header` to use."""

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
#: This many rows with numbers are enough to show what the data look like.
TYPICAL_ROWS = 60
# The start of a comment line. A spreadsheet's error, such as #REF!, does not match.
COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")
_RULED_LINE = re.compile(r"(?=.*[-=_]{3})[-=_+|: ]+")
_SYMBOL = (
    r"([kcdmµμunp]?(m|g|l|s|mol|v|a|w|j|pa|hz)|%|‰|°\s?[cf]?|k|h|hrs?|min|sec|secs|d|ha|lbs?|oz|ft"
    r"|in|ppm|ppb|bpm|rpm|mmhg|k?cal|db|i?u|a\.u\.|usd|eur|[$€£]|cells|units?|points"
    r"|(year|month|week|day|hour|minute|second|gram|meter|metre)s?|percent)(\^?-?[123²³])?"
)
_UNIT = re.compile(rf"\(\D.*\)|\[.*\]|(in |1/)?{_SYMBOL}([ /·*]+{_SYMBOL})*", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """Where a table starts, and what its columns are called."""

    start: int  #: the first row of data
    width: int
    numeric: list[bool]  #: for each column, whether it holds mostly numbers
    #: the cells of side tables of results, as found by `find_results`
    results: set[Place]
    #: the rows of the header
    header: range = range(0)
    title: str = ""
    names: Row = field(default_factory=list)
    #: other names for the columns: each line of the header, and the lines joined
    aliases: list[Row] = field(default_factory=list)
    chosen: dict[str, int] = field(default_factory=dict)  #: the column of each name asked for
    #: whether data were found under the names asked for, which is used to choose a sheet
    fits_request: bool = False
    #: whether the two names asked for are in different rows, so that each group must be read
    #: separately
    scattered: bool = False
    #: a question that the user must answer before this layout can be used
    question: str | None = None


def trim(row: Iterable[str]) -> Row:
    """Strips each cell, and drops the empty cells at the end of the row."""
    cells = list(map(str.strip, row))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_filler(row: Row) -> bool:
    """Whether a row is empty, or is only a ruled line such as "-----"."""
    return not row or bool(_RULED_LINE.fullmatch(" ".join(row)))


def find_title(rows: list[Row], header: int, columns: range) -> str:
    """The nearest text above a header in these columns. A row of numbers ends the search."""
    for row in reversed(rows[max(0, header - MAX_HEADER_LINES) : header]):
        cells = list(filter(None, row[columns.start : columns.stop]))
        if cells[1:] and any(map(is_figure, cells)):
            break
        if cells and not is_filler(row):
            return cells[0][:60]
    return ""


def find_results(rows: list[Row]) -> set[Place]:
    """Finds the cells of tables of results: rows such as "Mean, 12.4, 14.6", and their header."""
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
    """Counts the rows, from the first, that have a summary's label in `column` and then a figure.

    Once three labels clearly name summaries, rows with any other label are counted too.
    """
    labels: list[str] = []
    for i in range(min(len(rows), 20)):
        label = cell_at(rows, i, column)
        if not label or is_figure(label) or not is_figure(cell_at(rows, i, column + 1)):
            break
        # A label that repeats is the name of a group in a long table.
        if label in labels:
            del labels[labels.index(label) :]
            break
        labels.append(label)
    wordings = list(map(wording_of, labels))
    summaries = wordings.count(Wording.SUMMARY)
    return len(labels) if summaries > 2 else len(list(takewhile(bool, wordings))) * bool(summaries)


class FirstRows:
    """The first rows of a sheet, with tables of results removed.

    `width` is the usual number of cells in a row of data, and `numeric` says which of those columns
    hold mostly numbers.
    """

    def __init__(self, rows: list[Row], missing: set[str]) -> None:
        self._missing, self.results, self.rows = missing, find_results(rows), list(rows)
        for i in {i for i, _ in self.results}:
            self.rows[i] = trim("" if (i, j) in self.results else c for j, c in enumerate(rows[i]))
        self.only_results = not any(any(map(is_figure, row)) for row in self.rows)
        if self.only_results:
            self.rows = rows
        counted = [row for row in self.rows if any(map(is_figure, row))]
        # Judge the data from the later half of the rows, since text above a table can hold numbers
        # too.
        typical = counted[len(counted) // 2 :][:TYPICAL_ROWS] if len(counted) > 20 else counted
        widths = Counter(map(len, typical))
        self.width = max(widths, key=lambda width: (widths[width], width), default=0)
        self._columns = [
            [row[j] for row in typical if j < len(row) and folded(row[j]) not in missing]
            for j in range(self.width)
        ]
        self.numeric = [2 * sum(map(is_figure, own)) >= len(own) > 0 for own in self._columns]

    def over_numbers(self, row: Row) -> Row:
        """The row's cells in the numeric columns, without missing values."""
        cells = (cell for cell, numeric in zip(row, self.numeric, strict=False) if numeric)
        return [cell for cell in cells if folded(cell) not in self._missing]

    def is_full_data(self, row: Row) -> bool:
        """Whether a row is as wide as the data, and has no text in a numeric column."""
        beyond = [cell for cell in row[self.width :] if folded(cell) not in self._missing]
        cells = self.over_numbers(row) + beyond
        return len(row) >= self.width and bool(cells) and all(map(is_figure, cells))

    def could_be_data(self, row: Row) -> bool:
        """Whether a row shows a sign of being data.

        The signs are a number in a numeric column, a label that the data have too, or nothing but
        missing values.
        """
        if COMMENT.match(row[0]):
            return False
        labels = (cell in own for cell, own in zip(row, self._columns, strict=False))
        only_missing = all(folded(cell) in self._missing for cell in row)
        return any(map(is_number, self.over_numbers(row))) or any(labels) or only_missing

    def cannot_be_data(self, row: Row) -> bool:
        """Whether a row is clearly a header.

        All its cells must be different words, and the data below must have two or more columns of
        numbers or repeated labels.
        """
        pairs = zip(self.numeric, self._columns, strict=True)
        telling = sum(numeric or len(set(own)) < len(own) for numeric, own in pairs)
        return (
            telling >= 2 and all(cell[:1].isalpha() for cell in row) and len(set(row)) == len(row)
        )

    def is_units(self, row: Row) -> bool:
        """Whether at least half of a row's cells in the numeric columns are units, such as "mg"."""
        cells = self.over_numbers(row)
        units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
        return 2 * units >= len(cells) > 0 and not self.could_be_data(row)

    def continues_header(self, row: Row) -> bool:
        """Whether a row holds units, or has words over several numeric columns and nothing else."""
        words = sum(cell[:1].isalpha() for cell in self.over_numbers(row))
        only_words = 1 < words == sum(map(bool, row[: self.width]))
        return self.is_units(row) or (only_words and not self.could_be_data(row))

    def count_lines_below(self, header: int) -> int:
        """Counts the further lines of a header that starts on row `header`.

        A ruled line within the next few rows ends the header, unless the rows above that line are
        the data.
        """
        below = self.rows[header + 1 : header + MAX_HEADER_LINES + 1]
        lines = list(takewhile(lambda row: not is_filler(row), below))
        after = self.rows[header + len(lines) + 2 :][:3]
        numbers = sum(map(self.is_full_data, lines))
        data_follow = len(after) == 3 and all(map(self.is_full_data, after))
        if any(below[len(lines) : len(lines) + 1]) and numbers <= data_follow:
            return len(lines)
        return len(list(takewhile(self.continues_header, below)))
