"""The verdict on one entry: point by point if both files hold its points, else by statistics."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.error import Status
from pvbench.reference.regions import EDGES
from pvbench.reports.gate import pointwise
from pvbench.reports.gate.stored import REGION_MEASURES, Record

#: No error is judged against less than this, nor against less than its own rounding noise.
FLOOR_ULPS = 1.0
#: From here on no digit is right, and sizes are chance.
_CEILING_ULPS = 2.0**53
_QUANTILES = ("median_ulps", "p99_ulps")

NEWLY_FAILING, GONE, WORSE, FIXED, BETTER, NEW, UNCHANGED = VERDICTS = (
    "newly failing",
    "gone",
    "worse",
    "fixed",
    "better",
    "new",
    "unchanged",
)
REGRESSIONS = (NEWLY_FAILING, GONE, WORSE)


@dataclass(frozen=True)
class Change:
    spec: str
    where: str
    verdict: str
    measure: str  #: the one that decided
    before: float | None
    after: float | None
    ratio: float = 1.0  #: of the current error to the baseline's level
    #: The two errors to draw. If failures decided, the side with more of them is infinite.
    drawn: tuple[float, float] = (math.nan, math.nan)
    points: pointwise.PointChanges | None = None  #: if it was judged point by point
    witness: int | None = None  #: the one of those that shows a regression best


def _more_failures(few: Record, many: Record) -> bool:
    """A first failure always counts. After that, rounding has a say in how many there are.

    So marginal ones are left out, and in a sample the rest may grow by three standard deviations.
    """
    if not few.failures:
        return many.failures > 0
    before, after = (record.failures - record.marginal_failures for record in (few, many))
    sampled = few.points > 1 and few.place != EDGES
    spread = math.sqrt(max(0, before * (1 - before / few.points))) if sampled else 0
    return after > before + 3 * spread


def _ratios(old: Record, new: Record) -> dict[str, float]:
    """Each new error over the old one's level. Failures are judged by their count instead.

    Marginal failures that come or go shift every rank, so then only the worst answer is compared.
    """
    ranks_moved = old.marginal_failures != new.marginal_failures
    return {
        key: min(new.measures[key], _CEILING_ULPS)
        / min(max(ulps, old.noise_ulps, FLOOR_ULPS), _CEILING_ULPS)
        for key, ulps in old.measures.items()
        if max(ulps, new.measures[key]) < math.inf and not (ranks_moved and key in _QUANTILES)
    }


def judge(old: Record, new: Record, factor: float) -> Change:
    points = (
        pointwise.compare_points(old.marks, new.trace, factor) if old.marks and new.trace else None
    )
    if points is None:
        return by_statistics(old, new, factor)
    change = _by_points(old, points, factor)
    if change.verdict != UNCHANGED or old.failures:
        return change
    # A search follows the target's errors, so its worst case is comparable with the baseline's
    # only while those are as they were, and there were no failures among them.
    searched = by_statistics(old, new, factor)
    marginal = searched.verdict == NEWLY_FAILING and _worst_is_marginal(new)
    counts = searched.verdict in REGRESSIONS and searched.measure not in _QUANTILES and not marginal
    return replace(searched, points=points) if counts else change


def _worst_is_marginal(record: Record) -> bool:
    """The points showed no new failure, so any that is out of range is so by its last bits."""
    worst = record.entry.get("worst")
    return isinstance(worst, dict) and worst.get("status") == str(Status.OUT_OF_RANGE)


def _by_points(old: Record, points: pointwise.PointChanges, factor: float) -> Change:
    ulps, failed = points.trace.ulps, points.trace.failed
    # There are no statistics where no point answered both times.
    pairs = dict(zip(REGION_MEASURES, zip(*points.statistics, strict=False), strict=False))
    worst = pairs.get(REGION_MEASURES[-1], (math.inf, math.inf))

    def change(verdict: str, measure: str, ends: tuple[float, float], **more: Any) -> Change:
        more.setdefault("drawn", ends)
        return Change(old.spec, old.where, verdict, measure, *ends, points=points, **more)

    def most_moved(local: Array, order: int) -> tuple[float, str, tuple[float, float]]:
        """The largest ratio, its measure and its two ends; an `order` of −1 looks for falls."""
        i = int(local.argmax())
        moves = [(float(local[i]), "point", (points.before[i], ulps[i]))]
        for key, ends in pairs.items():
            first, second = ends[::order]
            moves.append((second / max(first, FLOOR_ULPS), key, ends))
        return max(moves)

    if count := int(points.broken.sum()):
        first = int(points.broken.argmax())
        return change(
            NEWLY_FAILING,
            "new_failures",
            (0, count),
            ratio=count,
            witness=first,
            drawn=(worst[0], math.inf),
        )
    rise, measure, ends = most_moved(points.rise, 1)
    if rise > factor:
        return change(WORSE, measure, ends, ratio=rise, witness=int(points.rise.argmax()))
    if points.mended.any():
        failures = int(np.isinf(points.before).sum()), int(failed.sum())
        return change(
            BETTER if failed.any() else FIXED, "failures", failures, drawn=(math.inf, worst[1])
        )
    fall, measure, ends = most_moved(points.fall, -1)
    if fall > factor:
        return change(BETTER, measure, ends, ratio=1 / fall)
    return change(UNCHANGED, REGION_MEASURES[-1], worst, ratio=rise)


def by_statistics(old: Record, new: Record, factor: float) -> Change:
    """The rule for a set, and for a region of which either file holds no points."""

    def change(verdict: str, measure: str, ratio: float) -> Change:
        key = measure if measure in old.measures else [*old.measures][-1]
        ends = drawn = old.measures[key], new.measures[key]
        if measure == "failures" and isinstance(old.place, str):
            key, ends = measure, (old.failures, new.failures)
            drawn = (drawn[0], math.inf) if verdict == NEWLY_FAILING else (math.inf, drawn[1])
        return Change(old.spec, old.where, verdict, key, *ends, ratio, drawn)

    rises, falls = _ratios(old, new), _ratios(new, old)
    rise, risen = max(((ratio, key) for key, ratio in rises.items()), default=(1.0, ""))
    fall, fallen = max(((ratio, key) for key, ratio in falls.items()), default=(1.0, ""))
    if _more_failures(old, new):
        return change(NEWLY_FAILING, "failures", new.failures - old.failures)
    if rise > factor:
        return change(WORSE, risen, rise)
    if _more_failures(new, old):
        return change(BETTER if new.failures else FIXED, "failures", 1.0)
    return change(BETTER, fallen, 1 / fall) if fall > factor else change(UNCHANGED, risen, rise)
