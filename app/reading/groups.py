"""The one or two groups of values that a file holds, wide or long; or that two files hold."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.wording import counted
from pvbench.reading import decoding
from pvbench.reading.foreign import refuse_foreign
from pvbench.reading.guessing import completed, is_identifier
from pvbench.reading.levels import levels_of, matched
from pvbench.reading.numbers import Series, exact_values, in_percent, numbers_of
from pvbench.reading.request import Area, Request
from pvbench.reading.table import Column, SeveralBlocks, Table
from pvbench.reading.text import table_of_text
from pvbench.reading.trimming import trimmed
from pvbench.reference.input_error import InputError

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Groups:
    names: list[str]
    #: NaN where a value is missing. Integers that a double would round stay Python's.
    values: list[NDArray[Any]]
    notes: list[str]  #: what was read, and what was left out


class _Taken(NamedTuple):
    table: Table
    request: Request  #: with its columns filled in
    names: list[str]
    series: list[Series]
    mark: str
    notes: list[str]
    first_gone: float  #: the first row with a cell that was left out as no data

    @property
    def values(self) -> list[NDArray[Any]]:
        return [exact_values(one.column.cells, one.values, self.mark) for one in self.series]

    def beside(self, column: Column) -> list[Column]:
        """Another column's cells on each group's rows."""
        labels = self.table.labels(column)
        return [labels.where(np.searchsorted(labels.rows, one.column.rows)) for one in self.series]


class _Scattered(Exception):
    """The two columns asked for have their headers on different rows."""


@contextmanager
def _named(path: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"{'standard input' if path == '-' else path}: {error}") from None


def read_groups(path: str, request: Request) -> Groups:
    with _named(path):
        data = decoding.read_bytes(path)
        with suppress(_Scattered):
            taken = _take(path, data, request)
            return Groups(taken.names, _paired([taken]), taken.notes)
    return read_two([path], [request.range], request, {path: data})


def read_two(
    paths: Sequence[str],
    areas: Sequence[Area | None],
    request: Request,
    known: dict[str, bytes] | None = None,
) -> Groups:
    """A group from each of two files, or from each of two ranges."""
    if request.group or request.levels:
        raise InputError(
            "with two files or two ranges, each is a group: give --column, not --group"
        )
    columns = request.columns or ((request.value,) if request.value else ())
    contents = dict(known or {})  # standard input can be read only once
    both = []
    for path, area, i in ((paths[0], areas[0], 0), (paths[-1], areas[-1], -1)):
        own = ("1",) if area and area.left == area.right else (columns[i],) if columns else ()
        with _named(path):
            contents[path] = contents.get(path) or decoding.read_bytes(path)
            around = (f"{areas[0] or ''},", "") if i else ("", f",{areas[-1] or ''}")
            part = replace(request, columns=own, value=None, range=area, range_around=around)
            taken = _take(path, contents[path], part)
            if len(taken.series) > 1:
                raise InputError("it is not clear which column to test: say which with --column")
        both.append(taken)
    if paths[0] == paths[-1] and areas[0] == areas[-1] and both[0].names == both[1].names:
        raise InputError(f"both groups are {both[0].series[0].column} of {paths[0]}")
    in_percent([taken.series[0] for taken in both])
    sources = (
        list(paths) if len(paths) == 2 else [str(one.request.range or one.names[0]) for one in both]
    )
    names = [PurePath(path).stem for path in paths]
    if len(paths) == 1:
        names = [
            taken.series[0].column.name or where for taken, where in zip(both, sources, strict=True)
        ]
    notes = [
        f"{name}: {note}" for name, one in zip(sources, both, strict=True) for note in one.notes
    ]
    if request.paired:
        notes.append(f"Paired by {request.pair_by or 'the order of the rows'}.")
    return Groups(names if len(set(names)) == 2 else sources, _paired(both), notes)


def _table(path: str, data: bytes, request: Request) -> Table:
    refuse_foreign(path, data)
    if not data.startswith(_WORKBOOKS):
        return table_of_text(data, request)
    from pvbench.reading.workbook import table_of_workbook

    return table_of_workbook(data, request)


def _take(path: str, data: bytes, request: Request) -> _Taken:
    try:
        table = _table(path, data, request)
    except SeveralBlocks as several:
        if request.range and any(str(area) == str(request.range) for area in several.areas):
            raise InputError("several blocks could be the data: give a smaller --range") from None
        return _one_of(several.areas[:10], path, data, request)
    request = completed(table, request)
    taken = _wide(table, request) if request.columns else _long(table, request)
    rows = [one.column.rows for one in taken.series if len(one.values)] or [table.columns[0].rows]
    lines = table.layout.header
    how = [
        *table.notes,
        f"header on {_rows(lines.start + 1, lines.stop)}" if lines else "no header",
        f"data on {_rows(min(own[0] for own in rows), max(own[-1] for own in rows))}",
        *["decimal comma"] * (taken.mark == "comma"),
        *["percentages as written (5% is 5)"] * in_percent(taken.series),
    ]
    text = ", ".join(how)
    return taken._replace(notes=[f"{text[0].upper()}{text[1:]}.", *taken.notes])


def _rows(first: int, last: int) -> str:
    return f"row {first}" if first == last else f"rows {first} to {last}"


def _one_of(areas: list[Area], path: str, data: bytes, request: Request) -> _Taken:
    """The only block with more than one value for a group, or an error that lists them all."""
    choices, readable = [], []
    for area in areas:
        try:
            taken = _take(
                path, data, replace(request, range=replace(area, sheet=request.area.sheet))
            )
        except ValueError:
            choices.append(request.range_flag(replace(area, bottom=None)))
            continue
        sizes = [np.count_nonzero(~np.isnan(one.values)) for one in taken.series]
        if max(sizes) > 1:
            readable.append(taken)
            # A range with a last row is taken whole. Without one, the end is looked for again.
            last = max(int(row) for one in taken.series for row in one.column.rows[-1:])
            flag = request.range_flag(
                replace(area, bottom=last if last < taken.first_gone else None)
            )
            choices.append(f"{flag}, with {' and '.join(map(str, sizes))} values")
    if len({area.right for area in areas}) == 1 and len(choices) == len(areas):
        repeats = {area.top for area in areas[1:]}
        choices.append(f"{request.skip_flag(repeats)}, for all of them as one")
        if not readable:  # such as a long table that repeats its header for each group
            with suppress(ValueError):
                return _take(path, data, replace(request, skip_rows=request.skip_rows | repeats))
    if len(choices) == 1 == len(readable):
        note = (
            f"Read {readable[0].request.range}; under the same names elsewhere are single figures."
        )
        return readable[0]._replace(notes=[*readable[0].notes, note])
    raise InputError("\n  ".join(["several blocks could be the data. Give one of:", *choices]))


def _wide(table: Table, request: Request) -> _Taken:
    if request.pair_by and not request.range_around:
        raise InputError("--pair-by is for --value and --group, or two files: columns pair by row")
    try:
        columns = [table.column(name) for name in request.columns]
    except ValueError:
        if table.layout.scattered and len(request.columns) == 2 and not request.range_around:
            raise _Scattered from None
        raise
    if len({column.number for column in columns}) < len(columns):
        raise InputError(f"both groups are {columns[0]}")
    series, mark = numbers_of(columns, request, table.separator)
    series, notes, first_gone = trimmed(
        series, [one.rows[one.filled()] for one in columns], table, request, mark
    )
    # The blanks below a short column are not missing values.
    filled = [one.column.filled() for one in series]
    ends = [len(own) - int(own[::-1].argmax()) if own.any() else 0 for own in filled]
    series = [one.where(slice(end)) for one, end in zip(series, ends, strict=True)]
    by_row = request.paired and len(columns) == 2
    took = f"Took {', then '.join(map(str, columns))}{', paired by row' * by_row}."
    names = [column.name or str(column) for column in columns]
    return _Taken(table, request, names, series, mark, [took, *notes], first_gone)


def _long(table: Table, request: Request) -> _Taken:
    value, group = table.column(request.value or ""), table.column(request.group or "")
    if value.number == group.number:
        raise InputError(f"--value and --group are both {value}")
    levels = levels_of(table.labels(group), value, request)
    series, mark = numbers_of([value.where(rows) for rows in levels.rows], request, table.separator)
    filled = value.rows[levels.rows[0] | levels.rows[1] | levels.others]
    series, notes, first_gone = trimmed(series, [filled, filled], table, request, mark)
    took = f"Took {value} by {group}: {levels.names[0]}, then {levels.names[1]}"
    if request.pair_by:
        took += f", paired by {table.column(request.pair_by)}"
    elif request.paired:
        took += ", paired in the order of their rows"
    notes += ["Each label covers the rows down to the next."] * levels.filled_down
    if len(others := value.rows[levels.others]):
        notes.append(
            f"Left out {counted(len(others), 'row')} in neither group, from row {others[0]}."
        )
    return _Taken(table, request, levels.names, series, mark, [f"{took}.", *notes], first_gone)


def _paired(sources: Sequence[_Taken]) -> list[NDArray[Any]]:
    """The groups' values, which for a paired test stand pair by pair."""
    request = sources[0].request
    values = [own for taken in sources for own in taken.values]
    if not (request.paired or request.pair_by) or len(values) < 2:
        return values
    if request.pair_by:
        keys = [key for one in sources for key in one.beside(one.table.column(request.pair_by))]
        return matched(values, keys, request)
    if request.columns[1:] and len(sources) == 1:
        return _by_row(values, [one.column.rows for one in sources[0].series])
    identifiers: dict[str, list[Column]] = {}
    for taken in sources:
        used = {taken.table.column(name).number for name in taken.request.names}
        for column in taken.table.columns:
            if is_identifier(column) and column.number not in used:
                identifiers.setdefault(column.name, []).extend(taken.beside(column))
    for first, *others in identifiers.values():
        own, theirs = first.cells.tolist(), others[0].cells.tolist() if others else []
        if own != theirs and set(own) & set(theirs):
            raise InputError(
                f"{first} is not in the same order in both groups: pair by it with --pair-by"
            )
    if len(sources) == 2:
        rows = [one.series[0].column.rows - one.table.layout.start for one in sources]
        if all(one.request.range for one in sources):
            return _by_row(values, rows)
        if len(rows[0]) == len(rows[1]) and not np.array_equal(rows[0], rows[1]):
            raise InputError(
                "the groups have blank rows in different places, so their pairs are not clear: "
                "write NA for a missing value, or give --pair-by"
            )
    return values


def _by_row(values: list[NDArray[Any]], rows: list[NDArray[np.int64]]) -> list[NDArray[Any]]:
    if np.array_equal(rows[0], rows[1]):
        return values
    every = np.union1d(*rows)
    paired = [np.full(len(every), np.nan, own.dtype) for own in values]
    for full, own, where in zip(paired, values, rows, strict=True):
        full[np.searchsorted(every, where)] = own
    return paired
