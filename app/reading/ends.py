"""Where a group's values end, and summaries or notes begin.

A cell is left out if it has two signs of being a summary, and one in a hundred true values at
most would show them. A sign is a label, a blank row above, more decimals than the data have, or
a like summary in another column or row. With less to go on it is in doubt, and the user is asked.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np

from pvbench.reading.cells import FAULT, is_number
from pvbench.reading.scan import Scan
from pvbench.reading.summaries import HINT, SURE, Above, Match, names, weight_of

#: How many cells at a column's end are looked into.
_LAST_CELLS = 10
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
    near_gaps = (k - back for k in scan.gaps for back in range(4))
    suspects = {0, *near_gaps, *range(scan.size - _LAST_CELLS, scan.size), *scan.formulas}
    suspects |= {*scan.margins.labels, *np.flatnonzero(scan.unread)[:1000].tolist()}
    for k in sorted(suspects):
        if not scan.start <= k < scan.size or not (found := _judged(scan, k)):
            continue
        verdict, reason = found
        end = k + 1 if verdict in (Verdict.KEPT, Verdict.UNREAD) else scan.end(k)
        last = k
        while last + 1 < end and not (scan.unread[last + 1] or scan.label(last + 1).weight):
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
    label, apart, above = scan.label(k), scan.is_apart(k), scan.above(k)
    if k in scan.formulas:
        return Verdict.OUT, "a formula of the values above it"
    if above is None:
        if label.weight == SURE:
            return Verdict.DOUBT, f"labelled {label.text!r}"
        return (Verdict.DOUBT, "the mean of the values below it") if _is_on_top(scan, k) else None
    if _has_own_summary(scan, k, above):
        return None
    if _starts_notes(scan, k, above) and not scan.match(k):
        return Verdict.OUT, f"labelled {label.text!r}"
    labelled = bool(label.weight or label.odd)
    match = scan.match(k, rounded=apart or labelled, ranks=labelled)
    if match and not _is_labelled(scan, k, match):
        match = scan.match(k, rounded=scan.follows_blank_row(k))
    if match:
        verdict = _weighed(scan, k, above, match)
        if verdict:
            return verdict, f"the {match.statistic} of the values above it"
    if label.weight == HINT and weight_of(label.text) == SURE and scan.end(k) < scan.size:
        scan.categories.add(label.text)
    return _judged_without_match(scan, k, above)


def _is_on_top(scan: Scan, k: int) -> bool:
    """Whether the first cell is the mean of the rest, above a blank row or a header."""
    if k or scan.size < 6 or not (1 in scan.gaps or scan.unread[1]):
        return False
    below = Above.of(scan.values[1:])
    match = below.match(float(scan.values[0])) if below else None
    return match is not None and match.statistic == "mean" and match.chance < 0.05


def _starts_notes(scan: Scan, k: int, above: Above) -> bool:
    """Whether, below a blank row, every number has words beside it, and some are unlike data."""
    if not (scan.label(k).odd and scan.follows_blank_row(k) and scan.end(k) == scan.size):
        return False
    rest = [j for j in range(k, scan.size) if not scan.unread[j]]
    worded = all(scan.label(j).odd and not re.search(r"\d", scan.label(j).text) for j in rest)
    return worded and any(5 < above.distance(scan.values[j]) < math.inf for j in rest)


def _is_labelled(scan: Scan, k: int, match: Match) -> bool:
    """Among names, Max is a subject unless his value is the maximum."""
    label = scan.label(k)
    hinted = label.weight and (weight_of(label.text) == SURE or names(label.text, match.statistic))
    return bool(label.odd or hinted)


def _has_own_summary(scan: Scan, k: int, above: Above) -> bool:
    """Whether a cell that looks like data is one, since a plainer summary comes after it."""
    label = scan.label(k)
    borrowed = label.column in scan.asked  # it may be the shorter column's label
    if scan.is_apart(k) or ((label.weight or label.odd) and not borrowed):
        return False
    for j in range(k + 1, min(k + 6, scan.size)) if above.resembles(scan.values[k]) else ():
        if scan.unread[j]:
            return borrowed and weight_of(scan.text(j)) == SURE
        if above.extra_digits(scan.values[j]) or scan.is_apart(j):
            match = scan.match(j, rounded=True)
            return match is not None and match.statistic in ("mean", "sum")
    return False


def _judged_text(scan: Scan, k: int) -> tuple[Verdict, str]:
    text, label = scan.text(k), scan.label(k)
    reason = f"the text {text[:40]!r}"
    if label.weight == SURE or k in scan.formulas:
        return Verdict.OUT, f"labelled {label.text!r}" if label.weight else "a formula"
    damaged = FAULT.fullmatch(text) or is_number(text) or re.fullmatch(r"\W*\d\S*( \S+)?", text)
    if damaged or k == scan.start:
        return Verdict.UNREAD, reason
    far = scan.follows_blank_row(k) or (k in scan.gaps and scan.rows[k] > scan.rows[k - 1] + 2)
    named = weight_of(text) == SURE or (weight_of(text) and scan.match_after(k))
    if named or (far and (scan.end(k) == scan.size or k + 1 < scan.size)):
        return Verdict.OUT, reason
    if scan.end(k) == scan.size and (match := scan.match_after(k)) and match.statistic == "mean":
        return Verdict.OUT if scan.is_finer(k + 1, match) else Verdict.DOUBT, reason
    hinted = weight_of(text) and (k in scan.gaps or len(text) > 2)
    note = (_PROSE.fullmatch(text) or hinted) and k > 1
    return Verdict.OUT if note and scan.end(k) == scan.size else Verdict.UNREAD, reason


def _weighed(scan: Scan, k: int, above: Above, match: Match) -> Verdict | None:
    """The verdict on a cell that agrees with a statistic."""
    label, apart = scan.label(k), scan.is_apart(k)
    n, end = len(above.values), scan.end(k)
    if label.weight == SURE:
        return Verdict.OUT if n > 2 else Verdict.DOUBT
    labelled, finer = _is_labelled(scan, k, match), scan.is_finer(k, match)
    partners, plain_row = scan.partners(k, match, apart or labelled)
    later = [chance for name, chance in scan.later(k, above).items() if name != match.statistic]
    chance = math.prod([match.chance, *partners, *later])
    marks = apart + labelled + finer
    signs = marks + bool(partners) + bool(later) + (match.chance < 1e-6)
    if end < scan.size:
        # Among the data there are many cells that could agree by chance.
        marked = labelled or finer or (apart and end in scan.gaps)
        if signs > 1 and chance < (0.01 if marked else 1e-7):
            return Verdict.OUT
        return Verdict.DOUBT if weight_of(label.text) == SURE else None
    signs += match.statistic == "sum" and above.distance(scan.values[k]) > 10
    if signs > 1 and n > 2 and chance < (0.01 if marks else 0 if plain_row else 1e-6):
        # With coarse data, the other column may supply all of the evidence.
        own = match.exact or apart or labelled or above.extra_digits(scan.values[k])
        return Verdict.OUT if own or match.chance < 0.1 else Verdict.DOUBT
    # From here on the row is kept if no other sign speaks against it.
    telling = match.statistic in ("mean", "sum") or later or not above.resembles(scan.values[k])
    if not (telling or labelled) or (n < 3 and not (labelled and apart)):
        return None
    last = k == scan.size - 1 or scan.unread[k + 1] or scan.is_apart(k + 1)
    # Whoever sums up one group mostly sums up the other too.
    unopposed = bool(partners) or not (plain_row or (scan.others and not apart))
    # A mean of n values has no more digits than they have about once in n times.
    exact = match.exact and last and above.variance > 0
    exact = exact and chance / n < (0.02 if partners else 0.08 * (n > 4))
    if labelled or finer:
        doubt = chance < 0.1 or exact
    elif apart:
        lone_row = last and scan.follows_blank_row(k) and chance < 0.3
        doubt = unopposed and (exact or lone_row or chance < 0.03)
    else:
        unlikely = exact or chance < (0.003 if signs else 1e-4)
        doubt = unlikely and bool(later or (unopposed and not plain_row))
    if doubt:
        return Verdict.DOUBT
    remark = exact or (last and chance < 0.1 and (unopposed or apart))
    return Verdict.KEPT if remark else None


def _judged_without_match(scan: Scan, k: int, above: Above) -> tuple[Verdict, str] | None:
    value, label, apart = float(scan.values[k]), scan.label(k), scan.is_apart(k)
    final, later = scan.end(k) == scan.size, scan.later(k, above)
    reason = f"labelled {label.text!r}"
    if label.weight == SURE:
        if final and (apart or later):
            return Verdict.OUT, reason
        # Under a shorter column, a summary shares its row with this one's data.
        theirs = label.column in scan.asked or any(
            other.match(i, rounded=True, ranks=True)
            for other in scan.others
            for i in other.at(scan.rows[k])
        )
        return None if theirs and not (final or apart) else (Verdict.DOUBT, reason)
    if not final:
        return None
    if label.weight and label.odd and (apart or later or not above.resembles(value)):
        return Verdict.OUT, reason
    far = len(above.values) > 3 and 5 < above.distance(value) < math.inf
    hinted = label.weight and apart and far
    if hinted or (label.odd and (apart or label.column == 1)):
        return Verdict.DOUBT, reason
    digits, n = above.extra_digits(value), len(above.values)
    unusual = not 0.5 < above.distance(value) < 3
    if n > 4 and ((apart and digits) or (unusual and digits > 2)):
        return Verdict.DOUBT, "a number with more decimals than those above it"
    unlike = far or above.match(value, ranks=True)
    chance = math.prod(later.values())
    finer = any(
        above.extra_digits(v) and above.match(v) for v in scan.values[k + 1 : k + 6].tolist()
    )
    precedes = "mean" in later and not any(scan.match(j) for j in range(k + 1, k + 6))
    if n > 2 and unlike and precedes and (finer or (apart and chance < 0.2)):
        return Verdict.DOUBT, "followed by the mean of the values above it"
    return None
