"""Figures of error against a parameter, and of the stages before the tail."""

import numpy as np
from matplotlib.axes import Axes

from pvbench.harness.table import ErrorTable
from pvbench.reports.accuracy.stages import Curves
from pvbench.reports.accuracy.sweeps import Sweep
from pvbench.reports.drawing import canvas, labels
from pvbench.reports.drawing.canvas import ErrorScale, Picture
from pvbench.reports.sweeps import lines, maps


def sweep_figures(sweep: Sweep) -> list[Picture]:
    """On the eight sets, and at the points that they do not reach."""
    name = f"sweep-{sweep.name}-{sweep.parameter}"
    question = f"how does the error depend on {sweep.parameter}"
    near, far = (canvas.new_axes("", "", right=1.75) for _ in range(2))
    for table, axes in ((sweep.on_sets, near), (sweep.far, far)):
        lines.draw_lines(table, axes, table.parameters[0])
        labels.legend(axes)
    far_title = f"{sweep.far['method'][0]}: and at a large df, or far in the tail?"
    return [
        _finish(near, name, f"{sweep.name}: {question} on the eight sets?", sweep.on_sets),
        _finish(far, f"{name}-far", far_title, sweep.far),
    ]


def grid_figure(grid: ErrorTable) -> Picture:
    axes, name = canvas.new_axes("", "", right=1.1), grid["method"][0]
    up, across = grid.parameters
    maps.draw_grid(grid, axes, across, up)
    return _finish(axes, f"grid-{name}", f"{name}: which {up} goes with which {across}?", grid)


def _finish(axes: Axes, name: str, title: str, table: ErrorTable) -> Picture:
    axes.set_title("", loc="left")  # the page's figures have theirs above the axes and the legend
    return canvas.finish(axes, name, title, table)


def lgamma_figure(curves: Curves) -> Picture:
    axes = canvas.new_axes("df", "absolute error of ln B(df/2, ½)")
    _draw_curves(axes, curves)
    canvas.legend(axes)
    title = "How much relative error does each lgamma put into p?"
    return canvas.finish(axes, "lgamma", title, {"df": curves.along, **curves.errors})


def moments_figures(by_offset: Curves, by_scale: Curves) -> list[Picture]:
    def figure(curves: Curves, name: str, xlabel: str, title: str) -> Picture:
        axes = canvas.new_axes(xlabel, "relative error of the sd")
        _draw_curves(axes, curves).floor()
        canvas.legend(axes)
        return canvas.finish(axes, f"moments-{name}", title, {name: curves.along, **curves.errors})

    extreme = "Does the sd survive very large and very small data?"
    return [
        figure(by_offset, "offset", "offset ÷ spread", "What does an offset do to the data's sd?"),
        figure(by_scale, "scale", "scale of the data", extreme),
    ]


def _draw_curves(axes: Axes, curves: Curves) -> ErrorScale:
    scale = ErrorScale(axes, np.nan_to_num([*curves.errors.values()], posinf=np.inf))
    canvas.decades(axes.xaxis)
    for i, (spec, errors) in enumerate(curves.errors.items()):
        lane = canvas.lane(i, len(curves.errors))
        measured = ~np.isnan(errors)
        x = np.log10(curves.along[measured])
        scale.line(x, errors[measured], lane, label=spec, color=canvas.colour_of(spec))
    return scale
