"""Short phrases that the report's sentences share. The name of a method goes in backticks."""

import math
import re
from collections.abc import Iterable

from pvbench.harness.wording import digits_text, listed, short
from pvbench.reports.accuracy.judging import Tally

_UNITS = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))


def names(specs: Iterable[str]) -> str:
    return listed(f"`{spec}`" for spec in specs)


def sets_text(numbers: Iterable[int]) -> str:
    """
    >>> sets_text([7]), sets_text([5, 6])
    ('set 7', 'sets 5 and 6')
    """
    numbers = list(numbers)
    return f"set{'s' * (len(numbers) > 1)} {listed(numbers)}"


def outcome(error: float) -> str:
    return "fails" if error == math.inf else f"has {digits_text(error)}"


def at_worst(tally: Tally) -> str:
    """What a method does at its worst point, to follow the word "it"."""
    assert tally.worst is not None
    if tally.at_the_limit:
        return "is as accurate as a double can be"
    if tally.worst == math.inf:
        return f"fails at {share_text(tally.failed_share)} of the points"
    return f"has {digits_text(tally.worst)} at worst"


def share_text(share: float) -> str:
    """For a share that is known not to be 0.

    >>> share_text(0.204), share_text(0.002), share_text(0.998)
    ('20%', 'under 1%', 'over 99%')
    """
    return "under 1%" if share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def seconds_text(seconds: float) -> str:
    """
    >>> seconds_text(4.2e-5), seconds_text(0.5)
    ('42 µs', '500 ms')
    """
    unit, size = next((u, s) for u, s in _UNITS if seconds >= s or u == "ns")
    return f"{short(seconds / size)} {unit}"


def point_text(t: float, df: float) -> str:
    return f"t = {short(t, 4)}, df = {short(df, 4 if df > 100 else 6)}"


def anchor_of(spec: str) -> str:
    """The id of a method's section on the page. Two different specs never have the same one."""
    return "method-" + re.sub(r"[^A-Za-z0-9-]", lambda found: f"_{ord(found[0]):x}_", spec)
