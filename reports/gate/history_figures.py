"""Figures of correct digits against the versions of a history."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS
from pvbench.reports.drawing import canvas
from pvbench.reports.drawing.canvas import Picture
from pvbench.reports.gate import figures, rules
from pvbench.reports.gate.groups import direction_of
from pvbench.reports.gate.history import History
from pvbench.reports.gate.names import component_of
from pvbench.reports.gate.rules import Change
from pvbench.reports.gate.sizes import digits_of_ulps
from pvbench.reports.gate.stored import MEDIAN, WORST, place_text
from pvbench.reports.gate.tables import main_region, methods_in

_MOST_TICKS = 12
#: The heights, in digits, at which a failure is drawn, and at which a step is marked.
_FAILS, _MARKS = -1.2, MAX_DIGITS + 1.3
_MEASURES = {MEDIAN: "median in {}", WORST: "worst in {}", "ulps": "{}"}
_STEPS: dict[str, dict[str, Any]] = {
    rules.WORSE: {"marker": "v", "color": canvas.PALETTE[3], "linestyle": "", "markersize": 10},
    rules.BETTER: {"marker": "^", "color": canvas.PALETTE[2], "linestyle": "", "markersize": 10},
}
#: The colours and markers of a method's lines. There are no more lines than this.
_LINES = tuple(zip((canvas.PALETTE[0], "#333333", "#CC79A7", "#E69F00"), "osDP", strict=True))


class _Line(NamedTuple):
    spec: str
    place: int | str
    measure: str


class _Mark(NamedTuple):
    """A step at which a component got worse or better."""

    version: int
    since: int
    name: str
    direction: str
    change: Change  #: an entry that shows it


class Timeline:
    """A history with every spec under its newest name, so that a renamed method has one line."""

    def __init__(self, history: History) -> None:
        self.versions = history.versions
        self.names = [*_newest_names(history)][::-1]
        self.records = [
            {(names.get(spec, spec), place): one for (spec, place), one in own.records.items()}
            if (own := version.results)
            else {}
            for version, names in zip(self.versions, self.names, strict=True)
        ]
        readable = [version.results for version in self.versions if version.results]
        self.region = main_region(readable)
        methods = {
            names.get(spec, spec)
            for version, names in zip(self.versions, self.names, strict=True)
            if version.results
            for spec in methods_in(version.results)
        }
        self.methods = sorted(methods)
        #: The most recent first.
        self.marks = sorted(self._marks(), key=lambda mark: -mark.version)

    def _marks(self) -> Iterator[_Mark]:
        """A step is marked on the component that is blamed, and on each method that it reached."""
        for i, (version, names) in enumerate(zip(self.versions, self.names, strict=True)):
            if not (step := version.step):
                continue
            marked = set()
            for group in (finding.group for finding in step.findings):
                for change in (group.lead, *group.changes):
                    spec, direction = names.get(change.spec, change.spec), direction_of(change)
                    blamed = names.get(group.component, group.component)
                    for name in (blamed, spec) if spec in self.methods else (blamed,):
                        if direction in _STEPS and (name, direction) not in marked:
                            marked.add((name, direction))
                            yield _Mark(i, step.since, name, direction, change)

    def digits(self, line: _Line) -> Array:
        """A value for each version: NaN if it lacks the entry, and `_FAILS` for a failure."""
        found = np.full(len(self.versions), np.nan)
        for i, version in enumerate(self.versions):
            if version.results and (record := self.records[i].get((line.spec, line.place))):
                ulps, precision = record.measures[line.measure], version.results.domain.precision
                found[i] = _FAILS if ulps == math.inf else digits_of_ulps(ulps, precision)
        return found

    def lines(self, name: str) -> list[_Line]:
        """A method's median and worst in the main region, and the entries that show its steps."""
        regions = [p for own in self.records for s, p in own if s == name and isinstance(p, str)]
        lines = []
        if name in self.methods and regions:
            region = self.region if self.region in regions else regions[0]
            lines = [_Line(name, region, MEDIAN), _Line(name, region, WORST)]
        for version, since, _, _, change in (mark for mark in self.marks if mark.name == name):
            key = self.names[version].get(change.spec, change.spec), change.place
            if record := self.records[version].get(key):
                own = [_Line(*key, measure) for measure in record.measures if measure in _MEASURES]
                moves = {one: np.ptp(self.digits(one)[[version, since]]) for one in lines + own}
                # A line is added only if it shows the step much better than the lines so far.
                best = max(own, key=moves.__getitem__)
                if not any(2 * moves[one] >= moves[best] for one in lines):
                    lines.append(best)
        return lines[: len(_LINES)]


def _newest_names(history: History) -> Iterator[dict[str, str]]:
    """For each version, from the newest back, the newest name of each spec that was renamed."""
    names: dict[str, str] = {}
    audited = None
    for version in reversed(history.versions):
        if version.results and version.results.is_audit:  # one function, whatever its name
            (spec,) = methods_in(version.results)
            audited = audited or spec
            names = {spec: audited}
        yield names
        if version.step:
            renamed = version.step.comparison.renamed.items()
            names = names | {old: names.get(new, new) for new, old in renamed}


def all_methods_figure(timeline: Timeline) -> Picture | None:
    """A line for each method, labelled at its end. There is none for a single method."""
    if len(timeline.methods) < 2 or not timeline.region:
        return None
    layout: dict[str, Any] = figures.LAYOUT | {"right": 1.3, "size": (5.6, 4.6)}
    axes = canvas.new_axes("", "correct digits", bottom=0.8, **layout)
    lines = {one: timeline.digits(_Line(one, timeline.region, MEDIAN)) for one in timeline.methods}
    lines = {name: digits for name, digits in lines.items() if not np.isnan(digits).all()}
    for name, digits in lines.items():
        _plot(axes, timeline, digits, "", color=canvas.colour_of(name), marker="o", linewidth=1.4)
    for direction, style in _STEPS.items():
        marks = [one for one in timeline.marks if one.direction == direction and one.name in lines]
        if marks:
            heights = [lines[mark.name][mark.version] for mark in marks]
            axes.plot([mark.version for mark in marks], heights, label=direction, **style)
    _frame(axes, timeline, list(lines.values()))
    ends = sorted((digits[~np.isnan(digits)][-1], name) for name, digits in lines.items())
    gap, height = min(0.95, MAX_DIGITS / len(ends)), math.inf
    for rank, (end, name) in reversed([*enumerate(ends)]):  # from the top, each under the last
        height = max(min(end, height - gap), rank * gap)
        colour = canvas.colour_of(name)
        axes.annotate(
            canvas.clipped(name, 15) + " (gone)" * bool(np.isnan(lines[name][-1])),
            (len(timeline.versions) - 0.7, end),
            (1.05, height),
            textcoords=("axes fraction", "data"),
            arrowprops={"arrowstyle": "-", "color": colour, "linewidth": 0.5, "relpos": (0, 0.5)},
            color=colour,
            va="center",
            fontsize=9,
        )
    title = f"Every method: correct digits at the median point of the region {timeline.region}"
    return figures.finish(axes, "history", title)


def component_figure(timeline: Timeline, name: str) -> Picture:
    """One method or other component, with each step at which it got worse or better."""
    axes = canvas.new_axes("", "correct digits", bottom=0.8, **figures.LAYOUT)
    lines = {line: timeline.digits(line) for line in timeline.lines(name)}
    for (line, digits), (colour, marker) in zip(lines.items(), _LINES, strict=False):
        where = ("" if line.spec == name else f"{line.spec}, ") + place_text(line.place)
        label = canvas.clipped(_MEASURES[line.measure].format(where), 34)
        _plot(axes, timeline, digits, label, color=colour, marker=marker, linewidth=1.8)
    _shade_absences(axes, timeline, name)
    steps = []
    for direction, style in _STEPS.items():
        own = (one for one in timeline.marks if (one.name, one.direction) == (name, direction))
        if at := sorted(mark.version for mark in own):
            axes.vlines(at, 2 * _FAILS, _MARKS, style["color"], linewidth=1, alpha=0.5, zorder=1)
            axes.plot(at, [_MARKS + (0.5 - (direction == rules.WORSE))] * len(at), **style)
            labels = " and ".join(_tick(timeline.versions[i].label) for i in at)
            steps.append(f"{direction} at {labels if len(at) < 3 else f'{len(at)} steps'}")
    _frame(axes, timeline, list(lines.values()))
    title = f"{name}: {'; '.join(steps) or 'no step got worse or better'}"
    return figures.finish(axes, f"history-{name}", title)


def _breaks(timeline: Timeline) -> list[int]:
    """The versions that cannot be compared with the one before."""
    return [i for i, version in enumerate(timeline.versions) if version.problem and version.results]


def _plot(axes: Axes, timeline: Timeline, digits: Array, label: str, **style: Any) -> None:
    """A line that is broken between versions that cannot be compared."""
    style["markersize"] = 4.5 if len(digits) < 40 else 2
    for start, end in pairwise([0, *_breaks(timeline), len(digits)]):
        axes.plot(range(start, end), digits[start:end], label="" if start else label, **style)


def _shade_absences(axes: Axes, timeline: Timeline, name: str) -> None:
    label = "not measured"
    for i, records in enumerate(timeline.records):
        if records and not any(name in (spec, component_of(spec)) for spec, _ in records):
            axes.axvspan(i - 0.5, i + 0.5, color="#ececec", linewidth=0, zorder=0, label=label)
            label = ""


def _frame(axes: Axes, timeline: Timeline, lines: Sequence[Array]) -> None:
    """The two axes, with the versions that cannot be read or compared."""
    for n, i in enumerate(_breaks(timeline)):
        label = "" if n else "not comparable"
        axes.axvline(i - 0.5, color=canvas.GREY, linestyle="--", linewidth=1, label=label)
    hatched: dict[str, Any] = {"facecolor": "none", "edgecolor": "#bbbbbb", "hatch": "///"}
    for n, i in enumerate(i for i, records in enumerate(timeline.records) if not records):
        axes.axvspan(i - 0.5, i + 0.5, linewidth=0, label="" if n else "unreadable", **hatched)
    count = len(timeline.versions)
    shown = range(count - 1, -1, -math.ceil(count / _MOST_TICKS))
    labels = [_tick(timeline.versions[i].label) for i in shown]
    axes.set_xticks(shown, labels, fontsize=9, rotation=40, ha="right", rotation_mode="anchor")
    any_fails = any(_FAILS in digits for digits in lines)
    ticks = {float(digits): str(digits) for digits in range(0, 17, 4)}
    ticks |= {_FAILS: "fails"} if any_fails else {}
    axes.set_yticks(list(ticks), ticks.values())
    axes.set(xlim=(-0.5, count - 0.5), ylim=(any_fails * _FAILS - 0.7, _MARKS + 1.2))
    axes.grid(True, axis="y")


def _tick(label: str) -> str:
    """A commit's hash, or the part of a path that is most likely to tell it from the others."""
    label = label.removesuffix("/results.json").removesuffix("/baseline.json").removesuffix(".json")
    label = label.rpartition("/")[2] or label
    return label if len(label) <= 13 else "…" + label[-12:]
