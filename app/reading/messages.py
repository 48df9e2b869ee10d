"""Tells the user what was read and what was left out, and asks when the rules cannot decide.

A question offers flags for each possible answer. The user must be able to add those flags to the
same command, unchanged, and get the rows that the message promised.
"""

from collections.abc import Sequence

import numpy as np

from pvbench.harness.wording import counted
from pvbench.reading.cells import FAULT, explain_unit, is_number, value_of
from pvbench.reading.data_end import find_near_miss, is_beyond_doubt
from pvbench.reading.numbers import Series, are_percentages
from pvbench.reading.request import CellRange
from pvbench.reading.scan import Scan, Stop
from pvbench.reading.table import CellTable, Rows
from pvbench.reference.input_error import InputError


def name_rows(rows: Sequence[int]) -> str:
    return f"row {min(rows)}" if min(rows) == max(rows) else f"rows {min(rows)} to {max(rows)}"


def describe_table(table: CellTable, series: list[Series], mark: str) -> list[str]:
    """Notes on how the file was read, and on which rows hold the header and the data."""
    rows = np.concatenate([one.rows for one in series])
    how = [
        *table.notes,
        f"header on {name_rows(table.layout.header)}" if table.layout.header else "no header",
        f"data on {name_rows([rows.min(), rows.max()])}" if len(rows) else "no data",
        *["decimal comma"] * (mark == "comma"),
        *["percentages as written (5% is 5)"] * are_percentages(series),
    ]
    text = ", ".join(how)
    notes = [f"{text[0].upper()}{text[1:]}."]
    if table.hidden_rows and (hidden := table.hidden_rows.intersection(rows.tolist())):
        some = counted(len(hidden), "hidden or filtered row")
        notes.append(f"The data include {some}, from row {min(hidden)}.")
    return notes


def describe_ends(table: CellTable, scans: list[Scan]) -> list[str]:
    """Notes on the rows that were left out, and on doubtful rows that were kept.

    Two columns share a note only if the same reason holds for both.
    """
    found: dict[tuple[int, bool, str], list[Scan]] = {}
    for scan in scans:
        stops = [(stop, not table.request.cells.bottom) for stop in scan.stops[:1]]
        if (near := find_near_miss(scan)) and all(near.first != stop.first for stop, _ in stops):
            stops.append((near, False))
        for stop, left_out in stops:
            found.setdefault((scan.rows[stop.first], left_out, stop.reason), []).append(scan)
    notes = []
    for (first, left_out, reason), alike in sorted(found.items(), key=lambda item: item[0][:2]):
        last = max(scan.rows[-1] for scan in alike)
        where = "" if len(alike) == len(scans) or table.request.group else f" of {alike[0].column}"
        if not left_out:
            notes.append(f"Kept row {first}{where} as data, though it is {reason}.")
        else:
            which = ", which" if first == last else "; the first"
            notes.append(f"Left out {name_rows([first, last])}{where}{which} is {reason}.")
    return notes


def require_settled(table: CellTable, scans: list[Scan], mark: str) -> None:
    """Raises an InputError for the topmost cell that the user must mend or decide on."""
    doubts = [(scan, stop) for scan in scans for stop in scan.stops if stop.resume < scan.size]
    first_doubt = min((scan.rows[stop.first] for scan, stop in doubts), default=table.height)
    for scan in scans:
        for row in scan.rows[: scan.end][scan.is_text[: scan.end]][:1].tolist():
            if row < first_doubt:
                raise InputError(_explain_text(table, scans, scan, row, mark))
        if scan.stops and not scan.end:
            reason = f"row {scan.rows[0]} is {scan.stops[0].reason}"
            raise InputError(f"{scan.column} holds results, and no data: {reason}")
    for scan, stop in doubts:
        if scan.rows[stop.first] == first_doubt:
            raise InputError(_ask(table, scans, scan, stop))


def _explain_text(table: CellTable, scans: list[Scan], scan: Scan, row: int, mark: str) -> str:
    """The error message for a cell among the data that is not a finite number."""
    place, cell, request = scan.column.describe(row), scan.column[row], table.request
    if cell.startswith("=") and FAULT.fullmatch(cell):
        return (
            f"{place} is a formula that was never computed: "
            "open the file in a spreadsheet and save it (in LibreOffice, press Ctrl+Shift+F9 first)"
        )
    if value_of(cell, mark) is not None:
        return f"{place} is infinite, so t is undefined"
    if is_number(cell):
        return f"{place} is not a number with a decimal {mark}, as the others are"
    if unit := explain_unit(cell):
        return f"{place} {unit}"
    fault = "is an error: mend its formula" if FAULT.fullmatch(cell) else "is not a number"
    advice = f"If it marks a missing value, give {request.offer('--missing', cell)}"
    # Skipping a row is offered only if no value is lost with it.
    if not request.range_around and not any(row in one.rows[~one.is_text] for one in scans):
        advice += f"; if its row is not data, give {request.offer(skip=[row])}"
    return f"{place} {fault}. {advice}."


def _ask(table: CellTable, scans: list[Scan], scan: Scan, stop: Stop) -> str:
    """The question about a stop that more data may follow, with flags for each possible answer."""
    above, around, everything = [], [], []
    for one in scans:
        taken = ~one.is_text & (np.arange(one.size) < one.end)
        everything.append(one.rows[taken])
        for own in one.stops:
            taken[own.first : own.resume] = False
        around.append(one.rows[taken])
        first = min((own.first for own in one.stops), default=one.size)
        above.append(one.rows[:first][taken[:first]])
    offers = {"the data end above it": offer_rows(table, scans, above)}
    if sum(map(len, around)) < sum(map(len, everything)):
        offers["the data go on below it"] = offer_rows(table, scans, around)
    if not is_beyond_doubt(scan, stop.first):
        offers["it is all data"] = offer_rows(table, scans, everything)
    found = "not a number" if scan.is_text[stop.first] else stop.reason
    doubt = "more numbers follow" if stop.first < stop.resume else "may not be data"
    place = scan.column.describe(scan.rows[stop.first])
    return f"{place} is {found}, and {doubt}.{list_offers(offers)}"


def list_offers(offers: dict[str, str | None]) -> str:
    """Joins the possible answers and their flags into a sentence, with a space in front."""
    cases = [f"{case}, give {offer}" for case, offer in offers.items() if offer]
    return f" If {'; if '.join(cases)}." if cases else ""


def offer_rows(table: CellTable, scans: list[Scan], wanted: list[Rows]) -> str | None:
    """The flags that select exactly the `wanted` rows of each group, or None if no flags can."""
    if not all(map(len, wanted)):
        return None
    request = table.request
    top = max(request.cells.top, table.layout.header.start or table.layout.start)
    bottom = max(rows[-1] for rows in wanted)
    # The range normally starts at column A, so that column numbers keep their meaning. If all
    # columns were given by name it starts at the first of them, since the same names may occur
    # again further left.
    asked = [table.column(name).index for name in request.names]
    left = min(asked) if len(table.layout.chosen) == len(asked) else 0
    ranges, pairs = (
        [CellRange(left, max(asked), top, bottom)],
        list(zip(scans, wanted, strict=True)),
    )
    if request.columns and any(one.rows[one.rows <= bottom][-1] > rows[-1] for one, rows in pairs):
        # In a range of one column, a header such as 2019 would be read as a value, so leave it out.
        top = table.layout.start if any(is_number(one.column.name) for one in scans) else top
        ranges = [
            CellRange(one.column.index, one.column.index, top, rows[-1]) for one, rows in pairs
        ]
    skip, missing = set(), []
    for (one, rows), cells in zip(pairs, ranges * 2, strict=False):
        for row in np.setdiff1d(one.rows[one.rows <= (cells.bottom or 0)], rows).tolist():
            # --skip-rows applies to both groups, even in two files. So it can be used only if the
            # other group does not need the row.
            if not request.range_around and not any(row in own for own in wanted):
                skip.add(row)
            elif one.is_text[one.at(row)].all():
                missing += ["--missing", one.column[row]]
            else:
                return None
    return request.offer(*missing, ranges=ranges, skip=skip)
