"""Figures of the whole domain: lines through it, and what accuracy costs."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reports.accuracy.cost import Cost
from pvbench.reports.accuracy.lines import Line
from pvbench.reports.drawing import canvas
from pvbench.reports.drawing.canvas import ErrorScale, Picture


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
