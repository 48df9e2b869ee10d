"""What stands beside a group's values: the rows' own names or numbers, and labels of summaries."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from pvbench.reading.cells import MISSING, folded, is_figure
from pvbench.reading.summary_words import RARE, Wording, wording_of
from pvbench.reading.table import Column, Table

#: Labels are looked for this many columns to either side.
_REACH = 30
#: The most rows that the notes below a table are expected to take.
_NOTE_ROWS = 30
_LETTER = re.compile(r"[^\W\d_]")


class Label(NamedTuple):
    certain: bool  #: whether it is a word for a summary, where the data's rows have none
    wording: Wording
    alone: bool  #: whether it stands where the data's rows have a number, or nothing
    text: str

    @property
    def stands_out(self) -> bool:
        """Whether it is more than a name among names."""
        return self.alone or self.wording > Wording.SHORT


@lru_cache(maxsize=4 * _REACH)
def _labels_in(column: Column, start: int) -> dict[int, Label]:
    counts = Counter(column.ends.values())
    words = {
        c for c in counts if _LETTER.search(c) and not is_figure(c) and folded(c) not in MISSING
    }
    cells = {row: cell for row, cell in column.ends.items() if cell in words}
    # The data have words of their own in a column that starts with some, or is there for remarks.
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
        elif wording == Wording.SUMMARY and counts[word] < counts.total() / 4:  # perhaps subtotals
            labels[row] = Label(False, Wording.SHORT, alone, word)
    return labels


def find_labels(table: Table, column: Column) -> dict[int, Label]:
    """For each row, the label that best shows the column's cell there to be no data."""
    row_names, found = find_row_names(table, column), dict[int, Label]()
    group = table.column(table.request.group) if table.request.group else None
    for other in {*_own_table(table, column), row_names or column} - {column, group or column}:
        j, on_the_right = other.index, other.index > column.index
        # A label at the table's edge belongs to a side table if a figure stands on its far side.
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


def _own_table(table: Table, column: Column) -> Iterator[Column]:
    """The named columns that run beside a column, and the first unnamed one on each side."""
    block = table.block_of(column)
    for side in table.columns[: column.index][::-1], table.columns[column.index + 1 :]:
        for other in side[:_REACH]:
            yield other
            if other.index not in block or (table.layout.header and not other.name):
                break


def find_row_names(table: Table, column: Column) -> Column | None:
    """The column that gives each row of data a name or a rising number, if one does.

    It is the first column of the block, or the first of the sheet if only empty ones lie between.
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
