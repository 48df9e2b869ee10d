"""Figures of error against a parameter, and of the stages before the tail."""

import math

import numpy as np
from matplotlib.axes import Axes

from pvbench.harness.wording import short
from pvbench.reference.error import UNIT_ROUNDOFF, Status, correct_digits
from pvbench.reports.accuracy.stages import Curves
from pvbench.reports.accuracy.sweeps import Grid, Sweep
from pvbench.reports.drawing import canvas
from pvbench.reports.drawing.canvas import ErrorScale, Picture


def sweep_figure(sweep: Sweep) -> Picture:
    axes = canvas.new_axes(sweep.parameter, "relative error", right=1.95 if sweep.fits else 1.55)
    # A value that did not converge is still worth seeing: it is drawn at its error, and crossed.
    unfinished = np.array(
        [[e.status == str(Status.NOT_CONVERGED) for e in row] for row in sweep.entries]
    )
    failed = np.array([[e.failed for e in row] for row in sweep.entries])
    errors = np.where(
        failed & ~unfinished, np.inf, [[e.error for e in row] for row in sweep.entries]
    )
    scale, x = ErrorScale(axes, errors), canvas.parameter_axis(axes, sweep.values)
    fits = {fit.set: fit for fit in sweep.fits}
    for i, entry in enumerate(sweep.entries[0]):
        label = f"set {entry.set}"
        if fit := fits.get(entry.set):
            label += f": {fit.order:.2f} ({fit.expected:.2f})"
        elif np.isinf(errors[:, i]).all():
            label += ": fails"
        lane = canvas.lane(i, errors.shape[1])
        scale.line(x, errors[:, i], lane, label=label, **canvas.set_style(entry.set))
    if unfinished.any():
        crosses = x[unfinished.nonzero()[0]], scale.heights(errors[unfinished])
        axes.plot(*crosses, "x", color=canvas.FAILURE, markersize=7, label="not converged")
    best = sweep.entries[int(np.median(np.abs(errors), axis=1).argmin())]
    scale.floor(UNIT_ROUNDOFF * max(1, *(entry.noise_ulps for entry in best)))
    canvas.legend(axes, "fitted order (theory)" if fits else None)
    title = f"{sweep.name}: how does the error depend on {sweep.parameter}?"
    return canvas.finish(axes, f"sweep-{sweep.name}-{sweep.parameter}", title)


def grid_figure(grid: Grid) -> Picture:
    axes = canvas.new_axes(grid.parameters[1], grid.parameters[0], right=1.1)
    digits = np.vectorize(correct_digits)(grid.errors)
    failed = np.isinf(grid.errors)
    axes.imshow(canvas.digits_colours(digits, failed), origin="lower", aspect="auto")
    for (row, column), value in np.ndenumerate(digits):
        text = "×" if failed[row, column] else str(math.floor(value))
        colour = "black" if value > 9 else "white"
        axes.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)
    for axis, values in zip((axes.yaxis, axes.xaxis), grid.values, strict=True):
        axis.set_ticks(range(len(values)), [short(value, 4) for value in values])
    canvas.digits_bar(axes, (1.04, 0, 0.04, 1), "correct digits on the worst set")
    title = "{}: which {} goes with which {}?".format(grid.name, *grid.parameters)
    return canvas.finish(axes, f"grid-{grid.name}", title)


def lgamma_figure(curves: Curves) -> Picture:
    axes = canvas.new_axes("z", "absolute error of ln Γ(z)")
    _draw_curves(axes, curves)
    canvas.legend(axes)
    return canvas.finish(axes, "lgamma", "How wrong is each lgamma itself?")


def moments_figures(by_offset: Curves, by_scale: Curves) -> list[Picture]:
    def figure(curves: Curves, name: str, xlabel: str, title: str) -> Picture:
        axes = canvas.new_axes(xlabel, "relative error of the sd")
        _draw_curves(axes, curves).floor()
        canvas.legend(axes)
        return canvas.finish(axes, f"moments-{name}", title)

    extreme = "Does the sd survive very large and very small data?"
    return [
        figure(by_offset, "offset", "offset ÷ spread", "What does an offset do to the data's sd?"),
        figure(by_scale, "scale", "scale of the data", extreme),
    ]


def _draw_curves(axes: Axes, curves: Curves) -> ErrorScale:
    scale = ErrorScale(axes, list(curves.errors.values()))
    canvas.decades(axes.xaxis)
    for i, (spec, errors) in enumerate(curves.errors.items()):
        lane = canvas.lane(i, len(curves.errors))
        scale.line(np.log10(curves.along), errors, lane, label=spec, color=canvas.colour_of(spec))
    return scale
