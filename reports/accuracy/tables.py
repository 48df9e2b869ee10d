"""The report's tables, for the terminal and for Markdown alike."""

from pvbench.reference.error import correct_digits
from pvbench.reports.accuracy.measure import Report
from pvbench.reports.measuring.wording import Table


def digits_table(report: Report) -> Table:
    head = ["method", *(str(fact.set) for fact in report.sets)]
    return head, [
        [
            row.spec,
            *("fails" if e.failed else f"{correct_digits(e.error):.1f}" for e in row.entries),
        ]
        for row in report.rows
    ]
