"""Writes columns as CSV, so that a spreadsheet never runs a user's text as a formula."""

import csv
import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np


def inert(cell: Any) -> Any:
    """The cell, with a ' put before it if a spreadsheet would otherwise run it as a formula."""
    formula = isinstance(cell, str) and cell != "-inf" and re.match(r"\s*[=+@-]|[\t\r]", cell)
    return f"'{cell}" if formula else cell


def as_written(cell: Any) -> Any:
    """Undo `inert`, for a cell that is read back from a CSV file."""
    escaped = isinstance(cell, str) and cell.startswith("'") and inert(cell[1:]) == cell
    return cell[1:] if escaped else cell


def csv_text(columns: Mapping[str, Any]) -> str:
    """CSV with a header row. The columns are arrays or lists, all of the same length."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert, columns))
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))
    return text.getvalue()


def _cells(column: Any) -> list[Any]:
    is_numeric = isinstance(column, np.ndarray) and column.dtype.kind in "bif"
    if is_numeric:
        return list(column.tolist())
    # The same few texts repeat. Other cells, such as a list of values, may not be hashable.
    texts = {text: inert(text) for text in {cell for cell in column if isinstance(cell, str)}}
    return [texts[cell] if isinstance(cell, str) else cell for cell in column]
