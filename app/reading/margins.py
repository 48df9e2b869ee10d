"""What the cells beside a group's values say of their rows."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.cells import folded, is_figure, value_of
from pvbench.reading.summaries import HINT, SURE, Above, weight_of
from pvbench.reading.table import Column, Table

#: In a long table, labels are looked for in this many rows at each end.
_ENDS = 1000
_REACH = 30
#: The most rows that notes below the data are expected to take.
_NOTES = 40
#: The evidence that plain data in another column give against a summary.
_PLAIN = -2.0


class Label(NamedTuple):
    text: str = ""
    weight: int = 0
    odd: bool = False  #: whether it stands where the data have a number, or nothing
    column: int = 0


class Margins:
    """The columns that run beside a group's without a break. A side table lies beyond one."""

    def __init__(
        self,
        table: Table,
        column: Column,
        rows: NDArray[np.int64],
        asked: Collection[int],
        missing: Collection[str],
    ) -> None:
        """`rows` hold the group's cells. A cell's position is its index among them."""
        self.labels: dict[int, Label] = {}
        self.bare: set[int] = set()  #: where a column that was full until then is first blank
        self._beside: list[dict[int, str]] = []
        self._missing, n = missing, len(rows)
        positions = sorted({*range(min(n, _ENDS)), *range(max(0, n - _ENDS), n)})
        places = np.searchsorted(table.columns[0].rows, rows[positions])
        at = column.number - 1
        for side in (table.columns[:at][::-1], table.columns[at + 1 :]):
            for other in side[:_REACH]:
                cells = dict(zip(positions, other.texts(places), strict=True))
                first = [cells[k] for k in positions[: max(2, len(positions) // 2)]]
                runs_along = other.number in asked or 2 * sum(map(bool, first)) > len(first)
                numeric = 2 * sum(map(is_figure, first)) >= sum(map(bool, first))
                if other.number < column.number:
                    self._note_labels(cells, other, numeric or not runs_along)
                elif not runs_along and not any(first):
                    self._note_remarks(cells, table, other, places)
                if not runs_along:
                    break
                if other.number not in asked:
                    self._beside.append(cells)
                    if other.number < column.number:
                        self.bare.update([k for k in positions if not cells[k]][:1])

    def _note_labels(self, cells: dict[int, str], column: Column, odd: bool) -> None:
        counts = Counter(cells.values())
        words = {c for c in counts if not is_figure(c) and folded(c) not in self._missing}
        # Words that start with the data, or far from their end, are headings or remarks.
        odd = odd and words.isdisjoint(list(cells.values())[: max(1, len(cells) - _NOTES)])
        for k, cell in cells.items():
            if cell in words:
                # What repeats may be a category, as N is a treatment.
                weight = weight_of(cell)
                weight = max(0, weight - (counts[cell] > (2 if weight == SURE or odd else 1)))
                label = Label(cell, weight, odd and not cell[0].isdigit(), column.number)
                if label[1:3] > self.labels.get(k, Label())[1:3]:
                    self.labels[k] = label

    def _note_remarks(
        self, cells: dict[int, str], table: Table, column: Column, places: NDArray[np.intp]
    ) -> None:
        """A statistic's name to the right is a hint, unless it has a figure of its own."""
        for (k, cell), place in zip(cells.items(), places, strict=True):
            if cell and weight_of(cell) == SURE and k not in self.labels:
                beyond = table.columns[column.number : column.number + 1]
                if not any(is_figure(other.texts([place])[0]) for other in beyond):
                    self.labels[k] = Label(cell, HINT, False, column.number)

    def evidence(self, start: int, k: int, statistic: str | None, mark: str) -> float:
        """For a summary at k, if the row has the same statistic in other columns; against it,
        if the row has plain data there, such as a subject's number.
        """
        total = 0.0
        for cells in self._beside:
            if not (cell := cells.get(k)):
                continue
            earlier = [cells[i] for i in range(max(start, k - _ENDS), k) if i in cells]
            if (value := value_of(cell, mark)) is None:
                total += _PLAIN * (cell in earlier and not weight_of(cell))
                continue
            above = Above.of(np.array([value_of(one, mark) for one in earlier], dtype=float))
            matches = above.matches(value) if above and len(earlier) == k - start else []
            total += next((m.evidence for m in matches if m.statistic == statistic), _PLAIN)
        return max(total, _PLAIN)
