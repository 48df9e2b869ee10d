"""Figures of current results against a baseline."""

import math
from typing import Any

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import stacked
from pvbench.harness.problems.tails import TWO_SIDED
from pvbench.harness.results.format import OTHER_SIGN, StoredSweep
from pvbench.reports.drawing import canvas, scatter
from pvbench.reports.drawing.canvas import ErrorScale, Picture
from pvbench.reports.gate import rules as gate
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.groups import Group, find_extent, lead_points
from pvbench.reports.gate.names import ACROSS_PRACTICAL
from pvbench.reports.gate.rules import Change
from pvbench.reports.gate.stored import Results

_LEAST, _MOST = 0.1, 1e17
#: A figure along one input goes this factor past the points that changed.
_MARGIN = 1e4
_RING: dict[str, Any] = {
    "linestyle": "",
    "marker": "o",
    "markersize": 7,
    "markerfacecolor": "none",
    "color": canvas.FAILURE,
}
_STYLES = {
    gate.UNCHANGED: ("#aaaaaa", "."),
    gate.BETTER: (canvas.PALETTE[0], "v"),
    gate.FIXED: (canvas.PALETTE[2], "s"),
    gate.WORSE: (canvas.PALETTE[3], "^"),
    gate.NEWLY_FAILING: (canvas.FAILURE, "X"),
}


def overview_figure(comparison: Comparison) -> Picture:
    axes = canvas.new_axes("baseline error, ulps", "current error, ulps", right=1.9)
    both = [change for change in comparison.changes if change.verdict in _STYLES]
    ends = np.array([change.drawn for change in both]).reshape(-1, 2)
    scale = ErrorScale(axes, ends, _LEAST, _MOST)
    axes.set_xticks(scale.ticks[::2], scale.labels[::2])
    axes.set_xlim(*scale.limits)
    edge = np.array([scale.low, math.log10(gate.FLOOR_ULPS), scale.high])
    limit = np.maximum(edge, edge[1]) + math.log10(comparison.rule.factor)
    axes.plot(edge, edge, color=canvas.GREY, linewidth=0.6)
    label = f"{comparison.rule.factor:g} × baseline"
    axes.plot(edge, limit, "--", color=canvas.GREY, linewidth=0.8, label=label)
    for verdict, (colour, marker) in _STYLES.items():
        if len(chosen := ends[[change.verdict == verdict for change in both]]):
            label = f"{verdict} ({len(chosen):,})"
            axes.plot(*scale.heights(chosen).T, marker, color=colour, markersize=5, label=label)
    for verdict in (gate.GONE, gate.NEW):
        if count := comparison.counts.get(verdict):
            axes.plot([], [], " ", label=f"{verdict} ({count:,})")
    canvas.legend(axes)
    return canvas.finish(axes, "overview", "Did any result get less accurate?")


def _ulps(results: Results, sweep: StoredSweep, number: int) -> np.ndarray:
    """NaN where the file has no such entry."""
    records = [results.records.get((spec, number)) for spec in sweep.specs]
    return np.array([record.measures["ulps"] if record else math.nan for record in records])


def sweep_overlay(comparison: Comparison, sweep: StoredSweep) -> Picture:
    axes = canvas.new_axes(sweep.parameter, "error, ulps")
    places = {place for spec, place in comparison.current.records if spec in sweep.specs}
    numbers = sorted(place for place in places if isinstance(place, int))
    lines = np.array(
        [[_ulps(r, sweep, n) for r in (comparison.baseline, comparison.current)] for n in numbers]
    )
    scale = ErrorScale(axes, lines[~np.isnan(lines)], _LEAST, _MOST)
    x = canvas.parameter_axis(axes, sweep.values)
    verdicts = {(change.spec, change.place): change.verdict for change in comparison.changed}
    axes.plot([], [], "--", color=canvas.GREY, label="baseline")
    axes.plot([], [], "-", color=canvas.GREY, label="current")
    for i, (number, (before, after)) in enumerate(zip(numbers, lines, strict=True)):
        own = [verdicts.get((spec, number)) for spec in sweep.specs]
        style, lane = canvas.set_style(number), canvas.lane(i, len(numbers))
        style["alpha"] = 1 if any(own) else 0.25
        had, has = ~np.isnan(before), ~np.isnan(after)
        dashed = {"linestyle": "--", "linewidth": 0.9, "marker": ""}
        scale.line(x[had], before[had], lane, **style | dashed)
        scale.line(x[has], after[has], lane, label=f"set {number}", **style)
        if (bad := has & np.array([verdict in gate.REGRESSIONS for verdict in own])).any():
            axes.plot(x[bad], scale.heights(after[bad], lane), **_RING)
    axes.plot([], [], label="regressed", **_RING)
    canvas.legend(axes)
    title = f"{sweep.name}: what changed along {sweep.parameter}?"
    return canvas.finish(axes, f"sweep-{sweep.name}-{sweep.parameter}", title)


def entries_overlay(spec: str, changes: list[Change], name: str) -> Picture:
    """One spec in each set and region, for a change that no single points show."""
    axes = canvas.new_axes("", "error, ulps")
    left, bottom, width, height = axes.get_position().bounds
    axes.set_position((left, bottom + 0.06, width, height - 0.06))
    ends = np.array([change.drawn for change in changes])
    scale, x = ErrorScale(axes, ends, _LEAST, _MOST), np.arange(len(changes))
    before, after = scale.heights(ends).T
    axes.vlines(x, before, after, canvas.GREY, linewidth=1)
    axes.plot(
        x, before, "o", color="black", markerfacecolor="white", markersize=7, label="baseline"
    )
    for verdict, (colour, marker) in _STYLES.items():
        if any(chosen := [change.verdict == verdict for change in changes]):
            axes.plot(x[chosen], after[chosen], marker, color=colour, markersize=7, label=verdict)
    labels = [canvas.clipped(change.where, 12) for change in changes]
    axes.set_xticks(x, labels, rotation=50, ha="right", rotation_mode="anchor", fontsize=9)
    canvas.legend(axes)
    return canvas.finish(axes, name, f"{spec}: where did it change?")


def plane_figure(comparison: Comparison, changes: list[Change], name: str, title: str) -> Picture:
    """The points of some entries of the file's problem, each marked by what became of it."""
    verdicts: dict[int | str, Any] = {}
    inputs = {}
    for change in reversed(changes):  # so that the worse verdict on a point is the one kept
        if (record := comparison.records(change)[1]) and record.trace:
            key = change.place
            inputs[key] = record.trace.inputs
            verdicts.setdefault(key, np.full(len(record.trace.ulps), gate.UNCHANGED, object))
            if change.moved is not None:
                verdicts[key][np.flatnonzero(change.moved)] = change.verdict
    rows, marks = stacked(inputs.values()), np.concatenate(list(verdicts.values()))
    problem = comparison.current.problem
    with np.errstate(all="ignore"):
        coordinates = problem.coordinates(rows)
        usual = (*problem.usual, ACROSS_PRACTICAL)
        if all(change.where.removesuffix(OTHER_SIGN) in usual for change in changes):
            t, df = problem.locate(rows)
            coordinates = {"df": df, scatter.P_VALUE: oracle.pvalue(t, df)}
        axes, x, y = scatter.plane(coordinates, right=1.9)
    for verdict, (colour, marker) in _STYLES.items():
        if count := np.count_nonzero(chosen := marks == verdict):
            size = 2 if verdict == gate.UNCHANGED else 3 if count > 200 else 5
            size += 2 * (len(marks) < 300)
            style: dict[str, Any] = {"color": colour, "markersize": size, "markeredgewidth": 0}
            axes.plot(x[chosen], y[chosen], marker, label=f"{verdict} ({count:,})", **style)
    canvas.legend(axes, "points")
    return canvas.finish(axes, name, title)


def along_figure(comparison: Comparison, group: Group, name: str) -> Picture:
    """The error at each point of the leading entry, along the input that best shows the change."""
    (old, new), (inputs, moved) = comparison.records(group.lead), lead_points(comparison, group)
    assert old and old.marks and new and new.trace
    along = extent.name if (extent := find_extent(inputs, moved)) else next(iter(inputs))
    sizes = inputs[along]
    with np.errstate(all="ignore"):
        near = (sizes[moved].min() / _MARGIN <= sizes) & (sizes <= sizes[moved].max() * _MARGIN)
        shown, moved = np.flatnonzero(near), moved[near]
        before = old.marks.ulps[shown]
        after = np.where(new.trace.failed, np.inf, np.maximum(new.trace.ulps, 1))[shown]
        axes, x, _ = scatter.plane({along: sizes[shown], "error, ulps": after}, right=1.9)
    scale = ErrorScale(axes, [before, after], gate.FLOOR_ULPS, _MOST)
    hollow: dict[str, Any] = {"color": "black", "markerfacecolor": "none", "markeredgewidth": 0.5}
    axes.plot(x, scale.heights(before), "o", label="baseline, at most", **hollow)
    for verdict, chosen in ((gate.UNCHANGED, ~moved), (group.lead.verdict, moved)):
        colour, marker = _STYLES[verdict]
        label = f"now {verdict} ({chosen.sum():,})" if chosen is moved else "now, the others"
        axes.plot(x[chosen], scale.heights(after[chosen]), marker, color=colour, label=label)
    canvas.legend(axes)
    return canvas.finish(axes, name, f"{new.spec}, {new.where}: at which {along} did it change?")


def group_figure(comparison: Comparison, group: Group, name: str) -> Picture | None:
    """The one figure that shows a group best. Entries that are gone have none."""
    lead, (inputs, _) = group.lead, lead_points(comparison, group)
    record = comparison.records(lead)[1]
    if not record:
        return None
    if inputs and record.trace:
        details = record.trace.details
        if details and not (lead.place == ACROSS_PRACTICAL and details.names == TWO_SIDED.inputs):
            return along_figure(comparison, group, name)
        title = f"{lead.spec}, {lead.where}: where did it change?"
        return plane_figure(comparison, [lead], name, title)
    own = [one for one in comparison.changes if one.spec == lead.spec and one.verdict in _STYLES]
    own.sort(key=lambda one: (isinstance(one.place, str), one.where))
    return entries_overlay(lead.spec, own, name)
