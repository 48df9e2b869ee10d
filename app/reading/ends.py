"""Where a group's values end, and summaries or notes begin.

For each cell that could start a summary, the evidence is added up: from its value and those below
it, from their labels, from a blank row above, and from the columns alongside. With much the cell is
left out, with less the user is asked, and with little it is kept with a remark.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np

from pvbench.reading.cells import FAULT, folded, is_number
from pvbench.reading.scan import Scan
from pvbench.reading.summaries import ENOUGH, SURE, weight_of

#: How many cells at a column's end are looked into.
_LAST_CELLS = 10
#: The evidence on which the user is asked, and that on which a cell is kept with a remark.
_DOUBTFUL, _NOTABLE = 1.15, 0.3
#: A footnote, a word with a colon and more words, or four words.
_PROSE = re.compile(r"[*#†]+ .*|\W*[^\W\d]+(:\s.*\D|(\W+\w+){3,}\W*)", re.DOTALL)


class Verdict(Enum):
    OUT = "left out"
    DOUBT = "the user must say"
    KEPT = "kept, with a remark"
    UNREAD = "no number, and no note"


@dataclass(frozen=True)
class Part:
    """Rows of a group's column that may not be data."""

    first: int
    last: int
    verdict: Verdict
    reason: str  #: what the first of them is
    final: bool  #: whether no data follow
    data_to: int  #: how far the data would run, if the first of them is data


def parts_of(scan: Scan) -> Iterator[Part]:
    scan.restart(0)
    if on_top := _cells_on_top(scan):
        first, last = scan.rows[[0, on_top - 1]].tolist()
        yield Part(first, last, Verdict.DOUBT, "the mean of the values below it", False, last)
        scan.restart(on_top)
    near_gaps = (k - back for k in scan.gaps for back in range(4))
    suspects = {0, *near_gaps, *range(scan.size - _LAST_CELLS, scan.size), *scan.formulas}
    suspects |= {*scan.margins.labels, *np.flatnonzero(scan.unread)[:1000].tolist()}
    for k in sorted(suspects):
        if not scan.start <= k < scan.size or not (found := _judged(scan, k)):
            continue
        verdict, reason = found
        end = k + 1 if verdict in (Verdict.KEPT, Verdict.UNREAD) else scan.stretch(k).end
        if verdict == Verdict.OUT and _heads_another_table(scan, k):
            end = scan.size
        last = k
        while last + 1 < end and not scan.unread[last + 1]:
            if scan.label(last + 1).weight and scan.label(last + 1).text != scan.label(k).text:
                break
            last += 1
        first, final = int(scan.rows[k]), end == scan.size
        yield Part(first, int(scan.rows[end - 1]), verdict, reason, final, int(scan.rows[last]))
        if verdict == Verdict.UNREAD:
            return
        if verdict != Verdict.KEPT:
            scan.restart(end)


def _judged(scan: Scan, k: int) -> tuple[Verdict, str] | None:
    if scan.unread[k]:
        return _judged_text(scan, k)
    if k in scan.formulas:
        return Verdict.OUT, "a formula of the values above it"
    label, above, stretch = scan.label(k), scan.above(k), scan.stretch(k)
    labelled = stretch.cells[0].by_label > 0 and not _is_label_of_another(scan, k)
    signs = [f"labelled {label.text!r}"] * labelled
    signs += [f"the {stretch.statistic} of the values above it"] * bool(stretch.statistic)
    reason = ", and is ".join(signs) or "unlike the values above it"
    if above is None:
        return (Verdict.DOUBT, reason) if label.weight == SURE else None
    evidence = stretch.by_value + labelled * stretch.cells[0].by_label
    evidence += _evidence_of_place(scan, k) + _evidence_alongside(scan, k)
    if evidence >= _NOTABLE:
        evidence -= _evidence_of_later_start(scan, k)
    if evidence >= ENOUGH and len(above.values) > 2 and signs:
        return Verdict.OUT, reason
    if evidence >= _DOUBTFUL or (labelled and label.weight == SURE):
        return Verdict.DOUBT, reason
    return (Verdict.KEPT, reason) if evidence >= _NOTABLE and signs else None


def _evidence_of_place(scan: Scan, k: int) -> float:
    """Most summaries have a blank row above them, and few have data below."""
    apart = 1.5 if scan.is_apart(k) else 0.6 * (k in scan.gaps and k == min(scan.gaps))
    return apart - 2.5 * (not scan.stretch(k).final)


def _evidence_of_later_start(scan: Scan, k: int) -> float:
    """How much better a cell further down fits as a summary, if this one is among its data."""
    own, near = scan.stretch(k), 0.0
    for j, cell in enumerate(own.cells[1:_LAST_CELLS], start=k + 1):
        later = scan.stretch(j)
        rival = later.by_value + _evidence_alongside(scan, j) if later.statistic else 0
        if j < k + own.head:
            near = max(near, rival)
        elif cell.statistic and cell.statistic == later.statistic:
            return near + later.cells[0].by_value - cell.by_value
        elif cell.statistic or later.statistic:
            rival += _evidence_of_place(scan, j) if later.statistic else 0
            return near + max(-1.5, rival - cell.by_value * bool(cell.statistic))
    return near


def _evidence_alongside(scan: Scan, k: int) -> float:
    """Whoever sums up one column mostly sums up the others, on the same row or at their ends."""
    own, apart = scan.stretch(k), scan.is_apart(k)
    evidence = scan.margins.evidence(scan.start, k, own.statistic, scan.mark)
    for other in scan.others:
        places = other.at(scan.rows[k])
        if own.statistic and own.final:
            places += [
                i
                for i in range(max(other.start, other.size - _LAST_CELLS), other.size)
                if other.stretch(i).statistic == own.statistic and other.stretch(i).by_value > 1
                if other.breaks_off(i) == scan.breaks_off(k)
            ]
        theirs = [one.by_value for one in map(other.stretch, places) if one.final == own.final]
        evidence += max([-1, *theirs]) if theirs or not apart else 0
    # Other columns can raise a doubt, but cannot settle one for a cell with few signs of its own.
    finer = (above := scan.above(k)) and above.extra_digits(scan.values[k])
    suspect = own.statistic or own.by_value > 0 or apart or finer
    return min(evidence, abs(own.by_value) + 2 if suspect else 0)


def _is_label_of_another(scan: Scan, k: int) -> bool:
    """Under a shorter column, a summary and its label share their row with this one's data."""
    own = scan.stretch(k)
    if scan.is_apart(k) or own.by_value > 1 or (own.statistic and own.final):
        return False
    for other in scan.others:
        for i in other.at(scan.rows[k]):
            caption = other.unread[i] and not other.unread[i + 1 : i + 2].all()
            # With no data below, it may be a summary from before a value was changed.
            if caption or (other.stretch(i).by_value > 1 and not own.final):
                return True
    return False


def _cells_on_top(scan: Scan) -> int:
    """How many cells a summary above the data has, if it starts with their mean."""
    for k in range(1, min(5, scan.size - 4)):
        below = scan.below(k)
        enough = _DOUBTFUL if scan.follows_gap(k) or scan.unread[k] else ENOUGH
        matches = below.matches(scan.values[0]) if below else []
        if any(one.statistic == "mean" and one.evidence > enough for one in matches):
            return k
    return 0


def _heads_another_table(scan: Scan, k: int) -> bool:
    """Whether, below a blank row, both columns get new names in place of those asked for."""
    for j in range(k, min(k + 3, scan.size)) if scan.by_name else ():
        if not scan.unread[j]:
            break
        names = {scan.text(j)}
        names.update(o.text(i) for o in scan.others for i in o.at(scan.rows[j]) if o.unread[i])
        new = not any(folded(name) in folded(scan.column.name) for name in names)
        if len(names) == 2 and new and scan.follows_blank_row(k):
            return all(name[0].isalpha() for name in names)
    return False


def _judged_text(scan: Scan, k: int) -> tuple[Verdict, str]:
    text, label = scan.text(k), scan.label(k)
    reason = f"the text {text[:40]!r}"
    if label.weight == SURE or k in scan.formulas:
        return Verdict.OUT, f"labelled {label.text!r}" if label.weight else "a formula"
    damaged = FAULT.fullmatch(text) or is_number(text) or re.fullmatch(r"\W*\d\S*( \S+)?", text)
    if damaged or k == scan.start:
        return Verdict.UNREAD, reason
    stretch = scan.stretch(k)
    caption = k + 1 < scan.size and scan.stretch(k + 1).statistic
    if weight_of(text) == SURE or (weight_of(text) and caption) or scan.follows_gap(k):
        return Verdict.OUT, reason
    if stretch.final and caption == "mean":
        return Verdict.OUT if stretch.cells[1].by_value > 2 else Verdict.DOUBT, reason
    hinted = weight_of(text) and (k in scan.gaps or len(text) > 2)
    note = (_PROSE.fullmatch(text) or hinted) and k > 1
    return Verdict.OUT if note and stretch.final else Verdict.UNREAD, reason
