"""The map of correct digits over the plane."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from pvbench.reference.error import MAX_DIGITS
from pvbench.reports.drawing import canvas
from pvbench.reports.drawing.canvas import Picture
from pvbench.reports.measuring.plane import DF_DECADES, T_DECADES, Map
from pvbench.reports.measuring.sets import SetFacts
from pvbench.reports.measuring.worst import Worst

_UNDERFLOW = "#e4e4e4"


def map_figure(cells: Map, sets: Sequence[SetFacts], worst: Sequence[Worst] = ()) -> Picture:
    axes = canvas.new_axes("df", "t", right=1.6)
    layout: dict[str, Any] = {
        "extent": (*DF_DECADES, *T_DECADES),
        "origin": "lower",
        "aspect": "auto",
        "interpolation": "nearest",
    }
    image = axes.imshow(cells.digits, canvas.DIGITS_COLOURS, vmin=0, vmax=MAX_DIGITS, **layout)
    marks = np.ma.masked_where(~(cells.failed | cells.underflows), cells.failed)
    axes.imshow(marks, ListedColormap([_UNDERFLOW, canvas.FAILURE]), vmin=0, vmax=1, **layout)
    # A texture too, so that a failure does not depend on seeing red.
    rows, columns = (
        ends[0] + (ends[1] - ends[0]) * (indices + 0.5) / size
        for ends, indices, size in zip(
            (T_DECADES, DF_DECADES), cells.failed.nonzero(), marks.shape, strict=True
        )
    )
    axes.plot(columns, rows, "x", color="white", markersize=2, markeredgewidth=0.5)
    df, t = np.log10([(fact.df, abs(fact.t)) for fact in sets]).T
    (dots,) = axes.plot(df, t, "o", color="white", markeredgecolor="black", markersize=4.5)
    axes.set_xticks(
        ticks := range(DF_DECADES[0], DF_DECADES[1] + 1, 3), map(canvas.decade_text, ticks)
    )
    axes.set_yticks(
        ticks := range(T_DECADES[0], T_DECADES[1] + 1, 3), map(canvas.decade_text, ticks)
    )
    bar = axes.inset_axes((1.05, 0.32, 0.05, 0.68))
    axes.figure.colorbar(image, bar, label="correct digits", ticks=range(0, 17, 4))
    keys = [Patch(color=canvas.FAILURE), Patch(color=_UNDERFLOW), dots]
    labels = ["fails", "p < 2e-308", "the eight sets"]
    if inside := [(point.df, abs(point.t)) for point in worst if point.t and point.df < np.inf]:
        star: dict[str, Any] = {
            "color": "white",
            "markeredgecolor": canvas.FAILURE,
            "markersize": 10,
        }
        keys += axes.plot(*np.log10(inside).T, "*", scalex=False, scaley=False, **star)
        labels.append("worst inputs")
    axes.legend(keys, labels, loc="lower left", bbox_to_anchor=(1.01, -0.05), handlelength=1.2)
    return canvas.finish(axes, f"map-{cells.name}", f"{cells.name}: where is it accurate?")
