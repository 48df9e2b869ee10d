"""The plain bulk of a large file, parsed by NumPy. What it refuses goes to our own reader."""

import re
import warnings
from contextlib import suppress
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
    kinds: list[str]  #: NumPy's type for each column
    gappy: list[bool]  #: whether a column has missing values, which NumPy refuses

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
        seen = [set(map(str.strip, cells)) for cells in zip(*full, strict=True)]
        kinds = [
            "O" if i in labels else _kind(own, i in values, request) for i, own in enumerate(seen)
        ]
        return Bulk(separator, kinds, [bool(own & {"", "NA"}) for own in seen])

    def parsed(self, lines: list[str]) -> Piece | None:
        hopeful = [
            "O" if gappy else kind for kind, gappy in zip(self.kinds, self.gappy, strict=True)
        ]
        # Even where NumPy only splits the lines, it is quicker than we are.
        for kinds in (hopeful, ["O"] * len(hopeful)) if lines[0].strip() else ():
            dtype = [(str(i), kind) for i, kind in enumerate(kinds)]
            with suppress(ValueError, OverflowError), warnings.catch_warnings():
                # Older NumPy cuts 1.5 to a whole number, and only warns.
                warnings.simplefilter("error", DeprecationWarning)
                # The first line goes in again at the end, where an open quote would swallow it.
                table = np.loadtxt([*lines, lines[0]], dtype, None, self.separator, quotechar='"')
                if table.size != len(lines) + 1:  # NumPy also passes over blank lines
                    return None
                columns = [_column(table[str(i)][:-1], kind) for i, kind in enumerate(self.kinds)]
                return Piece([cells for cells, _ in columns], [numbers for _, numbers in columns])
        return None


def _column(cells: NDArray[Any], kind: str) -> tuple[NDArray[Any], Array | None]:
    """Text and numbers, as in a `Piece`; or a ValueError for what we would read otherwise."""
    if kind == "O":
        texts = list(map(str.strip, cells.tolist()))
        if '"' in "".join(texts):
            raise ValueError("after a space, a quote opens a cell for us alone")
        return np.array(texts, dtype=TEXT), None
    text: NDArray[Any] = np.broadcast_to("", len(cells))
    absent = np.zeros(len(cells), bool)
    if cells.dtype.hasobject:
        if "_" in "".join(cells.tolist()):
            raise ValueError("1_000 is a number to Python alone")
        marked = cells == "NA"
        text, absent = np.where(marked, "NA", ""), marked | (cells == "")
        cells = np.where(absent, "0", cells).astype(kind)
    numbers = cells.astype(float)
    if not np.abs(numbers).max() < 2**53:
        raise ValueError("this is no finite number, or an integer that a double would round")
    numbers[absent] = np.nan
    return text, numbers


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
