"""Maps of correct digits. They differ only in their cells, so the frame is drawn once for all."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from pvbench.harness.r_sets import SetFacts
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reports.accuracy import plane
from pvbench.reports.accuracy.plane import Map
from pvbench.reports.drawing import canvas
from pvbench.reports.drawing.canvas import Picture

_UNDERFLOW = "#e4e4e4"
_SIZE = 4.8, 4.2


def practical_maps(maps: Sequence[Map], sets: Sequence[SetFacts]) -> list[Picture]:
    axes = _frame("p", plane.PRACTICAL_DF_DECADES, 2, (0, float(plane.height_of(plane.LEAST_P))))
    levels = np.array([1, 0.5, 0.05, 1e-3, 1e-8, 1e-15, plane.LEAST_P])
    axes.set_yticks(plane.height_of(levels), map(short, levels))
    heights = plane.height_of(np.array([float(fact.truth) for fact in sets]))
    dots = _dots(axes, sets, heights, size=5)
    _key(axes, {"fails": Patch(color=canvas.FAILURE), "the eight sets": dots})
    return _pictures(axes, maps, dots, "map", "where is it accurate in practice?")


def whole_maps(maps: Sequence[Map], sets: Sequence[SetFacts]) -> list[Picture]:
    low, high = plane.T_DECADES
    axes = _frame("t", plane.DF_DECADES, 3, (low, high))
    axes.set_yticks(ticks := range(low, high + 1, 3), map(canvas.decade_text, ticks))
    dots = _dots(axes, sets, np.log10([abs(fact.t) for fact in sets]), size=3.5)
    keys = {"fails": Patch(color=canvas.FAILURE), "p < 2e-308": Patch(color=_UNDERFLOW)}
    _key(axes, {**keys, "the eight sets": dots})
    return _pictures(axes, maps, dots, "whole-map", "where does it break?")


def _frame(ylabel: str, decades: tuple[int, int], step: int, ylim: tuple[float, float]) -> Axes:
    axes = canvas.new_axes("df", ylabel, right=0.8, size=_SIZE, top=0.7)
    axes.set(xlim=decades, ylim=ylim, autoscale_on=False)
    ticks = range(decades[0], decades[1] + 1, step)
    axes.set_xticks(ticks, map(canvas.decade_text, ticks))
    canvas.digits_bar(axes, (1.04, 0, 0.04, 1))
    return axes


def _dots(axes: Axes, sets: Sequence[SetFacts], heights: Array, size: float) -> Artist:
    style: dict[str, Any] = {"color": "white", "markeredgecolor": "black", "markersize": size}
    return axes.plot(np.log10([fact.df for fact in sets]), heights, "o", **style)[0]


def _key(axes: Axes, keys: dict[str, Artist]) -> None:
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    axes.legend(keys.values(), keys, ncols=len(keys), handlelength=1.2, columnspacing=1, **place)


def _pictures(
    axes: Axes, maps: Sequence[Map], dots: Artist, stem: str, subject: str
) -> list[Picture]:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()

    def versions() -> Iterator[canvas.Version]:
        for cells in maps:
            colours = canvas.digits_colours(cells.digits, cells.failed)
            colours[cells.underflows & ~cells.failed] = to_rgba(_UNDERFLOW)
            height, width = cells.failed.shape
            x, y = np.linspace(left, right, width + 1), np.linspace(bottom, top, height + 1)
            # A texture too, so that a failure does not depend on seeing red.
            rows, columns = cells.failed.nonzero()
            middles = (x[columns] + x[columns + 1]) / 2, (y[rows] + y[rows + 1]) / 2
            crosses = axes.plot(*middles, "x", color="white", markersize=2.5, markeredgewidth=0.5)
            yield canvas.Version(
                name=f"{stem}-{cells.name}",
                title=f"{cells.name}: {subject}",
                artists=[axes.pcolormesh(x, y, colours), *crosses, dots],
            )

    return canvas.finish_each(axes, versions())
