"""Every method and peer at every sampled point of the ranked range."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from pvbench.reference.arrays import Array
from pvbench.reference.error import digits_of
from pvbench.reports.accuracy.outcomes import Outcomes, long_columns
from pvbench.reports.accuracy.ranked_range import RankedRange
from pvbench.reports.accuracy.standings import Profile
from pvbench.reports.accuracy.tables import digits_or_fails, median_and_worst
from pvbench.reports.drawing import canvas, digits_map
from pvbench.reports.drawing.canvas import Picture

_INCHES_A_ROW, _TOP, _BOTTOM = 0.235, 0.62, 1.3
_WIDTH, _RIGHT = 7.4, 1.3
_OUTSIDE = "#d9d9d9"


def _bar(found: Outcomes) -> Array:
    """RGBA for each point: the judged ones from best to worst, the stopped, and those outside."""
    errors = np.sort(found.errors[found.judged])
    stopped = np.tile(to_rgba(canvas.CAPPED), (found.stopped.sum(), 1))
    outside = np.tile(to_rgba(_OUTSIDE), (found.outside.sum(), 1))
    return np.concatenate(
        [digits_map.colours(digits_of(errors), np.isinf(errors)), stopped, outside]
    )


def ranking_figure(ranking: Sequence[Profile], at: RankedRange) -> Picture:
    count, points = len(ranking), at.sampled
    labels = [canvas.clipped(one.title, 34) for one in ranking]
    height, left = _INCHES_A_ROW * count, 0.25 + 0.078 * max(map(len, labels))
    axes = canvas.new_axes(
        f"share of the {points:,} sampled points, from its best to its worst",
        "",
        left=left,
        right=_RIGHT,
        size=(_WIDTH, _TOP + height + _BOTTOM),
        top=_TOP,
        bottom=_BOTTOM,
    )
    colours = np.array([_bar(one.ranked[:points]) for one in ranking])
    axes.imshow(colours, extent=(0, 1, count - 0.5, -0.5), aspect="auto", interpolation="nearest")
    axes.hlines(np.arange(count + 1) - 0.5, 0, 1, "white", linewidth=4)
    axes.set_yticks(range(count), labels)
    axes.tick_params("y", length=0)
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center"}
    columns = zip(*(median_and_worst(one, points) for one in ranking), strict=True)
    for inches, head, column in zip((0.6, 1.15), ("median", "worst"), columns, strict=True):
        x = 1 + inches / (_WIDTH - left - _RIGHT)
        axes.text(x, -1.05, head, color=canvas.GREY, fontsize=9, **style)
        for row, error in enumerate(column):
            colour = canvas.FAILURE if error == np.inf else "black"
            axes.text(x, row, digits_or_fails(error), color=colour, **style)
    below = -0.72 / height
    digits_map.key(axes, (0, below, 0.55, 0.11 / height)).invert_xaxis()
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (0.6, below - 0.1 / height)}
    keys = {"fails": canvas.FAILURE, "stopped by our cap": canvas.CAPPED}
    keys["outside its domain"] = _OUTSIDE
    axes.legend([Patch(color=colour) for colour in keys.values()], keys, labelspacing=0.2, **place)
    numbers = long_columns({one.name: one.ranked[:points] for one in ranking}, at.points[:points])
    title = f"How many digits of p are right, at {at.about}?"
    return canvas.finish(axes, "ranking", title, numbers)
