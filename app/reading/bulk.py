"""The plain bulk of a large file, parsed by NumPy. What it refuses goes to our own reader."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.cells import MISSING, NUMBER, Row, pick
from pvbench.reading.layout import Layout
from pvbench.reading.request import Request
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError

TEXT = np.dtypes.StringDType()
#: A column with no more different cells than this may name groups, so its spelling is kept.
_FEW = 20
_POWERS = np.array([float(10**k) for k in range(16)])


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
        if not lines[0].strip():
            return None
        pairs = zip(self.kinds, self.gappy, strict=True)
        hopeful = ["O" if gappy else kind for kind, gappy in pairs]
        attempts = (
            partial(self._without_points, lines),
            partial(self._loaded, lines, hopeful),
            # Even where NumPy only splits the lines, it is quicker than we are.
            partial(self._loaded, lines, ["O"] * len(hopeful)),
        )
        for attempt in attempts:
            with suppress(ValueError, OverflowError):
                columns = list(map(_column, attempt(), self.kinds))
                return Piece([cells for cells, _ in columns], [numbers for _, numbers in columns])
        return None

    def _loaded(self, lines: list[str], kinds: list[str]) -> list[NDArray[Any]]:
        dtype = [(str(i), kind) for i, kind in enumerate(kinds)]
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # older NumPy cuts 1.5 to 1
            # The first line goes in again at the end, where an open quote would swallow it.
            table = np.loadtxt([*lines, lines[0]], dtype, None, self.separator, quotechar='"')
        if table.size != len(lines) + 1:
            raise InputError("a line is blank, or a quoted cell spans lines")
        return [table[name][:-1] for name, _ in dtype]

    def _without_points(self, lines: list[str]) -> list[NDArray[Any]]:
        """NumPy parses integers three times as fast as decimals. Below 2^53, an integer over a
        power of ten rounds once, and so gives the same double.
        """
        if any(self.gappy) or "f8" not in self.kinds or re.search("[0-9.]{17}", "".join(lines[:9])):
            raise InputError("these are not short decimals")
        text, width = "".join(lines), len(self.kinds)
        raw = np.frombuffer(text.encode(), np.uint8)
        ends = np.flatnonzero((raw == ord(self.separator)) | (raw == ord("\n")))
        points = np.flatnonzero(raw == ord("."))
        if len(ends) != len(lines) * width:
            raise InputError("a quoted cell holds a separator, or the last line has no end")
        owners = np.searchsorted(ends, points)
        places = np.zeros((len(lines), width), int)
        places.flat[owners] = ends[owners] - points - 1
        edges = raw[np.append(points + 1, ends[owners] - 1)]
        decimal = np.array(self.kinds) == "f8"
        lone = np.diff(owners).all() and (edges - ord("0") < 10).all()
        if not lone or places[:, ~decimal].any() or places.max() > 15:
            raise InputError("a point is not that of a plain decimal")
        kinds = [kind.replace("f", "i") for kind in self.kinds]
        columns = self._loaded(text.replace(".", "").split("\n")[:-1], kinds)
        for i in np.flatnonzero(decimal):
            columns[i] = _floats(columns[i]) / _POWERS[places[:, i]]
        return columns


def _column(cells: NDArray[Any], kind: str) -> tuple[NDArray[Any], Array | None]:
    """Text and numbers, as in a `Piece`; or a ValueError for what we would read otherwise."""
    if kind == "O":
        texts = list(map(str.strip, cells.tolist()))
        if '"' in "".join(texts):
            raise InputError("after a space, a quote opens a cell for us alone")
        return np.array(texts, dtype=TEXT), None
    text: NDArray[Any] = np.broadcast_to("", len(cells))
    absent = np.zeros(len(cells), bool)
    if cells.dtype.hasobject:
        if "_" in "".join(cells.tolist()):
            raise InputError("1_000 is a number to Python alone")
        marked = cells == "NA"
        text, absent = np.where(marked, "NA", ""), marked | (cells == "")
        cells = np.where(absent, "0", cells).astype(kind)
    numbers = _floats(cells)
    numbers[absent] = np.nan
    return text, numbers


def _floats(cells: NDArray[Any]) -> Array:
    numbers = cells.astype(float)
    if not np.abs(numbers).max() < 2**53:
        raise InputError("this is no finite number, or an integer that a double would round")
    return numbers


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
