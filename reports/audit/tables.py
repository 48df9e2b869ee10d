"""An audit's tables, for the terminal and for Markdown alike."""

import math
from collections.abc import Iterable

from pvbench.harness.problems import problem_named
from pvbench.harness.problems.calls import call_with
from pvbench.harness.statistics import RegionEntry
from pvbench.harness.wording import TextTable, listed, short, ulps_text
from pvbench.harness.worst import described
from pvbench.reports.audit.digits import Digits
from pvbench.reports.audit.faults import Fault
from pvbench.reports.audit.jumps import Jump
from pvbench.reports.audit.laws import InvariantCheck

#: The rest are folded away.
FAULTS_SHOWN = 5


def regions_table(entries: Iterable[RegionEntry]) -> TextTable:
    def row(entry: RegionEntry) -> list[str]:
        errors = entry.median_ulps, entry.p99_ulps, entry.sample_max_ulps, entry.max_ulps
        cells = [entry.region, f"{entry.points:,}", f"{entry.failures:,}", *map(ulps_text, errors)]
        if entry.worst_answer and entry.worst_answer != entry.worst:
            cells[-1] += f" (else {short(entry.max_answered_ulps)})"
        return cells

    head = ["region", "points", "failures", "median", "99%", "worst sampled", "worst found"]
    return head, list(map(row, entries))


def jump_text(jump: Jump, returns: str) -> str:
    below, above = (
        "failure" if ulps == math.inf else f"{short(ulps)} ulps"
        for ulps in (jump.ulps_below, jump.ulps_above)
    )
    inputs = problem_named(returns).inputs
    other = inputs[jump.variable == inputs[0]]
    place = f"{jump.variable} = {short(jump.at, 7)} (at {other} = {short(jump.held, 4)})"
    return f"{place}: from {below} to {above}"


def digits_rows(digits: Digits) -> TextTable:
    def text(cell: float | str | None) -> str:
        return "–" if cell is None else cell if isinstance(cell, str) else f"{cell:.1f}"

    rows = zip(digits.rows, digits.cells, strict=True)
    return ["fewest correct digits", *digits.columns], [
        [name, *map(text, row)] for name, row in rows
    ]


def fault_heading(fault: Fault) -> str:
    if fault.stalled:
        return f"The target hung or died, in {fault.region}"
    often = f"at {short(100 * fault.share)}% of the inputs sampled"
    place = f"in {fault.region}, {often if fault.share else 'too rare for the sample to meet'}"
    if fault.evidence:
        return f"From {listed(fault.evidence.causes)}, {place}"
    return f"Unexplained, {place}" + f"; found {fault.where}" * bool(fault.where)


def fault_text(fault: Fault, returns: str) -> str:
    if fault.stalled:
        return f"{call_with(returns, fault.point.inputs)}: {fault.point.status}"
    return described(fault.point, returns)


def law_text(law: InvariantCheck) -> str:
    """Without its example."""
    if law.violations:
        return f"broken at {law.violations:,} of {law.checked:,} points"
    return f"holds at all {law.checked:,} points" if law.checked else "could not be checked"
