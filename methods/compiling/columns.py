"""Applies a formula to many points at once, using the CPU's vector instructions.

The points are held in a table, with a column for each point and a row for each variable.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from pvbench.methods.compiling.helpers import HELPERS, on_compiler
from pvbench.reference.arrays import Array

#: Says which rows of a table hold a value: a row number, or nested tuples of row numbers. For
#: example, the layout (3, 4) means a pair whose two numbers are in rows 3 and 4.
Layout: TypeAlias = Any

#: Compiled loops take up to this many columns at a time.
LANES = 8


def new_table(rows: int, columns: int) -> Array:
    """A table with spare columns, since a compiled loop may write past its last one."""
    return np.empty((rows, columns + LANES))


def aligned_table(rows: int, columns: int) -> Array:
    """A table in which no vector straddles two lines of the CPU's cache.

    It takes a microsecond longer to make than `new_table`, so it is for large jobs.
    """
    size = rows * (columns + LANES)
    room = np.empty(size + LANES)
    return room[-room.ctypes.data // 8 % LANES :][:size].reshape(rows, -1)


def make_tuple(kind: Any, items: Any) -> Any:
    """A tuple, or a named tuple, of that class."""
    return tuple(items) if kind is tuple else kind(*items)


def gather(layout: Layout, read: Callable[[int], Any]) -> Any:
    """The value that a layout holds, given a function that reads one row."""
    if isinstance(layout, tuple):
        return make_tuple(type(layout), [gather(part, read) for part in layout])
    return read(layout)


def scatter(layout: Layout, value: Any) -> list[tuple[int, Any]]:
    """The pairs (row, number) that store a value in the given layout."""
    if isinstance(layout, tuple):
        return [cell for pair in zip(layout, value, strict=True) for cell in scatter(*pair)]
    return [(layout, value)]


def columnwise(
    function: Callable[..., Any], reads: Layout, writes: Layout, ahead: int = 0
) -> Callable[..., None]:
    """A helper `loop(table, start, end, *more)` that applies a formula to those columns.

    The formula's arguments are the rows in `reads`, then `more`: numbers, which all columns
    share, and flat arrays, which have an element for each. When compiled, the loop may also put
    rubbish in the rows of `writes` for up to LANES − 1 columns from `end` on. While it computes,
    it can fetch into the CPU's cache the elements that lie `ahead` places further on.
    """

    def loop(table: Array, start: int, end: int, *more: Any) -> None:
        for i in range(start, end):
            column = table[:, i]
            own = [one[i] if isinstance(one, np.ndarray) else one for one in more]
            for row, value in scatter(writes, function(*gather(reads, column.__getitem__), *own)):
                column[row] = value

    HELPERS.add(function)
    on_compiler(loop, lambda compiler: compiler.register_loop(loop, function, reads, writes, ahead))
    return loop
