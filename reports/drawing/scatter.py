"""Measured inputs as dots, on axes that can span any number of decades."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from pvbench.reference.arrays import Array
from pvbench.reports.drawing import canvas

_EVEN_DECADES = 36
_SQUEEZED_TICKS = np.array([-300, -100, -30, -12, -6, -3, 0, 3, 6, 12, 30, 100, 300])


def plane(coordinates: Mapping[str, Array], right: float = 1.6) -> tuple[Axes, Array, Array]:
    """Labelled axes for two positive quantities, and each point's place; NaN if it has none."""
    (x_label, x), (y_label, y) = coordinates.items()
    axes = canvas.new_axes(x_label, y_label, right=right)
    return axes, _placed(axes.xaxis, axes.set_xlim, x), _placed(axes.yaxis, axes.set_ylim, y)


def _placed(axis: Axis, set_limits: Callable[[float, float], object], values: Array) -> Array:
    with np.errstate(all="ignore"):
        decades = np.where((values > 0) & (values < np.inf), np.log10(values), np.nan)
    known = decades[~np.isnan(decades)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    if high - low <= _EVEN_DECADES:
        canvas.decades(axis)
        low, high = (np.floor(low), np.floor(high) + 1) if high - low < 2 else (low, high)
    else:
        # The decades near 1 are where tests land, so the far ones are squeezed.
        axis.set_ticks(np.arcsinh(_SQUEEZED_TICKS / 4), map(canvas.decade_text, _SQUEEZED_TICKS))
        decades, low, high = np.arcsinh(decades / 4), np.arcsinh(low / 4), np.arcsinh(high / 4)
    set_limits(low - (high - low) / 50, high + (high - low) / 50)
    return decades
