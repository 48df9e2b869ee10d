"""An audit's tables, for the terminal and for Markdown alike."""

import math
from collections.abc import Iterable, Sequence

from pvbench.reports.audit.jumps import Jump
from pvbench.reports.measuring.tally import RegionEntry
from pvbench.reports.measuring.wording import Table, short, ulps_text


def regions_table(entries: Iterable[RegionEntry]) -> Table:
    def row(entry: RegionEntry) -> list[str]:
        errors = entry.median_ulps, entry.p99_ulps, entry.sample_max_ulps, entry.max_ulps
        cells = [entry.region, f"{entry.points:,}", f"{entry.failures:,}", *map(ulps_text, errors)]
        if entry.worst_answer and entry.worst_answer != entry.worst:
            cells[-1] += f" (else {short(entry.max_answered_ulps)})"
        return cells

    head = ["region", "points", "failures", "median", "99%", "worst sampled", "worst found"]
    return head, list(map(row, entries))


def jump_text(jump: Jump, inputs: Sequence[str] = ("t", "df")) -> str:
    below, above = (
        "failure" if ulps == math.inf else f"{short(ulps)} ulps"
        for ulps in (jump.ulps_below, jump.ulps_above)
    )
    other = inputs[jump.variable == inputs[0]]
    place = f"{jump.variable} = {short(jump.at, 7)} (at {other} = {short(jump.held, 4)})"
    return f"{place}: from {below} to {above}"
