"""An audit's tables and lines of text, which the terminal, the page and the summary share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems import problem_named
from pvbench.harness.problems.base import Answer
from pvbench.harness.problems.calls import call_with
from pvbench.harness.sampling.scope import Scope
from pvbench.harness.statistics import RegionEntry
from pvbench.harness.wording import TextTable, listed, rounded_down, short, ulps_text
from pvbench.harness.worst import described
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, correct_digits
from pvbench.reports.audit.causes.residuals import as_reported, harm
from pvbench.reports.audit.faults import Fault
from pvbench.reports.audit.judgement import Cause
from pvbench.reports.audit.jumps import Jump
from pvbench.reports.audit.laws import InvariantCheck

#: This many faults are listed. A page folds the rest away, and the terminal needs --details.
FAULTS_SHOWN = 5
_P_EDGES, _DF_EDGES = ("1e-3", "1e-8", "1e-15", "1e-30"), ("30", "1000", "1e6", "1e8")


@dataclass(frozen=True)
class Digits:
    """The fewest correct digits found. A cell is "fails" after a failure, and None if untried."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    cells: tuple[tuple[float | str | None, ...], ...]


def digits_table(scope: Scope, points: Measurement) -> Digits:
    """Rows are bands of p. Columns are bands of df in the verdict's range, or else the regions."""
    if scope.problem.inputs[-1] != "df":
        names = scope.names_of(points)
        columns = {name: names == name for name in scope.names}
    else:
        points = points[scope.is_usual(points)]
        between = (f"{low} < df ≤ {high}" for low, high in pairwise(_DF_EDGES))
        labels = f"df ≤ {_DF_EDGES[0]}", *between, f"df > {_DF_EDGES[-1]}"
        columns = _bands(labels, points.located[1], np.array(_DF_EDGES, float))
    between = (f"{high} > p ≥ {low}" for high, low in pairwise(_P_EDGES))
    labels = f"p ≥ {_P_EDGES[0]}", *between, f"p < {_P_EDGES[-1]}"
    rows = _bands(labels, -points.pvalue, -np.array(_P_EDGES, float))
    if scope.problem.answer is Answer.LOG_GAMMA:
        rows = {"ln Γ(z)": np.ones(len(points), bool)}
    errors = np.where(points.errors.failed, np.inf, harm(points))

    def cell(chosen: Mask) -> float | str | None:
        if not chosen.any():
            return None
        worst = as_reported(errors[chosen].max())
        return "fails" if worst == np.inf else rounded_down(correct_digits(worst))

    cells = tuple(tuple(cell(row & column) for column in columns.values()) for row in rows.values())
    return Digits(rows=tuple(rows), columns=tuple(columns), cells=cells)


def _bands(labels: Sequence[str], values: Array, edges: Array) -> dict[str, Mask]:
    """Which values lie in each band, if any do. A band ends at its edge, which it includes."""
    band = np.searchsorted(edges, values)
    return {label: band == i for i, label in enumerate(labels) if i in band}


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
        start = "Likely from" if fault.evidence.likely else "From"
        return f"{start} {listed(fault.evidence.causes)}, {place}"
    return f"Unexplained, {place}" + f"; found {fault.where}" * bool(fault.where)


def fault_text(fault: Fault, returns: str) -> str:
    if fault.stalled:
        return f"{call_with(returns, fault.point.inputs)}: {fault.point.status}"
    return described(replace(fault.point, error=as_reported(fault.point_error)), returns)


def cause_heading(cause: Cause) -> str:
    return f"{'Likely cause' if cause.probe.likely else 'Cause'}: {cause.id}"


def law_text(law: InvariantCheck) -> str:
    """The outcome of a law's check, without its example."""
    if law.violations:
        return f"broken at {law.violations:,} of {law.checked:,} points"
    return f"holds at all {law.checked:,} points" if law.checked else "could not be checked"
