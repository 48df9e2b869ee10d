"""The report's tables, for the page, the terminal and Markdown alike."""

import math
from typing import NamedTuple

import numpy as np

from pvbench.harness.r_sets import SetEntry
from pvbench.harness.wording import TextTable
from pvbench.methods import registry
from pvbench.reference.error import correct_digits
from pvbench.reports.accuracy.measure import Report
from pvbench.reports.accuracy.outcomes import Outcomes
from pvbench.reports.accuracy.standings import Profile, unnamed_settings


def digits_or_fails(error: float | None) -> str:
    """Rounded down, so that 15.96 does not read as 16 beside a sentence that promises 15."""
    if error is None:
        return "–"
    return "fails" if error == math.inf else str(math.floor(10 * correct_digits(error)) / 10)


def median_and_worst(profile: Profile, sampled: int) -> tuple[float | None, float | None]:
    """Of the judged points: the median of the sampled ones, and the worst of all."""
    sample = profile.ranked[:sampled]
    errors = np.sort(sample.errors[sample.judged])
    return float(errors[len(errors) // 2]) if len(errors) else None, profile.ranked.worst


class Cell(NamedTuple):
    """The worst error of one implementation in a band of df or a region, inside its domain."""

    error: float | None  #: None if no point there is judged
    capped: bool = False  #: a cap stopped some of the points
    failures: int = 0

    @staticmethod
    def of(found: Outcomes) -> "Cell":
        return Cell(
            found.worst, bool(found.stopped.any()), int(np.isinf(found.errors[found.judged]).sum())
        )

    @staticmethod
    def outside_of(found: Outcomes) -> "Cell":
        return Cell(float(found.errors[found.outside].max()) if found.outside.any() else None)

    def __str__(self) -> str:
        if self.error is None:
            return "cap" if self.capped else "–"
        digits = "fails" if self.error == math.inf else math.floor(correct_digits(self.error))
        return f"{digits}, cap" if self.capped else str(digits)


class BandRow(NamedTuple):
    name: str
    label: str
    settings: str  #: those of a method that its name does not show
    bands: list[Cell]  #: inside its domain
    outside: Cell


def band_rows(report: Report) -> list[BandRow]:
    """In order of the fewest digits in the first band, where most tests are, then in the next."""
    bands, peers = report.ranked.bands, {peer.name for peer in report.peers}
    rows = []
    for one in report.profiles():
        found = one.ranked
        cells = [Cell.of(found[bands == i]) for i in range(len(report.ranked.band_ends))]
        settings = "" if one.name in peers else unnamed_settings(registry.method(one.name))
        rows.append(BandRow(one.name, one.label, settings, cells, Cell.outside_of(found)))

    def digits(row: BandRow) -> list[int]:
        errors = (cell.error for cell in row.bands)
        return [-1 if error is None else math.floor(correct_digits(error)) for error in errors]

    return sorted(rows, key=digits, reverse=True)


def bands_caption(report: Report) -> str:
    return (
        f"The fewest correct digits in a sample of {report.ranked.about}, inside the domain that "
        "each method's author meant. Where it says cap, a cap on terms stopped some points:"
    )


def bands_table(report: Report) -> TextTable:
    head = ["method", "at", *report.ranked.band_names, "outside its domain"]
    return head, [
        [row.label, row.settings, *map(str, row.bands), str(row.outside)]
        for row in band_rows(report)
    ]


SETS_CAPTION = "Correct digits on the eight R sets; in brackets, outside the method's domain:"


def digits_table(report: Report) -> TextTable:
    def text(entry: SetEntry, outside: bool) -> str:
        digits = digits_or_fails(math.inf if entry.failed else entry.error)
        return f"({digits})" if outside else digits

    head = ["method", *(str(fact.set) for fact in report.sets)]
    return head, [
        [study.method.spec, *map(text, study.on_sets.entries, study.outside_sets)]
        for study in report.studies
    ]
