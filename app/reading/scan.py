"""What can be seen of each cell in a group's column: gaps, labels, and the statistic that it is."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.blocks import Place
from pvbench.reading.margins import Label, Margins
from pvbench.reading.numbers import Series
from pvbench.reading.request import Request
from pvbench.reading.summaries import SURE, Above, Match, Running, names, weight_of
from pvbench.reading.table import Table

#: How many blank stretches in a column are looked into, from its end.
_GAPS = 50
#: The weight of unexplained numbers at which they are taken for more data.
_STRAYS = 9
_RANKS = ("minimum", "median", "maximum")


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
        self._running = Running(self.values)
        self._aboves: dict[tuple[int, int], Above | None] = {}
        self.asked = {table.column(name).number for name in request.names}
        self.margins = Margins(table, self.column, self.rows, self.asked, request.missing_marks)
        self.formulas = self._positions(table.summaries)
        self._results = self._positions(table.layout.results) | self.formulas
        self.categories: set[str] = set()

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
        """A blank cell sets nothing apart in a column that has missing values further up."""
        first = k in self.gaps and k <= min(j for j in self.gaps if j >= min(k, self.start + 1))
        return first or self.follows_blank_row(k) or k in self.margins.bare

    def follows_blank_row(self, k: int) -> bool:
        above = self.rows[k] - 1
        return k in self.gaps and not any(
            _places(one._occupied, above) for one in (self, *self.others)
        )

    def text(self, k: int) -> str:
        return self.column.texts([k])[0]

    def label(self, k: int) -> Label:
        label = self.margins.label(k)
        return Label() if label.text in self.categories else label

    def above(self, k: int) -> Above | None:
        if (key := (self.start, k)) not in self._aboves:
            self._aboves[key] = self._running.above(self.start, k)
        return self._aboves[key]

    def match(self, k: int, rounded: bool = False, ranks: bool = False) -> Match | None:
        above = self.above(k) if 0 <= k < self.size else None
        return above.match(float(self.values[k]), rounded, ranks) if above else None

    def end(self, k: int) -> int:
        """Where data start again, if the cell at k is not data."""
        above, plain, strays = self.above(k), None, 0
        first = self.match(k, rounded=True, ranks=True)
        # A summary gives each statistic once, and a rank only after something plainer.
        seen, sure = {first.statistic} if first else set(), self._is_plainly_no_data(k, above)
        for j in range(k + 1, self.size):
            value, label = float(self.values[j]), self.label(j)
            captioned = self.unread[j - 1] and weight_of(self.text(j - 1))
            named = label.weight == SURE or (label.weight and (sure or label.odd))
            if self.unread[j] or named or captioned or j in self._results:
                plain, strays, sure = None, 0, True
                continue
            if above is None:
                return j
            match = above.match(value, rounded=sure, ranks=True)
            statistic = match.statistic if match else None
            if statistic in _RANKS and not (sure or names(label.text, statistic)):
                statistic = None
            if statistic and above.extra_digits(value):
                plain, strays, sure = None, 0, True
                continue
            if plain is None or (j in self.gaps and not strays):
                plain = j
            if statistic and statistic not in seen:
                seen.add(statistic)
            elif label.odd or (above.extra_digits(value) and above.distance(value) > 5):
                strays += 1  # such as t and p, of which there are only a few
            else:
                strays += _STRAYS if above.resembles(value) else _STRAYS // 3
            if strays >= _STRAYS:
                return plain
        return self.size

    def _is_plainly_no_data(self, k: int, above: Above | None) -> bool:
        finer = above is not None and above.extra_digits(self.values[k]) > 0
        return bool(self.unread[k] or finer or self.label(k).weight == SURE or k in self._results)

    def match_after(self, k: int) -> Match | None:
        """The statistic that the text at k is a caption for."""
        return self.match(k + 1, rounded=True, ranks=True)

    def later(self, k: int, above: Above) -> dict[str, float]:
        """The statistics of the values above k that come right after it, and their chances."""
        found = {}
        for value in self.values[k + 1 : k + 6].tolist():
            if match := above.match(value):
                found[match.statistic] = match.chance
            elif above.resembles(value) and not above.match(value, ranks=True):
                break
        return {name: chance for name, chance in found.items() if chance < 0.5}

    def partners(self, k: int, match: Match, rounded: bool) -> tuple[list[float], bool]:
        """The chances of like summaries in other columns, and whether the row has plain data."""
        beside = self.margins.chances(self.start, k, match.statistic, self.mark)
        for other in self.others:
            same_row = other.at(self.rows[k])
            places = [*same_row, other.size - (self.size - k)]
            found = (other.match(i, rounded, ranks=True) for i in places)
            like = [one.chance for one in found if one and one.statistic == match.statistic]
            beside += like[:1] or [None] * len(same_row)
        return [chance for chance in beside if chance is not None], None in beside

    def is_finer(self, k: int, match: Match) -> bool:
        """Whether a summary has more decimals than its data, or its like on the same row has."""
        for scan in (self, *self.others):
            for i in scan.at(self.rows[k]):
                above, own = scan.above(i), scan.match(i, rounded=True)
                like = scan is self or (own is not None and own.statistic == match.statistic)
                if like and above and above.extra_digits(scan.values[i]):
                    return True
        return False
