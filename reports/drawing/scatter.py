"""Sets up the axes for a scatter plot of inputs, which may span any number of powers of ten."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis

from pvbench.reference.arrays import Array
from pvbench.reports.drawing import canvas, scales

#: An axis that spans up to this many powers of ten is a plain log axis. A wider one is squeezed.
_EVEN_DECADES = 36
#: The powers of ten that are labelled on a squeezed axis.
_SQUEEZED_TICKS = {
    "x": np.array([-300, -30, -6, 0, 6, 30, 300]),
    "y": np.array([-300, -100, -30, -12, -6, -3, 0, 3, 6, 12, 30, 100, 300]),
}
#: A y axis with this label gets a special scale, which leaves room for the usual significance
#: levels.
P_VALUE = "true p"
_P_TICKS = {"1": 1, "0.05": 0.05, **{f"1e-{k}": 10.0**-k for k in (3, 8, 15, 30, 100, 300)}}


def plane(
    coordinates: Mapping[str, Array], right: float = 1.6, **layout: Any
) -> tuple[Axes, Array, Array]:
    """Make labelled axes for two positive quantities, which are keyed by their labels.

    Returns the axes, and the x and y at which to draw each point. A position is NaN if the value
    cannot be shown on a log axis.
    """
    (x_label, x), (y_label, y) = coordinates.items()
    axes = canvas.new_axes(x_label, y_label, right=right, **layout)
    heights = _p_placed(axes, y) if y_label == P_VALUE else placed(axes.yaxis, axes.set_ylim, y)
    return axes, placed(axes.xaxis, axes.set_xlim, x), heights


def _p_placed(axes: Axes, p: Array) -> Array:
    """Set up the y axis for p-values, and return the height of each.

    The height is √(−ln p), which is roughly proportional to t when df is large.
    """

    def height(values: Array) -> Array:
        return np.sqrt(np.abs(np.log(np.clip(values, 1e-308, 1))))

    ticks, top = height(np.array([*_P_TICKS.values()])), max(height(p).max(), 2)
    # On a tall axis, the label 0.05 is left out because it would crowd the label 1.
    shown = ~((top > 12) & (ticks > 0) & (ticks < 2))
    axes.set_yticks(ticks[shown], np.array([*_P_TICKS])[shown])
    axes.set_ylim(-top / 50, 1.02 * top)
    return height(p)


def placed(axis: Axis, set_limits: Callable[[float, float], object], values: Array) -> Array:
    """Set an axis's ticks and limits to suit the values, and return the position of each value."""
    with np.errstate(all="ignore"):
        decades = np.where((values > 0) & (values < np.inf), np.log10(values), np.nan)
    known = decades[~np.isnan(decades)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    if high - low <= _EVEN_DECADES:
        scales.decades(axis)
        low, high = (np.floor(low), np.floor(high) + 1) if high - low < 2 else (low, high)
    else:
        # Real tests have values near 1, so the powers of ten that are far from 1 are squeezed.
        ticks = _SQUEEZED_TICKS["x" if isinstance(axis, XAxis) else "y"]
        axis.set_ticks(np.arcsinh(ticks / 4), map(scales.decade_text, ticks))
        decades, low, high = np.arcsinh(decades / 4), np.arcsinh(low / 4), np.arcsinh(high / 4)
    set_limits(low - (high - low) / 50, high + (high - low) / 50)
    return decades
