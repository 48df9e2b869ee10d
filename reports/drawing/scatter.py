"""Measured inputs as dots, on axes that can span any number of decades."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis

from pvbench.reference.arrays import Array
from pvbench.reports.drawing import canvas

_EVEN_DECADES = 36
_SQUEEZED_TICKS = {
    "x": np.array([-300, -30, -6, 0, 6, 30, 300]),
    "y": np.array([-300, -100, -30, -12, -6, -3, 0, 3, 6, 12, 30, 100, 300]),
}
#: The label of a quantity that is drawn on a scale of its own, with room for the usual levels.
P_VALUE = "true p"
_P_TICKS = {"1": 1, "0.05": 0.05, **{f"1e-{k}": 10.0**-k for k in (3, 8, 15, 30, 100, 300)}}


def plane(
    coordinates: Mapping[str, Array], right: float = 1.6, **layout: Any
) -> tuple[Axes, Array, Array]:
    """Labelled axes for two positive quantities, and each point's place; NaN if it has none."""
    (x_label, x), (y_label, y) = coordinates.items()
    axes = canvas.new_axes(x_label, y_label, right=right, **layout)
    heights = _p_placed(axes, y) if y_label == P_VALUE else placed(axes.yaxis, axes.set_ylim, y)
    return axes, placed(axes.xaxis, axes.set_xlim, x), heights


def _p_placed(axes: Axes, p: Array) -> Array:
    """Evenly in the t that a normal distribution would need, about."""

    def height(values: Array) -> Array:
        return np.sqrt(np.abs(np.log(np.clip(values, 1e-308, 1))))

    ticks, top = height(np.array([*_P_TICKS.values()])), max(height(p).max(), 2)
    shown = ~((top > 12) & (ticks > 0) & (ticks < 2))
    axes.set_yticks(ticks[shown], np.array([*_P_TICKS])[shown])
    axes.set_ylim(-top / 50, 1.02 * top)
    return height(p)


def placed(axis: Axis, set_limits: Callable[[float, float], object], values: Array) -> Array:
    with np.errstate(all="ignore"):
        decades = np.where((values > 0) & (values < np.inf), np.log10(values), np.nan)
    known = decades[~np.isnan(decades)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    if high - low <= _EVEN_DECADES:
        canvas.decades(axis)
        low, high = (np.floor(low), np.floor(high) + 1) if high - low < 2 else (low, high)
    else:
        # The decades near 1 are where tests land, so the far ones are squeezed.
        ticks = _SQUEEZED_TICKS["x" if isinstance(axis, XAxis) else "y"]
        axis.set_ticks(np.arcsinh(ticks / 4), map(canvas.decade_text, ticks))
        decades, low, high = np.arcsinh(decades / 4), np.arcsinh(low / 4), np.arcsinh(high / 4)
    set_limits(low - (high - low) / 50, high + (high - low) / 50)
    return decades
