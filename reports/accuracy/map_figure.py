"""Each method's map of correct digits. They differ only in their cells, so they share a frame."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pvbench.harness.r_sets import SetFacts
from pvbench.harness.table import ErrorTable
from pvbench.harness.wording import short
from pvbench.reports.accuracy import plane
from pvbench.reports.accuracy.judging import OUTSIDE, STOPPED, for_csv, judged
from pvbench.reports.accuracy.standings import Profile
from pvbench.reports.drawing import canvas, digits_map, scales
from pvbench.reports.drawing.canvas import Picture

_SIZE = 5.6, 3.3
_P_TICKS = np.array([1, 0.5, 0.05, 1e-3, 1e-8, 1e-15, plane.LEAST_P])
_T_TICKS = np.array([1e-9, 1e-6, 1e-3, 1, 2, 5, 10, 20, 40, 1e4, 1e6])
#: A cell outside the method's domain has this dot, so that colour alone need not tell that.
_DOT: dict[str, Any] = {"marker": ".", "color": "#444444", "markersize": 2, "markeredgewidth": 0}


def map_figures(
    name: str, profiles: Sequence[Profile], shape: tuple[int, int], sets: Sequence[SetFacts]
) -> dict[str, list[Picture]]:
    """By profile: its map, and a second one if it was also measured at whole df."""
    axes, dots = _frame(name, sets)
    samples = [name, name + plane.AT_WHOLE_DF]
    wanted = [(one, sample) for one in profiles for sample in samples if sample in one.tables]

    def overlays() -> Iterator[canvas.Overlay]:
        for profile, sample in wanted:
            ending, table = sample.removeprefix(name), profile.tables[sample]
            which = ending or (" at fractional df" if samples[1] in profile.tables else "")
            yield canvas.Overlay(
                name=f"{name}-{profile.name}{ending}",
                title=f"Map of {profile.title}{which}",
                artists=[*_cells(axes, table, shape), dots],
                numbers=for_csv(table),
            )

    found: dict[str, list[Picture]] = {}
    for (profile, _), picture in zip(wanted, canvas.finish_each(axes, overlays()), strict=True):
        found.setdefault(profile.name, []).append(picture)
    return found


def _frame(name: str, sets: Sequence[SetFacts]) -> tuple[Axes, Artist]:
    """The axes with their keys, and the dots of the eight sets, which go over every map."""
    practical, (low, high) = name == plane.PRACTICAL_MAP, plane.DF_DECADES[name]
    axes = canvas.new_axes("df", "p" if practical else "t", right=0.9, size=_SIZE, top=0.56)
    axes.set(xlim=(low, high), ylim=(0, 1), autoscale_on=False)
    ticks = range(low, high + 1, 2 if practical else 3)
    axes.set_xticks(ticks, map(scales.decade_text, ticks))
    levels, height_of = (
        (_P_TICKS, plane.height_of_p) if practical else (_T_TICKS, plane.height_of_t)
    )
    axes.set_yticks(height_of(levels), map(short, levels))
    digits_map.key(axes, (1.04, 0, 0.04, 1))
    heights = height_of(np.array([float(one.truth) if practical else abs(one.t) for one in sets]))
    style: dict[str, Any] = {"color": "white", "markeredgecolor": "black", "markersize": 4.5}
    (dots,) = axes.plot(np.log10([fact.df for fact in sets]), heights, "o", **style)
    keys = {
        "fails": Patch(color=canvas.FAILURE),
        "stopped by a cap": Patch(color=canvas.CAPPED),
        "the sets": dots,
        "outside domain": Line2D([], [], linestyle="", marker=".", color=_DOT["color"]),
    } | ({} if practical else {"p underflows": Patch(color=canvas.NO_DIGITS)})
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    place |= {"ncols": len(keys), "columnspacing": 0.7, "labelspacing": 0.2}
    axes.legend(keys.values(), keys, handlelength=1, handletextpad=0.4, fontsize=7.5, **place)
    return axes, dots


def _cells(axes: Axes, table: ErrorTable, shape: tuple[int, int]) -> list[Artist]:
    colours, outside = digits_map.colours(table["digits"], table.failed), table[OUTSIDE]
    colours[table[STOPPED]] = to_rgba(canvas.CAPPED)
    colours[outside, :3] = 0.6 + 0.4 * colours[outside, :3]  # faded towards white
    left, right = axes.get_xlim()
    failed = (table.failed & judged(table)).reshape(shape)
    artists = digits_map.cells(axes, colours.reshape(*shape, 4), failed, (left, right, 0, 1))
    rows, columns = outside.reshape(shape).nonzero()
    middles = left + (columns + 0.5) * (right - left) / shape[1], (rows + 0.5) / shape[0]
    return [*artists, *axes.plot(*middles, linestyle="", **_DOT)]
