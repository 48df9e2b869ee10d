"""A table's errors as lines: against one parameter, along t or df, or point by point."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator
from numpy.typing import NDArray

from pvbench.harness.table import ErrorTable
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import UNIT_ROUNDOFF, Status
from pvbench.reports.drawing import canvas

#: With more lines than there are colours, each method gets its worst and its median instead.
_MOST_LINES = len(canvas.PALETTE)
#: An error of 0, and any smaller than this, is drawn here.
_LEAST_ERROR = 1e-18
#: Marks the lines that the legend lists after those of the data.
_NOTE = "note"
_DASHES = ("-", "--", ":", "-.")


def draw_sweep(table: ErrorTable, axes: Axes, parameter: str, floor: float | None = None) -> None:
    """`floor` is the rounding noise, if that has been measured."""
    methods, size = _methods(table), _sizes(table)
    x = _places(axes, table[parameter], parameter)
    labels = _point_labels(table)
    points = list(dict.fromkeys(labels.tolist()))
    for i, method in enumerate(methods):
        own = table["method"] == method
        prefix = f"{method}, " if len(methods) > 1 else ""
        if len(points) * len(methods) <= _MOST_LINES:
            for j, point in enumerate(points):
                style = canvas.set_style(j + 1) | {"linestyle": _DASHES[i % len(_DASHES)]}
                if len(points) == 1:
                    style["color"] = canvas.colour_of(method)
                rows = own & (labels == point)
                _line(axes, x[rows], size[rows], table["status"][rows], prefix + point, style)
        else:
            _worst_and_median(axes, x[own], size[own], method, prefix, len(points))
    defaults = {table.defaults[method][parameter] for method in methods}
    default = defaults.pop()
    if not defaults and not isinstance(default, str) and (default > 0 or x.min() <= 0):
        label = f"default, {short(default, 6)}"
        axes.axvline(default, color=canvas.GREY, linestyle=":", label=label, gid=_NOTE)
    subject = f"{methods[0]}: how" if len(methods) == 1 else "How"
    _finish(axes, f"{subject} does the error depend on {parameter}?", floor)


def draw_cut(table: ErrorTable, axes: Axes, variable: str) -> None:
    x, size = _places(axes, table[variable], variable), _sizes(table)
    for i, method in enumerate(_methods(table)):
        rows = table["method"] == method
        style = {"color": canvas.colour_of(method), "linestyle": _DASHES[i % len(_DASHES)]}
        style["marker"] = canvas.MARKERS[i % len(canvas.MARKERS)] if rows.sum() <= 40 else ""
        _line(axes, x[rows], size[rows], table["status"][rows], method, style)
    held = "df" if variable == "t" else "t"
    at = f"{held} = {short(table[held][0], 6)}"
    _finish(axes, f"How does the error change along {variable}, at {at}?")


def draw_points(table: ErrorTable, axes: Axes) -> None:
    methods, size = _methods(table), _sizes(table)
    labels = np.array([label.replace(", ", "\n") for label in _point_labels(table)], dtype=object)
    x = _places(axes, labels, "")
    for i, method in enumerate(methods):
        rows, shift = table["method"] == method, 0.5 * (canvas.lane(i, len(methods)) - 0.5)
        style: dict[str, Any] = {"color": canvas.colour_of(method), "linestyle": ""}
        style |= {"marker": canvas.MARKERS[i % len(canvas.MARKERS)], "markersize": 6}
        _line(axes, x[rows] + shift, size[rows], table["status"][rows], method, style)
    axes.set_xlim(-0.5, x.max() + 0.5)
    _finish(axes, "How large is the error at each point?")


def _methods(table: ErrorTable) -> list[str]:
    return list(dict.fromkeys(table["method"].tolist()))


def _sizes(table: ErrorTable) -> Array:
    """Infinite for a failure. A value that did not converge is still worth seeing at its error."""
    shown = np.isin(table["status"], (str(Status.OK), str(Status.NOT_CONVERGED)))
    return np.where(shown, np.maximum(np.abs(table["error"]), _LEAST_ERROR), np.inf)


def _point_labels(table: ErrorTable) -> NDArray[Any]:
    """A named point with its df; any other by whichever of t and df tell it from the rest."""
    if table.named:
        pairs = zip(table["point"], table["df"], strict=True)
        return np.array([f"{name}, df {short(df, 4)}" for name, df in pairs], dtype=object)
    moving = [name for name in ("t", "df") if len(np.unique(table[name])) > 1]
    if len(moving) != 1:
        return table["point"]
    return np.array([f"{moving[0]} = {short(x, 6)}" for x in table[moving[0]]], dtype=object)


def _places(axes: Axes, values: NDArray[Any], label: str) -> Array:
    """Where each value goes along x. Names are set side by side."""
    axes.set_xlabel(label)
    if values.dtype == object or not np.isfinite(values).all():
        names = list(dict.fromkeys(values.tolist()))
        crowded = sum(len(str(name).partition("\n")[0]) for name in names) > 45
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if crowded else {}
        axes.set_xticks(range(len(names)), [str(name) for name in names], **slant)
        return np.array([names.index(value) for value in values.tolist()], float)
    canvas.number_axis(axes, "x", values)
    return values.astype(float)


def _line(
    axes: Axes, x: Array, size: Array, status: NDArray[Any], label: str, style: dict[str, Any]
) -> None:
    order = np.argsort(x, kind="stable")
    x, size, status = x[order], size[order], status[order]
    failed = np.isinf(size)
    label += ": fails" if failed.all() else ""
    axes.plot(x, np.where(failed, np.nan, size), label=canvas.clipped(label, 40), **style)
    if (unfinished := status == str(Status.NOT_CONVERGED)).any():
        ring: dict[str, Any] = {"color": canvas.CAPPED, "fillstyle": "none", "markersize": 8}
        axes.plot(x[unfinished], size[unfinished], "o", label="not converged", gid=_NOTE, **ring)
    if failed.any():
        # On the top edge, whatever the errors' range is or becomes.
        edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(x[failed], np.ones(failed.sum()), "x", color=style["color"], markersize=6, **edge)
        axes.plot([], [], "x", color="black", markersize=6, label="fails (top edge)", gid=_NOTE)


def _worst_and_median(
    axes: Axes, x: Array, size: Array, method: str, prefix: str, points: int
) -> None:
    places = np.unique(x)
    ranked = [np.sort(size[x == place]) for place in places]
    status = np.full(len(places), str(Status.OK))
    for label, rank, dashes in ((f"worst of {points:,}", 1.0, "-"), ("median", 0.5, "--")):
        sizes = np.array(
            [errors[min(int(rank * len(errors)), len(errors) - 1)] for errors in ranked]
        )
        style = {"color": canvas.colour_of(method), "linestyle": dashes, "marker": "o"}
        _line(axes, places, sizes, status, prefix + label, style)


def _finish(axes: Axes, title: str, floor: float | None = None) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda error, _: short(error)))
    axes.yaxis.set_minor_locator(NullLocator())
    # The line also gives the axis a range when every point has failed.
    level, label = (floor, "rounding floor") if floor else (UNIT_ROUNDOFF, "one rounding")
    axes.axhline(level, color=canvas.GREY, linewidth=0.8, label=label, gid=_NOTE)
    axes.set_ylabel("relative error")
    axes.grid(True, color="#e8e8e8")
    axes.set_title(
        textwrap.fill(title, 60), loc="left", fontsize="medium", fontweight="bold", pad=9
    )
    handles, labels = axes.get_legend_handles_labels()
    keys = dict(zip(labels, handles, strict=True))
    order = sorted(keys, key=lambda label: keys[label].get_gid() == _NOTE)
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    axes.legend([keys[label] for label in order], order, frameon=False, fontsize="small", **place)
