"""The points of an audit, coloured by their correct digits."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from pvbench.harness.measurement import Measurement
from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS
from pvbench.reports.drawing import canvas, scatter
from pvbench.reports.drawing.canvas import Picture


def digits_figure(
    points: Measurement, coordinates: dict[str, Array], name: str, title: str
) -> Picture:
    axes, x, y = scatter.plane(coordinates)
    digits = -np.log10(np.clip(points.errors.relative, 10**-MAX_DIGITS, 1))
    failed = points.errors.failed
    # The worst are drawn last, so that nothing hides them.
    order = np.argsort(-digits, kind="stable")
    order = order[~failed[order]]
    size = float(np.clip(60_000 / len(points), 5, 22))
    style: dict[str, Any] = {"cmap": canvas.DIGITS_COLOURS, "vmin": 0, "vmax": MAX_DIGITS}
    dots = axes.scatter(x[order], y[order], size, digits[order], linewidths=0, **style)
    bar = axes.inset_axes((1.05, 0.2, 0.05, 0.8))
    axes.figure.colorbar(dots, bar, label="correct digits", ticks=range(0, 17, 4))
    if failed.any():
        cross: dict[str, Any] = {"color": canvas.FAILURE, "marker": "x", "linestyle": ""}
        axes.plot(x[failed], y[failed], markersize=3, markeredgewidth=0.6, **cross)
        key = Line2D([], [], markersize=6, **cross)
        axes.legend([key], ["fails"], loc="lower left", bbox_to_anchor=(1.0, 0), handlelength=1.2)
    return canvas.finish(axes, name, title)
