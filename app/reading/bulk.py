"""The plain bulk of a large file, parsed by NumPy. What it refuses goes to our own reader."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.blocks import Row
from pvbench.reading.cells import MISSING, NUMBER, pick
from pvbench.reading.layout import Layout
from pvbench.reading.request import Request
from pvbench.reference.arrays import Array

TEXT = np.dtypes.StringDType()
#: A column with no more different cells than this may name groups, so its spelling is kept.
_FEW = 20


class Piece(NamedTuple):
    """Some rows, by column."""

    cells: list[NDArray[Any]]
    numbers: list[Array | None]  #: where a cell came as a number, its text is empty


@dataclass(frozen=True)
class Bulk:
    separator: str
    dtype: np.dtype[Any]

    @staticmethod
    def like(
        rows: list[Row], separator: str, layout: Layout, request: Request, width: int
    ) -> "Bulk | None":
        """A parser for rows like these first ones, if they are plain."""
        full = [row for row in rows if len(row) == width]
        if request.range or width != layout.width or not full:
            return None
        names = layout.names or ("",) * width

        def places(*wanted: str | None) -> list[int]:
            return [pick("column", name, names, *layout.other_names) for name in wanted if name]

        try:
            labels = places(request.group, request.pair_by)
            values = places(*request.columns, request.value)
        except ValueError:
            return None
        kinds = [
            "O" if i in labels else _kind(set(map(str.strip, cells)), i in values, request)
            for i, cells in enumerate(zip(*full, strict=True))
        ]
        return Bulk(separator, np.dtype([(str(i), kind) for i, kind in enumerate(kinds)]))

    def parsed(self, lines: list[str]) -> Piece | None:
        if not lines[0].strip():
            return None
        try:
            # The first line goes in again at the end, where an open quote would swallow it.
            table = np.loadtxt(
                [*lines, lines[0]], self.dtype, None, self.separator, quotechar='"', ndmin=1
            )[:-1]
        except ValueError:
            return None
        if len(table) != len(lines):  # NumPy passes over blank lines
            return None
        piece = Piece([], [])
        for name in self.dtype.names or ():
            column = table[name]
            if column.dtype == object:
                texts = list(map(str.strip, column.tolist()))
                if '"' in "".join(texts):  # after a space, it opens a quote for us alone
                    return None
                piece.cells.append(np.array(texts, dtype=TEXT))
                piece.numbers.append(None)
            else:
                piece.cells.append(np.broadcast_to("", len(column)))
                piece.numbers.append(numbers := column.astype(float))
                if not np.abs(numbers).max() < 2**53:  # a NaN, or an integer that was rounded
                    return None
        return piece


def _kind(cells: set[str], asked: bool, request: Request) -> str:
    """Numbers only where no later cell can change what these mean, as a decimal comma could."""
    cells = {cell for cell in cells if cell.lower() not in MISSING}
    if (len(cells) <= _FEW and not asked) or not cells:
        return "O"
    if all(re.fullmatch(r"-?[0-9]{1,15}", cell) for cell in cells):
        return "i8"
    plain = all(re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", cell) for cell in cells)
    shows_point = request.decimal or not all(map(NUMBER["comma"].fullmatch, cells))
    return "f8" if plain and shows_point and request.decimal != "comma" else "O"
