"""The report's tables, for the terminal and for Markdown alike."""

import math

from pvbench.harness.wording import Table
from pvbench.reference.error import correct_digits
from pvbench.reports.accuracy.measure import Report


def digits_or_fails(error: float) -> str:
    """Rounded down, so that 15.96 does not read as 16 beside a sentence that promises 15."""
    return "fails" if error == math.inf else str(math.floor(10 * correct_digits(error)) / 10)


def ranking_table(report: Report) -> Table:
    return ["method", "median", "worst found", "no digit right"], [
        [one.label, *map(digits_or_fails, one.median_and_worst), f"{one.useless_share:.1%}"]
        for one in report.ranking
    ]


def digits_table(report: Report) -> Table:
    head = ["method", *(str(fact.set) for fact in report.sets)]
    return head, [
        [row.spec, *(digits_or_fails(math.inf if e.failed else e.error) for e in row.entries)]
        for row in report.rows
    ]
