"""What the user said about a file, and the limits on its size."""

from dataclasses import dataclass

from pvbench.reading.cells import MISSING, folded

MAX_BYTES = 2**31
MAX_CELLS = 200_000_000
MAX_COLUMNS = 16_384


@dataclass(frozen=True)
class Request:
    """Each field is the flag of that name."""

    columns: tuple[str, ...] = ()  #: one or two
    value: str | None = None
    group: str | None = None
    levels: tuple[str, str] | None = None
    pair_by: str | None = None
    paired: bool = False
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    decimal: str | None = None  #: "point" or "comma"
    encoding: str | None = None
    header_row: int | None = None
    skip_rows: frozenset[int] = frozenset()

    @property
    def missing_marks(self) -> set[str]:
        """Everything that marks a missing value, folded."""
        return {*MISSING, *map(folded, self.missing)}

    @property
    def names(self) -> list[str]:
        """The columns asked for, by name or by number."""
        return [name for name in (*self.columns, self.value, self.group, self.pair_by) if name]


def require_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(f"the table has {columns:,} columns; the limit is {MAX_COLUMNS:,}")
    if rows * columns > MAX_CELLS:
        raise ValueError(f"the table has more than {MAX_CELLS:,} cells, which is the limit")
