"""Tables as rows of text, for the terminal and for Markdown alike. A name is in column one."""

from collections.abc import Iterable
from typing import TypeAlias

from pvbench.reference.error import correct_digits
from pvbench.reports.measure.accuracy import Report
from pvbench.reports.measure.comparison import Change, Comparison
from pvbench.reports.measure.tally import RegionEntry
from pvbench.reports.wording import short, ulps_text

Table: TypeAlias = tuple[list[str], list[list[str]]]

_MEASURES = {
    "ulps": "ulps",
    "median_ulps": "median ulps",
    "p99_ulps": "99th percentile",
    "max_answered_ulps": "worst ulps",
    "failures": "failures",
}


def digits_table(report: Report) -> Table:
    head = ["method", *(str(fact.set) for fact in report.sets)]
    return head, [
        [
            row.spec,
            *("fails" if e.failed else f"{correct_digits(e.error):.1f}" for e in row.entries),
        ]
        for row in report.rows
    ]


def regions_table(entries: Iterable[RegionEntry]) -> Table:
    def row(entry: RegionEntry) -> list[str]:
        errors = entry.median_ulps, entry.p99_ulps, entry.sample_max_ulps, entry.max_ulps
        cells = [entry.region, f"{entry.points:,}", f"{entry.failures:,}", *map(ulps_text, errors)]
        if entry.worst_answer and entry.worst_answer != entry.worst:
            cells[-1] += f" (else {short(entry.max_answered_ulps)})"
        return cells

    head = ["region", "points", "failures", "median", "99%", "worst sampled", "worst found"]
    return head, list(map(row, entries))


def changes_table(changes: Iterable[Change]) -> Table:
    def text(change: Change, value: float | None) -> str:
        if value is None:
            return "–"
        return f"{value:,}" if change.measure == "failures" else ulps_text(value)

    return ["spec", "where", "verdict", "measure", "baseline", "current"], [
        [c.spec, c.where, c.verdict, _MEASURES[c.measure], text(c, c.before), text(c, c.after)]
        for c in changes
    ]


def verdict_line(comparison: Comparison) -> str:
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in comparison.counts.items())
    outcome = "No regression" if comparison.passed else "Accuracy regressed"
    return f"{outcome}: {counts} (factor {short(comparison.factor, 6)})."
