"""The gate: current results against a baseline, entry by entry."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from pvbench.reference.error import Status
from pvbench.reference.regions import EDGES
from pvbench.reports.gate import pointwise
from pvbench.reports.gate.stored import REGION_MEASURES, Record, Results
from pvbench.reports.measuring.results import StoredSweep

FACTOR = 4.0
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


class NotComparableError(ValueError):
    """Two entries of one name were made from different points."""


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
    points: pointwise.Points | None = None  #: if it was judged point by point
    witness: int | None = None  #: the one of those that shows a regression best


@dataclass(frozen=True)
class Comparison:
    baseline: Results
    current: Results
    factor: float
    changes: tuple[Change, ...]  #: every entry, the worst first
    renamed: dict[str, str]  #: the baseline's name for each spec that has a new one

    @property
    def counts(self) -> dict[str, int]:
        counts = Counter(change.verdict for change in self.changes)
        return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}

    @property
    def passed(self) -> bool:
        return not any(change.verdict in REGRESSIONS for change in self.changes)

    @property
    def changed(self) -> list[Change]:
        return [change for change in self.changes if change.verdict != UNCHANGED]

    def changed_sweeps(self) -> list[StoredSweep]:
        """The sweeps in which an entry moved, the worst first."""
        rank: dict[str, int] = {}
        for position, change in enumerate(self.changed):
            if change.where.startswith("set ") and change.verdict != NEW:
                rank.setdefault(change.spec, position)
        moved = [sweep for sweep in self.current.sweeps if rank.keys() & sweep.specs]
        return sorted(moved, key=lambda sweep: min(rank.get(s, math.inf) for s in sweep.specs))

    def changed_specs(self) -> dict[str, list[Change]]:
        """All entries of each spec that moved in a region, or outside every sweep; worst first."""
        swept = {spec for sweep in self.current.sweeps for spec in sweep.specs}
        moved = [c for c in self.changed if c.verdict not in (NEW, GONE)]
        specs = [c.spec for c in moved if c.spec not in swept or not c.where.startswith("set ")]
        in_both = sorted(
            (c for c in self.changes if c.verdict not in (NEW, GONE)),
            key=lambda c: (not c.where.startswith("set "), c.where),
        )
        return {spec: [c for c in in_both if c.spec == spec] for spec in dict.fromkeys(specs)}


def compare(baseline: Results, current: Results, factor: float = FACTOR) -> Comparison:
    if not 1 <= factor < math.inf:
        raise ValueError(f"--factor must be at least 1 and finite, not {factor}")
    renamed = _renamed(baseline, current)
    names = {old: new for new, old in renamed.items()}
    records = [
        replace(one, spec=names.get(one.spec, one.spec)) for one in baseline.records.values()
    ]
    baseline = replace(baseline, records={(one.spec, one.place): one for one in records})
    changes = []
    for key, record in (baseline.records | current.records).items():
        old, new = baseline.records.get(key), current.records.get(key)
        if old and new:
            _require_same_points(baseline, old, current, new)
            changes.append(_judge(old, new, factor))
        else:
            measure, ulps = [*record.measures.items()][-1]
            ends = (GONE, measure, ulps, None) if old else (NEW, measure, None, ulps)
            changes.append(Change(record.spec, record.where, *ends))
    changes.sort(key=lambda c: (VERDICTS.index(c.verdict), -c.ratio, c.spec, c.where))
    return Comparison(
        baseline=baseline, current=current, factor=factor, changes=tuple(changes), renamed=renamed
    )


def _renamed(baseline: Results, current: Results) -> dict[str, str]:
    """An audit has one target, whatever its name. Among many, a spec is known by its numbers."""
    before, now = _by_spec(baseline), _by_spec(current)
    gone, new = [s for s in before if s not in now], [s for s in now if s not in before]
    if len(before) == len(now) == 1:
        return dict(zip(new, gone, strict=True))

    def same(old: dict[int | str, Record], own: dict[int | str, Record]) -> bool:
        return old.keys() == own.keys() and all(
            record.sample == own[place].sample
            and _by_statistics(record, own[place], 1.01).verdict == UNCHANGED
            for place, record in old.items()
        )

    renamed = {}
    for spec in new:
        if match := next((old for old in gone if same(before[old], now[spec])), None):
            renamed[spec] = match
            gone.remove(match)
    return renamed


def _by_spec(results: Results) -> dict[str, dict[int | str, Record]]:
    found: dict[str, dict[int | str, Record]] = {}
    for (spec, place), record in results.records.items():
        found.setdefault(spec, {})[place] = record
    return found


def _require_same_points(baseline: Results, old: Record, current: Results, new: Record) -> None:
    if old.sample == new.sample:
        return
    if baseline.seed != current.seed:
        reason = f"the seed is {baseline.seed} in the baseline and {current.seed} in the results"
    elif old.points != new.points:
        reason = f"the sample size is {old.points} in the baseline and {new.points} in the results"
    else:
        reason = f"the sample is {old.sample} in the baseline and {new.sample} in the results"
    raise NotComparableError(
        f"not comparable: {old.spec} in {old.where} was measured on different points: {reason}"
    )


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


def _judge(old: Record, new: Record, factor: float) -> Change:
    points = pointwise.compared(old.marks, new.trace, factor) if old.marks and new.trace else None
    if points is None:
        return _by_statistics(old, new, factor)
    change = _by_points(old, points, factor)
    if change.verdict != UNCHANGED or old.failures:
        return change
    # A search follows the target's errors, so its worst case is comparable with the baseline's
    # only while those are as they were, and there were no failures among them.
    searched = _by_statistics(old, new, factor)
    marginal = searched.verdict == NEWLY_FAILING and _worst_is_marginal(new)
    counts = searched.verdict in REGRESSIONS and searched.measure not in _QUANTILES and not marginal
    return replace(searched, points=points) if counts else change


def _worst_is_marginal(record: Record) -> bool:
    """The points showed no new failure, so any that is out of range is so by its last bits."""
    worst = record.entry.get("worst")
    return isinstance(worst, dict) and worst.get("status") == str(Status.OUT_OF_RANGE)


def _by_points(old: Record, points: pointwise.Points, factor: float) -> Change:
    ulps, failed = points.trace.ulps, points.trace.failed
    pairs = dict(zip(REGION_MEASURES, zip(*points.statistics, strict=False), strict=False))
    worst = pairs.get(REGION_MEASURES[-1], (math.inf, math.inf))

    def change(
        verdict: str,
        measure: str,
        ends: tuple[float, float],
        ratio: float,
        witness: int | None = None,
    ) -> Change:
        drawn = {NEWLY_FAILING: (worst[0], math.inf), FIXED: (math.inf, worst[1])}.get(
            verdict, worst if measure == "failures" else ends
        )
        return Change(
            old.spec,
            old.where,
            verdict,
            measure,
            *ends,
            ratio=ratio,
            drawn=drawn,
            points=points,
            witness=witness,
        )

    failures = int(np.isinf(points.before).sum()), int(failed.sum())
    if points.broken.any():
        count = int(points.broken.sum())
        return change(NEWLY_FAILING, "new_failures", (0, count), count, int(points.broken.argmax()))
    rises = {key: after / max(before, FLOOR_ULPS) for key, (before, after) in pairs.items()}
    falls = {key: before / max(after, FLOOR_ULPS) for key, (before, after) in pairs.items()}
    for ratios, local in ((rises, points.rise), (falls, points.fall)):
        ratios["point"] = float(local.max())
    i, risen, fallen = (
        int(points.rise.argmax()),
        max(rises, key=rises.__getitem__),
        max(falls, key=falls.__getitem__),
    )
    if rises[risen] > factor:
        return change(WORSE, risen, pairs.get(risen, (points.before[i], ulps[i])), rises[risen], i)
    if points.mended.any():
        return change(BETTER if failed.any() else FIXED, "failures", failures, 1.0)
    if falls[fallen] > factor:
        i = int(points.fall.argmax())
        return change(
            BETTER, fallen, pairs.get(fallen, (points.before[i], ulps[i])), 1 / falls[fallen]
        )
    return change(UNCHANGED, REGION_MEASURES[-1], worst, rises[risen])


def _by_statistics(old: Record, new: Record, factor: float) -> Change:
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
