"""The one or two groups of values that a file holds, wide or long."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.cells import folded
from pvbench.reading.guessing import completed, is_identifier
from pvbench.reading.numbers import is_missing, numbers_of
from pvbench.reading.request import Request
from pvbench.reading.table import Column, Table, read_table
from pvbench.reference.arrays import Array
from pvbench.reference.names import unknown
from pvbench.reports.measuring.wording import counted, listed

_LAST_ROWS = 6
_TOTALS = ("total", "sum", "mean", "average", "median", "stdev", "std dev")


@dataclass(frozen=True)
class Groups:
    names: list[str]
    values: list[Array]  #: NaN where a value is missing
    notes: list[str]  #: what was read, and what was left out


def read_groups(path: str, request: Request) -> Groups:
    try:
        table = read_table(path, request)
        request = completed(table, request)
        return _wide(table, request) if request.columns else _long(table, request)
    except ValueError as error:
        raise ValueError(f"{'standard input' if path == '-' else path}: {error}") from None


def _numbers(table: Table, columns: list[Column], request: Request) -> tuple[list[Array], str]:
    values, mark = numbers_of(columns, request, table.separator)
    how = ", ".join(table.notes + ["decimal comma"] * (mark == "comma"))
    return values, f"{how[0].upper()}{how[1:]}."


def _wide(table: Table, request: Request) -> Groups:
    columns = [table.column(name) for name in request.columns]
    if len({column.number for column in columns}) < len(columns):
        raise ValueError(f"both groups are {columns[0]}")
    _require_no_totals(table)
    values, how = _numbers(table, columns, request)
    # The blanks below a short column are not missing values.
    ends = [int(np.flatnonzero(column.cells != "").max(initial=-1)) + 1 for column in columns]
    values = [
        one[: max(ends) if request.paired else end] for one, end in zip(values, ends, strict=True)
    ]
    taken = f"Took {', then '.join(map(str, columns))}{', paired by row' * request.paired}."
    return Groups([column.name or str(column) for column in columns], values, [how, taken])


def _require_no_totals(table: Table) -> None:
    """A spreadsheet's last rows often hold sums, which would pass for data."""
    for column in table.columns:
        last = column.where(slice(-_LAST_ROWS, None))
        for i, cell in enumerate(last.cells):
            if folded(cell).rstrip(":") in _TOTALS and np.count_nonzero(column.cells == cell) == 1:
                raise ValueError(
                    f"{last.at(i)} marks a row that is not data: give it to --skip-rows"
                )


def _long(table: Table, request: Request) -> Groups:
    value, group = table.column(request.value or ""), table.column(request.group or "")
    if value.number == group.number:
        raise ValueError(f"--value and --group are both {value}")
    names, members = _levels(group, request)
    values, how = _numbers(table, [value.where(chosen) for chosen in members], request)
    taken = f"Took {value} by {group}: {names[0]}, then {names[1]}"
    if request.pair_by:
        key = table.column(request.pair_by)
        values = _matched(values, [key.where(chosen) for chosen in members], request)
        taken += f", paired by {key}"
    elif request.paired:
        _require_same_order(table, members, (value, group))
        taken += ", paired in the order of their rows"
    notes = [how, f"{taken}."]
    if len(others := group.rows[~(members[0] | members[1])]):
        notes.append(
            f"Left out {counted(len(others), 'row')} in neither group, from row {others[0]}."
        )
    return Groups(names, values, notes)


def _levels(group: Column, request: Request) -> tuple[list[str], list[NDArray[np.bool_]]]:
    """Two labels, in the order asked for or else of first appearance, and the rows of each."""
    spellings: dict[str, None] = {}
    for start in range(0, len(group.cells), 2**16):
        spellings |= dict.fromkeys(group.cells[start : start + 2**16].tolist())
    missing = request.missing_marks - set(map(folded, request.levels or ()))
    labels = [label for label in spellings if folded(label) not in missing]
    # Letter case tells groups apart only if nothing else does.
    same = str.strip if len(set(map(folded, request.levels or labels))) == 1 else folded
    levels: dict[str, list[str]] = {}
    for label in labels:
        levels.setdefault(same(label), []).append(label)
    known = [forms[0] for forms in levels.values()]
    if not request.levels and len(known) != 2:
        shown = listed([*map(repr, known[:10]), *["more"] * (len(known) > 10)]) if known else "none"
        mend = "choose two with --levels A B" if len(known) > 2 else "for one group, use --column"
        raise ValueError(f"{group} has {counted(len(known), 'group')}, {shown}: {mend}")
    for name in request.levels or ():
        if same(name) not in levels:
            raise unknown(f"group in {group}:", name, known[:30])
    chosen = [levels[same(name)] for name in request.levels or known]
    if chosen[0] is chosen[1]:
        raise ValueError(f"--levels names {chosen[0][0]!r} twice")
    members = [np.any([group.cells == form for form in forms], axis=0) for forms in chosen]
    return [forms[0] for forms in chosen], members


def _matched(values: list[Array], keys: list[Column], request: Request) -> list[Array]:
    """Both groups in one order of identifiers. A value with no partner gets a missing one."""
    places: dict[str, int] = {}
    orders = []
    for key in keys:
        if (absent := is_missing(key, request)).any():
            raise ValueError(f"{key.at(int(absent.argmax()))} is missing, so its pair is not known")
        order = np.array([places.setdefault(cell, len(places)) for cell in key.cells.tolist()])
        if len(repeats := np.flatnonzero(np.bincount(order)[order] > 1)):
            raise ValueError(f"{key.at(repeats[0])} occurs more than once in its group")
        orders.append(order)
    paired = np.full((2, len(places)), np.nan)
    for row, order, own in zip(paired, orders, values, strict=True):
        row[order] = own
    return list(paired)


def _require_same_order(table: Table, members: list[Any], used: tuple[Column, Column]) -> None:
    for column in table.columns:
        if is_identifier(column) and all(column is not other for other in used):
            first, second = (column.cells[chosen].tolist() for chosen in members)
            if first != second and set(first) & set(second):
                raise ValueError(
                    f"{column} is not in the same order in both groups: pair by it with --pair-by"
                )
