"""Figures of error against a parameter, and of the stages before the tail."""

import math

import numpy as np
from matplotlib.colors import ListedColormap

from pvbench.reference.error import MAX_DIGITS, UNIT_ROUNDOFF, Status, correct_digits
from pvbench.reports.accuracy.stages import Curves
from pvbench.reports.accuracy.sweeps import Grid, Sweep
from pvbench.reports.advice.explain import PARTS, Explanation
from pvbench.reports.drawing import canvas
from pvbench.reports.drawing.canvas import ErrorScale, Picture
from pvbench.reports.measuring.wording import short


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
    image = axes.imshow(
        digits, canvas.DIGITS_COLOURS, vmin=0, vmax=MAX_DIGITS, origin="lower", aspect="auto"
    )
    marks = np.ma.masked_where(~failed, failed)
    axes.imshow(marks, ListedColormap([canvas.FAILURE]), origin="lower", aspect="auto")
    for (row, column), value in np.ndenumerate(digits):
        text = "×" if failed[row, column] else str(math.floor(value))
        colour = "black" if value > 9 else "white"
        axes.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)
    for axis, values in zip((axes.yaxis, axes.xaxis), grid.values, strict=True):
        axis.set_ticks(range(len(values)), [short(value, 4) for value in values])
    bar = axes.inset_axes((1.04, 0, 0.04, 1))
    axes.figure.colorbar(image, bar, label="correct digits on the worst set")
    title = "{}: which {} goes with which {}?".format(grid.name, *grid.parameters)
    return canvas.finish(axes, f"grid-{grid.name}", title)


def curves_figure(curves: Curves, name: str, title: str, xlabel: str, ylabel: str) -> Picture:
    axes = canvas.new_axes(xlabel, ylabel)
    scale = ErrorScale(axes, list(curves.errors.values()))
    canvas.decades(axes.xaxis)
    for i, (spec, errors) in enumerate(curves.errors.items()):
        lane = canvas.lane(i, len(curves.errors))
        scale.line(np.log10(curves.along), errors, lane, label=spec, color=canvas.colour_of(spec))
    if ylabel.startswith("relative"):
        scale.floor()
    canvas.legend(axes)
    return canvas.finish(axes, name, title)


def parts_figure(spec: str, explanations: tuple[Explanation, ...]) -> Picture:
    axes = canvas.new_axes("set", "relative error")
    totals = [math.inf if one.status != "ok" else one.total for one in explanations]
    parts = np.array([[one.parts[part] or 0.0 for part in PARTS] for one in explanations])
    scale, x = ErrorScale(axes, [*totals, *parts.flat]), np.arange(len(explanations))
    for i, part in enumerate(PARTS):
        heights = scale.heights(parts[:, i]) - scale.low
        place = x + (i - 2) * 0.16
        bars = axes.bar(place, heights, 0.16, scale.low, color=canvas.PALETTE[i])
        axes.fill([], [], color=canvas.PALETTE[i], label=part)
        for bar, value in zip(bars, parts[:, i], strict=True):
            bar.set(hatch="////" if value < 0 else "", edgecolor="white", linewidth=0)
    axes.hlines(scale.heights(totals), x - 0.42, x + 0.42, "black", label="total")
    axes.set_xticks(x, [str(one.set) for one in explanations])
    axes.grid(False, axis="x")
    canvas.legend(axes, "hatched: negative")
    return canvas.finish(axes, f"parts-{spec}", f"{spec}: which stage does the error come from?")
