"""Writes HTML, Markdown and CSV. A user's text never becomes markup or a formula."""

import base64
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from pvbench.harness.results.columns import csv_text
from pvbench.harness.results.storage import plain
from pvbench.harness.wording import digits_cell, short, ulps_text
from pvbench.harness.worst import described
from pvbench.reference.error import MAX_DIGITS, UNIT_ROUNDOFF, correct_digits
from pvbench.reports.drawing.canvas import DIGITS_COLOURS, Picture


def _shade(digits: float) -> str:
    """The CSS that colours a table cell by its correct digits, on the same scale as the maps."""
    colour = _colours()[min(int(digits / MAX_DIGITS * len(_colours())), len(_colours()) - 1)]
    return f"background:{colour};color:{'#000' if digits > 8 else '#fff'}"


@cache
def _colours() -> list[str]:
    scale = matplotlib.colormaps[DIGITS_COLOURS]
    return [matplotlib.colors.to_hex(colour) for colour in scale(range(scale.N))]


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("pvbench.reports", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["inf"] = math.inf
    environment.filters |= {
        "base64": lambda data: base64.b64encode(data).decode(),
        "described": described,
        "digits": correct_digits,
        "digits_cell": digits_cell,
        "prose": lambda text: Markup(re.sub("`([^`]*)`", r"<code>\1</code>", str(escape(text)))),
        "shade": _shade,
        "short": short,
        "ulps": ulps_text,
        "ulps_digits": lambda ulps: correct_digits(ulps * UNIT_ROUNDOFF),
    }
    return environment


def page(template: str, **values: Any) -> bytes:
    return _environment().get_template(template).render(values).encode(errors="replace")


def figure_files(pictures: Iterable[Picture]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for picture in pictures:
        name = picture.name
        suffix, content = picture.vector or ("png", picture.png)
        while f"figures/{name}.{suffix}" in files:
            name += "_"
        files[f"figures/{name}.{suffix}"] = content
        if picture.csv is not None:
            files[f"figures/{name}.csv"] = picture.csv.encode(errors="replace")
    return files


def code(text: str) -> str:
    """A Markdown code span that is safe in a table's cell."""
    return "`" + re.sub(r"[`\s]", " ", text).replace("\\|", "\\ |").replace("|", "\\|") + "`"


def prose(text: str) -> str:
    """Escape text for Markdown."""
    return re.sub(r"([\\`*_\[\]<>|&#~$!@])", r"\\\1", re.sub(r"\s", " ", text))


def markdown_table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


def markdown(*blocks: str) -> bytes:
    return ("\n\n".join(filter(None, blocks)) + "\n").encode(errors="replace")


def csv_of(entries: Iterable[Any]) -> bytes:
    """CSV with one row for each entry. A nested field becomes a column such as `worst_t`."""
    rows = [dict(_cells(plain(entry), "")) for entry in entries]
    names = dict.fromkeys(key for row in rows for key in row)
    columns = {name: [row.get(name) for row in rows] for name in names}
    return csv_text(columns).encode(errors="replace")


def _cells(fields: Mapping[str, Any], prefix: str) -> Iterable[tuple[str, Any]]:
    for key, value in fields.items():
        if isinstance(value, dict):
            yield from _cells(value, f"{prefix}{key}_")
        elif value is not None:
            yield prefix + key, value
