"""Splits the values of a long table into two groups, by the labels in its group column.

The distinct labels are called levels, as in R and in the flag --levels.
"""

import re
from itertools import islice

import numpy as np

from pvbench.harness.wording import counted, listed
from pvbench.reading.cells import folded
from pvbench.reading.numbers import Series
from pvbench.reading.summaries import RARE, Wording, wording_of
from pvbench.reading.table import Column, Mask, Rows
from pvbench.reference.arrays import Array
from pvbench.reference.input_error import InputError, unknown

GROUPING_NAME = re.compile(r"group|grp|treatment|condition|arm|class|category")


def heads_its_rows(group: Column, value: Column, start: int) -> bool:
    """Whether each label is written only on the first row of its group.

    Merged cells look like this once they are saved as CSV. To the right of the values, such sparse
    cells are taken for remarks, unless the column has a name such as "group".
    """
    to_the_left = group.index < value.index or GROUPING_NAME.fullmatch(folded(group.name))
    if not to_the_left or not 1 < len(group.ends) <= len(value.ends) / 2:
        return False
    first, second = islice(group.ends, 2)
    alone = not group[second + 1] or wording_of(group[second]) == Wording.SUMMARY
    return first == start and second > start + 1 and alone and group[first] != group[second]


def split_by_level(series: Series, blank: Mask) -> tuple[list[str], list[Series], list[str]]:
    """Splits a column of values. Returns the groups' names, their cells, and notes for the user."""
    table, value, _, values = series
    request, has_value = table.request, ~np.isnan(values)
    if (group := table.column(request.group or "")) is value:
        raise InputError(f"--value and --group are both {value}")
    (labels, codes), notes = group.encode(), []
    if not group.merged and heads_its_rows(group, value, table.layout.start):
        latest = np.maximum.accumulate(np.where(codes, np.arange(len(codes)), 0))
        codes = np.where(value.find_empty(~has_value), codes, codes[latest])
        notes.append("Each label covers the rows down to the next.")
    missing = request.missing_marks - set(map(folded, request.levels or ()))
    found = {code: label for code, label in enumerate(labels) if folded(label) not in missing}
    if not request.levels and len(found) < 100:
        found = _drop_notes(found, codes, values, blank) or found
    chosen = _choose_levels(found, group, request.levels or ())
    names, members = [labels[own[0]] for own in chosen], [np.isin(codes, own) for own in chosen]
    either = members[0] | members[1]
    # If a label is written once, halfway down its group, we cannot tell which rows it covers.
    bare = np.flatnonzero((has_value & (codes == 0))[: np.flatnonzero(either)[-1]])
    if len(bare) > np.count_nonzero(has_value & either):
        raise InputError(
            f"most values have no label in {group}, from row {bare[0]}: write the label on each "
            "row, or give only each group's cells, as in --range B2:B9,B10:B17"
        )
    if len(others := np.flatnonzero(~either & (has_value | (codes > 0)))):
        notes.append(
            f"Left out {counted(len(others), 'row')} in neither group, from row {others[0]}."
        )
    took = f"Took {value} by {group}: {names[0]}, then {names[1]}"
    if request.pair_by:
        took += f", paired by {table.column(request.pair_by)}"
    elif request.paired:
        took += ", paired in the order of their rows"
    return names, [series.where(own) for own in members], [f"{took}.", *notes]


def _choose_levels(
    labels: dict[int, str], group: Column, asked: tuple[str, ...]
) -> list[list[int]]:
    """For each of the two groups, the codes of the labels that belong to it.

    The groups come in the order of --levels, or else in the order in which they first appear.
    """
    # "A" and "a" are the same group, unless that would leave only one group.
    same = str.strip if len(set(map(folded, asked or labels.values()))) == 1 else folded
    levels: dict[str, list[int]] = {}
    for code, label in labels.items():
        levels.setdefault(same(label), []).append(code)
    known = [labels[codes[0]] for codes in levels.values()]
    if not asked and len(known) != 2:
        shown = listed([*map(repr, known[:10]), *["more"] * (len(known) > 10)]) if known else "none"
        mend = "choose two with --levels A B" if len(known) > 2 else "for one group, use --column"
        raise InputError(f"{group} has {counted(len(known), 'group')}, {shown}: {mend}")
    for name in asked:
        if same(name) not in levels:
            raise unknown(f"group in {group}:", name, known[:30])
    if asked and same(asked[0]) == same(asked[1]):
        raise InputError(f"--levels names {asked[0]!r} twice")
    return [levels[same(name)] for name in asked or known]


def _drop_notes(labels: dict[int, str], codes: Rows, values: Array, blank: Mask) -> dict[int, str]:
    """Removes the labels that are notes or headers, and not groups.

    A label on only one or two rows is dropped if it names a summary, if it has no number, or if it
    comes after two groups and then a blank row or a summary. A label with only text for its values,
    as in a repeated header, is dropped however often it occurs.
    """
    counts = np.bincount(codes, minlength=max(labels, default=0) + 1)
    rare = {code: np.flatnonzero(codes == code) for code in labels if counts[code] <= RARE}
    starts = [int(np.argmax(codes == code)) for code in labels if code not in rare]
    enough = Wording.SHORT if starts[1:] else Wording.SUMMARY
    notes = [code for code in rare if wording_of(labels[code]) >= enough]
    breaks = np.flatnonzero(blank | np.isin(codes, notes))
    end = breaks[breaks > max(starts[1:], default=len(codes))].min(initial=len(codes))
    notes += [
        code for code, rows in rare.items() if not np.isfinite(values[rows[rows < end]]).any()
    ]
    notes += np.flatnonzero(np.bincount(codes, np.isinf(values), len(counts)) == counts).tolist()
    return {code: label for code, label in labels.items() if code not in notes}
