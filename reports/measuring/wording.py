"""Numbers and lists as a reader wants them, for findings and for pages alike."""

import math
from collections.abc import Iterable
from typing import TypeAlias

#: The head, and the rows of text. A name is in column one.
Table: TypeAlias = tuple[list[str], list[list[str]]]


def short(value: float, digits: int = 2) -> str:
    """
    >>> short(0.4812), short(1640), short(4.2e7), short(-3.14e-13)
    ('0.48', '1,600', '4.2e7', '-3.1e-13')
    """
    if not math.isfinite(value):
        return str(value)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -3 <= int(exponent) < 5:
        return f"{float(f'{mantissa}e{exponent}'):,.{digits + 5}g}"
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"


def ulps_text(ulps: float) -> str:
    return "fails" if ulps == math.inf else short(ulps)


def listed(items: Iterable[object]) -> str:
    """
    >>> listed([1, 2, 3])
    '1, 2 and 3'
    """
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
