"""The figure of what accuracy costs."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from pvbench.harness.targets.peers import PEERS
from pvbench.reports.accuracy.cost import Cost
from pvbench.reports.drawing import canvas
from pvbench.reports.drawing.canvas import ErrorScale, Picture


def cost_figure(costs: Sequence[Cost], front: Sequence[Cost], error: str) -> Picture:
    """A setting that a cap stops is left out: its error is the cap's doing."""
    costs = [cost for cost in costs if not cost.capped]
    word = {"median_error": "median", "max_error": "worst"}[error]
    axes = canvas.new_axes(
        "nanoseconds a value", f"{word} relative error", right=1.7, size=(6.4, 4.8)
    )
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
            if method in PEERS:
                style |= {"marker": "*", "markersize": 11, "linestyle": "", "zorder": 3}
            scale.line(x, errors, canvas.lane(i, len(methods)), **style)
    canvas.legend(axes)
    title = f"What does a smaller {word} error cost on everyday points?"
    numbers = {key: [getattr(cost, key) for cost in costs] for key in ("spec", "seconds", error)}
    numbers["on_pareto_front"] = [cost in front for cost in costs]
    return canvas.finish(axes, f"cost-{word}", title, numbers)
