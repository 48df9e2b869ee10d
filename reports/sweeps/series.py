"""Sorts the rows of a table into the lines of a figure, and names and colours each line."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.statistics import median
from pvbench.harness.table import ErrorTable
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Status
from pvbench.reports.drawing import canvas

#: The columns of the error split, and what a figure calls each.
PART_NAMES = {
    "error.argument": "rounding x",
    "error.lgamma": "ln B from lgamma",
    "error.truncation": "truncation",
    "error.rounding": "other rounding",
}
#: With more lines than there are colours, the points are summarised by their worst and median.
_MOST_LINES = len(canvas.PALETTE)
_SMALL: dict[str, Any] = {"markersize": 3.5}
_DASHES = ("-", "--", ":", "-.")


class Curve(NamedTuple):
    label: str
    x: Array
    y: Array  #: infinite for a failure, and NaN where there is nothing to show
    style: dict[str, Any]
    unfinished: Mask  #: the points at which the method did not converge
    rows: ErrorTable  #: those that the line was made from


def is_error(column: str) -> bool:
    return column.partition(".")[0] in ("error", "worst", "median")


def heights(table: ErrorTable, column: str) -> Array:
    """An error is drawn by its size. One that did not converge is still worth seeing at that."""
    values = table[column].astype(float)
    if not is_error(column):
        return values
    return np.where(table.failed & ~_unfinished(table), np.inf, np.abs(values))


def series_of(table: ErrorTable, x: str, places: Array, y: str) -> list[Curve]:
    """The lines of column `y` against column `x`, whose place on the axis is given for each row."""
    swept = table.varying(table.parameters)
    along = [x] if x in swept else []
    if not along and x not in ("point", "truth", *table.inputs):
        # Against a result such as `seconds`, a line follows each method's numeric parameter.
        along = [name for name in swept if table[name].dtype != object and name != "precision"]
    held = ["method", *(name for name in swept if name not in along)]
    settings = table.groups(held)
    apart = table.point_columns if along else _other_inputs(table, x, len(settings))
    points = table.groups(apart)
    number = np.zeros(table.rows, int)
    for i, rows in enumerate(points):
        number[rows] = i
    values, found = heights(table, y), []
    colours = _colours([table["method"][rows[0]] for rows in settings])
    for i, rows in enumerate(settings):
        own = table.where(rows)
        name = _setting_name(own, held, len(table.methods) > 1 or len(points) == 1 == len(settings))
        style = {"color": colours[i], "marker": canvas.MARKERS[i % len(canvas.MARKERS)]} | _SMALL
        if len(points) > 1 and len(points) * len(settings) > _MOST_LINES:
            found += _summarised(own, along, places[rows], values[rows], name, style, y)
            continue
        for j in np.unique(number[rows]):
            chosen = rows[number[rows] == j]
            line = table.where(chosen)
            # Settings of one method often coincide, and dashes let each be seen.
            dashes = i if len(table.methods) == 1 else i // _MOST_LINES
            label, look = name, style | {"linestyle": _DASHES[dashes % len(_DASHES)]}
            if len(points) > 1:
                label = ", ".join(filter(None, [name, _point_name(table, line, apart)]))
                look = _point_style(line, j) | _SMALL | {"linestyle": _DASHES[i % len(_DASHES)]}
            if x == "point" or not (along or apart or len(table.varying(table.inputs)) < 2):
                look |= {"linestyle": "", "markersize": 5 if len(chosen) < 40 else 2.5}
            elif len(chosen) > 40:
                look |= {"marker": ""}
            order = _in_order(line, along, places[chosen])
            shown = places[chosen][order], values[chosen][order]
            found.append(Curve(label, *shown, look, _unfinished(line)[order], line))
    return found


def parts_of(table: ErrorTable, places: Array) -> list[Curve]:
    """A line for each part of the error. Where several rows share a place, it shows the largest."""
    x, index = np.unique(places, return_inverse=True)
    found = []
    for i, (column, label) in enumerate(PART_NAMES.items()):
        sizes = np.full(len(x), np.nan)
        np.fmax.at(sizes, index, heights(table, column))
        style = {"color": canvas.PALETTE[i], "marker": canvas.MARKERS[i] if len(x) <= 20 else ""}
        found.append(Curve(label, x, sizes, style | _SMALL, np.zeros(len(x), bool), table))
    return found


def _unfinished(table: ErrorTable) -> Mask:
    status = table.get("status", np.full(table.rows, ""))
    return np.asarray(status == str(Status.NOT_CONVERGED))


def _other_inputs(table: ErrorTable, x: str, settings: int) -> list[str]:
    """Along df, each of a few values of t gets its own line, and likewise along t."""
    others = [name for name in table.inputs if name != x] if x in table.inputs else []
    count = len(table.groups(others))
    is_few = count * settings <= _MOST_LINES and 2 * count * settings <= table.rows
    return others if is_few and "precision" not in table.parameters else []


def _in_order(line: ErrorTable, along: list[str], places: Array) -> NDArray[np.intp]:
    keys = [line[name] for name in along if line[name].dtype != object]
    return np.lexsort(keys) if keys else np.argsort(places, kind="stable")


def _summarised(
    own: ErrorTable,
    along: list[str],
    places: Array,
    values: Array,
    name: str,
    style: dict[str, Any],
    y: str,
) -> list[Curve]:
    """Two lines for one method: the worst of the points at each setting, and their median."""
    groups = own.groups(along)
    x = np.array([median(places[rows]) for rows in groups])
    order = _in_order(own.where([rows[0] for rows in groups]), along, x)
    known = [one[~np.isnan(one)] for one in (values[rows] for rows in groups)]
    extreme = np.min if y == "digits" else np.max
    word = "worst" if is_error(y) or y in ("digits", "ulps") else "largest"
    summaries = {
        f"{word} of {len(groups[0]):,}": [extreme(one) if len(one) else np.nan for one in known],
        "median": [median(one) for one in known],
    }
    return [
        Curve(
            ", ".join(filter(None, [name, label])),
            x[order],
            np.array(heights)[order],
            style | {"linestyle": dashes},
            np.zeros(len(x), bool),
            own,
        )
        for dashes, (label, heights) in zip(_DASHES, summaries.items(), strict=False)
    ]


def _colours(methods: list[str]) -> list[str]:
    """A method has its usual colour, unless an earlier line has taken it."""
    colours: list[str] = []
    for method in methods:
        wanted = (canvas.colour_of(method),) if methods.count(method) == 1 else ()
        free = (one for one in (*wanted, *canvas.PALETTE) if one not in colours[-_MOST_LINES + 1 :])
        colours.append(next(free))
    return colours


def _setting_name(own: ErrorTable, held: list[str], with_method: bool) -> str:
    values = {name: own[name][0] for name in held[1:]}
    words = [_setting_text(name, value) for name, value in values.items() if value == value]
    return ", ".join([own["method"][0]] * with_method + words)


def _setting_text(name: str, value: Any) -> str:
    """A name such as `float32` or `nr6` speaks for itself, and a number does not."""
    if isinstance(value, str):
        return value if value[:1].isalpha() else f"{name} = {value}"
    return f"{name} = {value if isinstance(value, bool | np.bool_) else short(float(value), 6)}"


def _point_name(table: ErrorTable, line: ErrorTable, apart: list[str]) -> str:
    """A named point with its df; any other by whichever inputs tell it from the rest."""
    if table.named and "point" in apart:
        return ", ".join(
            [line["point"][0], *(f"{k} {short(line[k][0], 4)}" for k in table.inputs[-1:])]
        )
    moving = table.where(table.groups(table.parameters)[0]).varying(table.inputs)
    names = [name for name in moving or table.inputs if "point" in apart or name in apart]
    return ", ".join(f"{name} = {short(line[name][0], 6)}" for name in names)


def _point_style(line: ErrorTable, index: int) -> dict[str, Any]:
    """Each of the eight sets has the same colour in every figure."""
    number = str(line["point"][0]).removeprefix("set ") if "point" in line else ""
    return canvas.set_style(int(number) if number.isdecimal() else index + 1)
