"""Parses a column's cells as numbers, after working out which decimal mark they use."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.cells import NUMBER, folded, integer_of, value_of
from pvbench.reading.table import CellTable, Column, Mask, Rows
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError

_SIGN = {"point": ".", "comma": ","}
_OTHER = {"point": "comma", "comma": "point"}
_LONE_COMMA = re.compile(r",(?:(?!\d)|(?<!\d,))")


class Series(NamedTuple):
    """Some or all of the cells in one column, with their rows and parsed values."""

    table: CellTable
    column: Column
    rows: Rows
    #: NaN marks a missing value. Infinity marks any other cell that is not a finite number, such as
    #: text.
    values: Array

    def where(self, chosen: Mask) -> "Series":
        first, count = int(chosen.argmax()) if len(chosen) else 0, np.count_nonzero(chosen)
        # Usually only rows above and below the data are dropped. Then a slice avoids a copy.
        part = slice(first, first + count) if chosen[first : first + count].all() else chosen
        return self._replace(rows=self.rows[part], values=self.values[part])

    def exact_values(self, mark: str) -> NDArray[Any]:
        return exact_values(map(self.column.__getitem__, self.rows), self.values, mark)


def parse_column(table: CellTable, column: Column, mark: str) -> Series:
    missing = table.request.missing_marks
    values = np.concatenate([_parse(chunk, mark, missing) for chunk in column.chunks])
    if mark == "comma" and (stored := list(column.stored)):
        values[stored] = _parse("\n".join(column.chunks), "point", missing)[stored]
    for text in table.request.missing:
        if (code := value_of(text.strip(), mark)) is not None and math.isfinite(code):
            values[values == code] = np.nan
    return Series(table, column, np.arange(len(values)), values)


def _parse(chunk: str, mark: str, missing: set[str]) -> Array:
    """Parses one chunk of a column, as described for `Series.values`."""
    # NumPy's parser is far quicker than ours. It is used when the chunk has only characters on
    # which the two parsers agree.
    line = f";{chunk};".replace("\n", ";")
    for gap in (";;", ";NA;") if "N" in line else (";;",):
        while gap in line:
            line = line.replace(gap, ";nan;")
    allowed = f"0123456789eE+- \n{_SIGN[mark]}".encode()
    odd = chunk.encode().translate(None, allowed).replace(b"NA", b"")
    if not odd and not ("," in chunk and _LONE_COMMA.search(chunk)):
        with suppress(ValueError):
            return np.loadtxt([line[1:-1].replace(",", ".")], delimiter=";", ndmin=1)
    cells = [cell.strip() for cell in chunk.split("\n")]
    values = [value_of(cell, mark) for cell in cells]
    for i in (i for i, value in enumerate(values) if value is None or math.isinf(value)):
        values[i] = math.nan if folded(cells[i]) in missing else math.inf
    return np.array(values)


def find_decimal_mark(columns: Sequence[Column], separator: str | None) -> str:
    """Returns "comma" if some cell makes sense only with a decimal comma, and otherwise "point".

    A cell such as "1,234" can be read both ways. If no other cell settles it, the user is asked.
    """

    def proves(mark: str, sign: str) -> bool:
        cells = (cell for column in columns for _, cell in column.find(_SIGN[sign]))
        return any(
            NUMBER[mark].fullmatch(c) and not NUMBER[_OTHER[mark]].fullmatch(c) for c in cells
        )

    with_commas = [column for column in columns if any(column.find(","))]
    if not with_commas and (separator != ";" or proves("point", "point")):
        return "point"
    mark = "comma" if proves("comma", "comma") or proves("comma", "point") else "point"
    # "1,234" beside "2.5" may be a mistyped 1.234. Only a cell such as "1,234.5" proves that commas
    # group thousands.
    doubtful = [] if proves(mark, _OTHER[mark]) else [(_OTHER[mark], c) for c in columns]
    # Semicolon files usually come from locales that write a thousand as 1.000, so a point may not
    # be a decimal mark.
    if separator == ";" and mark == "point" and not proves("point", "point"):
        doubtful += [("point", column) for column in columns]
    # In a comma-separated file, one column may use decimal commas in quotes while another uses
    # decimal points.
    if separator == "," and mark == "comma":
        doubtful += [("point", column) for column in columns if column not in with_commas]
    for sign, column in doubtful:
        for row, cell in column.find(_SIGN[sign]):
            if all(pattern.fullmatch(cell) for pattern in NUMBER.values()):
                raise InputError(
                    f"{column.describe(row)} is ambiguous, since its {sign} could mark decimals "
                    "or thousands: say --decimal point or --decimal comma"
                )
    return mark


def are_percentages(series: Sequence[Series]) -> bool:
    """Whether the values have a percent sign.

    It is an error if only some have, because 0.15 beside 12% could mean 0.15% or 15%.
    """
    kinds: dict[bool, str] = {}
    for _, column, rows, values in series:
        signed = np.isin(rows, [row for row, _ in column.find("%")])
        for kind, where in (
            (True, signed & ~np.isnan(values)),
            (False, ~signed & (abs(values) > 0)),
        ):
            if where.any():
                kinds.setdefault(kind, column.describe(int(rows[where.argmax()])))
    if len(kinds) == 2:
        raise InputError(
            f"{kinds[True]} is a percentage, but {kinds[False]} is not: "
            "write a percent sign on every value, or on none"
        )
    return True in kinds


def exact_values(cells: Iterable[str], values: Array, mark: str) -> NDArray[Any]:
    """Returns `values`, or exact Python integers if all cells are whole and some pass 2^53."""
    if not (np.abs(values) >= 2**53).any():
        return values
    pairs = zip(cells, values.tolist(), strict=True)
    exact = [value if math.isnan(value) else integer_of(cell, mark) for cell, value in pairs]
    return values if None in exact else np.array(exact, dtype=object)
