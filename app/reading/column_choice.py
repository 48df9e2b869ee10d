"""Chooses the columns to test when the user has not named them all.

It lists every sensible reading of the table, wide or long. If there is exactly one, that is used.
Otherwise the user gets a description of the columns, and flags to choose from.
"""

import re
from dataclasses import replace
from itertools import combinations, islice

from pvbench.reading.cells import explain_unit, folded, is_figure, spell_number
from pvbench.reading.levels import GROUPING_NAME, heads_its_rows
from pvbench.reading.pairing import is_identifier
from pvbench.reading.request import ReadRequest
from pvbench.reading.table import CellTable, Column
from pvbench.reference.input_error import InputError

#: A column of 1, 2, 3, … that is at least this long is assumed to number the rows.
_LONG_COUNT = 12
_MAX_LISTED = 30


class _Profile:
    """What kind of values a column holds, judged from the cells near its top and bottom."""

    def __init__(self, column: Column, table: CellTable, last_numbers: Column) -> None:
        layout, missing = table.layout, table.request.missing_marks
        rows = [row for row in column.ends if (row, column.index) not in layout.results]
        cells = [column.ends[row] for row in rows if folded(column.ends[row]) not in missing]
        is_side_note = len(rows) < len(column.ends) or 2 * len(cells) < len(table.columns[0].ends)
        self.has_data = bool(cells) and not (column.index >= layout.width and is_side_note)
        self.column, names = column, layout.names
        has_own_name = column.name and names.count(column.name) == 1
        self.flag = column.name if has_own_name else spell_number(column.index, names)
        # Five numbers at the top are enough, since a short column may have many notes below it.
        figures = list(map(is_figure, cells))
        self.numeric = all(figures[:5]) or 2 * sum(figures) >= len(cells)
        self.with_unit = cells[0] if cells and all(map(explain_unit, cells[:5])) else ""
        self.has_digits = any(re.match(r"\W*\d", cell) for cell in cells)
        distinct = set(cells) if len(set(cells)) == 2 else set(map(folded, cells))
        self.levels = len(distinct) if len(distinct) < len(cells) + len(column.merged) else 0
        self.heads_rows = heads_its_rows(column, last_numbers, layout.start)
        counts = ([str(k + i) for i in range(len(cells[:1000]))] for k in (0, 1))
        self.counts_rows = len(cells) >= _LONG_COUNT and cells[:1000] in counts
        unnamed_first = column.index == 0 and not column.name and any(names)
        self.identifies = (is_identifier(column) or unnamed_first) and len(table.columns) > 1
        self.named_as_group = bool(GROUPING_NAME.fullmatch(folded(column.name)))

    def __str__(self) -> str:
        kind = "row numbers" if self.counts_rows else "numbers" if self.numeric else "text"
        if self.with_unit:
            kind = f"text, since {self.with_unit!r} has a unit, which must be removed"
        if not self.has_data:
            kind = "no data" if self.column.ends else "empty"
        levels = f", {self.levels} different" if 0 < self.levels < 10 else ""
        return f"  {self.column.index + 1}  {self.column.name or '(no name)'}: {kind}{levels}"


def choose_columns(table: CellTable) -> ReadRequest:
    """Returns the request with its columns filled in, or raises an error that lists the choices."""
    request = table.request
    if request.columns or (request.value and request.group):
        return request
    last = max((j for j, numeric in enumerate(table.layout.numeric) if numeric), default=0)
    profiles = [
        _Profile(column, table, table.columns[min(last, len(table.columns) - 1)])
        for column in table.columns
    ]
    filled = [p for p in profiles if p.has_data]
    taken = [table.column(name) for name in request.names]
    free = [p for p in filled if not p.identifies and p.column not in taken]
    numeric = [p for p in free if p.numeric and not p.named_as_group]
    labels = [
        p for p in free if (p.named_as_group or not p.numeric) and (p.levels > 1 or p.heads_rows)
    ]
    groups = labels + [p for p in numeric if p.levels == 2 or p.heads_rows]
    readings = [
        replace(request, value=value, group=group)
        for value in ([request.value] if request.value else [p.flag for p in numeric[:_MAX_LISTED]])
        for group in ([request.group] if request.group else [p.flag for p in groups[:_MAX_LISTED]])
        if value != group
    ]
    if request.value and not readings:
        readings = [replace(request, columns=(request.value,), value=None)]
    # Decide whether the table must be a long one. With a file for each group, --pair-by is no sign
    # of that.
    long = request.levels or (taken and not request.range_around) or (labels and len(numeric) == 1)
    if numeric and not long:
        pairs = combinations([p.flag for p in numeric], min(2, len(numeric)))
        readings += [replace(request, columns=pair) for pair in islice(pairs, _MAX_LISTED)]
    # Do not settle on a one-sample test if another column may be meant as the second group: an
    # empty one, or one with cells such as "$5".
    unread = any(p.has_digits for p in free if not p.numeric) or (
        len(filled) == 1 and sum(bool(column.name) for column in table.columns) > 1
    )
    doubtful = any(p.counts_rows for p in numeric) or (unread and len(numeric) == 1 and not labels)
    # A column with a few remarks looks just like group labels that are written only on the first
    # row of each group.
    remarks = any(p.heads_rows and not (p.named_as_group or p.column.merged) for p in labels)
    if len(readings) == 1 and not (doubtful or remarks):
        return readings[0]
    readings += [replace(request, columns=(p.flag,)) for p in numeric if not p.counts_rows][-1:]
    lines = [
        "it is not clear which columns to test. The columns are:",
        *[str(p) for p in profiles if p.column.name or p.has_data][:_MAX_LISTED],
        "Say which with --columns A B, --column A, or --value V --group G"
        + ("; such as:" if readings else "."),
        *list(dict.fromkeys(map(_flags, readings)))[:6],
    ]
    raise InputError("\n".join(lines))


def _flags(reading: ReadRequest) -> str:
    words = ["--value", reading.value or "", "--group", reading.group or ""]
    if reading.columns:
        words = ["--columns" if reading.columns[1:] else "--column", *reading.columns]
    return f"  {reading.offer(*words)[1:-1]}"
