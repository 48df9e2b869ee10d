"""The report's first figure: every method and peer at every `practical` point."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from pvbench.reports.accuracy.ranking import Standing, digits_of
from pvbench.reports.accuracy.tables import digits_or_fails
from pvbench.reports.drawing import canvas
from pvbench.reports.drawing.canvas import Picture

_INCHES_A_ROW, _TOP, _BOTTOM = 0.235, 0.62, 1.2
_WIDTH, _RIGHT = 6.4, 1.3


def ranking_figure(ranking: Sequence[Standing]) -> Picture:
    count, points = len(ranking), len(ranking[0].errors)
    labels = [canvas.clipped(one.label, 30) for one in ranking]
    height, left = _INCHES_A_ROW * count, 0.25 + 0.078 * max(map(len, labels))
    axes = canvas.new_axes(
        f"share of the {points:,} practical points, from its best to its worst",
        "",
        left=left,
        right=_RIGHT,
        size=(_WIDTH, _TOP + height + _BOTTOM),
        top=_TOP,
        bottom=_BOTTOM,
    )
    errors = np.sort([one.errors for one in ranking], axis=1)
    colours = canvas.digits_colours(digits_of(errors), np.isinf(errors))
    axes.imshow(colours, extent=(0, 1, count - 0.5, -0.5), aspect="auto", interpolation="nearest")
    axes.hlines(np.arange(count + 1) - 0.5, 0, 1, "white", linewidth=4)
    axes.set_yticks(range(count), labels)
    axes.tick_params("y", length=0)
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center"}
    columns = zip(*(one.median_and_worst for one in ranking), strict=True)
    for inches, head, column in zip((0.6, 1.15), ("median", "worst"), columns, strict=True):
        x = 1 + inches / (_WIDTH - left - _RIGHT)
        axes.text(x, -1.05, head, color=canvas.GREY, fontsize=9, **style)
        for row, error in enumerate(column):
            colour = canvas.FAILURE if error == np.inf else "black"
            axes.text(x, row, digits_or_fails(error), color=colour, **style)
    below = -0.72 / height
    canvas.digits_bar(axes, (0, below, 0.7, 0.11 / height), best_first=True)
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (0.75, below + 0.055 / height)}
    axes.legend([Patch(color=canvas.FAILURE)], ["fails"], **place)
    return canvas.finish(axes, "ranking", "How many digits of p are right, where real tests land?")
