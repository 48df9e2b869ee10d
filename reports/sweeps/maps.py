"""Draws one method's correct digits as colours: over two parameters, or over t and df."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import NDArray

from pvbench.harness.table import ErrorTable
from pvbench.harness.wording import short
from pvbench.methods.lgamma import numerical_recipes
from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS
from pvbench.reports.drawing import canvas, digits_map, labels, scales

#: The lgammas of Numerical Recipes are Lanczos's formula at these g and n.
_NUMERICAL_RECIPES = {
    "nr6": {"g": 5.0, "n": len(numerical_recipes.PRINTED)},
    "nr3": {"g": numerical_recipes.THIRD_G, "n": numerical_recipes.THIRD_TERMS},
}
#: A mark outside the grid is shown if it lies within this many cells of it.
_MOST_CELLS_AWAY = 8
_FAR_T = 1e4
_T_TICKS = (1e-12, 1e-3, 0.1, 1, 3, 10, 100, 1e4, 1e10, 1e30, 1e100, 1e300)


def draw_grid(table: ErrorTable, axes: Axes, across: str, up: str) -> None:
    xs, ys = _cells(table, axes, across, up)
    if "lanczos" in table["method"][0] or set(table.get("lgamma", ())) == {"lanczos"}:
        _mark_numerical_recipes(axes, {across: xs, up: ys})
    points = len(table.groups(table.point_columns))
    labels.title(axes, f"{table['method'][0]}: which {across} goes with which {up}?")
    _key(table, axes, f"fewest correct digits at {points:,} points" if points > 1 else None)


def draw_map(table: ErrorTable, axes: Axes, is_grid: bool) -> None:
    if is_grid:
        _cells(table, axes, "df", "t")
    else:
        _dots(table, axes)
    labels.title(axes, f"{table['method'][0]}: where is it accurate?")
    _key(table, axes)


def _most_digits(table: ErrorTable) -> float:
    return float(np.ceil(np.nanmax(table["digits"], initial=MAX_DIGITS)))


def _cells(table: ErrorTable, axes: Axes, across: str, up: str) -> tuple[Any, Any]:
    """A cell for each pair of values, with the fewest digits among its rows. Returns the values."""
    (xs, column), (ys, row) = (np.unique(table[k], return_inverse=True) for k in (across, up))
    digits, failed = np.full((len(ys), len(xs)), np.nan), np.zeros((len(ys), len(xs)), bool)
    np.fmin.at(digits, (row, column), table["digits"])
    np.logical_or.at(failed, (row, column), table.failed)
    most, (width, height) = _most_digits(table), labels.inches(axes)
    colours, measured = digits_map.colours(digits, failed, most), np.zeros_like(failed)
    measured[row, column] = True
    colours[~measured] = 0  # A table may have only some of the rows of a grid.
    digits_map.cells(axes, colours, failed)
    digits_map.number_cells(axes, digits, failed, most)
    _ticks(axes.xaxis, xs, int(10 * width) // (max(map(len, _texts(xs, 3))) + 1))
    _ticks(axes.yaxis, ys, int(5 * height))
    if xs.dtype == object:
        axes.tick_params("x", labelrotation=30)
    axes.set(xlabel=across, ylabel=up)
    return xs, ys


def _texts(values: NDArray[Any], digits: int) -> list[str]:
    return [one if isinstance(one, str) else short(one, digits) for one in values.tolist()]


def _ticks(axis: Axis, values: NDArray[Any], room: int) -> None:
    """Label each cell with its value if those are short and few, and else mark round numbers."""
    texts, room = _texts(values, 3), max(room, 3)
    is_short = values.dtype.kind == "i" or (len(values) <= room and texts == _texts(values, 12))
    if values.dtype == object or len(values) < 3 or not np.isfinite(values).all():
        axis.set_ticks(range(len(values)), texts)
    elif is_short and len(values) <= 2 * room:
        step = 1 if len(values) <= room else 2
        axis.set_ticks(range(0, len(values), step), _texts(values, 12)[::step])
    else:
        low, high = float(values[0]), float(values[-1])
        locator: Any = MaxNLocator(min(room, 8), integer=values.dtype.kind == "i", steps=[1, 2, 5])
        if _is_logarithmic(values):
            locator = LogLocator(
                subs=(1, 2, 5) if high < 300 * low else (1,), numticks=min(room, 9)
            )
        ticks = np.asarray(locator.tick_values(low, high))
        ticks = ticks[(low - 1e-9 * abs(low) <= ticks) & (ticks <= high + 1e-9 * abs(high))]
        axis.set_ticks([_place(values, tick) for tick in ticks], _texts(ticks, 6))


def _is_logarithmic(values: NDArray[Any]) -> bool:
    steps = np.diff(values)
    return scales.is_geometric(values) and not np.allclose(steps, steps[0], atol=0)


def _place(values: NDArray[Any], value: float) -> float:
    """Where a value lies among the cells, whose centres are at 0, 1, 2 and so on."""
    scale: Any = np.log if _is_logarithmic(values) else np.asarray
    known, wanted = scale(values.astype(float)), scale(value)
    i = int(np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2))
    return float(i + (wanted - known[i]) / (known[i + 1] - known[i]))


def _mark_numerical_recipes(axes: Axes, grid: dict[str, NDArray[Any]]) -> None:
    values = {name.rpartition(".")[2]: own for name, own in grid.items()}
    if set(values) != {"g", "n"} or min(map(len, values.values())) < 2:
        return
    for name, setting in _NUMERICAL_RECIPES.items():
        x, y = place = [_place(own, setting[key]) for key, own in values.items()]
        away = (max(-at, at - len(own)) for at, own in zip(place, values.values(), strict=True))
        if max(away) > _MOST_CELLS_AWAY:
            continue
        halo = [withStroke(linewidth=2.5, foreground="white")]
        ring: dict[str, Any] = {"color": "black", "fillstyle": "none", "markersize": 13}
        axes.plot(x, y, "o", label=name, path_effects=halo, **ring)
        side = -1 if x > axes.get_xlim()[1] - 1.5 else 1  # The colour bar is on the right.
        style: dict[str, Any] = {"ha": "left" if side > 0 else "right", "xytext": (6 * side, 5)}
        style |= {"fontsize": "small", "fontweight": "bold", "path_effects": halo}
        axes.annotate(name, (x, y), textcoords="offset points", **style)
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        axes.set_xlim(min(left, x - 0.5), max(right, x + 0.5))
        axes.set_ylim(min(bottom, y - 0.5), max(top, y + (1 if y > top else 0.5)))


def _dots(table: ErrorTable, axes: Axes) -> None:
    df, t = table["df"], table["t"]
    signed = t.min() < 0 < t.max() and np.abs(t).max() <= _FAR_T
    t = t if signed else np.abs(t)
    scales.number_axis(axes, "x", df)
    scales.number_axis(axes, "y", t)
    if 0 < t.min() < 10 and t.max() > _FAR_T:
        _squeeze_far_decades(axes, t)
    digits_map.dots(axes, df, t, table["digits"], table.failed, _most_digits(table))
    axes.set(xlabel="df", ylabel="t" if signed else "|t|")


def _squeeze_far_decades(axes: Axes, t: Array) -> None:
    """Most tests have a t near 1, which a few points at a huge t would press into a line."""

    def squeezed(values: Any) -> Any:
        return np.arcsinh(np.log10(np.maximum(values, 1e-300)))

    def restored(heights: Any) -> Any:
        return 10 ** np.minimum(np.sinh(heights), 300)

    axes.set_yscale("function", functions=(squeezed, restored))
    ticks = [tick for tick in _T_TICKS if t.min() <= tick <= t.max()]
    axes.set_yticks(ticks, [short(tick) for tick in ticks])


def _key(table: ErrorTable, axes: Axes, label: str | None = None) -> None:
    """The colour bar, and under it a line for each other colour that the map has."""
    others = {"× fails": canvas.FAILURE} if table.failed.any() else {}
    others |= {"■ p underflows": canvas.GREY} if np.isnan(table["digits"]).any() else {}
    if label and labels.inches(axes)[1] < 2.8:
        label = "fewest correct digits"
    low = 0.08 * len(others) + 0.03 * bool(others)
    digits_map.key(axes, (1.03, low, 0.04, 1 - low), label or "correct digits", _most_digits(table))
    for i, (text, colour) in enumerate(others.items()):
        axes.text(1.02, 0.08 * i, text, color=colour, fontsize="small", transform=axes.transAxes)
