"""The report's two main tables, for the page, the terminal and Markdown alike."""

import math
from typing import NamedTuple

from pvbench.harness.r_sets import SetEntry
from pvbench.harness.wording import TextTable, digits_cell, short, whole_digits
from pvbench.reports.accuracy.judging import Tally
from pvbench.reports.accuracy.phrases import share_text
from pvbench.reports.accuracy.ranked_range import RankedRange
from pvbench.reports.accuracy.run import Report
from pvbench.reports.accuracy.standings import ORDINARY, Profile

SETS_CAPTION = (
    "Correct digits on the eight test sets. A number in brackets is outside the domain that the "
    "method was meant for."
)
BANDS_KEY = (
    "A cell has the fewest correct digits found, or else the share of the points that fail; and in "
    'brackets the digits at the median point. "limit" means as accurate as a double can be. "cap" '
    "means that our cap on terms stopped some points, which are left out."
)


def sets_table(report: Report) -> TextTable:
    def text(entry: SetEntry, outside: bool) -> str:
        digits = digits_cell(math.inf if entry.failed else entry.error)
        return f"({digits})" if outside else digits

    head = ["method", *(f"set {fact.set}, df {short(fact.df, 4)}" for fact in report.sets)]
    return head, [
        [study.method.spec, *map(text, study.on_sets.entries, study.outside_sets)]
        for study in report.studies
    ]


def worst_text(tally: Tally) -> str:
    if tally.worst is None:
        return "cap" if tally.capped else "–"
    if tally.worst == math.inf:
        return f"{share_text(tally.failed_share).replace('under ', '<').replace('over ', '>')} fail"
    return "limit" if tally.at_the_limit else str(whole_digits(tally.worst))


def median_text(tally: Tally) -> str:
    """Empty where the median would add nothing to `worst_text`."""
    if tally.median in (None, math.inf) or tally.at_the_limit:
        return ""
    return f"({digits_cell(tally.median, places=0)})"


def tally_text(tally: Tally) -> str:
    cap = "cap" if tally.capped and tally.worst is not None else ""
    return " ".join(filter(None, [worst_text(tally), median_text(tally), cap]))


class BandRow(NamedTuple):
    profile: Profile
    ordinary: Tally
    bands: list[Tally]  #: inside the method's domain, for each band of df
    outside: Tally


def band_row(profile: Profile, report: Report) -> BandRow:
    table, ranked = profile.ranked, report.ranked
    in_bands = (ranked.bands == i for i in range(len(ranked.band_names)))
    return BandRow(
        profile=profile,
        ordinary=Tally.of(profile.tables[ORDINARY], report.ordinary.is_sampled),
        bands=[Tally.of(table.where(rows), ranked.is_sampled[rows]) for rows in in_bands],
        outside=Tally.outside(table, ranked.is_sampled),
    )


def band_rows(report: Report) -> list[BandRow]:
    """In order of the fewest digits in the first band, where most tests are, then in the next."""

    def digits(row: BandRow) -> list[float]:
        return [
            -1 if one.worst is None else math.inf if one.at_the_limit else whole_digits(one.worst)
            for one in row.bands
        ]

    return sorted((band_row(one, report) for one in report.profiles()), key=digits, reverse=True)


def sample_name(ranked: RankedRange) -> str:
    return "the wide sample" if ranked.is_practical else "the sample of your ranges"


def bands_caption(report: Report) -> str:
    return (
        f"Correct digits on ordinary tests ({report.ordinary.about}), and by df in "
        f"{sample_name(report.ranked)} ({report.ranked.about}). {BANDS_KEY}"
    )


def bands_table(report: Report) -> TextTable:
    head = ["method", "ordinary tests", *report.ranked.band_names, "outside its domain"]
    return head, [
        [row.profile.title, *map(tally_text, (row.ordinary, *row.bands, row.outside))]
        for row in band_rows(report)
    ]
