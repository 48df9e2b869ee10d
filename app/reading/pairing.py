"""Matches each value of one group with its partner in the other, for a paired test."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.cells import folded
from pvbench.reading.numbers import Series
from pvbench.reading.table import CellTable, Column, Rows
from pvbench.reference.input_error import InputError

_IDENTIFIER = re.compile(
    r"(.*[ _.])?id|row[ _.]?names?|row|index|obs|subject|patient|participant|pair"
    r"|no\.?|nr|#|unnamed: 0"
)


def is_identifier(column: Column) -> bool:
    """Whether a column's name, such as "id" or "subject", says that it identifies the rows."""
    return bool(_IDENTIFIER.fullmatch(folded(column.name)))


def pair_values(groups: Sequence[Series], values: list[NDArray[Any]]) -> list[NDArray[Any]]:
    """Returns the groups' values. For a paired test, partners are put at the same index."""
    request = groups[0].table.request
    if not (request.paired or request.pair_by) or len(groups) < 2:
        return values
    if request.pair_by:
        numbers: dict[str, int] = {}
        return _align(values, [_number_pairs(group, request.pair_by, numbers) for group in groups])
    rows = [group.rows - _first_row(group.table) for group in groups]
    if len(request.columns) == 2:
        return _align(values, rows)
    _require_same_order(*groups)
    if request.range_around and all(group.table.request.range for group in groups):
        return _align(values, rows)
    if request.range_around and len(rows[0]) == len(rows[1]) and (rows[0] != rows[1]).any():
        raise InputError(
            "the groups have blank rows in different places, so their pairs are not clear: "
            "write NA for a missing value, or give --pair-by"
        )
    return values


def _first_row(table: CellTable) -> int:
    """The row of the first pair. In a range, that row counts even if its cell is empty."""
    cells, layout = table.request.range, table.layout
    if cells and (layout.header or cells.bottom):
        return max(layout.header.stop, cells.top)
    return layout.start


def _cells_beside(group: Series, column: Column) -> list[str]:
    labels, codes = column.encode()
    return [labels[code] for code in codes[group.rows].tolist()]


def _number_pairs(group: Series, pair_by: str, numbers: dict[str, int]) -> Rows:
    """Gives each value the number of its pair, by its cell in the column `pair_by`.

    `numbers` maps each identifier to its number. Both groups share it, and it is extended here.
    """
    column, missing = group.table.column(pair_by), group.table.request.missing_marks
    own: dict[str, int] = {}
    for row, key in zip(group.rows.tolist(), _cells_beside(group, column), strict=True):
        if key.lower() in missing:
            raise InputError(f"{column.describe(row)} is missing, so its pair is not known")
        if key in own:
            raise InputError(f"{column.describe(row)} occurs more than once in its group")
        own[key] = numbers.setdefault(key, len(numbers))
    return np.array(list(own.values()), np.intp)


def _require_same_order(first: Series, second: Series) -> None:
    """Refuses to pair by position if a column of identifiers shows that the orders differ."""
    used = [first.table.column(name) for name in first.table.request.names]
    others = {column.name: column for column in second.table.columns}
    for column in first.table.columns:
        if is_identifier(column) and column not in used and column.name in others:
            own, theirs = _cells_beside(first, column), _cells_beside(second, others[column.name])
            if own != theirs and set(own) & set(theirs):
                raise InputError(
                    f"{column} is not in the same order in both groups: pair by it with --pair-by"
                )


def _align(values: list[NDArray[Any]], keys: list[Rows]) -> list[NDArray[Any]]:
    """Sorts both groups by their keys. A value without a partner is paired with a missing value."""
    if np.array_equal(keys[0], keys[1]):
        return values
    every = np.union1d(*keys)
    paired = np.full((2, len(every)), np.nan, np.result_type(*values))
    for full, own, where in zip(paired, values, keys, strict=True):
        full[np.searchsorted(every, where)] = own
    return list(paired)
