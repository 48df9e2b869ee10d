"""What can be seen in a group's column: gaps, labels, and stretches that may not be data."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.cells import Place
from pvbench.reading.margins import Label, Margins
from pvbench.reading.numbers import Series
from pvbench.reading.request import Request
from pvbench.reading.summaries import SURE, Above, Running, names, weight_of
from pvbench.reading.table import Table

#: How many blank stretches in a column are looked into, from its end.
_GAPS = 50
#: The weight of unexplained numbers at which they are taken for more data.
_STRAYS = 9


class Cell(NamedTuple):
    """The evidence that a cell is not data, given those that are."""

    statistic: str | None = None
    by_value: float = 0
    by_label: float = 0


class Stretch(NamedTuple):
    """The cells from one that is supposed not to be data, down to where data start again."""

    cells: list[Cell]
    end: int
    final: bool  #: whether no data follow
    #: How many come before a blank row, a label or some text. The rest say nothing of the first.
    head: int

    @property
    def by_value(self) -> float:
        return sum(cell.by_value for cell in self.cells[: self.head])

    @property
    def statistic(self) -> str | None:
        return self.cells[0].statistic


def _places(rows: NDArray[np.int64], row: int) -> list[int]:
    return list(range(*np.searchsorted(rows, [row, row + 1])))


class Scan:
    """One group's filled cells, from the top. A position is an index among them."""

    def __init__(
        self,
        series: Series,
        occupied: NDArray[np.int64],
        table: Table,
        request: Request,
        mark: str,
    ) -> None:
        """`occupied` are the rows that are not blank, those of the other group included."""
        present = ~np.isnan(series.values) | series.unread
        self.column, self.values, self.unread = series.where(present)
        self.rows, self.size, self.mark = self.column.rows, len(self.values), mark
        self.others: Sequence[Scan] = ()
        self._occupied, self.start = occupied, 0
        self._above, self._stretch = cache(Running(self.values).above), cache(self._find_stretch)
        self.asked = {table.column(name).number for name in request.names}
        self.by_name = not any(map(str.isdecimal, request.names))
        self.margins = Margins(table, self.column, self.rows, self.asked, request.missing_marks)
        self.formulas = self._positions(table.summaries)
        self._results = self._positions(table.layout.results) | self.formulas

    def at(self, row: int) -> list[int]:
        """The position of the cell on a row, if there is one."""
        return _places(self.rows, row)

    def _positions(self, places: set[Place]) -> set[int]:
        rows = [row + 1 for row, column in places if column == self.column.number - 1]
        return {k for row in rows for k in self.at(row)}

    @cached_property
    def gaps(self) -> set[int]:
        """The positions that have a blank row above them."""
        rows = self._occupied
        if not self.size or rows[-1] - rows[0] < len(rows):
            return set()
        blanks = self.rows - np.searchsorted(rows, self.rows)
        steps = np.diff(blanks)
        # If most rows have one, only a larger gap means anything.
        usual = np.median(steps) if 2 < len(steps) <= 2 * np.count_nonzero(steps) else 0
        return set((np.flatnonzero(steps > usual)[-_GAPS:] + 1).tolist())

    def restart(self, k: int) -> None:
        """From now on, summaries are of the values from k down, also in a column alongside."""
        self.start = k
        for other in self.others:
            alongside = 0 < k < self.size and other.column.number != self.column.number
            other.start = int(np.searchsorted(other.rows, self.rows[k])) if alongside else 0

    def is_apart(self, k: int) -> bool:
        return self.follows_gap(k) or k in self.margins.bare

    def follows_gap(self, k: int) -> bool:
        """One blank cell, with data beside it, is more likely a missing value."""
        return k in self.gaps and (self.rows[k] > self.rows[k - 1] + 2 or self.follows_blank_row(k))

    def follows_blank_row(self, k: int) -> bool:
        above = self.rows[k] - 1
        return k in self.gaps and not any(
            _places(one._occupied, above) for one in (self, *self.others)
        )

    def text(self, k: int) -> str:
        return self.column.texts([k])[0]

    def label(self, k: int) -> Label:
        return self.margins.labels.get(k, Label())

    def above(self, k: int) -> Above | None:
        return self._above(self.start, k)

    def below(self, k: int) -> Above | None:
        """The values from k down, for a summary that stands on top of them."""
        return self._above(k, self.size)

    def stretch(self, k: int) -> Stretch:
        return self._stretch(self.start, k)

    def _find_stretch(self, start: int, k: int) -> Stretch:
        """Data start again at numbers that nothing explains: one that is like data, or several."""
        above, cells, strays, data_from = self._above(start, k), list[Cell](), 0, None
        for j in range(k, self.size):
            cells.append(cell := self._cell(j, above, {one.statistic for one in cells[:20]}))
            captioned = j > k and self.unread[j - 1] and weight_of(self.text(j - 1))
            named = cell.by_label > 2 or captioned or j in self._results
            matched = cell.statistic and cell.by_value > (2.5 if strays else 1)
            if self.unread[j] or named or matched:
                strays, data_from = 0, None
                continue
            if j == k:
                strays = _STRAYS // 3 * (not cell.statistic and not cell.by_label)
                continue
            if data_from is None or (j in self.gaps and not strays):
                data_from = j
            if above is None:
                strays = _STRAYS
            elif cell.by_label or cell.by_value > 0.5:
                strays += 1  # such as t and p, of which there are only a few
            elif not cell.statistic:
                strays += _STRAYS if above.resembles(self.values[j]) else _STRAYS // 3
            if strays >= _STRAYS:
                cells = cells[: data_from - k]
                break
        end = k + len(cells)
        head = next(filter(self.breaks_off, range(k + 1, end)), end) - k
        return Stretch(cells=cells, end=end, final=end == self.size, head=head)

    def breaks_off(self, j: int) -> bool:
        return bool(j in self.gaps or self.unread[j] or self.label(j).text or j in self._results)

    def _cell(self, j: int, above: Above | None, given: set[str | None]) -> Cell:
        if self.unread[j]:
            return Cell()
        value, label = float(self.values[j]), self.label(j)
        # A summary holds each statistic once.
        matches = [m for m in above.matches(value) if m.statistic not in given] if above else []
        named = [m for m in matches if label.weight and names(label.text, m.statistic)]
        other = above.evidence_of_result(value) if above else 0
        by_value, statistic = (named or matches)[0] if matches else (other, None)
        if label.weight == SURE:
            return Cell(statistic, max(by_value, 0), 3 + bool(statistic))
        # Among names, Max is a subject unless his value is the maximum, and few values are.
        fits = named and (label.odd or by_value > -0.3)
        by_label = 3 if fits else 1.7 * label.odd + 0.7 * label.weight
        return Cell(statistic, max(by_value, 0 if label.odd else other), by_label)
