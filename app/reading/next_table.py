"""Finds where a table ends because another table begins below it.

Another table begins at a repeat of the header, or at a title or a header below a blank row. We read
the first table and say so. If a later table could be the data too, we ask which is meant.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from pvbench.reading.cells import MISTYPED_NUMBER, folded, is_figure, value_of
from pvbench.reading.data_end import SEVERAL, find_ends, find_near_miss
from pvbench.reading.messages import name_rows
from pvbench.reading.numbers import Series
from pvbench.reading.request import CellRange
from pvbench.reading.scan import BLOCK_ROWS, Scan, find_gaps
from pvbench.reading.summaries import RARE, Wording, wording_of
from pvbench.reading.table import Column, Mask
from pvbench.reference.input_error import InputError

#: To bound the time, only this many later tables are read, and this many cells of text examined.
_MAX_TABLES, _MAX_TEXTS = 100, 2000


class Heading(NamedTuple):
    """The rows of text with which a later table begins."""

    row: int  #: the first of these rows
    start: int  #: the first row of numbers below them
    title: str
    repeat: int | None  #: the row that repeats the first table's header, if there is one
    #: whether it gives the columns new names, which shows that the table is about something else
    renames: bool


class LaterTable(NamedTuple):
    """A table below the first one."""

    heading: Heading
    #: the cells of each group that occurs in this table, by the group's index
    scans: dict[int, Scan]


class _HeadingFinder:
    """Finds the headings that interrupt one column of values."""

    def __init__(self, series: Series, blank: Mask) -> None:
        self._table, self._column, _, self._values = series
        table, request = series.table, series.table.request
        self._group = [table.column(request.group)] if request.group else []
        self._block = [*self._group, *(table.columns[j] for j in table.block_of(self._column))]
        self._asked = [self._column, *self._group, *map(table.column, request.columns)]
        self._asked = [one for one in self._asked if one in self._block]
        # A title may stand outside the table's columns, if the row above it is wholly empty.
        empty = table.find_empty_rows(blank, range(len(table.columns)))
        blank = blank & (empty | ~np.roll(empty, 1))
        rows, self._below_gap = np.flatnonzero(~blank), np.zeros(table.height, bool)
        self._below_gap[rows] = find_gaps(rows, blank)

    def find(self) -> list[Heading]:
        values, number = self._values, value_of(self._column.name, "point")
        suspects = np.isinf(values) | (values == (np.nan if number is None else number))
        kinds = suspects, self._below_gap, self._below_gap & np.isnan(values)
        candidates = {row for kind in kinds for row in np.flatnonzero(kind)[:_MAX_TEXTS].tolist()}
        if not (rows := list(filter(self._is_heading, sorted(candidates)))):
            return []
        numbers = np.isfinite(values)
        numbers[list(filter(self._repeats_header, rows))] = False
        data = np.r_[0, np.flatnonzero(numbers), len(values)]
        # Rows of text with no number between them make one heading.
        firsts = dict(zip(data.searchsorted(rows)[::-1].tolist(), rows[::-1], strict=True))
        return [self._read(row, data[k - 1], data[k]) for k, row in sorted(firsts.items())]

    def _read(self, row: int, last_above: int, start: int) -> Heading:
        """Describes the heading at `row`. The nearest numbers are on `last_above` and `start`."""
        lines = range(row, start)[:BLOCK_ROWS]
        repeat = next(filter(self._repeats_header, lines), None)
        renames = not repeat and self._below_gap[row] and any(map(self._names_columns, lines))
        # A title may stand just above the header, without a blank row to announce it.
        if repeat == row:
            above = range(max(last_above + 1, row - 2), row)
            row = next((i for i in above if self._is_only_text(i, self._block)), row)
        words = (c[i] for i in range(row, repeat or row + 1) for c in self._table.columns)
        return Heading(row, start, next(filter(None, words), "")[:60], repeat, renames)

    def _is_heading(self, row: int) -> bool:
        if self._repeats_header(row):
            return True
        asked = self._words(row, self._asked)
        asked = [one for one in asked if not MISTYPED_NUMBER.fullmatch(one[row])]
        if not self._below_gap[row]:
            # With no blank row above it, text among the values is a faulty cell, which is reported
            # later. But in a long table a row of no group is dropped unseen, so it is caught here.
            is_stray = self._column in asked and self._group
            return bool(is_stray) and not self._has_label(row, self._group)
        columns = self._block if any(one[row] for one in self._block) else self._table.columns
        is_text = asked or self._is_only_text(row, columns)
        return bool(is_text) and not self._has_label(row, self._words(row, columns))

    def _is_only_text(self, row: int, columns: list[Column]) -> bool:
        return not any(is_figure(one[row]) for one in columns) and bool(self._words(row, columns))

    def _words(self, row: int, columns: list[Column]) -> list[Column]:
        """The columns in which this row has text."""
        missing = self._table.request.missing_marks
        return [c for c in columns if not (is_figure(c[row]) or folded(c[row]) in missing)]

    def _repeats_header(self, row: int) -> bool:
        """Whether a row repeats a line of the first table's header.

        A name such as 2019 could also be a value. It counts only if all the other names repeat too,
        and either one of them is a word or the row is below a blank row.
        """
        header = self._table.layout.names, *self._table.layout.aliases
        for names in header:
            named = [one for one in self._block if "".join(names[one.index : one.index + 1])]
            same = [one for one in named if folded(one[row]) == folded(names[one.index])]
            if self._column in same and (
                np.isinf(self._values[row])
                or (same == named and (self._words(row, same) or self._below_gap[row]))
            ):
                return True
        return False

    def _names_columns(self, row: int) -> bool:
        """Whether a row has different words over the values and another column of the data."""
        numeric = self._table.layout.numeric
        own = [c for c in self._block if c in self._group or any(numeric[c.index : c.index + 1])]
        words = self._words(row, own)
        return self._column in words and len({one[row] for one in words}) > 1

    def _has_label(self, row: int, columns: list[Column]) -> bool:
        """Whether one of these cells is a label that rows of data have too, and so is not a title.

        A group's name needs one other such row. Other text needs more than `RARE`, since a word
        such as "Mean" can stand beside a number or two.
        """
        for column in (one for one in columns if one[row]):
            same = (i for i, cell in column.find(column[row]) if cell == column[row])
            uses = (i for i in same if i != row and np.isfinite(self._values[i]))
            if next(islice(uses, 0 if column in self._group else RARE, None), None):
                return True
        return False


def split_tables(
    wholes: list[Series], groups: list[Series], blank: list[Mask]
) -> tuple[list[Series], list[LaterTable]]:
    """Returns each group's cells in the table where that group starts, and the tables below.

    `wholes` are the complete columns of values, and `blank` has the blank rows of each. A long
    table may have a heading above each group, so a heading ends only the groups that began above
    it.
    """
    if groups[0].table.request.cells.bottom:
        return groups, []
    headings = [_HeadingFinder(*own).find() for own in zip(wholes, blank, strict=True)]
    first, later = [], dict[int, LaterTable]()
    for i, (one, blank_rows, own) in enumerate(zip(groups, blank * 2, headings * 2, strict=False)):
        top = one.rows[np.isfinite(one.values).argmax()]
        below = [heading for heading in own if heading.row > top][:_MAX_TABLES]
        ends = [*(heading.row for heading in below), one.table.height]
        first.append(one.where(one.rows < ends[0]) if below else one)
        for heading, end in zip(below, ends[1:], strict=True):
            scan = Scan(one.where((heading.start <= one.rows) & (one.rows < end)), blank_rows)
            if scan.size:
                later.setdefault(heading.row, LaterTable(heading, {})).scans[i] = scan
    for table in later.values():
        find_ends(list(table.scans.values()))
    return first, [later[row] for row in sorted(later)]


def _may_be_data(later: LaterTable, first: list[Scan]) -> bool:
    """Whether a later table could be more data, and not notes or the first table's results."""
    matched, unlike, count = [], [], 0
    for i, scan in later.scans.items():
        above = first[i].above(first[i].end)
        values = [scan.values[k] for k in range(scan.end)[:50] if not scan.is_marked(k, above)]
        matched.append(any(map(above.match, values[:2])))
        unlike.append(not values or above.is_unlike(values[0]))
        count = max(count, len(values))
    if later.heading.renames or (count < SEVERAL and any(matched + unlike)):
        return False
    summarises = all(matched) or wording_of(later.heading.title) == Wording.SUMMARY
    return count > BLOCK_ROWS or not summarises


def require_one_table(first: list[Scan], later: list[LaterTable]) -> None:
    """Asks which table is meant, if a later one could be the data too.

    Each table is offered as a range with no last row, so that its summaries are left out as usual.
    """
    table, rivals = first[0].table, [one for one in later if _may_be_data(one, first)]
    layout, request = table.layout, table.request
    if not rivals or request.range:
        return
    row, title = rivals[0].heading.row, rivals[0].heading.title
    lines = [f"another table{_titled(title)} begins on row {row}, and could be the data too."]
    tops = {layout.header.start or layout.start: layout.title}
    if max(scan.rows[0] for scan in first if scan.size) > row:
        tops.clear()  # the first table holds only one of the groups
    for heading, scans_by_group in rivals[:9]:
        if heading.repeat and len(scans_by_group) == len(first):
            tops[heading.repeat if request.header_row is None else heading.start] = heading.title
    for top, title in tops.items():
        offer = request.offer(ranges=[CellRange(0, len(table.columns) - 1, top)])
        lines.append(f"For the table{_titled(title)} on row {top}, give {offer}.")
    if len(tops) <= len(rivals):
        lines.append("For another table, give its cells with --range.")
    # After the tables are joined, a row of means could no longer be told from data. So exact flags
    # are offered only if no table shows any sign of a summary.
    scans = [*first, *(scan for one in later for scan in one.scans.values())]
    together = "--skip-rows with every title, header and summary between the data"
    if not (request.range_around or any(scan.stops or find_near_miss(scan) for scan in scans)):
        rows = np.concatenate([scan.rows for scan in scans])
        starts = (one.heading.start for one in rivals)
        together = request.offer(
            skip=[i for k in starts for i in range(rows[rows < k].max() + 1, k)]
        )
    raise InputError("\n  ".join([*lines, f"To take them as one table, give {together}."]))


def describe_later_tables(later: list[LaterTable], groups: int) -> list[str]:
    """The note that says which rows were left out as other tables, if any were."""
    if not later:
        return []
    heading, scans = later[0].heading, [scan for one in later for scan in one.scans.values()]
    rows = name_rows([heading.row, *(scan.rows[-1] for scan in scans)])
    columns = {scan.column for scan in scans}
    where = f" of {scans[0].column}" if len(columns) < groups else ""
    return [
        f"Left out {rows}{where}: another table or a note{_titled(heading.title)} begins there."
    ]


def _titled(title: str) -> str:
    return f" ({title!r})" if title else ""
