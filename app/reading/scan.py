"""What can be seen of each cell in a group: its label, the gap above it, and what it equals."""

from typing import NamedTuple

import numpy as np

from pvbench.reading.cells import is_figure
from pvbench.reading.margins import find_labels, find_row_names
from pvbench.reading.numbers import Series
from pvbench.reading.summary_values import Above, Match, RunningSums
from pvbench.reading.table import Mask, Rows

#: The most rows that one block of summaries is expected to take.
BLOCK_ROWS = 12


class Stop(NamedTuple):
    first: int  #: the position of the first cell that may be no data
    resume: int  #: where more data seem to follow, or else the number of cells
    reason: str  #: what the first cell is


def find_gaps(rows: Rows, blank_rows: Mask) -> Mask:
    """For each of these rows, whether blank rows part it from the one before."""
    below_gap = np.zeros(len(rows), bool)
    if len(rows) and blank_rows[rows[0] : rows[-1]].any():
        blanks = np.diff(np.cumsum(blank_rows)[rows])
        # If most rows have a blank row above them, only a larger gap means anything.
        usual = np.median(blanks) if 2 < len(blanks) <= 2 * np.count_nonzero(blanks) else 0
        below_gap[1:] = blanks > usual
    return below_gap


class Scan:
    """One group's cells from the top, without the missing ones. A position, k, counts these."""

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
        if 0 in self.formulas:  # then the data themselves are formulas
            self.formulas.clear()
        self.below_blank = find_gaps(self.rows, blank_rows)

    @property
    def end(self) -> int:
        """How many cells stand above the stop that no data follow."""
        return next((stop.first for stop in self.stops if stop.resume == self.size), self.size)

    def at(self, row: int) -> range:
        """The position of the cell on a row. If there is none, it starts at the next one."""
        return range(*np.searchsorted(self.rows, [row, row + 1]))

    def beside(self, k: int) -> list[tuple["Scan", int]]:
        """The other group's cell on the same row, if there is one."""
        return [(self.other, i) for i in self.other.at(self.rows[k])] if self.other else []

    def partner(self, k: int) -> list[tuple["Scan", int]]:
        """The cell beside this one. Below a gap in a long table, the other group's last such."""
        if not (self.other and self.table.request.group and self.below_blank[k]):
            return self.beside(k)
        gaps = np.flatnonzero(self.other.below_blank & (self.other.rows > self.rows[k - 1]))
        return [(self.other, int(i)) for i in gaps[-1:]]

    def text(self, k: int) -> str:
        return self.column[self.rows[k]]

    def above(self, k: int) -> Above:
        """The values above a cell, back to the last stop."""
        start = max((stop.resume for stop in self.stops if stop.resume <= k), default=0)
        return self.sums.between(start, k)

    def match(self, k: int) -> Match | None:
        return self.above(k).match(self.values[k]) if k < self.size else None

    def read_statistics(self, k: int) -> dict[str, Match | None]:
        """What the cells from k down to a blank row are, as long as each is another statistic."""
        height = np.append(self.below_blank[k + 1 : k + BLOCK_ROWS], True).argmax() + 1
        return self.above(k).read_statistics(self.values[k : k + height])

    def is_singled_out(self, k: int) -> bool:
        return k in self.labels and self.labels[k].stands_out

    def has_row_name(self, k: int) -> bool:
        """Whether its row has a name, a number or a group, as the rows of data have."""
        name = self.row_names[self.rows[k]] if self.row_names else ""
        return bool(name or self.table.request.group) and not self.is_singled_out(k)

    def lacks_row_name(self, k: int) -> bool:
        """Whether the rows of data have names or numbers, and this row has not."""
        if not (names := self.row_names):
            return False
        own, first = names[self.rows[k]], names[self.table.layout.start]
        return not own or (is_figure(first) and not is_figure(own))

    def is_marked(self, k: int, above: Above) -> bool:
        """Whether a cell shows a sign of being a note, or a summary of these values."""
        is_result = (self.rows[k], self.column.index) in self.table.layout.results
        if is_result or self.is_text[k] or self.is_singled_out(k) or k in self.formulas:
            return True
        match = above.match(self.values[k])
        return bool(match and match.certain)

    def is_plain(self, k: int, above: Above) -> bool:
        return not (self.is_marked(k, above) or above.is_unlike(self.values[k]))
