"""Draws one column of a table against another as lines, with the notes that help to read them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pvbench.harness.table import ErrorTable
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError
from pvbench.reference.precision import DOUBLE, Precision
from pvbench.reports.drawing import canvas, labels, scales
from pvbench.reports.drawing.labels import NOTE
from pvbench.reports.drawing.scales import ErrorScale
from pvbench.reports.sweeps.series import PART_NAMES, Curve, is_error, parts_of, series_of

PARTS = tuple(PART_NAMES)
#: A guide line lies this factor from the data, and ends where errors are this many roundings.
_APART, _ABOVE_FLOOR = 4, 1e5


def draw_lines(table: ErrorTable, axes: Axes, x: str, y: str | None = None) -> str:
    """Draw the lines, each with its label. Return a title for them, which the caller may use."""
    is_split, is_summary = (y is None and name in table for name in (PARTS[0], "worst"))
    y = y or next((name for name in ("error", "worst", "order") if name in table), "error")
    if table.column(y).dtype == object:
        raise InputError(f"y must be a column of numbers, such as 'digits', and {y!r} holds text")
    places = _places(axes, table, x)
    found = parts_of(table, places) if is_split else series_of(table, x, places, y)
    if is_summary:
        found = [one._replace(label=f"{one.label}, worst") for one in found] + [
            one._replace(label=f"{one.label}, median", style=one.style | {"linestyle": "--"})
            for one in series_of(table, x, places, "median")
        ]
    if x == "point":
        shifts = (0.5 * (scales.lane(i, len(found)) - 0.5) for i in range(len(found)))
        found = [
            one._replace(x=one.x + shift, style=one.style | {"linestyle": "", "markersize": 5})
            for one, shift in zip(found, shifts, strict=True)
        ]
    if is_error(y):
        _draw_errors(axes, table, found)
    else:
        _draw_numbers(axes, table, y, found)
    if y == "error" and not is_split:
        _draw_guides(axes, table, x, found)
    _mark_default(axes, table, x)
    axes.set_ylabel(_axis_label(table, "error" if is_summary else y))
    return _question(table, x, y, is_split)


def _places(axes: Axes, table: ErrorTable, x: str) -> Array:
    """Where each row goes along the horizontal axis. Names are set side by side."""
    values = table.column(x)
    axes.set_xlabel("" if x in ("point", "method") else _axis_label(table, x))
    if values.dtype.kind in "if" and not (x in table.inputs and np.isinf(values).any()):
        numbers = np.abs(values) if is_error(x) else values
        is_cost = x == "work" and x not in table.parameters and values.any()
        # A function or a library does not count its work, so it has no place on that axis.
        scales.number_axis(axes, "x", numbers[numbers > 0] if is_cost or is_error(x) else numbers)
        return np.where(np.isinf(numbers) | (is_cost & (numbers == 0)), np.nan, numbers)
    names = {name: i for i, name in enumerate(dict.fromkeys(values.tolist()))}
    texts = [canvas.clipped(str(name), 30).replace(", ", "\n") for name in names]
    longest = max(len(line) for text in texts for line in text.splitlines() or [""])
    crowded = len(texts) * (longest + 1) > 13 * labels.inches(axes)[0]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if crowded else {}
    axes.set_xticks(range(len(names)), texts, **slant)
    axes.set_xlim(-0.5, len(names) - 0.5)
    return np.array([names[value] for value in values.tolist()], float)


def _roundoff(table: ErrorTable) -> float | None:
    """The relative error of one rounding, unless the table has several precisions."""
    if "precision" not in table:
        return DOUBLE.roundoff
    names = set(table["precision"].tolist())
    is_fixed = len(names) == 1 and "precision" not in table.parameters
    return Precision.parse(names.pop()).roundoff if is_fixed else None


def _draw_errors(axes: Axes, table: ErrorTable, found: list[Curve]) -> None:
    sizes, roundoff = np.concatenate([one.y for one in found]), _roundoff(table)
    # An error of 0, or one that is tiny by luck, is drawn a little below one rounding.
    widest = np.nanmax(table["digits"], initial=1) if "digits" in table else 16
    lowest = 10.0 ** -np.ceil(max(widest, -np.log10(roundoff or 1)) + 1)
    least = 10.0 ** np.floor(np.log10(np.clip(np.nanmin(sizes, initial=1) / 2, lowest, 1)))
    most = 1e300 if "z" in table.inputs else 100
    scale = ErrorScale(axes, sizes[~np.isnan(sizes)], least, most, true_scale=True)
    for i, one in enumerate(found):
        failed, blank = np.isinf(one.y), np.isnan(one.y) & ~np.isnan(one.x)
        label = one.label + (": fails" if failed.all() else "")
        heights = np.where(np.isfinite(one.y), scale.heights(one.y), np.nan)
        axes.plot(one.x, heights, label=label, **one.style)
        scale.crosses(one.x[failed], scales.lane(i, len(found)), one.style["color"])
        if one.unfinished.any():
            ring: dict[str, Any] = {"color": canvas.CAPPED, "fillstyle": "none", "markersize": 8}
            shown = one.x[one.unfinished], heights[one.unfinished]
            axes.plot(*shown, "o", label="not converged", gid=NOTE, **ring)
        if blank.any() and np.isnan(one.rows.get("digits", np.zeros(1))).any():
            edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "color": canvas.GREY}
            bottom = np.full(blank.sum(), 0.015)
            axes.plot(one.x[blank], bottom, "|", label="p underflows", gid=NOTE, **edge)
    if roundoff and least < roundoff:
        scale.floor(roundoff, "under one rounding").set_gid(NOTE)


def _draw_numbers(axes: Axes, table: ErrorTable, y: str, found: list[Curve]) -> None:
    for one in found:
        axes.plot(one.x, np.where(np.isinf(one.y), np.nan, one.y), label=one.label, **one.style)
    if y != "digits":  # Digits are a logarithm already.
        scales.number_axis(axes, "y", table[y])
    axes.grid(True, color=canvas.GRID)


def _draw_guides(axes: Axes, table: ErrorTable, x: str, found: list[Curve]) -> None:
    """Show the slope of the highest and of the lowest order that the methods declare."""
    declared = {method: table.declared(method) for method in table.methods}
    places_by_order = {}
    for one in found:
        own = declared[one.rows["method"][0]]
        # Work grows in step with a count of panels, so it shows the order too.
        if not (own.orders and x in (own.ordered, "work") and one.rows.varying([own.ordered])):
            continue
        orders = {own.orders.get(df) for df in one.rows.get("df", np.zeros(1)).tolist()}
        clear = np.isfinite(one.y) & (one.x > 0) & (one.y > _ABOVE_FLOOR * (_roundoff(table) or 0))
        if len(orders) == 1 and (order := orders.pop()) and clear.sum() > 1:
            places_by_order[order] = one.x[clear]
    for order in {min(places_by_order), max(places_by_order)} if places_by_order else ():
        places = places_by_order[order]
        ends = places[[(len(places) - 1) // 4, -1]].astype(float)
        _draw_guide(axes, found, order, ends, is_above=order < max(places_by_order))


def _draw_guide(axes: Axes, found: list[Curve], order: float, ends: Array, is_above: bool) -> None:
    """A dotted line of this slope between two x, just above all of the data or just below it."""
    x, y = np.concatenate([one.x for one in found]), np.concatenate([one.y for one in found])
    near = (ends[0] <= x) & (x <= ends[1]) & (y > 0) & (y < np.inf)
    starts = y[near] * (x[near] / ends[0]) ** order  # of the line of this slope through each point
    start = starts.max() * _APART if is_above else starts.min() / _APART
    heights, label = start * (ends / ends[0]) ** -order, f"order {order:.3g}"
    axes.plot(ends, heights, ":", color="black", linewidth=1.1, label=label, gid=NOTE)
    middle = np.sqrt(ends).prod(), np.sqrt(heights).prod()
    style: dict[str, Any] = {"ha": "left", "va": "bottom", "xytext": (2, 2)}
    style = style if is_above else {"ha": "right", "va": "top", "xytext": (-2, -2)}
    axes.annotate(label, middle, textcoords="offset points", fontsize="small", **style)


def _mark_default(axes: Axes, table: ErrorTable, x: str) -> None:
    if x not in table.parameters or table[x].dtype == object:
        return
    default, *others = {own.get(x) for own in table.defaults.values()}
    if others or not isinstance(default, int | float):
        return
    if default > 0 or axes.get_xscale() == "linear":
        label = f"default, {short(default, 6)}"
        axes.axvline(
            default, color=canvas.GREY, linestyle="--", linewidth=0.7, label=label, gid=NOTE
        )


def _axis_label(table: ErrorTable, column: str) -> str:
    if column in table.parameters or not is_error(column):
        return column
    kind = "absolute error" if "z" in table.inputs else "relative error"
    if column in PART_NAMES:
        return f"{kind} from {PART_NAMES[column]}"
    return kind if column == "error" else f"{column} error"


def _question(table: ErrorTable, x: str, y: str, is_split: bool) -> str:
    what = "the error" if is_error(y) else "the number of digits" if y == "digits" else y
    question = f"how does {what} depend on {x}"
    if is_split:
        question = "where does the error come from"
    elif x in ("point", "method"):
        question = f"how large is {what}" + (" at each point" if x == "point" else "")
    elif x in ("seconds", "work") and is_error(y) and x not in table.parameters:
        question = "what does a smaller error cost"
    held = [
        name
        for name in table.inputs
        if name != x and np.ptp(table[name].clip(-1e308, 1e308)) <= 1e-7 * abs(table[name][0])
    ]
    if table.named and len(set(table["point"].tolist())) == 1:
        question += f" on {table['point'][0]}"
    elif held:
        question += " at " + ", ".join(f"{name} = {short(table[name][0], 6)}" for name in held)
    if "precision" in table and "precision" not in table.parameters and _roundoff(table):
        question += f" in {Precision.parse(table['precision'][0])}"
    method, *others = table.methods
    return f"{question[0].upper()}{question[1:]}?" if others else f"{method}: {question}?"
