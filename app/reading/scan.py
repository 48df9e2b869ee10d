"""Gathers the evidence about each cell of a group, for the rules in `data_end`.

The evidence is the label beside a cell, any blank rows above it, and whether its value is a
statistic of the values above it.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pvbench.reading.cells import MISSING, folded, is_figure
from pvbench.reading.numbers import Series
from pvbench.reading.summaries import RARE, Above, Match, RunningSums, Wording, wording_of
from pvbench.reading.table import CellTable, Column, Mask, Rows

#: Labels are looked for this many columns to either side.
_REACH = 30
#: The most rows that the notes below a table are expected to take.
_NOTE_ROWS = 30
_LETTER = re.compile(r"[^\W\d_]")


class Label(NamedTuple):
    """Text beside a value, such as "Mean", that suggests that the value is not data."""

    #: whether it names a summary, in a column where the data's rows have no such words
    certain: bool
    wording: Wording
    #: whether it stands in a column where the data's rows have a number or nothing
    alone: bool
    text: str

    @property
    def stands_out(self) -> bool:
        """Whether it differs from the names of ordinary rows, by its place or by its wording."""
        return self.alone or self.wording > Wording.SHORT


@lru_cache(maxsize=4 * _REACH)
def _labels_in(column: Column, start: int) -> dict[int, Label]:
    """The cells of a column that could label a summary. `start` is the first row of data."""
    counts = Counter(column.ends.values())
    words = {
        c for c in counts if _LETTER.search(c) and not is_figure(c) and folded(c) not in MISSING
    }
    cells = {row: cell for row, cell in column.ends.items() if cell in words}
    # Words are nothing special in a column that starts with words, or in a named column of remarks.
    # In any other column they stand out, until remarks have gone on for too long to be the notes
    # below a table.
    first_remark = next((row for row, cell in cells.items() if not wording_of(cell)), math.inf)
    for_remarks = column.name and not is_figure(column[start])
    has_words = for_remarks or cells.keys() & {start, start + 1}
    wordless_to = 0 if has_words else first_remark + _NOTE_ROWS
    labels = {}
    for row, word in cells.items():
        wording, rare, alone = wording_of(word), counts[word] <= RARE, row < wordless_to
        if wording == Wording.SUMMARY and (rare or alone):
            labels[row] = Label(True, wording, alone, word)
        elif rare and (wording or (alone and word.lstrip("<-=>(* ")[:1].isalpha())):
            labels[row] = Label(alone and bool(wording), wording, alone, word)
        # The word is repeated, but on few rows, so it may mark subtotals.
        elif wording == Wording.SUMMARY and counts[word] < counts.total() / 4:
            labels[row] = Label(False, Wording.SHORT, alone, word)
    return labels


def find_labels(table: CellTable, column: Column) -> dict[int, Label]:
    """For each row, the strongest label that applies to the value in `column`.

    Only labels in the value's own table apply. A label that stands above a figure is that figure's
    caption, and does not apply either.
    """
    row_names, found = find_row_names(table, column), dict[int, Label]()
    group = table.column(table.request.group) if table.request.group else None
    for other in {*_own_table(table, column), row_names or column} - {column, group or column}:
        j, on_the_right = other.index, other.index > column.index
        # A label belongs to a side table if a figure stands on its far side, away from the data.
        far_side = table.columns[j + 1 : j + 3] if on_the_right else table.columns[j - 1 : j]
        rivals = far_side if on_the_right or not other.name else []
        for row, label in _labels_in(other, table.layout.start).items():
            heads_figure = other is not row_names and is_figure(other[row + 1])
            if heads_figure or any(is_figure(rival[row]) for rival in rivals):
                continue
            # To the right, people also write titles, and remarks on the data such as "mean of 2".
            remark = label.wording == Wording.PHRASE or re.search(r"\d", label.text)
            if on_the_right and label.certain:
                label = label._replace(certain=not remark, alone=False)
            found[row] = max(label, found.get(row, label))
    return found


def _own_table(table: CellTable, column: Column) -> Iterator[Column]:
    """The named columns on each side of `column`, and then one more, where labels are written."""
    block = table.block_of(column)
    for side in table.columns[: column.index][::-1], table.columns[column.index + 1 :]:
        for other in side[:_REACH]:
            yield other
            if other.index not in block or (table.layout.header and not other.name):
                break


def find_row_names(table: CellTable, column: Column) -> Column | None:
    """The column that gives each row of data a name or a rising number, if there is one.

    It is the first column of the block, or the first column of the sheet if only empty columns lie
    between.
    """
    left = table.block_of(column).start
    is_spaced = left > 1 and not any(one.ends for one in table.columns[1:left])
    for first in table.columns[left], *table.columns[:is_spaced]:
        cells = [first[table.layout.start + i] for i in range(3)]
        rising = all(map(str.isdecimal, cells)) and all(int(a) < int(b) for a, b in pairwise(cells))
        asked = first in map(table.column, table.request.names)
        if all(cells) and (rising or not any(map(is_figure, cells))) and not asked:
            return first
    return None


#: The most rows that one block of summaries is expected to take.
BLOCK_ROWS = 12


class Stop(NamedTuple):
    """A place where a group's data may end."""

    #: the position of the first cell that may not be data
    first: int
    #: the position at which more data seem to follow, or the scan's size if none do
    resume: int
    #: completes the sentence "This cell is ..."
    reason: str


def find_gaps(rows: Rows, blank_rows: Mask) -> Mask:
    """For each of these rows, whether blank rows separate it from the one before."""
    below_gap = np.zeros(len(rows), bool)
    if len(rows) and blank_rows[rows[0] : rows[-1]].any():
        blanks = np.diff(np.cumsum(blank_rows)[rows])
        # In a double-spaced file every row has a blank row above it, so only a larger gap counts.
        usual = np.median(blanks) if 2 < len(blanks) <= 2 * np.count_nonzero(blanks) else 0
        below_gap[1:] = blanks > usual
    return below_gap


class Scan:
    """One group's cells from top to bottom, without the missing ones, and the evidence about each.

    Methods take a position `k` among these cells. `rows[k]` is its row in the sheet.
    `data_end.find_ends` fills in `other`, the second group, and `stops`.
    """

    def __init__(self, series: Series, blank_rows: Mask) -> None:
        self.table, self.column, self.rows, self.values = series.where(~np.isnan(series.values))
        self.size, self.is_text = len(self.rows), np.isinf(self.values)
        self.other: Scan | None = None
        self.stops: list[Stop] = []
        self.sums = RunningSums(self.values)
        self.row_names = find_row_names(self.table, self.column)
        labels = find_labels(self.table, self.column)
        self.labels = {k: label for row, label in labels.items() for k in self.at(row)}
        self.formulas = {k for row in self.column.formulas for k in self.at(row)}
        # If the first cell is such a formula, then the data themselves are formulas.
        if 0 in self.formulas:
            self.formulas.clear()
        self.below_blank = find_gaps(self.rows, blank_rows)

    @property
    def end(self) -> int:
        """The number of cells above the final stop, which is the one that no data follow."""
        return next((stop.first for stop in self.stops if stop.resume == self.size), self.size)

    def at(self, row: int) -> range:
        """The position of the cell on a row, as a range of length one.

        If the group has no cell on that row, the range is empty and starts at the next cell.
        """
        return range(*np.searchsorted(self.rows, [row, row + 1]))

    def beside(self, k: int) -> list[tuple["Scan", int]]:
        """The other group and its position on the same row, in a list. It is empty if none."""
        return [(self.other, i) for i in self.other.at(self.rows[k])] if self.other else []

    def partner(self, k: int) -> list[tuple["Scan", int]]:
        """The other group's cell that would hold the same statistic, if this cell is a summary.

        In a wide table it is the cell beside this one. In a long table the groups never share a
        row, so it is the other group's last cell that is below a blank row too.
        """
        if not (self.other and self.table.request.group and self.below_blank[k]):
            return self.beside(k)
        gaps = np.flatnonzero(self.other.below_blank & (self.other.rows > self.rows[k - 1]))
        return [(self.other, int(i)) for i in gaps[-1:]]

    def text(self, k: int) -> str:
        return self.column[self.rows[k]]

    def above(self, k: int) -> Above:
        """The values above a cell, back to the previous stop."""
        start = max((stop.resume for stop in self.stops if stop.resume <= k), default=0)
        return self.sums.between(start, k)

    def match(self, k: int) -> Match | None:
        """The statistic of the values above it that a cell equals, if any."""
        return self.above(k).match(self.values[k]) if k < self.size else None

    def read_statistics(self, k: int) -> dict[str, Match | None]:
        """Reads the cells from k down to the next blank row as a block of summaries."""
        height = np.append(self.below_blank[k + 1 : k + BLOCK_ROWS], True).argmax() + 1
        return self.above(k).read_statistics(self.values[k : k + height])

    def is_singled_out(self, k: int) -> bool:
        return k in self.labels and self.labels[k].stands_out

    def has_row_name(self, k: int) -> bool:
        """Whether a cell's row has a name, a number or a group, as the rows of data have."""
        name = self.row_names[self.rows[k]] if self.row_names else ""
        return bool(name or self.table.request.group) and not self.is_singled_out(k)

    def lacks_row_name(self, k: int) -> bool:
        """Whether the rows of data have names or numbers, and this cell's row does not."""
        if not (names := self.row_names):
            return False
        own, first = names[self.rows[k]], names[self.table.layout.start]
        return not own or (is_figure(first) and not is_figure(own))

    def is_marked(self, k: int, above: Above) -> bool:
        """Whether a cell shows a clear sign of being a note, or a summary of the values `above`."""
        is_result = (self.rows[k], self.column.index) in self.table.layout.results
        if is_result or self.is_text[k] or self.is_singled_out(k) or k in self.formulas:
            return True
        match = above.match(self.values[k])
        return bool(match and match.certain)

    def is_plain(self, k: int, above: Above) -> bool:
        """Whether a cell looks like one more of the values `above`."""
        return not (self.is_marked(k, above) or above.is_unlike(self.values[k]))
