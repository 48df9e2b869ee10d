"""Turns numbers, lists and tables into text, for the terminal and for pages."""

import math
from collections.abc import Iterable, Sequence
from decimal import Context, Decimal
from typing import TypeAlias

from pvbench.reference.error import correct_digits

#: A table's column headings and its rows of text. The first cell of a row is that row's name.
TextTable: TypeAlias = tuple[list[str], list[list[str]]]


def short(value: float, digits: int = 2) -> str:
    """A number rounded to this many significant digits.

    >>> short(0.4812), short(1640), short(4.2e7), short(-3.14e-13)
    ('0.48', '1,600', '4.2e7', '-3.1e-13')
    """
    if not math.isfinite(value):
        return str(value)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -3 <= int(exponent) < 5:
        return f"{float(f'{mantissa}e{exponent}'):,.{max(digits, 5)}g}"
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"


def ulps_text(ulps: float) -> str:
    return "fails" if ulps == math.inf else short(ulps)


def table_text(head: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """A table as plain text. The first `text_columns` are aligned left, and the others right."""
    widths = [max(map(len, column)) for column in zip(head, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        return "  ".join(
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )

    return "\n".join([line(head), "─" * len(line(head)), *map(line, rows)])


def listed(items: Iterable[object]) -> str:
    """The items as a list in a sentence.

    >>> listed([1, 2, 3])
    '1, 2 and 3'
    """
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number_text(value: float) -> str:
    """The shortest text that reads back as the same double.

    >>> number_text(2.0), number_text(1e7), number_text(-1.25e-7), number_text(0.1 + 0.2)
    ('2', '1e7', '-1.25e-7', '0.30000000000000004')
    """
    if not math.isfinite(value):
        return str(float(value))
    mantissa, exponent = f"{Decimal(repr(float(value))).normalize(Context(17)):e}".split("e")
    usual, compact = repr(float(value)).removesuffix(".0"), f"{mantissa}e{int(exponent)}"
    return compact if "e" in usual or len(compact) + 1 < len(usual) else usual


def rounded_down(digits: float, places: int = 1) -> float:
    """A count of correct digits is always rounded down, so that it never claims too much.

    >>> rounded_down(12.97), rounded_down(12.97, places=0)
    (12.9, 12.0)
    """
    scale: int = 10**places
    return math.floor(digits * scale) / scale if math.isfinite(digits) else digits


def whole_digits(error: float) -> int:
    """The whole number of correct digits that a relative error leaves. A failure has none."""
    return int(rounded_down(correct_digits(error), places=0))


def digits_cell(error: float | None, places: int = 1) -> str:
    """The correct digits as a table shows them. None means that nothing was measured.

    >>> digits_cell(1.1e-13), digits_cell(1.1e-13, 0), digits_cell(math.inf), digits_cell(None)
    ('12.9', '12', 'fails', '–')
    """
    if error is None:
        return "–"
    digits = rounded_down(correct_digits(error), places)
    return "fails" if error == math.inf else f"{digits:.{places}f}"


def digits_text(relative: float) -> str:
    """The correct digits as a sentence gives them.

    >>> digits_text(3e-6), digits_text(0.05), digits_text(0.4)
    ('5 correct digits', '1 correct digit', 'no correct digit')
    """
    digits = whole_digits(relative)
    return counted(digits, "correct digit") if digits else "no correct digit"
