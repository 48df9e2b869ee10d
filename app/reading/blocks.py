"""Telling the data from what else stands in a sheet's first rows: results, and other tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from pvbench.reading.cells import Place, Row, cell_at, folded, is_figure, positions, value_of
from pvbench.reading.request import Area
from pvbench.reading.summaries import ENOUGH, SURE, Above, weight_of


def result_cells(rows: list[Row]) -> set[Place]:
    """The cells of side calculations: rows of figures, each with a statistic's name to its left."""
    found: set[Place] = set()
    for top, row in enumerate(rows):
        for left in range(len(row) - 1):
            if (top, left) in found or not _labels_figure(rows, top, left):
                continue
            if not (run := _run_of_results(rows, top, left)):
                continue
            for i in run:
                width = len(list(takewhile(bool, rows[i][left:])))
                found.update((i, j) for j in range(left, left + width))
            heads = [(top - 1, j) for j in range(left, len(row)) if (top, j) in found]
            if len(run) > 2 and not any(is_figure(cell_at(rows, *place)) for place in heads):
                found.update(heads)
    return found


def _labels_figure(rows: list[Row], row: int, column: int) -> bool:
    label = cell_at(rows, row, column)
    return bool(label) and not is_figure(label) and is_figure(cell_at(rows, row, column + 1))


def _run_of_results(rows: list[Row], top: int, column: int) -> range:
    if not (_is_t_table(rows, top, column) or weight_of(rows[top][column])):
        return range(0)
    labels: list[str] = []
    while len(labels) < 30 and _labels_figure(rows, top + len(labels), column):
        label = rows[top + len(labels)][column]
        if label in labels:  # a label that repeats names a group
            del labels[labels.index(label) :]
            break
        labels.append(label)
    weights = list(map(weight_of, labels))
    if len(labels) < 20 and (weights.count(SURE) > 2 or _is_t_table(rows, top, column)):
        return range(top, top + len(labels))
    return range(top, top + len(list(takewhile(bool, weights))) * (SURE in weights))


def _is_t_table(rows: list[Row], top: int, column: int) -> bool:
    """In any language, a spreadsheet's t-test has two means, variances and sizes, and then
    single figures, of which the last is a critical value.
    """
    seconds = [cell_at(rows, top + i, column + 2) for i in range(7)]
    if any(seconds[3:]) or not (seconds[2].isdecimal() and all(map(is_figure, seconds[:2]))):
        return False
    height = len(list(takewhile(lambda i: _labels_figure(rows, top + i, column), range(13))))
    return 9 < height < 13 and 1.2 < _value(rows[top + height - 1][column + 1]) < 64


@dataclass(frozen=True)
class Block:
    """A place where the names that were asked for stand in one row."""

    header: int
    columns: dict[str, int]

    def overlaps(self, later: "Block") -> bool:
        return max(self.columns.values()) >= min(later.columns.values())

    def area(self, others: Sequence["Block"]) -> Area:
        """It ends above the next block in its columns, and has a column for labels at its left."""
        left, right = min(self.columns.values()), max(self.columns.values())
        taken = [(j, other.header) for other in others for j in other.columns.values()]
        below = [row for j, row in taken if left <= j <= right and row > self.header]
        margin = left > 0 and all(j != left - 1 for j, _ in taken)
        return Area(left - margin, right, self.header + 1, min(below, default=None))


def named_blocks(rows: list[Row], headers: Sequence[int], names: Sequence[str]) -> Iterator[Block]:
    for header in headers:
        places = {name: positions(name, rows[header]) for name in names}
        # A name that stands once goes with each place of a name that is repeated.
        lead = max(places, key=lambda name: len(places[name]))
        for rank, column in enumerate(places[lead]):
            columns = {
                name: found[rank]
                if len(found) == len(places[lead])
                else found[int(np.abs(np.subtract(found, column)).argmin())]
                for name, found in places.items()
            }
            yield Block(header, columns)


def data_blocks(blocks: list[Block], rows: list[Row], results: set[Place]) -> list[Block]:
    """Those that stand over numbers which are not results, by their labels or by their values."""
    found = []
    for block in blocks[:50]:
        end = block.area(blocks).bottom or len(rows)
        figures = {
            name: [i for i in range(block.header + 1, end) if is_figure(cell_at(rows, i, column))]
            for name, column in block.columns.items()
        }
        values = {
            folded(name): [_value(rows[i][block.columns[name]]) for i in places]
            for name, places in figures.items()
            if len(places) > 1 and (places[0], block.columns[name]) not in results
        }
        if values:
            found.append((block, values))
    return [
        block
        for block, own in found
        if not any(other is not own and _sums_up(own, other) for _, other in found)
    ]


def _value(cell: str) -> float:
    values = (value_of(cell, mark) for mark in ("point", "comma"))
    return next((value for value in values if value is not None), np.nan)


def _sums_up(own: dict[str, list[float]], data: dict[str, list[float]]) -> bool:
    """Whether each of a block's columns starts with statistics of another block's."""
    evidence = 0.0
    for name, values in own.items():
        above = Above.of(np.array(data.get(name, [])))
        if len(values) > 20 or not above or len(above.values) < 4:
            return False
        matches = list(takewhile(bool, map(above.matches, values[:3])))
        if not matches:
            return False
        evidence += sum(found[0].evidence for found in matches)
    return evidence > ENOUGH
