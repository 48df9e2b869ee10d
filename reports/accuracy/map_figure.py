"""Maps of correct digits. They differ only in their cells, so the frame is drawn once for all."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.r_sets import SetFacts
from pvbench.harness.wording import short
from pvbench.reference.error import DOUBLE, Mask, digits_of
from pvbench.reports.accuracy import plane
from pvbench.reports.accuracy.outcomes import Outcomes, long_columns
from pvbench.reports.accuracy.standings import Profile
from pvbench.reports.drawing import canvas, digits_map
from pvbench.reports.drawing.canvas import Picture

_UNDERFLOW = "#e4e4e4"
_SIZE = 4.8, 4.4
_P_TICKS = np.array([1, 0.5, 0.05, 1e-3, 1e-8, 1e-15, plane.LEAST_P])
_T_TICKS = np.array([1e-9, 1e-6, 1e-3, 1, 2, 5, 10, 20, 40, 1e4, 1e6])
_QUESTIONS = {
    plane.PRACTICAL_MAP: "where is it accurate in practice?",
    plane.WHOLE_MAP: "where does it break?",
}
#: Marks in the cells, so that neither a failure nor the domain is told by colour alone.
_CROSS: dict[str, Any] = {
    "marker": "x",
    "color": "white",
    "markersize": 2.5,
    "markeredgewidth": 0.5,
}
_DOT: dict[str, Any] = {"marker": ".", "color": "#444444", "markersize": 2, "markeredgewidth": 0}


def map_figures(
    name: str,
    profiles: Sequence[Profile],
    drawn: Mapping[str, ReferencePoints],
    shape: tuple[int, int],
    sets: Sequence[SetFacts],
) -> list[Picture]:
    """A map of each profile, and a second one if it was also measured at whole df."""
    axes, dots = _frame(name, sets)

    def versions() -> Iterator[canvas.Version]:
        for profile in profiles:
            twins = [one for one in (name, name + plane.AT_WHOLE_DF) if one in profile.outcomes]
            for sample in twins:
                found, at = profile.outcomes[sample], drawn[sample]
                ending = sample.removeprefix(name)
                which = ending or (" at fractional df" if len(twins) > 1 else "")
                yield canvas.Version(
                    name=f"{name}-{profile.name}{ending}",
                    title=f"{profile.title}{which}: {_QUESTIONS[name]}",
                    artists=[*_cells(axes, found, at.truth.nearest < DOUBLE.tiny, shape), dots],
                    numbers=long_columns({profile.name: found}, at),
                )

    return canvas.finish_each(axes, versions())


def _frame(name: str, sets: Sequence[SetFacts]) -> tuple[Axes, Artist]:
    """The axes with their keys, and the dots of the eight sets, which go over every map."""
    practical, (low, high) = name == plane.PRACTICAL_MAP, plane.DF_DECADES[name]
    axes = canvas.new_axes("df", "p" if practical else "t", right=0.8, size=_SIZE, top=0.92)
    axes.set(xlim=(low, high), ylim=(0, 1), autoscale_on=False)
    ticks = range(low, high + 1, 2 if practical else 3)
    axes.set_xticks(ticks, map(canvas.decade_text, ticks))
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
        "stopped by our cap": Patch(color=canvas.CAPPED),
        "the eight sets": dots,
        "outside its domain": Line2D([], [], linestyle="", marker=".", color=_DOT["color"]),
    } | ({} if practical else {"p < 2e-308": Patch(color=_UNDERFLOW)})
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    place |= {"ncols": 2 if practical else 3, "columnspacing": 1, "labelspacing": 0.2}
    axes.legend(keys.values(), keys, handlelength=1.2, fontsize=8, **place)
    return axes, dots


def _cells(axes: Axes, found: Outcomes, underflows: Mask, shape: tuple[int, int]) -> list[Artist]:
    failed = np.isinf(found.errors)
    colours = digits_map.colours(digits_of(found.errors), failed)
    colours[found.stopped] = to_rgba(canvas.CAPPED)
    colours[underflows & ~failed] = to_rgba(_UNDERFLOW)
    colours[found.outside, :3] = 0.6 + 0.4 * colours[found.outside, :3]  # faded towards white
    x, y = np.linspace(*axes.get_xlim(), shape[1] + 1), np.linspace(0, 1, shape[0] + 1)
    artists: list[Artist] = [axes.pcolormesh(x, y, colours.reshape(*shape, 4))]
    for marked, style in ((failed & found.judged, _CROSS), (found.outside, _DOT)):
        rows, columns = marked.reshape(shape).nonzero()
        middles = (x[columns] + x[columns + 1]) / 2, (y[rows] + y[rows + 1]) / 2
        artists += axes.plot(*middles, linestyle="", **style)
    return artists
