"""Which points a method is judged on, what its errors there come to, and how methods are ranked.

A method is not blamed for a point outside the domain that its author meant, or for one at which
our cap on its terms stopped it. The report's tables have a column for each of those two facts.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pvbench.harness.caps import stopped_by_cap
from pvbench.harness.measurement import Measurement, ReferencePoints
from pvbench.harness.statistics import median
from pvbench.harness.table import TRUTH_UNDERFLOWS, ErrorTable
from pvbench.harness.tabulating import table_of
from pvbench.methods import Method
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, digits_of

OUTSIDE, STOPPED = "outside_domain", "stopped_by_cap"
#: A method that has this many correct digits everywhere can be used without a thought.
SAFE_DIGITS = 12
#: A p-value is printed to about this many digits, so an answer with fewer is wrong.
ENOUGH_DIGITS = 4
SAFE, ENOUGH = 10.0**-SAFE_DIGITS, 10.0**-ENOUGH_DIGITS
#: These methods give the truth, rounded. They are ranked, but not recommended over another.
_BASELINES = ("mpmath", "rounded")


def is_baseline(spec: str) -> bool:
    return spec.partition(":")[0] in _BASELINES


def marked_table(
    name: str, method: Method | None, measured: Measurement, sample: ReferencePoints
) -> ErrorTable:
    """The table of a measurement, with the two columns that excuse a point. A library has none."""
    table = table_of(name, measured, sample)
    outside = outside_domain(method, sample.rows) if method else np.zeros(table.rows, bool)
    table[OUTSIDE] = outside
    table[STOPPED] = stopped_by_cap(method, measured) & ~outside if method else outside
    return table


@lru_cache(maxsize=8)  # A better setting is measured to confirm it, and again to draw it.
def table_at(method: Method, sample: ReferencePoints) -> ErrorTable:
    return marked_table(method.spec, method, sample.of(method), sample)


def for_csv(table: ErrorTable) -> dict[str, Any]:
    """The columns that go into the CSV file beside a map. Writing them all would take long."""
    return {
        name: table[name] for name in ("method", "t", "df", "error", "status", OUTSIDE, STOPPED)
    }


def outside_domain(method: Method, rows: Array) -> Mask:
    with blaming_if_plugin(method), np.errstate(all="ignore"):
        inside = np.asarray(method.in_domain(np.abs(rows[:, 0]), rows[:, 1]), bool)
        return ~np.broadcast_to(inside, len(rows))


def judged(table: ErrorTable) -> Mask:
    return np.asarray(~table[OUTSIDE] & ~table[STOPPED] & (table["status"] != TRUTH_UNDERFLOWS))


def worst(table: ErrorTable) -> float | None:
    """The largest error among the judged points. It is infinite if one failed."""
    sizes = table.sizes[judged(table)]
    return float(sizes.max()) if len(sizes) else None


class Tally(NamedTuple):
    """What the errors at some points come to. An error is None if no point counts."""

    worst: float | None  #: infinite if a point failed
    median: float | None
    failed_share: float
    wrong_share: float  #: of the points that failed, or have fewer than `ENOUGH_DIGITS`
    at_the_limit: bool  #: every answer is one of the two doubles that are nearest to the truth
    capped: bool  #: a cap stopped some points, which do not count

    @staticmethod
    def of(table: ErrorTable, sampled: Mask | None = None, counts: Mask | None = None) -> "Tally":
        """By default the judged points count.

        Points that were picked for being hard would bias a median or a share, so those are taken
        from the `sampled` points alone.
        """
        counts = judged(table) if counts is None else counts
        capped, sizes = bool(table[STOPPED].any()), table.sizes
        if not counts.any():
            return Tally(None, None, 0, 0, False, capped)
        typical = sizes[
            counts if sampled is None or not (counts & sampled).any() else counts & sampled
        ]
        return Tally(
            worst=float(sizes[counts].max()),
            median=median(typical),
            failed_share=float(np.mean(typical == math.inf)),
            wrong_share=float(np.mean(typical > ENOUGH)),
            at_the_limit=bool(table["ulps"][counts].max() < 1),
            capped=capped,
        )

    @staticmethod
    def outside(table: ErrorTable, sampled: Mask | None = None) -> "Tally":
        counts = table[OUTSIDE] & ~np.isnan(table.sizes)
        return Tally.of(table, sampled, counts)._replace(capped=False)


def best_first(errors: Sequence[Array]) -> list[int]:
    """The order of the contenders, from each one's relative errors. NaN marks a point not judged.

    One contender beats another if it is more accurate at more than half of the points at which
    both are judged. Each place goes to a contender that none of the rest beats. If they beat each
    other in a circle, it goes to one that the fewest beat. Ties go to the one with the most correct
    digits on average. So a single wild point cannot decide the order.
    """

    def wins(one: Array, other: Array) -> bool:
        return bool(2 * np.sum(one < other) > np.sum(~np.isnan(one) & ~np.isnan(other)))

    beats = np.array([[wins(one, other) for other in errors] for one in errors])
    digits = [digits_of(one[~np.isnan(one)]) for one in errors]
    mean_digits = [own.mean() if len(own) else -1.0 for own in digits]
    order, rest = [], list(range(len(errors)))
    while rest:
        order.append(min(rest, key=lambda i: (beats[rest, i].sum(), -mean_digits[i])))
        rest.remove(order[-1])
    return order
