"""From a column's cells to values. A decimal mark is taken from evidence, and never guessed."""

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
    """One group's cells in a column."""

    table: CellTable
    column: Column
    rows: Rows
    values: Array  #: NaN for a missing value, and infinite for any other cell that is no number

    def where(self, chosen: Mask) -> "Series":
        first, count = int(chosen.argmax()) if len(chosen) else 0, np.count_nonzero(chosen)
        # A slice saves a copy, and most often only rows above and below the data go.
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
    # NumPy's parser is far quicker than ours, and with only these characters it reads the same.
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
    """A comma, if some cell can only be read with one. It is an error if no cell settles it."""

    def proves(mark: str, sign: str) -> bool:
        cells = (cell for column in columns for _, cell in column.find(_SIGN[sign]))
        return any(
            NUMBER[mark].fullmatch(c) and not NUMBER[_OTHER[mark]].fullmatch(c) for c in cells
        )

    with_commas = [column for column in columns if any(column.find(","))]
    if not with_commas and (separator != ";" or proves("point", "point")):
        return "point"
    mark = "comma" if proves("comma", "comma") or proves("comma", "point") else "point"
    # "1,234" beside "2.5" may be a slip of the finger: only the like of "1,234.5" shows grouping.
    doubtful = [] if proves(mark, _OTHER[mark]) else [(_OTHER[mark], c) for c in columns]
    # Semicolons come from where a point groups thousands.
    if separator == ";" and mark == "point" and not proves("point", "point"):
        doubtful += [("point", column) for column in columns]
    # Between commas, a column that has points and no comma may well have decimal points.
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
    """Whether the values have a percent sign. If only some have, their scale is not known."""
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
            f"{kinds[True]} is a percentage, but {kinds[False]} is not: make them alike"
        )
    return True in kinds


def exact_values(cells: Iterable[str], values: Array, mark: str) -> NDArray[Any]:
    """The values; or Python's integers, if all are whole and a double would round some."""
    if not (np.abs(values) >= 2**53).any():
        return values
    pairs = zip(cells, values.tolist(), strict=True)
    exact = [value if math.isnan(value) else integer_of(cell, mark) for cell, value in pairs]
    return values if None in exact else np.array(exact, dtype=object)
