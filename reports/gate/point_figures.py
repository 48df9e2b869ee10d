"""Figures of an entry's single points: their errors along one input, and where they lie."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.problems.base import Answer
from pvbench.harness.problems.rows import stacked
from pvbench.harness.results.format import OTHER_SIGN
from pvbench.reference.arrays import Array
from pvbench.reports.drawing import canvas, scatter
from pvbench.reports.drawing.canvas import Picture
from pvbench.reports.gate import figures, rules
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.extent import Extent, P, coordinates
from pvbench.reports.gate.findings import extent_text
from pvbench.reports.gate.groups import direction_of
from pvbench.reports.gate.names import ACROSS_PRACTICAL
from pvbench.reports.gate.pointwise import no_digit_ulps
from pvbench.reports.gate.rules import Change

#: If an input spans more than the square of this factor, a figure shows only the part of it that
#: is within the factor of the points that changed.
_MARGIN = 1e10
_LABELS = {P: "two-sided p", "n": "n, the number of values in the (first) sample"}


class _Points(NamedTuple):
    """The points of one entry. Both files give marks, so an unchanged point has equal errors."""

    inputs: dict[str, Array]
    verdicts: NDArray[np.object_]
    before: Array
    after: Array


def _points(comparison: Comparison, change: Change) -> _Points | None:
    """None if the two files do not have the same points, or if their inputs are not stored."""
    old, new = comparison.records(change)
    if not (old and new and rules.share_points(old, new)):
        return None
    assert old.marks and new.marks
    if not (inputs := coordinates(comparison.current, new)):
        return None
    count = len(new.marks.ulps) if len(old.marks.ulps) == len(new.marks.ulps) else new.marks.sampled
    verdicts = np.full(count, rules.UNCHANGED, object)
    for one in reversed(comparison.changes):  # so that a point keeps its more serious verdict
        if (one.spec, one.place) == (change.spec, change.place) and one.moved is not None:
            if one.also_moved is not None:
                verdicts[one.also_moved] = direction_of(one)
            verdicts[one.moved] = one.verdict
    inputs = {name: values[:count] for name, values in inputs.items()}
    return _Points(inputs, verdicts, old.marks.ulps[:count], new.marks.ulps[:count])


def along_figure(
    comparison: Comparison, change: Change, extent: Extent | None, name: str
) -> Picture | None:
    """The error at each point of one entry, against the input that best shows the change."""
    if not (found := _points(comparison, change)):
        return None
    inputs, verdicts = found.inputs, found.verdicts
    along = extent.name if extent else next(iter(inputs))
    sizes, moved = inputs[along], verdicts != rules.UNCHANGED
    shown = (sizes > 0) & (sizes < np.inf)
    if not shown.any():
        return None
    logs, margin = np.log(np.where(shown, sizes, 1)), np.log(_MARGIN)
    if (moved := moved & shown).any() and np.ptp(logs[shown]) > 2 * margin:
        shown &= (logs[moved].min() - margin <= logs) & (logs <= logs[moved].max() + margin)
    before, after = figures.errors_of(comparison, [found.before[shown], found.after[shown]])
    axes = canvas.new_axes(
        _LABELS.get(along, along), _error_label(comparison, change), **figures.LAYOUT
    )
    x = scatter.placed(axes.xaxis, axes.set_xlim, sizes[shown])
    scale = figures.error_scale(axes, comparison, [before, after])
    heights = scale.heights(after, lane=0.8)
    figures.plot_baseline(axes, x, scale.heights(before, lane=0.2))
    figures.plot_by_verdict(axes, x, heights, verdicts[shown], figures.CURRENT)
    what = change.verdict
    if extent:  # With no-break spaces, a long title is not folded in the middle of the range.
        what += ", only where " + extent_text(extent).replace(" ", "\N{NO-BREAK SPACE}")
    return figures.finish(axes, name, f"{change.spec}, {change.where}: {what}")


def _error_label(comparison: Comparison, change: Change) -> str:
    """The error of a subnormal p is measured relative to the least normal number."""
    record, tiny = comparison.records(change)[1], comparison.rule.precision.tiny
    details = record.trace.details if record and record.trace else None
    if details and ((details.truth > 0) & (details.truth < tiny)).any():
        return f"error ÷ max(p, {tiny:.1e})"
    return figures.ERROR


def plane_figure(
    comparison: Comparison, changes: Sequence[Change], name: str, title: str
) -> Picture | None:
    """Where the points of some entries lie, each marked by its verdict."""
    by_entry = {(one.spec, one.place): one for one in changes}.values()
    found = [points for one in by_entry if (points := _points(comparison, one))]
    if not found or not (comparison.current.is_audit or P in found[0].inputs):
        return None
    inputs = {key: np.concatenate([own.inputs[key] for own in found]) for key in found[0].inputs}
    axes_of = {_LABELS.get(key, key): inputs[key] for key in [*inputs][:2]}
    usual = (*comparison.current.problem.usual, ACROSS_PRACTICAL)
    if P in inputs and all(one.where.removesuffix(OTHER_SIGN) in usual for one in changes):
        axes_of = {"df": inputs["df"], scatter.P_VALUE: inputs[P]}
    axes, x, y = scatter.plane(axes_of, **figures.LAYOUT)
    verdicts = np.concatenate([own.verdicts for own in found])
    before = np.concatenate([own.before for own in found])
    # A point that had no correct digit could not get worse, which is not the same as being sound.
    same = verdicts == rules.UNCHANGED
    lost = same & (before > no_digit_ulps(comparison.rule.precision))
    size = 2 if len(x) > 300 else 5
    for chosen, label, style in (
        (same & ~lost, rules.UNCHANGED, {"marker": ".", "color": "#8a8a8a", "markeredgewidth": 0}),
        (lost, "already wrong", {"marker": "x", "color": "#cfcfcf", "markeredgewidth": 0.7}),
    ):
        if count := int(chosen.sum()):
            options: dict[str, Any] = {"label": f"{label} ({count:,})", "markersize": size, **style}
            axes.plot(x[chosen], y[chosen], linestyle="", **options)
    figures.plot_by_verdict(axes, x, y, np.where(same, "", verdicts))
    return figures.finish(axes, name, title)


def stalls_figure(comparison: Comparison, name: str) -> Picture | None:
    """The inputs that an audit tried, and those at which its function hung or crashed."""
    results, problem = comparison.current, comparison.current.problem
    traces = [
        one.trace for one in results.records.values() if one.trace and coordinates(results, one)
    ]
    stalled = []
    with suppress(LookupError, TypeError, ValueError):
        points = (fault["point"] for fault in results.content["faults"] if fault["stalled"])
        stalled = [(float(point["t"]), float(point["df"])) for point in points]
    if not traces or problem.answer is Answer.LOG_GAMMA:  # an lgamma has no t and df to draw
        return None
    with np.errstate(all="ignore"):
        tried = np.column_stack(problem.locate(stacked(trace.inputs for trace in traces)))
    t, df = np.vstack([tried, np.reshape(stalled, (-1, 2))]).T
    axes, x, y = scatter.plane({"df": df, "|t|": np.abs(t)}, **figures.LAYOUT)
    count = len(tried)
    axes.plot(x[:count], y[:count], ".", color="#b5b5b5", markersize=2, label="inputs tried")
    if stalled:
        style: dict[str, Any] = {"markersize": 11, **figures.STYLES[rules.NEWLY_FAILING]}
        axes.plot(x[count:], y[count:], linestyle="", label="a hang or a crash", **style)
    title = "Where it hung or crashed. The audit then left out the inputs nearby"
    return figures.finish(axes, name, title)
