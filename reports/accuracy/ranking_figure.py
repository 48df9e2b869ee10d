"""A bar for each method and library, with a stripe for each point of the wide sample."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from pvbench.harness.table import ErrorTable
from pvbench.harness.wording import digits_cell
from pvbench.reference.arrays import Array
from pvbench.reports.accuracy.judging import STOPPED, Tally, for_csv, judged
from pvbench.reports.accuracy.ranked_range import RankedRange
from pvbench.reports.accuracy.standings import Profile
from pvbench.reports.accuracy.tables import worst_text
from pvbench.reports.drawing import canvas, digits_map
from pvbench.reports.drawing.canvas import Picture

_INCHES_A_ROW, _TOP, _BOTTOM = 0.235, 0.62, 1.3
_WIDTH, _RIGHT = 8.6, 1.45


def _bar(table: ErrorTable) -> Array:
    """RGBA for each point: the judged ones from best to worst, and then the others."""
    counts = judged(table)
    colours = digits_map.colours(np.where(counts, table["digits"], np.nan), table.failed & counts)
    colours[table[STOPPED]] = to_rgba(canvas.CAPPED)
    return colours[np.lexsort((table.sizes, ~table[STOPPED], ~counts))]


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
    tables = [one.ranked.where(slice(points)) for one in ranking]
    colours = np.array([_bar(table) for table in tables])
    digits_map.cells(axes, colours, np.zeros((count, points), bool), (0, 1, -0.5, count - 0.5))
    axes.set_ylim(count - 0.5, -0.5)
    axes.hlines(np.arange(count + 1) - 0.5, 0, 1, "white", linewidth=4)
    axes.set_yticks(range(count), labels)
    axes.tick_params("y", length=0)
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center"}
    tallies = [Tally.of(one.ranked, at.is_sampled) for one in ranking]
    medians = ["limit" if one.at_the_limit else digits_cell(one.median, 0) for one in tallies]
    for inches, head, column in (
        (0.6, "median", medians),
        (1.3, "worst", map(worst_text, tallies)),
    ):
        x = 1 + inches / (_WIDTH - left - _RIGHT)
        axes.text(x, -1.05, head, color=canvas.GREY, fontsize=9, **style)
        for row, text in enumerate(column):
            axes.text(x, row, text, **style)
    below = -0.72 / height
    digits_map.key(axes, (0, below, 0.4, 0.11 / height)).invert_xaxis()
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (0.45, below - 0.1 / height)}
    keys = {"fails": canvas.FAILURE, "stopped by a cap": canvas.CAPPED}
    keys["outside its domain, or p underflows"] = canvas.NO_DIGITS
    axes.legend([Patch(color=colour) for colour in keys.values()], keys, labelspacing=0.2, **place)
    title = f"Correct digits at each point, with {at.about}"
    return canvas.finish(axes, "ranking", title, for_csv(ErrorTable.joined(tables)))
