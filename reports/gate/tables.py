"""A comparison as text, for the terminal and for Markdown alike."""

from collections.abc import Iterable

from pvbench.harness.wording import Table, short, ulps_text
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.rules import Change

_MOST_RENAMED = 3
_MEASURES = {
    "ulps": "ulps",
    "median_ulps": "median ulps",
    "p99_ulps": "99th percentile",
    "max_answered_ulps": "worst ulps",
    "failures": "failures",
    "new_failures": "new failures",
    "point": "ulps at one input",
}


def changes_table(changes: Iterable[Change]) -> Table:
    def text(change: Change, value: float | None) -> str:
        if value is None:
            return "–"
        return f"{value:,}" if change.measure.endswith("failures") else ulps_text(value)

    return ["spec", "where", "verdict", "measure", "baseline", "current"], [
        [c.spec, c.where, c.verdict, _MEASURES[c.measure], text(c, c.before), text(c, c.after)]
        for c in changes
    ]


def verdict_line(comparison: Comparison) -> str:
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in comparison.counts.items())
    outcome = "No regression" if comparison.passed else "Accuracy regressed"
    return f"{outcome}: {counts} (factor {short(comparison.factor, 6)})."


def notes(comparison: Comparison) -> list[str]:
    found = [
        f"{new} is compared with the baseline's {old}." for new, old in comparison.renamed.items()
    ]
    found[_MOST_RENAMED:] = ["More specs are renamed."] if len(found) > _MOST_RENAMED else []
    if comparison.baseline.format < comparison.current.format:
        found.append(
            "The baseline is of format 1: it holds no single points, and one sign of t, so it is "
            "compared by each region's statistics. Write it again with --update to gate the rest."
        )
    return found
