"""Correct digits as colours. Every map of digits is made of these cells or dots, and this key."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba
from matplotlib.ticker import MaxNLocator

from pvbench.harness.wording import rounded_down
from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS, Mask
from pvbench.reports.drawing.canvas import DIGITS_COLOURS, FAILURE, NO_DIGITS
from pvbench.reports.drawing.labels import inches

#: A grid with more cells than this along a side has no room for their numbers.
_MOST_NUMBERED = 20


def colours(digits: Array, failed: Mask, most: float = MAX_DIGITS) -> Array:
    """RGBA for each point. A point whose digits are NaN says nothing of the method, and is grey."""
    found = matplotlib.colormaps[DIGITS_COLOURS](np.nan_to_num(digits) / most)
    found[np.isnan(digits)] = to_rgba(NO_DIGITS)
    found[failed] = to_rgba(FAILURE)
    return found


def cells(
    axes: Axes, rgba: Array, failed: Mask, box: tuple[float, float, float, float] | None = None
) -> list[Artist]:
    """A grid of colours, with its first row at the bottom, and a cross on each failure.

    The grid fills `box`, which is (left, right, bottom, top). By default a cell is one unit wide.
    """
    height, width = failed.shape
    left, right, bottom, top = box = box or (-0.5, width - 0.5, -0.5, height - 0.5)
    image = axes.imshow(rgba, origin="lower", extent=box, aspect="auto", interpolation="nearest")
    rows, columns = failed.nonzero()
    x = left + (columns + 0.5) * (right - left) / width
    y = bottom + (rows + 0.5) * (top - bottom) / height
    size = 5 if max(failed.shape) <= _MOST_NUMBERED else 2.5
    return [image, *axes.plot(x, y, "x", color="white", markersize=size, markeredgewidth=size / 6)]


def number_cells(axes: Axes, digits: Array, failed: Mask, most: float = MAX_DIGITS) -> None:
    """Write its whole number of digits in each cell of a grid, if there is room."""
    size = min(8, 40 * np.divide(inches(axes), digits.shape[::-1]).min())
    if max(digits.shape) > _MOST_NUMBERED or size < 4.5:
        return
    for row, column in zip(*(~failed & ~np.isnan(digits)).nonzero(), strict=True):
        value = digits[row, column]
        style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "fontsize": size}
        colour = "black" if value > 0.56 * most else "white"
        axes.text(column, row, f"{rounded_down(value, 0):.0f}", color=colour, **style)


def dots(
    axes: Axes, x: Array, y: Array, digits: Array, failed: Mask, most: float = MAX_DIGITS
) -> None:
    """A dot for each point, or a cross if it failed. The worst dots are drawn on top."""
    order = np.argsort(-np.nan_to_num(digits, nan=np.inf), kind="stable")
    order, size = order[~failed[order]], float(np.clip(40_000 / len(x), 5, 24))
    axes.scatter(x[order], y[order], size, colours(digits, failed, most)[order], linewidths=0)
    axes.scatter(x[failed], y[failed], size, FAILURE, marker="x", linewidths=0.7)


def key(
    axes: Axes,
    box: tuple[float, float, float, float],
    label: str = "correct digits",
    most: float = MAX_DIGITS,
) -> Axes:
    """The colour bar, in a box given in the axes' own coordinates. A wide box makes it lie flat."""
    scale, bar = ScalarMappable(Normalize(0, most), DIGITS_COLOURS), axes.inset_axes(box)
    orientation = "horizontal" if box[2] > box[3] else "vertical"
    ticks = MaxNLocator(5, steps=[1, 2, 4, 5, 10], integer=True)
    axes.figure.colorbar(scale, bar, label=label, ticks=ticks, orientation=orientation)
    return bar
