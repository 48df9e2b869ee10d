"""Which columns to test when the user has not said: only if one reading makes sense."""

import re
import shlex
from dataclasses import dataclass, replace
from itertools import combinations, islice

import numpy as np

from pvbench.reading.cells import folded, is_figure
from pvbench.reading.numbers import is_missing
from pvbench.reading.request import Request
from pvbench.reading.summaries import SURE, weight_of
from pvbench.reading.table import Column, Table
from pvbench.reference.input_error import InputError

_IDENTIFIER = re.compile(
    r"(.*[ _.])?id|row[ _.]?names?|row|index|obs|subject|patient|participant|pair"
    r"|no\.?|nr|#|unnamed: 0"
)
_GROUPING = re.compile(r"group|grp|treatment|condition|arm|class|category")
_LOOKED_AT = 2000
#: From this length on, a column of 1, 2, 3, … is taken to number the rows.
_LONG_COUNT = 12


@dataclass(frozen=True, eq=False)
class _Profile:
    column: Column
    flag: str  #: how to name it on the command line
    numeric: bool
    has_digits: bool
    levels: int  #: how many different cells it has, if any of them repeats; else 0
    heads_rows: bool
    counts_rows: bool
    identifier: bool


def is_identifier(column: Column) -> bool:
    return bool(_IDENTIFIER.fullmatch(folded(column.name)))


def heads_its_rows(column: Column, last_value: int) -> bool:
    """Whether labels stand only on their first rows, as merged ones do once saved as text.

    To the right of the values, such cells are remarks, unless their name says otherwise.
    """
    if column.number >= last_value and not _GROUPING.fullmatch(folded(column.name)):
        return False
    filled = column.filled()
    if not (filled[0] and 1 < filled.sum() <= len(filled) / 2):
        return False
    second = int(np.flatnonzero(filled)[1])
    first_label, next_label = column.texts([0, second])
    alone = not filled[second + 1 : second + 2].any() or weight_of(next_label) == SURE
    return second > 1 and alone and first_label != next_label


def _profile(column: Column, table: Table, request: Request) -> _Profile | None:
    layout = table.layout
    results = [row + 1 for row, j in layout.results if j == column.number - 1]
    if any(j == column.number - 1 for _, j in table.covered):
        column = table.labels(column)
    absent = is_missing(column, request)
    present = np.flatnonzero(~(absent | np.isin(column.rows, results) if results else absent))
    beside = column.number > layout.width and (results or 2 * len(present) < len(column.rows))
    if beside or not len(present):
        return None
    some = column.texts(present[:: len(present) // _LOOKED_AT + 1])
    distinct = set(some) if len(set(some)) == 2 else set(map(folded, some))
    start = column.texts(present[:_LOOKED_AT])
    counts_rows = any(start == list(map(str, range(k, k + len(start)))) for k in (0, 1))
    names = [other.name for other in table.columns]
    last_value = max((i + 1 for i, numeric in enumerate(layout.numeric) if numeric), default=0)
    unnamed_first = column.number == 1 and not column.name and any(names)
    return _Profile(
        column=column,
        flag=column.name if column.name and names.count(column.name) == 1 else str(column.number),
        # A long stretch of notes may lie below a short column.
        numeric=2 * sum(map(is_figure, some)) >= len(some) or all(map(is_figure, start[:5])),
        has_digits=any(re.match(r"\W*\d", cell) for cell in some),
        levels=len(distinct) if len(distinct) < len(some) else 0,
        heads_rows=heads_its_rows(column, last_value),
        counts_rows=counts_rows and len(start) >= _LONG_COUNT,
        identifier=(is_identifier(column) or unnamed_first) and len(table.columns) > 1,
    )


def completed(table: Table, request: Request) -> Request:
    """The request with its columns filled in, or an error that lists the choices."""
    if request.columns or (request.value and request.group):
        return request
    profiles = [p for column in table.columns if (p := _profile(column, table, request))]
    taken = [table.column(name).number for name in request.names]
    # With a file for each group, a column that matches pairs does not make the table a long one.
    long = request.levels or (taken and not request.range_around)
    free = [p for p in profiles if not p.identifier and p.column.number not in taken]
    numeric = [p for p in free if p.numeric and not _GROUPING.fullmatch(folded(p.column.name))]
    labels = [p for p in free if p not in numeric and (p.levels > 1 or p.heads_rows)]
    groups = labels + [p for p in numeric if p.levels == 2 or p.heads_rows]
    readings = [
        replace(request, value=value, group=group)
        for value in ([request.value] if request.value else [p.flag for p in numeric][:20])
        for group in ([request.group] if request.group else [p.flag for p in groups][:20])
        if value != group
    ]
    if request.value and not readings:
        readings = [replace(request, columns=(request.value,), value=None)]
    if not long and not (labels and len(numeric) == 1):
        pairs = islice(combinations([p.flag for p in numeric], min(2, len(numeric) or 1)), 20)
        readings += [replace(request, columns=pair) for pair in pairs]
    # An empty column, or one of text such as "$5", may be meant as the second group.
    unread = any(p.has_digits for p in free if not p.numeric) or (
        len(profiles) == 1 and sum(bool(column.name) for column in table.columns) > 1
    )
    doubtful = any(p.counts_rows for p in numeric) or (unread and len(numeric) == 1 and not labels)
    # Remarks beside a few values look just like labels that stand only on their first rows.
    remarks = [p for p in labels if p.heads_rows and not _GROUPING.fullmatch(folded(p.column.name))]
    if len(readings) == 1 and not (doubtful or remarks):
        return readings[0]
    readings += [replace(request, columns=(p.flag,)) for p in numeric if not p.counts_rows][-1:]
    raise InputError(_choices(table, profiles, list(dict.fromkeys(readings))))


def _choices(table: Table, profiles: list[_Profile], readings: list[Request]) -> str:
    lines = ["it is not clear which columns to test. The columns are:"]
    kinds = {
        p.column.number: ("row numbers" if p.counts_rows else "numbers" if p.numeric else "text")
        + (f", {p.levels} different" if 0 < p.levels < 10 else "")
        for p in profiles
    }
    for column in [one for one in table.columns if one.name or one.number in kinds][:30]:
        kind = kinds.get(column.number, "no data" if column.filled().any() else "empty")
        lines.append(f"  {column.number}  {column.name or '(no name)'}: {kind}")
    lines.append(
        "Say which with --columns A B, --column A, or --value V --group G"
        + ("; such as:" if readings else ".")
    )
    for reading in readings[:6]:
        words = ["--value", reading.value or "", "--group", reading.group or ""]
        if reading.columns:
            words = ["--columns" if reading.columns[1:] else "--column", *reading.columns]
        lines.append(f"  {shlex.join(words)}")
    return "\n".join(lines)
