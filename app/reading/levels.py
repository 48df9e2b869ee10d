"""In a long table: which rows belong to each group, and which make a pair."""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.wording import counted, listed
from pvbench.reading.cells import folded, is_figure
from pvbench.reading.guessing import heads_its_rows
from pvbench.reading.numbers import is_missing
from pvbench.reading.request import Request
from pvbench.reading.summaries import SURE, weight_of
from pvbench.reading.table import Column
from pvbench.reference.input_error import InputError, unknown

Mask = NDArray[np.bool_]


class Levels(NamedTuple):
    names: list[str]
    rows: list[Mask]  #: each group's, and the headings of tables further down
    others: Mask  #: the rows that are in neither group
    filled_down: bool


def levels_of(group: Column, value: Column, request: Request) -> Levels:
    """Two labels, in the order asked for or else of first appearance, and the rows of each."""
    has_value = value.filled()
    if filled_down := heads_its_rows(group, value.number):
        latest = np.maximum.accumulate(np.where(group.filled(), np.arange(len(group.rows)), 0))
        group = replace(group, cells=np.where(has_value, group.cells[latest], group.cells))
    counts, known_rows = _counted(group.cells)
    missing = request.missing_marks - set(map(folded, request.levels or ()))
    labels = [label for label in counts if folded(label) not in missing]
    if not request.levels and len(labels) < 100:
        labels = _without_notes(labels, counts, group, value)
    # Letter case tells groups apart only if nothing else does.
    same = str.strip if len(set(map(folded, request.levels or labels))) == 1 else folded
    levels: dict[str, list[str]] = {}
    for label in labels:
        levels.setdefault(same(label), []).append(label)
    known = [forms[0] for forms in levels.values()]
    if not request.levels and len(known) != 2:
        shown = listed([*map(repr, known[:10]), *["more"] * (len(known) > 10)]) if known else "none"
        mend = "choose two with --levels A B" if len(known) > 2 else "for one group, use --column"
        raise InputError(f"{group} has {counted(len(known), 'group')}, {shown}: {mend}")
    for name in request.levels or ():
        if same(name) not in levels:
            raise unknown(f"group in {group}:", name, known[:30])
    chosen = [levels[same(name)] for name in request.levels or known]
    if chosen[0] is chosen[1]:
        raise InputError(f"--levels names {chosen[0][0]!r} twice")
    known_rows |= {f: group.cells == f for forms in chosen for f in forms if f not in known_rows}
    members = [np.any([known_rows[form] for form in forms], axis=0) for forms in chosen]
    others = ~(members[0] | members[1])
    _require_labels(group, has_value, ~others)
    headings = _headings(group, value, request, counts)
    for own in members:
        # A heading matters to a group only if its label is used both above and below it.
        places = np.flatnonzero(own)
        own[[i for i in headings if others[i] and places[0] < i < places[-1]]] = True
    others[others] = has_value[others] | (group.cells[others] != "")
    return Levels([forms[0] for forms in chosen], members, others, filled_down)


def _require_labels(group: Column, has_value: Mask, chosen: Mask) -> None:
    """A label that stands once, halfway down its group, does not say which rows it covers."""
    among = slice(len(chosen) - int(chosen[::-1].argmax()))
    rest = np.flatnonzero((has_value & ~chosen)[among])
    if len(bare := rest[group.cells[rest] == ""]) > np.count_nonzero(has_value & chosen):
        raise InputError(
            f"most values have no label in {group}, from row {group.rows[bare[0]]}: write the "
            "label on each row, or give only each group's cells, as in --range B2:B9,B10:B17"
        )


def _counted(cells: NDArray[Any]) -> tuple[Counter[str], dict[str, Mask]]:
    """The labels in order of appearance. For the first few, comparing is quicker than counting."""
    rows: dict[str, Mask] = {}
    rest = np.ones(len(cells), bool)
    while len(rows) < 4 and rest.any():
        label = cells[rest.argmax()]
        rows[label] = cells == label
        rest &= ~rows[label]
    counts = Counter({label: int(np.count_nonzero(own)) for label, own in rows.items()})
    for start in range(0, len(cells), 2**16):
        counts.update(cells[start : start + 2**16][rest[start : start + 2**16]].tolist())
    return counts, rows


def _headings(group: Column, value: Column, request: Request, counts: Counter[str]) -> list[int]:
    """The places of text among the values, below a blank row and in no group."""
    filled = value.filled()
    places = np.flatnonzero(filled)
    after_gap = places[1:][np.diff(value.rows[places]) > 1][:1000]
    return [
        i
        for i, text in zip(after_gap.tolist(), value.texts(after_gap), strict=True)
        if not is_figure(text) and folded(text) not in request.missing_marks
        if counts[group.cells[i]] < 3 or not group.cells[i]
    ]


def _without_notes(
    labels: list[str], counts: Counter[str], group: Column, value: Column
) -> list[str]:
    """A rare label is no group if it names a statistic or has no number, or if it comes after
    two groups and a blank row or a statistic.
    """
    common = [label for label in labels if counts[label] > 2]
    rare = {one: np.flatnonzero(group.cells == one) for one in labels if one not in common}
    notes = [
        label
        for label, places in rare.items()
        if weight_of(label) == SURE
        or (weight_of(label) and len(common) > 1)
        or not any(map(is_figure, value.texts(places)))
    ]
    if rare and len(common) > 1:
        held = np.flatnonzero(np.isin(group.cells, np.array(common, dtype=group.cells.dtype)))
        # A table of means below the data may use each group's label once more.
        last = held[-len(common) - 1]
        rows = value.rows[last:][value.filled()[last:]]
        starts = (rows[:-1][np.diff(rows) > 1] + 1).tolist()
        starts += [group.rows[rare[one][0]] for one in rare if weight_of(one) == SURE]
        start = min((row for row in starts if row > group.rows[last]), default=np.inf)
        notes += [one for one, at in rare.items() if len(at) == 1 and group.rows[at[0]] >= start]
    return [label for label in labels if label not in notes] or labels


def matched(values: list[NDArray[Any]], keys: list[Column], request: Request) -> list[NDArray[Any]]:
    """Both groups in one order of identifiers. A value with no partner gets a missing one."""
    places: dict[str, int] = {}
    orders = []
    for key in keys:
        if (absent := is_missing(key, request)).any():
            raise InputError(f"{key.at(int(absent.argmax()))} is missing, so its pair is not known")
        order = np.array([places.setdefault(cell, len(places)) for cell in key.cells.tolist()])
        if len(repeats := np.flatnonzero(np.bincount(order)[order] > 1)):
            raise InputError(f"{key.at(repeats[0])} occurs more than once in its group")
        orders.append(order)
    paired = np.full((2, len(places)), np.nan, np.result_type(*values))
    for row, order, own in zip(paired, orders, values, strict=True):
        row[order] = own
    return list(paired)
