"""Telling the user what was read and what was left out, and asking what no rule settles.

Every offer is complete: added to the command, it gives what the message says.
"""

from collections.abc import Sequence

import numpy as np

from pvbench.harness.wording import counted
from pvbench.reading.cells import FAULT, explain_unit, is_number, value_of
from pvbench.reading.data_end import find_near_miss, find_total, is_beyond_doubt
from pvbench.reading.next_table import LaterTable, may_be_data
from pvbench.reading.numbers import Series, are_percentages
from pvbench.reading.request import CellRange, rows_text
from pvbench.reading.scan import Scan, Stop
from pvbench.reading.summary_values import find_subtotals
from pvbench.reading.table import Rows, Table
from pvbench.reference.input_error import InputError


def _span(rows: Sequence[int]) -> str:
    return f"row {min(rows)}" if min(rows) == max(rows) else f"rows {min(rows)} to {max(rows)}"


def _titled(title: str) -> str:
    return f" ({title!r})" if title else ""


def describe_table(table: Table, series: list[Series], mark: str) -> list[str]:
    rows = np.concatenate([one.rows for one in series])
    how = [
        *table.notes,
        f"header on {_span(table.layout.header)}" if table.layout.header else "no header",
        f"data on {_span([rows.min(), rows.max()])}" if len(rows) else "no data",
        *["decimal comma"] * (mark == "comma"),
        *["percentages as written (5% is 5)"] * are_percentages(series),
    ]
    text = ", ".join(how)
    notes = [f"{text[0].upper()}{text[1:]}."]
    if table.hidden_rows and (hidden := table.hidden_rows.intersection(rows.tolist())):
        some = counted(len(hidden), "hidden or filtered row")
        notes.append(f"The data include {some}, from row {min(hidden)}.")
    return notes


def describe_ends(table: Table, scans: list[Scan]) -> list[str]:
    """What is left out, and what is kept though a rule holds or nearly holds.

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
            notes.append(f"Left out {_span([first, last])}{where}{which} is {reason}.")
    return notes


def require_settled(table: Table, scans: list[Scan], mark: str) -> None:
    """Raises the first thing, from the top, that the user has to mend or to decide."""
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


def _explain_text(table: Table, scans: list[Scan], scan: Scan, row: int, mark: str) -> str:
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


def _ask(table: Table, scans: list[Scan], scan: Scan, stop: Stop) -> str:
    above, around, everything = [], [], []
    for one in scans:
        taken = ~one.is_text & (np.arange(one.size) < one.end)
        everything.append(one.rows[taken])
        for own in one.stops:
            taken[own.first : own.resume] = False
        around.append(one.rows[taken])
        first = min((own.first for own in one.stops), default=one.size)
        above.append(one.rows[:first][taken[:first]])
    offers = {"the data end above it": _offer_rows(table, scans, above)}
    if sum(map(len, around)) < sum(map(len, everything)):
        offers["the data go on below it"] = _offer_rows(table, scans, around)
    if not is_beyond_doubt(scan, stop.first):
        offers["it is all data"] = _offer_rows(table, scans, everything)
    found = "not a number" if scan.is_text[stop.first] else stop.reason
    doubt = "more numbers follow" if stop.first < stop.resume else "may not be data"
    return f"{scan.column.describe(scan.rows[stop.first])} is {found}, and {doubt}.{_if(offers)}"


def _if(offers: dict[str, str | None]) -> str:
    cases = [f"{case}, give {offer}" for case, offer in offers.items() if offer]
    return f" If {'; if '.join(cases)}." if cases else ""


def require_one_table(first: list[Scan], later: list[LaterTable]) -> None:
    """Asks which table is meant, if a later one could be the data too.

    Each table is offered as a range with no last row, so that its summaries are left out as usual.
    """
    table, rivals = first[0].table, [one for one in later if may_be_data(one, first)]
    layout, request = table.layout, table.request
    if not rivals or request.range:
        return
    row, title = rivals[0].heading.row, rivals[0].heading.title
    lines = [f"another table{_titled(title)} begins on row {row}, and could be the data too."]
    tops = {layout.header.start or layout.start: layout.title}
    if max(scan.rows[0] for scan in first if scan.size) > row:
        tops.clear()  # the first table holds only one of the groups
    for heading, scans_by_group in rivals[:9]:
        if heading.repeat and len(scans_by_group) == len(first):
            tops[heading.repeat if request.header_row is None else heading.start] = heading.title
    for top, title in tops.items():
        offer = request.offer(ranges=[CellRange(0, len(table.columns) - 1, top)])
        lines.append(f"For the table{_titled(title)} on row {top}, give {offer}.")
    if len(tops) <= len(rivals):
        lines.append("For another table, give its cells with --range.")
    # Once the tables are joined, their summaries could no longer be told from data.
    scans = [*first, *(scan for one in later for scan in one.scans.values())]
    together = "--skip-rows with every title, header and summary between the data"
    if not (request.range_around or any(scan.stops or find_near_miss(scan) for scan in scans)):
        rows = np.concatenate([scan.rows for scan in scans])
        starts = (one.heading.start for one in rivals)
        together = request.offer(
            skip=[i for k in starts for i in range(rows[rows < k].max() + 1, k)]
        )
    raise InputError("\n  ".join([*lines, f"To take them as one table, give {together}."]))


def describe_later_tables(later: list[LaterTable], groups: int) -> list[str]:
    if not later:
        return []
    heading, scans = later[0].heading, [scan for one in later for scan in one.scans.values()]
    rows = _span([heading.row, *(scan.rows[-1] for scan in scans)])
    columns = {scan.column for scan in scans}
    where = f" of {scans[0].column}" if len(columns) < groups else ""
    return [
        f"Left out {rows}{where}: another table or a note{_titled(heading.title)} begins there."
    ]


def require_no_subtotals(whole: Series, scans: list[Scan]) -> None:
    """Asks about a grand total that is not the sum of the data, as below a pivot table."""
    table, column, rows, values = whole.where(np.isfinite(whole.values))
    own = next(scan for scan in scans if scan.column is column)
    if not (total := find_total(whole, own)) or table.request.cells.bottom:
        return
    data, value = own.sums.between(0, own.end), float(whole.values[total])
    if data.add_up_to(value):
        return
    subtotals = rows[find_subtotals(values[rows < total])]
    taken = [scan.rows[(scan.rows < total) & ~scan.is_text] for scan in scans]
    found = any(np.isin(subtotals, one).any() for one in taken)
    # A pivot table can also show means or counts. In a long table, the total is of every group.
    is_other_statistic = data.match(value) or "count" in data.ties(value)
    if not found and (is_other_statistic or table.request.group):
        return
    offers = {}
    # If a group's label stands only on its subtotal's row, skipping that row would lose it.
    group = table.request.group and table.column(table.request.group)
    if found and not (group and group[subtotals.min()] and not group[subtotals.min() + 1]):
        without = [np.setdiff1d(one, subtotals) for one in taken]
        offers[f"they are on rows {rows_text({*subtotals})}"] = _offer_rows(table, scans, without)
    if is_other_statistic or not found:
        offers["all the rows above it are data"] = _offer_rows(table, scans, taken)
    raise InputError(
        f"{column.describe(total)} is a total, but not the sum of the rows above it, so some of "
        f"them may be subtotals. Remove those, or leave them out with --skip-rows.{_if(offers)}"
    )


def _offer_rows(table: Table, scans: list[Scan], wanted: list[Rows]) -> str | None:
    """The flags that take just these rows of each group, if any flags can."""
    if not all(map(len, wanted)):
        return None
    request = table.request
    top = max(request.cells.top, table.layout.header.start or table.layout.start)
    bottom = max(rows[-1] for rows in wanted)
    # Columns keep their numbers, unless all go by names, which may stand further left too.
    asked = [table.column(name).index for name in request.names]
    left = min(asked) if len(table.layout.chosen) == len(asked) else 0
    ranges, pairs = (
        [CellRange(left, max(asked), top, bottom)],
        list(zip(scans, wanted, strict=True)),
    )
    if request.columns and any(one.rows[one.rows <= bottom][-1] > rows[-1] for one, rows in pairs):
        # Alone in its range, a column would take a name such as 2019 for a value.
        top = table.layout.start if any(is_number(one.column.name) for one in scans) else top
        ranges = [
            CellRange(one.column.index, one.column.index, top, rows[-1]) for one, rows in pairs
        ]
    skip, missing = set(), []
    for (one, rows), cells in zip(pairs, ranges * 2, strict=False):
        for row in np.setdiff1d(one.rows[one.rows <= (cells.bottom or 0)], rows).tolist():
            # A row that is skipped is lost to the other group too, also in another file.
            if not request.range_around and not any(row in own for own in wanted):
                skip.add(row)
            elif one.is_text[one.at(row)].all():
                missing += ["--missing", one.column[row]]
            else:
                return None
    return request.offer(*missing, ranges=ranges, skip=skip)
