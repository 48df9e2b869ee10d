"""A comparison as text, for the terminal, the page and Markdown alike."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from pvbench.harness.wording import TextTable, counted, digits_text, listed, short, ulps_text
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reports.gate import rules
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.examples import example
from pvbench.reports.gate.groups import Group, find_extent, lead_points
from pvbench.reports.gate.names import component_of, plain_name
from pvbench.reports.gate.rules import Change

_MOST_NAMED = 3
#: Fewer points than this would lie in a narrow range of some input by chance.
_FEWEST_FOR_A_RANGE = 5
_MEASURES = {
    "ulps": "ulps",
    "median_ulps": "median ulps",
    "p99_ulps": "99th percentile",
    "max_answered_ulps": "worst ulps",
    rules.FAILURES: "failures",
    rules.NEW_FAILURES: "new failures",
    rules.MENDED_FAILURES: "mended failures",
    rules.AT_A_POINT: "ulps near one input",
}


@dataclass(frozen=True)
class Finding:
    """A group in words."""

    name: str
    summary: str  #: what happened to it, where, and in how many entries
    entry: str  #: the one that the rest is about
    example: str | None
    effect: str

    @property
    def headline(self) -> str:
        return f"{self.name}: {self.summary}"


def describe(comparison: Comparison, group: Group) -> Finding:
    lead = group.lead
    ranges = _extent_text(*lead_points(comparison, group))
    count = _entries(len({(change.spec, change.place) for change in group.changes}))
    return Finding(
        name=plain_name(group.component),
        summary=f"{count} gone"
        if lead.verdict == rules.GONE
        else f"{lead.verdict} {ranges}".rstrip() + f"; this reaches {count}",
        entry=f"{lead.spec}, {lead.where}",
        example=example(comparison, lead),
        effect=" ".join([_effect(comparison, lead), *_reach(group)]),
    )


def _reach(group: Group) -> Iterator[str]:
    """What the rows would add, for a reader who leaves them folded."""
    specs = (change.spec for change in group.changes if change.spec != group.component)
    others = dict.fromkeys(map(component_of, specs)).keys() - {group.component}
    if others and group.direction != rules.GONE:
        yield f"Through it, {_some(sorted(map(plain_name, others)))} changed too."
    gains = sum(change.verdict in (rules.BETTER, rules.FIXED) for change in group.changes)
    if gains and group.direction == rules.WORSE:
        yield f"{_entries(gains)} got better, wholly or in part."


def _entries(count: int) -> str:
    return "1 entry" if count == 1 else f"{count:,} entries"


def _extent_text(inputs: dict[str, Array], moved: Mask) -> str:
    """Where the points changed, if any one input tells."""
    if 0 < moved.sum() < _FEWEST_FOR_A_RANGE:
        return f"at {counted(int(moved.sum()), 'point')}"
    if not (extent := find_extent(inputs, moved)):
        return ""
    if extent.least == extent.most and extent.least is not None:
        return f"at {extent.name} = {short(extent.least, 3)}"
    if extent.least is None:
        return f"up to {extent.name} = {short(extent.most or 0, 3)}"
    end = "" if extent.most is None else f" to {short(extent.most, 3)}"
    return f"from {extent.name} = {short(extent.least, 3)}{end}"


def _effect(comparison: Comparison, change: Change) -> str:
    """The measure that decided, in correct digits."""
    if change.before is None or change.after is None:
        return "An entry that is no longer measured is no longer gated."
    if change.measure in rules.COUNTS:
        if change.moved is None:
            return f"Failures went from {change.before:,} to {change.after:,}."
        outcome = "fail, and did not" if change.after else "failed, and no longer do"
        return f"Of its {len(change.moved):,} points, {change.moved.sum():,} {outcome}."
    ulp = 2 * comparison.rule.precision.roundoff  # the most that one is, as a relative error
    before, after = (
        "a failure" if ulps == math.inf else digits_text(max(ulps, 1) * ulp)
        for ulps in change.drawn
    )
    subject = {
        "median_ulps": "At the median it",
        "p99_ulps": "At the 99th percentile it",
        "max_answered_ulps": "At worst it",
    }.get(change.measure, "There it")
    return f"{subject} had {before} in the baseline, and has {after} now."


def changes_table(changes: Iterable[Change]) -> TextTable:
    def text(change: Change, value: float | None) -> str:
        if value is None:
            return "–"
        return f"{value:,}" if change.measure in rules.COUNTS else ulps_text(value)

    return ["spec", "where", "verdict", "measure", "baseline", "current"], [
        [c.spec, c.where, c.verdict, _MEASURES[c.measure], text(c, c.before), text(c, c.after)]
        for c in changes
    ]


def verdict_line(comparison: Comparison) -> str:
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in comparison.counts.items())
    outcome = "No regression" if comparison.passed else "Accuracy regressed"
    return f"{outcome}: {counts} (factor {short(comparison.rule.factor, 6)})."


def notes(comparison: Comparison) -> list[str]:
    """What a reader could not tell from the counts, and above all any weaker rule that was used."""
    found = [
        f"{new} is compared with the baseline's {old}." for new, old in comparison.renamed.items()
    ]
    found[_MOST_NAMED:] = ["More specs are renamed."] if len(found) > _MOST_NAMED else []
    if len(comparison.returns) > 1:
        found.append(
            "A baseline from an earlier release does not record --returns, and this one could be "
            f"of {' or '.join(sorted(comparison.returns))}. It is taken to match the results; "
            "--update records it."
        )
    if comparison.baseline.format < comparison.current.format:
        found.append(
            "The baseline is of format 1: it holds no single points, and one sign of t, so it is "
            "compared by each region's statistics. Write it again with --update to gate the rest."
        )
    remarks: dict[str, dict[str, None]] = {}
    for change in comparison.changes:
        if remark := _remark(comparison, change):
            remarks.setdefault(remark, {})[f"{change.spec} in {change.where}"] = None
    rows = Counter(f"{change.spec} in {change.where}" for change in comparison.changes)
    if both_ways := {name: None for name, count in rows.items() if count > 1}:
        remarks["Worse in part and better in part, with a row for each"] = both_ways
    return found + [f"{remark}: {_some(list(names))}." for remark, names in remarks.items()]


def _remark(comparison: Comparison, change: Change) -> str | None:
    old, new = comparison.records(change)
    if not (old and new) or isinstance(change.place, int):
        return None
    if not (old.marks and new.marks):
        if comparison.baseline.format >= comparison.current.format:
            return "Compared by statistics alone, since a file holds no single points"
    elif not rules.share_points(old, new):
        return "Compared by statistics alone, since the points have moved"
    elif len(old.marks.ulps) != len(new.marks.ulps):
        return "Compared on the sample alone, since the other points differ"
    if change.verdict == rules.UNCHANGED and old.failures != new.failures:
        return "Unchanged, though failures came or went by rounding, or where no digit was right"
    return None


def _some(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1:,} more"]
    return listed(names)
