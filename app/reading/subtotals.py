"""Notices the subtotals of a pivot table, which look just like rows of data.

The sign is a grand total that is not the sum of the rows above it. The user is then asked.
"""

from itertools import product

import numpy as np

from pvbench.reading.messages import list_offers, offer_rows
from pvbench.reading.numbers import Series
from pvbench.reading.request import rows_text
from pvbench.reading.scan import Scan
from pvbench.reading.summaries import count_decimals, names_a_total
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError

#: To bound the time, subtotals are looked for among this many values.
_MAX_PIVOT = 2000


def require_no_subtotals(whole: Series, scans: list[Scan]) -> None:
    """Raises a question if the column `whole` has a grand total that its data do not explain."""
    table, column = whole.table, whole.column
    own = next(scan for scan in scans if scan.column is column)
    if not (total := _find_total(whole, own)) or table.request.cells.bottom:
        return
    data, value = own.sums.between(0, own.end), float(whole.values[total])
    if data.add_up_to(value):
        return
    rows = np.flatnonzero(np.isfinite(whole.values[:total]))
    subtotals = rows[_find_subtotals(whole.values[rows])]
    taken = [scan.rows[(scan.rows < total) & ~scan.is_text] for scan in scans]
    found = any(np.isin(subtotals, one).any() for one in taken)
    # A pivot table can also show means or counts. In a long table the total covers every group, so
    # it cannot be compared with one group's data.
    is_other_statistic = data.match(value) or "count" in data.ties(value)
    if not found and (is_other_statistic or table.request.group):
        return
    offers = {}
    # If a group's label stands only on its subtotal's row, skipping that row would lose it.
    group = table.request.group and table.column(table.request.group)
    if found and not (group and group[subtotals.min()] and not group[subtotals.min() + 1]):
        without = [np.setdiff1d(one, subtotals) for one in taken]
        offers[f"they are on rows {rows_text({*subtotals})}"] = offer_rows(table, scans, without)
    if is_other_statistic or not found:
        offers["all the rows above it are data"] = offer_rows(table, scans, taken)
    raise InputError(
        f"{column.describe(total)} is a total, but not the sum of the rows above it, so some of "
        f"them may be subtotals. Remove those, or leave them out with --skip-rows."
        + list_offers(offers)
    )


def _find_total(whole: Series, scan: Scan) -> int | None:
    """The last row that is labelled as a total, if there is one.

    In a wide table, only the summaries right below the data are searched. A "Total" further down
    may belong to other results, such as an analysis of variance.
    """
    table, group = scan.table, scan.table.request.group
    if group:
        labels = table.column(group).ends
    else:
        gaps = np.flatnonzero(scan.below_blank[scan.end + 1 :])
        below = range(scan.end, scan.end + 1 + gaps[0] if len(gaps) else scan.size)
        labels = {scan.rows[k]: label.text for k, label in scan.labels.items() if k in below}
    rows = (
        row
        for row, text in labels.items()
        if np.isfinite(whole.values[row]) and names_a_total(text)
    )
    return max(rows, default=None)


def _find_subtotals(values: Array) -> list[int]:
    """The positions of subtotals, if the values divide into runs that each have one.

    A subtotal is the sum or the mean of its run, and stands above or below it.

    >>> _find_subtotals(np.array([7, 3, 4, 11, 1, 2, 8])), _find_subtotals(np.array([7, 3, 4, 11]))
    ([0, 3], [])
    """
    n, decimals = len(values), max(map(count_decimals, values[:_MAX_PIVOT].tolist()), default=0)
    for step, averaged in product((1, -1), (False, True)):
        ordered, places = values[::step], range(n)[::step]
        # For each position at which a run can start, the subtotals of the runs before it.
        starts: dict[int, list[int]] = {0: []}
        for k in (k for k in range(min(n, _MAX_PIVOT)) if k in starts):
            totals = ordered[k + 1 :].cumsum() / (np.arange(1, n - k) if averaged else 1)
            agree = np.isclose(totals, ordered[k], atol=averaged * 10.0**-decimals / 2)
            for last in np.flatnonzero(agree).tolist():
                starts.setdefault(k + last + 2, [*starts[k], places[k]])
        if 1 < len(starts.get(n, [])) < n / 2:
            return starts[n]
    return []
