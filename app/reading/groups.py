"""The reader's entry points, which turn one or two files into one or two groups of values."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.reading import numbers
from pvbench.reading.column_choice import choose_columns
from pvbench.reading.data_end import find_ends
from pvbench.reading.file_bytes import read_bytes, refuse_unsupported
from pvbench.reading.levels import split_by_level
from pvbench.reading.messages import describe_ends, describe_table, require_settled
from pvbench.reading.next_table import describe_later_tables, require_one_table, split_tables
from pvbench.reading.numbers import Series
from pvbench.reading.pairing import pair_values
from pvbench.reading.request import CellRange, ReadRequest
from pvbench.reading.scan import Scan
from pvbench.reading.subtotals import require_no_subtotals
from pvbench.reading.table import CellTable
from pvbench.reading.text import read_text
from pvbench.reference.input_error import InputError

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Groups:
    """The data for a t-test, with notes for the user on where they came from."""

    names: list[str]
    #: An array for each group, with NaN for a missing value. If a double would round some of a
    #: group's integers, its array holds Python integers.
    values: list[NDArray[Any]]
    notes: list[str]  #: what was read, and what was left out


class Taken(NamedTuple):
    """The groups that were taken from one table, before any pairs are matched."""

    names: list[str]
    series: list[Series]
    #: the decimal mark: "point" or "comma"
    mark: str
    notes: list[str]


@contextmanager
def _naming_errors(path: str) -> Iterator[None]:
    """Puts the file's name in front of any error message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{'standard input' if path == '-' else path}: {error}") from None


def read_groups(path: str, request: ReadRequest) -> Groups:
    """Reads one or two groups from a file. The path "-" means standard input."""
    with _naming_errors(path):
        table = read_table(path, data := read_bytes(path), request)
        if not table.layout.scattered:
            taken = take_groups(table)
            return Groups(taken.names, _pair([taken]), taken.notes)
    return read_two([path], [request.range], request, data)


def read_two(
    paths: Sequence[str],
    ranges: Sequence[CellRange | None],
    request: ReadRequest,
    data: bytes = b"",
) -> Groups:
    """Reads each of two groups separately, from two files or from two ranges of one file.

    `data` holds the bytes of the first file, if the caller has already read them.
    """
    if request.group or request.levels:
        raise InputError(
            "with two files or two ranges, each is a group: give --column, not --group"
        )
    columns = request.columns or ((request.value,) if request.value else ())
    both = []
    for i, around in ((0, ("", f",{ranges[-1] or ''}")), (-1, (f"{ranges[0] or ''},", ""))):
        path, cells = paths[i], ranges[i]
        own = ("1",) if cells and cells.left == cells.right else (columns[i],) if columns else ()
        with _naming_errors(path):
            # Standard input can be read only once.
            data = data if data and path == paths[0] else read_bytes(path)
            part = replace(request, columns=own, value=None, range=cells, range_around=around)
            both.append(take_groups(read_table(path, data, part)))
            if len(both[-1].series) > 1:
                raise InputError("it is not clear which column to test: say which with --column")
    series = [one.series[0] for one in both]
    if paths[0] == paths[-1] and ranges[0] == ranges[-1] and both[0].names == both[1].names:
        raise InputError(f"both groups are {series[0].column} of {paths[0]}")
    numbers.are_percentages(series)
    sources, names = list(paths), [PurePath(path).stem for path in paths]
    if len(paths) == 1:
        sources = [str(ranges[i] or both[i].names[0]) for i in (0, -1)]
        names = [series[i].column.name or sources[i] for i in (0, 1)]
    notes = [f"{sources[i]}: {note}" for i in (0, 1) for note in both[i].notes]
    if request.paired:
        notes.append(f"Paired by {request.pair_by or 'the order of the rows'}.")
    return Groups(names if len(set(names)) == 2 else sources, _pair(both), notes)


def _pair(sources: list[Taken]) -> list[NDArray[Any]]:
    series = [one for taken in sources for one in taken.series]
    values = [one.exact_values(taken.mark) for taken in sources for one in taken.series]
    return pair_values(series, values)


def read_table(path: str, data: bytes, request: ReadRequest) -> CellTable:
    """Splits a text file or a workbook into cells, and finds its header."""
    refuse_unsupported(path, data)
    if not data.startswith(_WORKBOOK_STARTS):
        return read_text(data, request)
    from pvbench.reading.workbook import read_workbook

    return read_workbook(data, request)


def take_groups(table: CellTable) -> Taken:
    """Takes the data from a table's columns, or raises an InputError that asks the user."""
    table = replace(table, request=(request := choose_columns(table)))
    columns = [table.column(name) for name in request.columns or [request.value or ""]]
    if request.columns and request.pair_by and not request.range_around:
        raise InputError(
            "--pair-by needs --value and --group, or two files. "
            "To pair two columns row by row, give --paired instead"
        )
    if len(set(columns)) < len(columns):
        raise InputError(f"both groups are {columns[0]}")
    mark = request.decimal or numbers.find_decimal_mark(columns, table.separator)
    series = wholes = [numbers.parse_column(table, column, mark) for column in columns]
    blank = [table.find_blank_rows(one.column, np.isnan(one.values)) for one in series]
    if request.columns:
        by_row = ", paired by row" if request.paired and len(columns) == 2 else ""
        names = [column.name or str(column) for column in columns]
        notes = [f"Took {', then '.join(map(str, columns))}{by_row}."]
    else:
        names, series, notes = split_by_level(series[0], blank[0])
    series, later = split_tables(wholes, series, blank)
    scans = list(map(Scan, series, blank * 2))
    find_ends(scans)
    require_one_table(scans, later)
    for whole in wholes:
        require_no_subtotals(whole, scans)
    notes[1:1] = [*describe_ends(table, scans), *describe_later_tables(later, len(columns))]
    # A range with a last row is the user's word that every row in it is data.
    if request.cells.bottom:
        for scan in scans:
            scan.stops.clear()
    require_settled(table, scans, mark)
    used = ~np.all(blank, axis=0)
    used[[row for row in request.skip_rows if row < table.height]] = False
    for i, (one, scan) in enumerate(zip(series, scans, strict=True)):
        end = scan.rows[scan.end] if scan.end < scan.size else one.rows[-1] + 1
        # Blank cells below the end of a short column are not missing values.
        if request.columns:
            marks = [row for row in one.column.ends if row < end]
            end = max([0, *scan.rows[: scan.end][-1:], *marks]) + 1
        series[i] = one.where(used[one.rows] & (one.rows < end))
    return Taken(names, series, mark, [*describe_table(table, series, mark), *notes])
