"""Figures of the whole domain: maps, lines through it, and what accuracy costs."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from pvbench.reference.error import MAX_DIGITS, UNIT_ROUNDOFF
from pvbench.reports.measure.cost import Cost
from pvbench.reports.measure.plane import DF_DECADES, T_DECADES, Line, Map
from pvbench.reports.measure.sets import SetFacts
from pvbench.reports.measure.tally import Worst
from pvbench.reports.show import canvas
from pvbench.reports.show.canvas import ErrorScale, Picture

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


def line_figure(line: Line) -> Picture:
    axes = canvas.new_axes(line.variable, "relative error", right=1.7)
    errors, x = line.curves.errors, np.log10(line.curves.along)
    scale = ErrorScale(axes, list(errors.values()))
    canvas.decades(axes.xaxis)
    for i, (spec, curve) in enumerate(errors.items()):
        style: dict[str, Any] = {"label": spec, "color": canvas.colour_of(spec), "linewidth": 1.2}
        # Methods often share an error exactly; dashes let the one beneath show.
        style["linestyle"] = ("-", "-", "-", (0, (4, 3)), (0, (3, 4)), "-", (0, (2, 5)))[i % 7]

        scale.line(x, curve, canvas.lane(i, len(errors)), **style)
    level = scale.heights((1 + line.condition) * UNIT_ROUNDOFF)
    label = "conditioning"
    axes.fill_between(
        x, scale.limits[0], level, color=canvas.GREY, alpha=0.25, linewidth=0, label=label
    )
    canvas.legend(axes)
    title = f"How does the error change along {line.variable}, at {line.held}?"
    return canvas.finish(axes, f"along-{line.variable}", title)


def cost_figure(costs: Sequence[Cost], front: Sequence[Cost], error: str) -> Picture:
    word = {"median_error": "median", "max_error": "worst"}[error]
    axes = canvas.new_axes("nanoseconds a value", f"{word} relative error", right=1.7)
    scale = ErrorScale(axes, [getattr(cost, error) for cost in costs], least=1e-17)
    canvas.decades(axes.xaxis)

    def place(some: Sequence[Cost]) -> tuple[Any, list[float]]:
        return np.log10([cost.seconds * 1e9 for cost in some]), [getattr(c, error) for c in some]

    x, errors = place(front)
    wide: dict[str, Any] = {"color": canvas.GREY, "alpha": 0.35, "linewidth": 6}
    axes.step(x, scale.heights(errors), where="post", label="Pareto front", **wide)
    methods = list(dict.fromkeys(cost.method for cost in costs))
    for i, (method, own) in enumerate(groupby(costs, lambda cost: cost.method)):
        for j, (_, moved) in enumerate(groupby(own, lambda cost: cost.parameter)):
            x, errors = place(list(moved))
            style: dict[str, Any] = {"color": canvas.colour_of(method), "marker": "o"}
            style |= {"linestyle": ":"} if j else {"label": method}
            style["markersize"] = 7 if len(errors) == 1 else 3
            scale.line(x, errors, canvas.lane(i, len(methods)), **style)
    canvas.legend(axes)
    return canvas.finish(
        axes, f"cost-{word}", f"What does a smaller {word} error cost on everyday points?"
    )
