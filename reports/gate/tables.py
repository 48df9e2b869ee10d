"""The tables, verdict and notes of a comparison, for the terminal, the page and Markdown."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from pvbench.harness.results.format import OTHER_SIGN
from pvbench.harness.wording import TextTable, counted, listed, short, ulps_text
from pvbench.reference.regions import PRACTICAL
from pvbench.reports.gate import rules
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.rules import Change
from pvbench.reports.gate.sizes import digits_of_ulps
from pvbench.reports.gate.stored import MEDIAN, P99, WORST, Record, Results

_MOST_NAMED = 3
_MEASURES = {
    "ulps": "error, ulps",
    MEDIAN: "median error, ulps",
    P99: "99th percentile, ulps",
    WORST: "worst error, ulps",
    rules.AT_A_POINT: "error near one input, ulps",
    rules.FAILURES: "failures",
    rules.NEW_FAILURES: "new failures",
    rules.MENDED_FAILURES: "cured failures",
    rules.STALLS: "hangs or crashes",
    rules.LEFT_OUT: "inputs left out near a hang or crash",
}


def some(names: Sequence[str]) -> str:
    """
    >>> some(["a", "b"]), some(["a", "b", "c", "d"])
    ('a and b', 'a, b and 2 more')
    """
    if len(names) > _MOST_NAMED:
        return listed([*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"])
    return listed(names)


def entries_text(count: int) -> str:
    return "1 entry" if count == 1 else f"{count:,} entries"


def changes_table(changes: Iterable[Change]) -> TextTable:
    """A row for each change, with the measure that decided its verdict."""

    def text(change: Change, value: float | None) -> str:
        if value is None:
            return "–"
        return f"{value:,}" if change.measure in rules.COUNTS else ulps_text(value)

    return ["spec", "where", "verdict", "measure", "baseline", "current"], [
        [c.spec, c.where, c.verdict, _MEASURES[c.measure], text(c, c.before), text(c, c.after)]
        for c in changes
    ]


def methods_in(results: Results) -> list[str]:
    """An audit's function, or a report's methods at their default settings."""
    if results.is_audit:
        return [next(iter(results.records))[0]]
    specs = (spec for spec, place in results.records if place in (PRACTICAL, "everyday"))
    return sorted(set(specs))


def main_region(files: Sequence[Results]) -> str | None:
    """The region that stands for ordinary use, among those that the most files have."""
    counts = Counter(
        name for one in files for name in {p: 0 for _, p in one.records if isinstance(p, str)}
    )
    preferred = ("domain", *files[-1].problem.usual, "everyday")
    ranks = {name: rank for rank, name in enumerate(dict.fromkeys((*preferred, *counts)))}
    return min(counts, key=lambda name: (-counts[name], ranks[name]), default=None)


def digits_table(comparison: Comparison) -> tuple[str, TextTable]:
    """A caption and a table of correct digits, with cells such as "14.2 → 10.1".

    A report has a row for each method, and an audit has one for each region.
    """
    files, precision = (comparison.baseline, comparison.current), comparison.rule.precision

    partial = {
        id(comparison.records(one)[one.verdict == rules.NEWLY_FAILING])
        for one in comparison.changes
        if one.measure == rules.LEFT_OUT
    }

    def digits(records: list[Record], key: str) -> str:
        if any(id(record) in partial for record in records):  # points near a hang were left out
            return "incomplete"
        ulps = max(record.measures[key] for record in records)
        if ulps == math.inf:
            return "fails"
        return f"{math.floor(10 * digits_of_ulps(ulps, precision)) / 10:.1f}"

    def cell(spec: str, places: Sequence[int | str], key: str | None) -> str:
        """The worst of these places, or with no `key` the sum of their failures."""
        found = [
            [one.records[spec, p] for p in places if (spec, p) in one.records] for one in files
        ]
        if all(found):  # a place that only one file has would look like a change
            shared = {one.place for one in found[0]} & {one.place for one in found[1]}
            found = [[one for one in own if one.place in shared] for own in found]
        return " → ".join(
            (digits(own, key) if key else f"{sum(one.failures for one in own):,}") if own else "–"
            for own in found
        )

    def cells(spec: str, places: Sequence[str]) -> list[str]:
        return [cell(spec, places, key) for key in (MEDIAN, WORST, None)]

    head = ["median", "worst answer", "failures"]
    keys = [*comparison.current.records, *comparison.baseline.records]
    if comparison.current.is_audit:
        spec = keys[0][0]
        names = dict.fromkeys(str(p).removesuffix(OTHER_SIGN) for s, p in keys if s == spec)
        rows = [[name, *cells(spec, (name, name + OTHER_SIGN))] for name in names]
        caption = "Correct digits and failures in each region, baseline → current."
        return caption, (["region", *head], rows)
    region = main_region(files) or PRACTICAL
    sets = sorted({place for _, place in keys if isinstance(place, int)})
    methods = sorted({*methods_in(files[0]), *methods_in(files[1])})
    rows = [[spec, cell(spec, sets, "ulps"), *cells(spec, [region])] for spec in methods]
    caption = (
        "Correct digits of each method, baseline → current: on the worst of R's eight test sets, "
        f"and over the sampled points of the region {region}."
    )
    return caption, (["method", "worst set", *head], rows)


def counts_text(comparison: Comparison) -> str:
    return ", ".join(f"{count:,} {verdict}" for verdict, count in comparison.counts.items())


def verdict_line(comparison: Comparison) -> str:
    """The last line that `compare` prints."""
    rule, counts = comparison.rule, counts_text(comparison)
    outcome = "No regression" if comparison.passed else "Accuracy regressed"
    floor = f", floor {short(rule.floor, 6)}" if rule.floor else ""
    return f"{outcome}: {counts} (threshold: a factor of {short(rule.factor, 6)}{floor})."


def notes(comparison: Comparison) -> list[str]:
    """What the counts do not show, and above all any place where a weaker rule had to be used."""
    found = [
        f"{new} is compared with the baseline's {old}." for new, old in comparison.renamed.items()
    ]
    found[_MOST_NAMED:] = ["More specs are renamed."] if len(found) > _MOST_NAMED else []
    if count := _excused_by_floor(comparison):
        found.append(
            f"{entries_text(count)} lost accuracy, but stayed under the floor of "
            f"{short(comparison.rule.floor, 6)}."
        )
    verdicts = {change.verdict for change in comparison.changes}
    if rules.FIXED in verdicts and verdicts.intersection(rules.REGRESSIONS) == {rules.WORSE}:
        found.append(
            "If the lost digits are a fair price for the cure, accept the results with --update. "
            "Or give --floor a relative error that is always acceptable."
        )
    if comparison.current.stalls and all(c.measure != rules.STALLS for c in comparison.changes):
        found.append(
            f"The function hung or crashed at {counted(comparison.current.stalls, 'input')}, and "
            "the inputs nearby were not tried."
        )
    if len(comparison.returns) > 1:
        found.append(
            "A baseline from an earlier release does not record --returns, and this one could be "
            f"of {' or '.join(sorted(comparison.returns))}. It is assumed to match the results. "
            "--update will record it."
        )
    if comparison.baseline.format < comparison.current.format:
        found.append(
            "The baseline is in format 1, which has no errors of single points and only one sign "
            "of t. So each region is compared by its statistics. Write the baseline again with "
            "--update to check the rest."
        )
    remarks: dict[str, dict[str, None]] = {}
    for change in comparison.changes:
        if remark := _remark(comparison, change):
            remarks.setdefault(remark, {})[f"{change.spec} in {change.where}"] = None
    rows = Counter(f"{change.spec} in {change.where}" for change in comparison.changes)
    if both_ways := {name: None for name, count in rows.items() if count > 1}:
        remarks["Worse at some points and better at others, so listed twice"] = both_ways
    return found + [f"{remark}: {some(list(names))}." for remark, names in remarks.items()]


def _excused_by_floor(comparison: Comparison) -> int:
    """The number of entries that pass, but that would be worse without `--floor`."""
    if not comparison.rule.floor:
        return 0
    strict = replace(comparison.rule, floor=0.0)
    skipped = {
        (one.spec, one.place)
        for one in comparison.changes
        if one.verdict in rules.REGRESSIONS or one.measure == rules.LEFT_OUT
    }
    return sum(
        strict.judge(old, new)[0].verdict == rules.WORSE
        for key, new in comparison.current.records.items()
        if key not in skipped and (old := comparison.baseline.records.get(key))
    )


def _remark(comparison: Comparison, change: Change) -> str | None:
    old, new = comparison.records(change)
    if not (old and new) or isinstance(change.place, int):
        return None
    if change.measure == rules.LEFT_OUT:
        if change.verdict == rules.FIXED:
            return "Checked only roughly until --update, because the baseline lacks some points"
        return None
    if not (old.marks and new.marks):
        if comparison.baseline.format >= comparison.current.format:
            return "Compared by statistics alone, since a file has no errors of single points"
    elif not rules.share_points(old, new):
        return "Compared by statistics alone, since the points have moved"
    elif len(old.marks.ulps) != len(new.marks.ulps):
        return "Compared on the sample alone, since the search tried different points"
    if change.verdict == rules.UNCHANGED and old.failures != new.failures:
        return (
            "Counted as unchanged, because the failures that came or went are due to rounding, or "
            "are at points that had no correct digit"
        )
    return None
