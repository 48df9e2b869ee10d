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


def csv_text(columns: Mapping[str, Any]) -> str:
    """The columns are arrays or lists of one length."""
    cells = (
        column.tolist() if isinstance(column, np.ndarray) else column for column in columns.values()
    )
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(inert, row) for row in (columns, *zip(*cells, strict=True)))
    return text.getvalue()
