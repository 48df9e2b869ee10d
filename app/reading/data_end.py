"""Finds where a group's data end and its summaries or notes begin.

A number is data unless it is (1) a formula over the cells above it, (2) labelled as a summary, or
(3) equal to a statistic of the values above it, too closely to be chance. (4) A note in the column
also ends the data. docs/reference/file-rules.md states these rules for users.

Each place where a rule holds becomes a `Stop` in the group's `Scan`. If more data seem to follow a
stop, `messages.require_settled` asks the user what to do. Throughout, `k` is the position of a cell
in the scan, and not its row in the sheet.
"""

import re
from itertools import takewhile

import numpy as np

from pvbench.reading.cells import MISTYPED_NUMBER, is_figure
from pvbench.reading.scan import BLOCK_ROWS, Scan, Stop
from pvbench.reading.summaries import SHORT_NAMES, Above, Wording, wording_of

#: This many consecutive rows that look like data are taken to be no accident.
SEVERAL = 3
#: To bound the time, only this many of a column's last breaks are examined, and only this many
#: cells below a stop.
_MAX_BREAKS, _MAX_BELOW = 30, 500
#: Text that reads as a note: a footnote, a phrase such as "Source: lab book", or four or more
#: words.
_PROSE = re.compile(r"[*#†]+ .*|\W*[^\W\d]+(:\s.*\D|(\W+\w+){3,}\W*)")


def find_ends(scans: list[Scan]) -> None:
    """Fills in `stops` for each of one or two groups."""
    if len(scans) == 2:
        scans[0].other, scans[1].other = scans[::-1]
    for scan in scans:
        _find_stops(scan)
    for scan, stops in [(one, list(one.stops)) for one in scans]:
        for stop in stops:
            _pass_on(scan, stop)
    for scan in scans:
        _find_unsettled_gap(scan)


def _find_stops(scan: Scan) -> None:
    """Adds a stop wherever one of the four rules holds in this group."""
    for k in range(1, min(5, scan.size)):
        match = scan.sums.between(k, scan.size).match(scan.values[0])
        if match and match.statistic == "mean" and (match.certain or scan.below_blank[k]):
            scan.stops = [Stop(0, k, "the mean of the values below it")]
    marked = [*scan.labels, *scan.formulas, *np.flatnonzero(scan.is_text)[:_MAX_BELOW]]
    gaps = np.flatnonzero(np.diff(scan.rows) > 1) + 1
    # Testing every cell would be slow. A summary without a label stands just above a gap, a
    # labelled cell or the end of the column, so only those places are tested.
    breaks = [*gaps[-_MAX_BREAKS:], *sorted(marked)[-_MAX_BREAKS:], scan.size]
    suspects = {*marked, *(k - back for k in breaks for back in range(BLOCK_ROWS))}
    for k in sorted(int(k) for k in suspects if 0 <= k < scan.size):
        if scan.stops and k < scan.stops[-1].resume:
            continue
        signs = [_by_label(scan, k), _by_value(scan, k) or _by_formula(scan, k)]
        if reason := ", and is ".join(filter(None, signs)) or _by_text(scan, k):
            resume = _find_more_data(scan, k)
            # A value can match the mean by accident. If more data follow it, treat it as data,
            # unless the evidence is certain.
            if resume == scan.size or _is_certain(scan, k):
                scan.stops.append(Stop(k, resume, reason))
        elif scan.is_text[k]:
            # This text is no note. The user must mend it or declare it missing, so the rest does
            # not matter.
            break


def _is_certain(scan: Scan, k: int) -> bool:
    """Whether the evidence against a cell still stands when more data follow it."""
    signs = [scan.labels.get(k), *scan.read_statistics(k).values()]
    return scan.is_text[k] or k in scan.formulas or any(sign and sign.certain for sign in signs)


def _by_formula(scan: Scan, k: int) -> str | None:
    """Rule 1. Like the other rules, it returns the reason to show the user, or None."""
    return "a formula of the values above it" if k in scan.formulas else None


def _by_label(scan: Scan, k: int) -> str | None:
    """Rule 2: the cell's row is labelled as a summary.

    A word such as "Mean" is nearly always enough. A word that could be a name, such as "Max", also
    needs the value to be that statistic, or a blank row above it.
    """
    if not (label := scan.labels.get(k)):
        return None
    match = scan.match(k)
    if label.certain:
        # In a column of names, "Somme" may be the river and not the French for a sum. It is taken
        # as a name if the table carries on below it.
        counts = label.alone or scan.below_blank[k] or (match and match.unlike)
        counts = counts or not _runs_on(scan, k, k + 1)
    else:
        named = all(_is_as_named(*cell) for cell in [(scan, k), *scan.beside(k)])
        apart = scan.below_blank[k] and (label.stands_out or not scan.is_plain(k, scan.above(k)))
        counts = (named or apart) and not _runs_on(scan, k, k + 1)
    return f"labelled {label.text!r}" if counts else None


def _is_as_named(scan: Scan, k: int) -> bool:
    """Whether this is the first labelled cell, and it equals the statistic that its label names."""
    if k != min(scan.labels, default=None):
        return False
    label, match = scan.labels[k], scan.match(k)
    name = SHORT_NAMES.get(label.text.lower().strip("."))
    if match and (label.wording >= Wording.PHRASE or match.statistic == name):
        return True
    above, value = scan.above(k), scan.values[k]
    return name in above.ties(value) and int(np.sum(above.values == value)) < SEVERAL


def _by_value(scan: Scan, k: int) -> str | None:
    """Rule 3: the cell equals a statistic of the values above it, and that is not chance.

    A match with few digits needs support. One further match, in the other group or the next row, is
    enough if either value is unlike the data, and any three matches are enough. So is a row that is
    set apart, by a blank row or by lacking the name or number of the other rows.

    A match to under ten digits with no more decimals than the data, or any match to under six
    values, may still be a coincidence. It is ignored if the table carries on below it.
    """
    block = scan.read_statistics(k)
    if not (own := [match for match in block.values() if match]):
        return None
    first = own[0].statistic
    offset = list(block).index(first)
    # Suppose this cell equals the mean, and so does the cell below it. Then the lower cell is the
    # real mean, and this one is data that happens to equal it.
    below, plain = scan.match(k + max(1, offset)), offset or not own[0].unlike
    if plain and below and below.statistic == first and not scan.below_blank[k]:
        return None
    beside = [list(filter(None, one.read_statistics(i).values())) for one, i in scan.partner(k)]
    agrees = all(theirs and theirs[0].statistic == first for theirs in beside)
    found = own + (beside[0] if beside and agrees else [])
    # The groups may differ in length, so the other group's summary may be on another row.
    if scan.other and own[0].unlike:
        ends = map(scan.other.match, range(scan.other.size)[-BLOCK_ROWS:])
        found += [match for match in ends if match and match.unlike and match.statistic == first]
    together = len(found) >= (2 if any(match.unlike for match in found) else SEVERAL)
    # A row that has a name, like the data's rows, counts as set apart only if it is below a blank
    # row and holds the statistic in both groups.
    apart = scan.below_blank[k] and (beside or not scan.has_row_name(k))
    apart = apart or (scan.row_names and not scan.has_row_name(k))
    likely = own[0].likely or together or (apart and agrees)
    if any(match.certain for match in own) or (likely and not _runs_on(scan, k, k + len(block))):
        return f"the {next(iter(block))} of the values above it"
    return None


def _runs_on(scan: Scan, first: int, after: int) -> bool:
    """Whether the table carries on without a break at position `after`.

    It does if the next cells are unmarked, and either look like the data above `first` or make up
    most of the column.
    """
    above, rows = scan.above(first), range(after, scan.size)[:SEVERAL]
    # A run of labelled rows, such as Min and then Max, is a block of summaries.
    if all(j in scan.labels for j in (first, *rows)):
        return False
    breaks = (scan.below_blank[j] or scan.is_marked(j, above) for j in rows)
    most_follow = scan.size - after > first
    return not any(breaks) and (most_follow or any(scan.is_plain(j, above) for j in rows))


def _by_text(scan: Scan, k: int) -> str | None:
    """Rule 4: the cell is a note.

    Text is a note if it is below a blank row, reads as prose, or is the caption of a summary. Any
    other text is probably a faulty value, which the user must look at.
    """
    if not (k and scan.is_text[k]):
        return None
    if is_figure(text := scan.text(k)) or MISTYPED_NUMBER.fullmatch(text):
        return None
    below = k + 1 < scan.size and scan.above(k).match(scan.values[k + 1])
    heading = wording_of(text) or (below and below.unlike)
    is_note = heading or scan.below_blank[k] or _PROSE.fullmatch(text)
    return f"the text {text[:40]!r}" if is_note else None


def _find_more_data(scan: Scan, first: int) -> int:
    """The position below a stop at which data seem to resume, or `scan.size` if they do not."""
    above, last = scan.above(first), min(scan.size, first + _MAX_BELOW)
    k = first + max(1, len(scan.read_statistics(first)))
    while k < last:
        captioned = scan.is_text[k - 1] and wording_of(scan.text(k - 1)) == Wording.SUMMARY
        unmarked = takewhile(lambda j: not scan.is_marked(j, above), range(k, last))
        run = [] if captioned else list(unmarked)
        if run and _may_be_data(scan, first, run, above):
            return k
        k += len(run) + 1
    return scan.size


def _may_be_data(scan: Scan, first: int, run: list[int], above: Above) -> bool:
    """Whether a run of unmarked numbers, below the stop at `first`, could be more data."""
    k, plain = run[0], len(list(takewhile(lambda j: scan.is_plain(j, above), run)))
    # Further results often follow a summary, so there it takes several ordinary values.
    if not scan.is_text[first:k].all():
        enough = SEVERAL if scan.has_row_name(k) else min(len(above.values), BLOCK_ROWS)
        return plain >= enough
    is_statistic = above.match(scan.values[k]) or "count" in above.ties(scan.values[k])
    return len(run) >= SEVERAL or not is_statistic


def _pass_on(source: Scan, stop: Stop) -> None:
    """Applies one group's stop to the other group, if that group's cell looks suspect too.

    The cell is suspect if it is below a blank row, or if it is beside the stop and is either unlike
    its own data or equal to one of their statistics.
    """
    if not (scan := source.other):
        return
    beside = scan.at(source.rows[stop.first])
    if not 0 < (k := beside.start) < scan.end or scan.is_text[k] or _is_in_stop(scan, k):
        return
    odd = beside and (scan.match(k) or not scan.is_plain(k, scan.above(k)))
    is_data = source.is_text[stop.first] or scan.match(k + 1) or _runs_on(scan, k, k + 1)
    if scan.below_blank[k] or (odd and not is_data):
        resume = scan.at(np.append(source.rows, scan.table.height)[stop.resume]).start
        own = Stop(k, resume, f"past the end of {source.column}")
        scan.stops = sorted([own, *(one for one in scan.stops if not k < one.first < resume)])


def _is_in_stop(scan: Scan, k: int) -> bool:
    return any(stop.first <= k <= stop.resume for stop in scan.stops)


def _find_unsettled_gap(scan: Scan) -> None:
    """Adds a stop, and so a question, at doubtful numbers below a blank row.

    Such numbers are data if there are many of them, or if they look like the data above.
    """
    gaps = np.flatnonzero(scan.below_blank[: scan.end]).tolist()
    for k in gaps[-_MAX_BREAKS:]:
        above, rest = scan.above(k), range(k, scan.end)[:BLOCK_ROWS]
        # A row that lacks the name or number of the others may be a header of numbers.
        nameless = scan.lacks_row_name(k)
        many = len(rest) >= min(k, BLOCK_ROWS) and not nameless
        if many or scan.is_text[k] or _is_in_stop(scan, k):
            continue
        # Values that equal the minimum, median or the like are not evidence of data. But where
        # blank rows are common they only stand for missing values, and then such values do count.
        ties = 0 if k in gaps[SEVERAL:] else len(scan.read_statistics(k))
        plain = sum(scan.is_plain(j, above) for j in rest[ties:])
        # One or two rows are enough if they are complete and named, or if the data have other blank
        # rows.
        whole = scan.beside(k) or len(scan.table.request.columns) < 2
        vouched = (whole and scan.has_row_name(k)) or k > gaps[0]
        if (nameless and rest[1:]) or (plain < SEVERAL and not (plain == len(rest) and vouched)):
            scan.stops = sorted([*scan.stops, Stop(k, k, "below a blank row")])
            return


def find_near_miss(scan: Scan) -> Stop | None:
    """The last cell that was kept as data although a rule nearly holds. The user is told of it."""
    if (last := scan.end - 1) < 1:
        return None
    for k in range(scan.end)[-SEVERAL:]:
        if (match := scan.match(k)) and k + len(scan.read_statistics(k)) > last:
            return Stop(k, k, f"the {match.statistic} of the values above it")
    for other, i in scan.beside(last):
        if i == other.end and not other.is_text[i]:
            return Stop(last, last, f"past the end of {other.column}")
    for k, label in sorted(scan.labels.items(), reverse=True):
        if k == last or (k < last and wording_of(label.text) == Wording.SUMMARY):
            return Stop(k, k, f"labelled {label.text!r}")
    return None


def is_beyond_doubt(scan: Scan, k: int) -> bool:
    """Whether a cell is so clearly a summary that we should not offer to take it as data."""
    match = scan.match(k)
    return bool(match and (match.unlike or k in scan.labels or k in scan.formulas))
