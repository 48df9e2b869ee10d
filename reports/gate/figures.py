"""Figures that show the baseline and the current results on the same axes.

In every figure the baseline is blue. The current results are red where they regressed, green where
they improved, and dark grey where they did not change.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reports.drawing import canvas, scales
from pvbench.reports.drawing.canvas import Picture
from pvbench.reports.drawing.scales import ErrorScale
from pvbench.reports.gate import rules
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.convergence import SweptPair, order_text
from pvbench.reports.gate.rules import Change
from pvbench.reports.gate.sizes import relative_bound
from pvbench.reports.gate.tables import methods_in

#: The legend goes above the plot. That keeps a figure narrow enough to read on a phone.
LAYOUT: dict[str, Any] = {"size": (5.6, 4.2), "right": 0.25, "top": 0.98}
BASELINE, PALE_BASELINE = canvas.PALETTE[0], "#A9D2EC"
STYLES = {
    rules.UNCHANGED: {"color": "#333333", "marker": "."},
    rules.BETTER: {"color": canvas.PALETTE[2], "marker": "v"},
    rules.FIXED: {"color": "#005C43", "marker": "s"},
    rules.WORSE: {"color": canvas.PALETTE[3], "marker": "^"},
    rules.NEWLY_FAILING: {"color": canvas.FAILURE, "marker": "X"},
}
ERROR, CURRENT = "relative error", "current: "


def finish(axes: Axes, name: str, title: str) -> Picture:
    """Put the legend above the plot, and make the picture."""
    place: dict[str, Any] = {
        "loc": "lower left",
        "bbox_to_anchor": (-0.12, 1),
        "borderaxespad": 0.2,
    }
    if labels := axes.get_legend_handles_labels()[1]:
        fits = sum(len(label) + 6 for label in labels) <= 78  # characters across the figure
        columns = len(labels) if fits else math.ceil(len(labels) / 2)
        axes.legend(ncols=columns, handlelength=1.5, handletextpad=0.4, columnspacing=1, **place)
    return canvas.finish(axes, name, title)


def errors_of(comparison: Comparison, ulps: Any) -> Array:
    """Relative errors for a plot. An error under half an ulp is drawn as half an ulp."""
    return np.asarray(relative_bound(np.maximum(ulps, 0.5), comparison.rule.precision))


def error_scale(axes: Axes, comparison: Comparison, errors: Any) -> ErrorScale:
    """An axis for these relative errors, with a line at `--floor` if one was given."""
    errors, rule = np.ravel(errors), comparison.rule
    shown = np.append(errors[~np.isnan(errors)], rule.floor)
    scale = ErrorScale(axes, shown, least=rule.precision.roundoff / 2, most=1)
    if rule.floor:
        height = float(scale.heights(rule.floor))
        axes.axhline(height, color="black", linestyle=":", linewidth=1)
        text, across = f"floor {short(rule.floor, 6)}", axes.get_yaxis_transform()
        axes.text(0.01, height, text, transform=across, va="bottom", fontsize=9)
    return scale


def plot_by_verdict(axes: Axes, x: Array, y: Array, verdicts: Any, prefix: str = "") -> None:
    """Draw each point in the style of its verdict, and count the points in the legend."""
    for verdict, style in STYLES.items():
        if count := np.count_nonzero(chosen := np.asarray(verdicts) == verdict):
            size = 3 if verdict == rules.UNCHANGED else 3.5 if count > 200 else 6
            size += 2 * (len(x) < 300)
            options: dict[str, Any] = {"markersize": size, "markeredgewidth": 0, **style}
            label = f"{prefix}{verdict} ({count:,})"
            axes.plot(x[chosen], y[chosen], linestyle="", label=label, **options)


def plot_baseline(axes: Axes, x: Array, y: Array) -> None:
    """Discs that are larger than the current points, so that they still show under them."""
    size = 5.5 if len(x) > 300 else 7
    options: dict[str, Any] = {"markeredgewidth": 0.5, "markerfacecolor": PALE_BASELINE}
    axes.plot(x, y, "o", color="#5AA5D0", markersize=size, label="baseline", **options)


def overview_figure(comparison: Comparison) -> Picture:
    """A point for each entry, with the same measure of its error in both files."""
    axes = canvas.new_axes(f"{ERROR} in the baseline", f"{ERROR} now", **LAYOUT)
    both = [one for one in comparison.changes if not math.isnan(one.drawn[0])]
    ends = errors_of(comparison, np.array([change.drawn for change in both]).reshape(-1, 2))
    scale = error_scale(axes, comparison, ends)
    axes.set_xticks(scale.ticks[::2], scale.labels[::2])
    axes.set_xlim(*scale.limits)
    axes.plot(scale.limits, scale.limits, color=canvas.GREY, linewidth=0.6)
    x, y = scale.heights(ends).T
    plot_by_verdict(axes, x, y, [change.verdict for change in both])
    title = "Every entry, before and after: a point above the diagonal is less accurate now"
    return finish(axes, "overview", title)


def sweep_figure(comparison: Comparison, pair: SweptPair, name: str) -> Picture:
    """The error on each R test set against the parameter. One set that changed is drawn boldly."""
    sweep, featured = pair.sweep, pair.featured
    axes = canvas.new_axes(sweep.parameter, f"{ERROR} of p", **LAYOUT)
    errors = [errors_of(comparison, np.array(line.ulps)) for line in pair.lines]
    scale, x = error_scale(axes, comparison, errors), scales.parameter_axis(axes, sweep.values)
    verdict = _verdict_along(comparison, pair)
    colours = BASELINE, STYLES[verdict]["color"]
    for i, (line, own) in enumerate(zip(pair.lines, errors, strict=True)):
        for side, (label, values) in enumerate(zip(("baseline", "current"), own, strict=True)):
            style: dict[str, Any] = {"color": colours[side], "linewidth": 0.8, "alpha": 0.25}
            if line is featured:
                order = line.orders[side]
                label += "" if math.isnan(order) else f": order {order_text(order)}"
                style |= {"linewidth": 2.4, "alpha": 1, "marker": "o^"[side], "markersize": 5}
                style |= {"label": label, "zorder": 3}
            elif not featured:  # A wide, pale baseline still shows under an identical line.
                wide = {"color": PALE_BASELINE, "linewidth": 4.5, "zorder": 1.5}
                style |= {"alpha": 1, "label": None if i else label} | ({} if side else wide)
            known = ~np.isnan(values)
            scale.line(x[known], values[known], scales.lane(i, len(errors)), **style)
    title = f"{sweep.name} on R's test sets: unchanged along {sweep.parameter}"
    if featured:
        axes.plot([], [], color=canvas.GREY, linewidth=0.8, alpha=0.5, label="other sets")
        if failing := [one.number for one in pair.lines if np.isinf(one.ulps).all()]:
            label = f"set {failing[0]} fails in both" if len(failing) == 1 else "fails in both"
            axes.plot([], [], "x", color=canvas.GREY, alpha=0.6, label=label)
        what = f"{verdict} along {sweep.parameter}"
        if featured.order_changed:
            what = "the order of convergence went from {} to {}".format(
                *map(order_text, featured.orders)
            )
        title = f"{sweep.name} on R's test set {featured.number}: {what}"
    return finish(axes, name, title)


def _verdict_along(comparison: Comparison, pair: SweptPair) -> str:
    """The most serious verdict on the featured set."""
    number = pair.featured.number if pair.featured else None
    own = (c for c in comparison.changed if c.spec in pair.sweep.specs and c.place == number)
    return next((change.verdict for change in own if change.verdict in STYLES), rules.UNCHANGED)


def sets_figure(comparison: Comparison) -> Picture | None:
    """Each method at its defaults, on each of R's test sets."""
    methods = {spec: i for i, spec in enumerate(methods_in(comparison.current))}
    changes, x = [], []
    for change in comparison.changes:
        if change.spec in methods and isinstance(change.place, int) and change.verdict in STYLES:
            changes.append(change)
            x.append(methods[change.spec] + (change.place - 4.5) / 10)
    if not changes:
        return None
    title = "Each method on R's eight test sets, which run from left to right in its column"
    return _columns_figure(comparison, changes, np.array(x), list(methods), "sets", title)


def entries_figure(comparison: Comparison, spec: str, name: str) -> Picture | None:
    """One spec in each set and region, for a change that no single points show."""
    own = [one for one in comparison.changes if one.spec == spec and not math.isnan(one.drawn[0])]
    own.sort(key=lambda one: (isinstance(one.place, str), one.where))
    if not own:
        return None
    labels, title = [one.where for one in own], f"{spec} in each set and region"
    return _columns_figure(comparison, own, np.arange(float(len(own))), labels, name, title)


def _columns_figure(
    comparison: Comparison,
    changes: Sequence[Change],
    x: Array,
    labels: Sequence[str],
    name: str,
    title: str,
) -> Picture:
    """Entries in labelled columns, each with a line from its baseline error to its current one."""
    axes = canvas.new_axes("", ERROR, bottom=0.9, **LAYOUT)
    ends = errors_of(comparison, np.array([change.drawn for change in changes]))
    before, after = error_scale(axes, comparison, ends).heights(ends).T
    axes.vlines(x, before, after, canvas.GREY, linewidth=0.7)
    plot_baseline(axes, x, before)
    plot_by_verdict(axes, x, after, [change.verdict for change in changes], CURRENT)
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    texts = [canvas.clipped(label, 15) for label in labels]
    axes.set_xticks(range(len(labels)), texts, fontsize=9, **slanted)
    axes.grid(False, axis="x")
    axes.set_xlim(-0.6, len(labels) - 0.4)
    for column in range(0, len(labels), 2):
        axes.axvspan(column - 0.5, column + 0.5, color="#f4f4f4", linewidth=0, zorder=0)
    return finish(axes, name, title)
