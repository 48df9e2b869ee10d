"""A table's correct digits as colours: over two parameters, or over t and df."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from pvbench.harness.table import ErrorTable
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS, Mask, Status
from pvbench.reports.drawing import canvas

#: A grid with more cells than this along a side has no room for their numbers.
_MOST_NUMBERED = 20
_FAR_T = 1e4
_T_TICKS = (1e-12, 1e-3, 0.1, 1, 3, 10, 100, 1e4, 1e10, 1e30, 1e100, 1e300)


def draw_grids(table: ErrorTable, panels: Mapping[str, Axes], across: str, up: str) -> None:
    points = len(set(table["point"].tolist()))
    for method, axes in panels.items():
        _cells(table, table["method"] == method, axes, across, up)
        _title(axes, f"{method}: which {across} goes with which {up}?")
    _key(panels, "correct digits" + (f", the fewest at {points:,} points" if points > 1 else ""))


def draw_maps(table: ErrorTable, panels: Mapping[str, Axes], is_grid: bool) -> None:
    for method, axes in panels.items():
        own = table["method"] == method
        if is_grid:
            _cells(table, own, axes, "df", "t")
        else:
            _dots(table, own, axes)
        _title(axes, f"{method}: where is it accurate?")
    _key(panels, "correct digits")


def _failed(table: ErrorTable) -> Mask:
    return np.asarray(table["status"] != str(Status.OK))


def _cells(table: ErrorTable, own: Mask, axes: Axes, across: str, up: str) -> None:
    """A cell for each pair of values, with the fewest digits among its rows."""
    (xs, column), (ys, row) = (np.unique(table[k][own], return_inverse=True) for k in (across, up))
    digits, failed = np.full((len(ys), len(xs)), MAX_DIGITS), np.zeros((len(ys), len(xs)), bool)
    np.minimum.at(digits, (row, column), table["digits"][own])
    np.logical_or.at(failed, (row, column), _failed(table)[own])
    colours = canvas.digits_colours(digits, failed)
    axes.imshow(colours, origin="lower", aspect="auto", interpolation="nearest")
    if max(digits.shape) <= _MOST_NUMBERED:
        canvas.number_cells(axes, digits, failed)
    else:
        axes.plot(*failed.nonzero()[::-1], "x", color="white", markersize=2, markeredgewidth=0.5)
    for axis, values, most in ((axes.xaxis, xs, 7), (axes.yaxis, ys, 14)):
        texts = _texts(values)
        most *= 2 if max(map(len, texts)) <= 2 else 1
        ticks = MaxNLocator(most, integer=True, min_n_ticks=1).tick_values(0, len(values) - 1)
        shown = [int(tick) for tick in ticks if 0 <= tick < len(values)]
        shown = list(range(len(values))) if values.dtype == object else shown
        axis.set_ticks(shown, [texts[i] for i in shown])
    if xs.dtype == object:
        axes.tick_params("x", labelrotation=30)
    axes.set(xlabel=across, ylabel=up)


def _texts(values: NDArray[Any]) -> list[str]:
    return [value if isinstance(value, str) else short(value, 3) for value in values.tolist()]


def _dots(table: ErrorTable, own: Mask, axes: Axes) -> None:
    df, t, failed = table["df"][own], np.abs(table["t"][own]), _failed(table)[own]
    canvas.number_axis(axes, "x", df)
    canvas.number_axis(axes, "y", t)
    if 0 < t.min() < 10 and t.max() > _FAR_T:
        _squeeze_far_decades(axes, t)
    # The worst are drawn last, so that nothing hides them.
    order = np.argsort(-(digits := table["digits"][own]), kind="stable")
    order = order[~failed[order]]
    size = float(np.clip(8000 / len(t), 4, 30))
    colours = canvas.digits_colours(digits, failed)[order]
    axes.scatter(df[order], t[order], size, colours, linewidths=0)
    axes.scatter(df[failed], t[failed], size, canvas.FAILURE, marker="x", linewidths=0.8)
    axes.set(xlabel="df", ylabel="|t|")


def _squeeze_far_decades(axes: Axes, t: Array) -> None:
    """Most tests have a t near 1, which a few points at a huge t would press into a line."""

    def squeezed(values: Any) -> Any:
        return np.arcsinh(np.log10(np.maximum(values, 1e-300)))

    def restored(heights: Any) -> Any:
        return 10 ** np.minimum(np.sinh(heights), 300)

    axes.set_yscale("function", functions=(squeezed, restored))
    ticks = [tick for tick in _T_TICKS if t.min() <= tick <= t.max()]
    axes.set_yticks(ticks, [short(tick) for tick in ticks])


def _title(axes: Axes, title: str) -> None:
    axes.set_title(textwrap.fill(title, 44), loc="left", fontsize="medium", fontweight="bold")


def _key(panels: Mapping[str, Axes], label: str) -> None:
    last = [*panels.values()][-1]
    canvas.digits_bar(last, (1.03, 0.12, 0.04, 0.88), label)
    last.text(1.03, 0.02, "× fails", color=canvas.FAILURE, transform=last.transAxes)
