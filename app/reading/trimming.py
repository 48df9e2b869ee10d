"""Leaving out what is not data, saying so, and asking where there is doubt.

Every flag that a message offers is complete: added to the command, it gives what the message says.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pvbench.reading.ends import Part, Verdict, parts_of
from pvbench.reading.numbers import Series, not_a_number
from pvbench.reading.request import Area, Request
from pvbench.reading.scan import Scan
from pvbench.reading.table import Column, Table
from pvbench.reference.input_error import InputError

_GONE = (Verdict.OUT, Verdict.DOUBT)


def trimmed(
    series: Sequence[Series],
    filled: Sequence[NDArray[np.int64]],
    table: Table,
    request: Request,
    mark: str,
) -> tuple[list[Series], list[str], float]:
    """Each group without summaries and notes, what to tell the user, and the first row left out.

    `filled` has, for each group, the rows that are not blank in its columns.
    """
    scans = []
    for one, occupied in zip(series, filled, strict=True):
        if request.skip_rows:
            occupied = np.union1d(occupied, list(request.skip_rows))
        scans.append(Scan(one, occupied, table, request, mark))
    for scan in scans:
        scan.others = [other for other in scans if other is not scan]
    parts = [list(parts_of(scan)) for scan in scans]
    if request.area.settled:
        parts = [[replace(p, verdict=Verdict.KEPT) for p in own[:1]] for own in parts]
    found = _Findings(series, parts, table, request)
    kept, first_gone = found.kept(), min((p.first for _, p in found.gone()), default=math.inf)
    for one in kept:
        if one.unread.any():
            row = int(one.column.rows[i := int(one.unread.argmax())])
            if row > first_gone:  # it may belong to another table
                found.require_no_doubt()
            raise not_a_number(one.column, i, mark, found.row_advice(row))
    found.require_no_doubt()
    return kept, found.notes(), first_gone


@dataclass(frozen=True)
class _Findings:
    series: Sequence[Series]
    parts: list[list[Part]]
    table: Table
    request: Request

    def gone(self) -> list[tuple[Series, Part]]:
        pairs = zip(self.series, self.parts, strict=True)
        found = [(one, part) for one, own in pairs for part in own if part.verdict in _GONE]
        return sorted(found, key=lambda pair: pair[1].first)

    def kept(self) -> list[Series]:
        found = []
        for one, own in zip(self.series, self.parts, strict=True):
            rows = one.column.rows
            keep = np.ones(len(rows), bool)
            for part in own:
                if part.verdict in _GONE:
                    keep &= (rows < part.first) | ((rows > part.last) & (not part.final))
            found.append(one.where(keep))
        return found

    def _data_rows(self) -> list[list[int]]:
        return [one.column.rows[~np.isnan(one.values)].tolist() for one in self.kept()]

    def _area(self, bottom: int, column: Column | None = None) -> Area:
        """From the header down. Columns keep their numbers, unless there is just one."""
        within, layout = self.request.area, self.table.layout
        asked = [self.table.column(name).number - 1 for name in self.request.names]
        left, right = 0, max(asked)
        if len(layout.chosen) == len(asked) and not any(map(str.isdecimal, layout.chosen)):
            left = min(asked)
        if column:
            left = right = column.number - 1
        top = (layout.header.start if layout.header else layout.start) + 1
        return Area(within.left + left, within.left + right, top, bottom)

    def _range(self, bottoms: Sequence[int]) -> str:
        """The flag that takes each group down to its own last row."""
        areas = [self._area(max(bottoms))]
        below = [one.column.rows[one.column.filled()] for one in self.series]
        if self.request.columns and any(
            ((rows > bottom) & (rows <= max(bottoms))).any()
            for rows, bottom in zip(below, bottoms, strict=True)
        ):
            areas = [self._area(b, one.column) for one, b in zip(self.series, bottoms, strict=True)]
        return self.request.range_flag(*areas)

    def row_advice(self, row: int) -> str:
        """Skipping a row is offered only if no value is lost with it."""
        shared = self.request.range_around or any(row in rows for rows in self._data_rows())
        return "." if shared else f"; if its row is not data, give {self.request.skip_flag({row})}."

    def require_no_doubt(self) -> None:
        if not (gone := self.gone()):
            return
        data = self._data_rows()
        if not all(data):
            one, part = gone[0]
            raise InputError(
                f"{one.column} holds results, and no data: row {part.first} is {part.reason}"
            )
        rows = {row for _, part in gone for row in range(part.first, part.last + 1)}
        if not self.request.columns:  # the other group's rows may lie between
            rows -= {row for own in data for row in own}
        # Rows that are skipped are lost to the other group too, also in another file.
        lossless = not (self.request.range_around or any(map(rows.intersection, data)))
        doubts = [pair for pair in gone if pair[1].verdict == Verdict.DOUBT]
        broken = [
            (one, part)
            for one, own in zip(self.series, data, strict=True)
            for other, part in gone
            if other is one and own[0] < part.first and not part.final
        ]
        if not (doubts or broken):
            return
        one, part = (broken or doubts)[0]
        found = f"{one.column.at(int(np.searchsorted(one.column.rows, part.first)))} is"
        if part.reason.startswith("the text"):
            found += " not a number"
        else:
            found += f" {part.reason}"
        firsts = [
            max([row for row in own if row < part.first] or own[:1]) if broken else own[-1]
            for own in data
        ]
        if broken and part.verdict == Verdict.OUT:
            choices = [f"If only those above it are the data, give {self._range(firsts)}"]
            choices += [f"if those below are too, give {self.request.skip_flag(rows)}"] * lossless
            if part.reason.startswith("the text") and not self.table.layout.chosen:
                below = replace(
                    self._area(0), left=self.request.area.left, top=part.first, bottom=None
                )
                choices.append(f"if only those below are, give {self.request.range_flag(below)}")
            raise InputError(f"{found}, and more numbers follow. {'; '.join(choices)}.")
        lasts = [
            max([own[-1], *(p.data_to for p in parts if p.verdict == Verdict.DOUBT)])
            for own, parts in zip(data, self.parts, strict=True)
        ]
        without = self.request.skip_flag(rows) if lossless else self._range(firsts)
        raise InputError(
            f"{found}. If it is not data, give {without}; if it is, give {self._range(lasts)}."
        )

    def notes(self) -> list[str]:
        spans: dict[tuple[int, bool], list[tuple[Series, Part]]] = {}
        for one, own in zip(self.series, self.parts, strict=True):
            for part in own:
                spans.setdefault((part.first, part.verdict in _GONE), []).append((one, part))
        notes = []
        for (first, gone), pairs in sorted(spans.items(), key=lambda item: item[0]):
            last, reason = max(part.last for _, part in pairs), pairs[0][1].reason
            whole = len(pairs) == len(self.series) or not self.request.columns
            where = "" if whole else f" of {pairs[0][0].column}"
            if not gone:
                notes.append(f"Kept row {first}{where} as data, though it is {reason}.")
            elif first == last:
                notes.append(f"Left out row {first}{where}, which is {reason}.")
            else:
                notes.append(f"Left out rows {first} to {last}{where}; the first is {reason}.")
        return notes
