"""Columns as CSV, in which a user's text stays text."""

import csv
import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np


def inert(cell: Any) -> Any:
    """A cell as it is, but with a leading ' if a spreadsheet would run it as a formula."""
    formula = isinstance(cell, str) and cell != "-inf" and re.match(r"\s*[=+@-]|[\t\r]", cell)
    return f"'{cell}" if formula else cell


def as_written(cell: Any) -> Any:
    """Undo `inert`, for a cell that is read back from a CSV file."""
    escaped = isinstance(cell, str) and cell.startswith("'") and inert(cell[1:]) == cell
    return cell[1:] if escaped else cell


def csv_text(columns: Mapping[str, Any]) -> str:
    """The columns are arrays or lists of one length."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert, columns))
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))
    return text.getvalue()


def _cells(column: Any) -> list[Any]:
    is_numeric = isinstance(column, np.ndarray) and column.dtype.kind in "bif"
    return list(column.tolist() if is_numeric else map(inert, column))
