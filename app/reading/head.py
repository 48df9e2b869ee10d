"""What each of a file's first rows looks like: data, a header, units, or filler."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import takewhile

from pvbench.reading.blocks import result_cells
from pvbench.reading.cells import Row, folded, is_figure, is_number
from pvbench.reading.request import Request

COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")  # and not a spreadsheet's error
_RULE = re.compile(r"[-=_+|: ]*[-=_]{3}[-=_+|: ]*")
_SYMBOL = (
    r"([kcdmµμunp]?(m|g|l|s|mol|v|a|w|j|pa|hz)|%|‰|°\s?[cf]?|k|h|hrs?|min|sec|secs|d|ha|lbs?|oz|ft"
    r"|in|ppm|ppb|bpm|rpm|mmhg|k?cal|db|i?u|a\.u\.|usd|eur|[$€£]|cells|units?|points"
    r"|(year|month|week|day|hour|minute|second|gram|meter|metre)s?|percent)(\^?-?[123²³])?"
)
_UNIT = re.compile(rf"\(\D.*\)|\[.*\]|(in |1/)?{_SYMBOL}([ /·*]+{_SYMBOL})*", re.IGNORECASE)
#: Of a header.
MOST_LINES = 4


def trimmed(row: Iterable[str]) -> Row:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_filler(row: Row) -> bool:
    return not row or bool(_RULE.fullmatch(" ".join(row)))


class Head:
    """The first rows without their side calculations, and what those with a number look like."""

    def __init__(self, rows: list[Row], request: Request) -> None:
        self.missing, self.results = request.missing_marks, result_cells(rows)
        self.rows = [
            trimmed("" if (i, j) in self.results else cell for j, cell in enumerate(row))
            for i, row in enumerate(rows)
        ]
        counted = [row for row in self.rows if any(map(is_figure, row))]
        self.only_results = not counted
        if self.only_results:
            self.rows, counted = rows, [row for row in rows if any(map(is_figure, row))]
        # The later half, since text above a table can hold numbers too.
        self.typical = counted[len(counted) // 2 :] if len(counted) > 20 else counted
        widths = Counter(map(len, self.typical))
        self.usual_width = max(widths, key=lambda width: (widths[width], width), default=0)
        self.numeric = [
            2 * sum(map(is_figure, cells)) >= len(cells) > 0
            for cells in map(self._filled, range(self.usual_width))
        ]

    def _filled(self, column: int) -> list[str]:
        cells = (row[column] for row in self.typical if column < len(row))
        return [cell for cell in cells if folded(cell) not in self.missing]

    def _over_numbers(self, row: Row) -> Row:
        return [cell for cell, numeric in zip(row, self.numeric, strict=False) if numeric]

    def is_clean(self, row: Row) -> bool:
        """A full row, with a number wherever one belongs."""
        cells = self._over_numbers(row) + row[self.usual_width :]
        sound = all(is_figure(cell) or folded(cell) in self.missing for cell in cells)
        return len(row) >= self.usual_width and sound and any(map(is_figure, cells))

    def could_be_data(self, row: Row) -> bool:
        if COMMENT.match(row[0]):
            return False
        if any(map(is_number, self._over_numbers(row))):
            return True
        return all(folded(cell) in self.missing for cell in row) or any(
            not numeric and cell and cell in self._filled(column)
            for column, (cell, numeric) in enumerate(zip(row, self.numeric, strict=False))
        )

    def starts_with_names(self, row: Row) -> bool:
        """Words over the first two columns of numbers, whatever was worked out beside them."""
        cells = self._over_numbers(row)[:2]
        return len({c for c in cells if c[:1].isalpha() and folded(c) not in self.missing}) == 2

    def has_word_over_numbers(self, row: Row) -> bool:
        words = (cell for cell in self._over_numbers(row) if cell[:1].isalpha())
        return any(folded(word) not in self.missing and not is_number(word) for word in words)

    def cannot_be_data(self, row: Row) -> bool:
        """Distinct words, in two or more columns whose data are numbers or repeating labels."""
        columns = enumerate(self.numeric)
        telling = [n or len(set(cells := self._filled(i))) < len(cells) for i, n in columns]
        words = all(cell[:1].isalpha() for cell in row) and len(set(row)) == len(row)
        return words and sum(telling) >= 2

    def is_units(self, row: Row) -> bool:
        cells = [cell for cell in self._over_numbers(row) if folded(cell) not in self.missing]
        units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
        return 2 * units >= len(cells) > 0 and not self.could_be_data(row)

    def continues_header(self, row: Row) -> bool:
        """Units, or words over several columns of numbers and over nothing else."""
        words = [cell for cell in self._over_numbers(row) if cell[:1].isalpha()]
        only_words = len(words) > 1 and len(words) == sum(map(bool, row[: self.usual_width]))
        return self.is_units(row) or (only_words and not self.could_be_data(row))

    def lines_below(self, header: int) -> int:
        """How many more lines a header has. A rule closes it, unless it stands below the data."""
        below = self.rows[header + 1 : header + MOST_LINES + 1]
        lines = list(takewhile(lambda row: not is_filler(row), below))
        after = self.rows[header + len(lines) + 2 :][: 2 * MOST_LINES]
        numbers = sum(map(self.is_clean, lines))
        more = len(list(takewhile(self.is_clean, after))) > 2 * numbers
        if any(below[len(lines) : len(lines) + 1]) and (not numbers or (numbers == 1 and more)):
            return len(lines)
        return len(list(takewhile(self.continues_header, below)))

    def has_row_names(self, start: int) -> bool:
        """Whether the first column could be R's: all different, and text or counting up."""
        firsts = [row[0] for row in self.rows[start:] if row]
        counting = all(map(str.isdecimal, firsts)) and firsts == sorted(firsts, key=int)
        # Beside a lone name, "3,5" is a decimal comma unless the count is plain to see.
        counting &= self.usual_width > 2 or firsts == [str(i + 1) for i in range(len(firsts))]
        return len(set(firsts)) == len(firsts) and (counting or not any(map(is_number, firsts)))
