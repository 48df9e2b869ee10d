"""The verdict on one entry: point by point if both files hold its points, else by statistics.

There is one rule, which finds a regression. An improvement is a regression with the two files
swapped, so the verdicts cannot contradict each other. An entry may have one of each.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pvbench.harness.results.trace import Trace
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Precision, Status
from pvbench.reference.regions import EDGES
from pvbench.reports.gate.pointwise import find_losses, no_digit_ulps
from pvbench.reports.gate.quantised import CEILING_ULPS
from pvbench.reports.gate.stored import REGION_MEASURES, Record, place_text

#: No error is judged against less than this, nor against less than its own rounding noise.
FLOOR_ULPS = 1.0
*_QUANTILES, _WORST = REGION_MEASURES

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
#: The measures that count points. The others are errors in ulps.
FAILURES, NEW_FAILURES, MENDED_FAILURES = COUNTS = "failures", "new_failures", "mended_failures"
AT_A_POINT = "point"


@dataclass(frozen=True)
class Change:
    spec: str
    place: int | str  #: a set's number or a region's name
    verdict: str
    measure: str  #: the one that decided
    before: float | None
    after: float | None
    ratio: float = 1.0  #: how many times the error grew or fell, or how many failures came or went
    #: The two errors to draw. If failures decided, the side with more of them is infinite.
    drawn: tuple[float, float] = (math.nan, math.nan)
    moved: Mask | None = None  #: the points that show the verdict, if it was judged by points
    witness: int | None = None  #: the one of those that shows it best

    @property
    def where(self) -> str:
        return place_text(self.place)

    def mirrored(self) -> "Change":
        """The improvement that this regression is, when the files are swapped."""
        return replace(
            self,
            verdict=FIXED if self.verdict == NEWLY_FAILING else BETTER,
            measure=MENDED_FAILURES if self.measure == NEW_FAILURES else self.measure,
            before=self.after,
            after=self.before,
            drawn=self.drawn[::-1],
        )


def share_points(old: Record, new: Record) -> bool:
    """Whether the two can be compared point by point."""
    if not (old.marks and new.marks):
        return False
    return (old.marks.inputs, old.marks.sampled) == (new.marks.inputs, new.marks.sampled)


@dataclass(frozen=True)
class Rule:
    factor: float
    precision: Precision

    def judge(self, old: Record, new: Record) -> list[Change]:
        """A regression, an improvement, or both; or else the one change that says "unchanged"."""
        find = self.by_points if share_points(old, new) else self.by_statistics
        loss, gain = find(old, new), find(new, old)
        if find == self.by_points and loss.verdict == gain.verdict == UNCHANGED:
            loss, gain = self._by_search(old, new) or loss, self._by_search(new, old) or gain
        found = [loss] * (loss.verdict != UNCHANGED)
        return found + [gain.mirrored()] * (gain.verdict != UNCHANGED) or [loss]

    def by_points(self, old: Record, new: Record) -> Change:
        """A regression, or "unchanged" with the measure that came nearest to one."""
        assert old.marks and new.marks
        losses = find_losses(old.marks, new.marks, self.factor, self.precision)
        # The marks decide. Where there is a trace, it gives the figure that is shown.
        now = (new.trace.ulps if new.trace else new.marks.ulps)[: len(losses.level)]
        with np.errstate(all="ignore"):
            rises = np.minimum(now, CEILING_ULPS) / losses.level / losses.slack
        rises[~losses.judged] = 0

        def change(verdict: str, measure: str, ends: tuple[float, float], ratio: float) -> Change:
            return Change(old.spec, old.place, verdict, measure, *ends, ratio, drawn=ends)

        if count := int(losses.broken.sum()):
            i = int(np.where(losses.broken, losses.level, np.inf).argmin())
            found = change(NEWLY_FAILING, NEW_FAILURES, (0, count), count)
            drawn = float(losses.level[i]), math.inf
            return replace(found, drawn=drawn, moved=losses.broken, witness=i)
        i = int(rises.argmax())
        if losses.worse.any():
            i = _plainest(new.trace, np.where(losses.worse, rises, 0))
        ends = (float(losses.level[i]), float(now[i])) if losses.judged[i] else (math.inf, math.inf)
        if losses.worse.any():
            found = change(WORSE, AT_A_POINT, ends, float(rises[i]))
            return replace(found, moved=losses.worse, witness=i)
        moves = [(float(rises[i]), AT_A_POINT, ends)]
        for key, pair in zip(REGION_MEASURES, losses.statistics, strict=False):
            if (rise := self._rise(*pair)) > self.factor:
                # No point is past its own limit, so those that are past their level are shown.
                moved = rises >= min(rises[i], 1 / losses.slack)
                return replace(change(WORSE, key, pair, rise), moved=moved, witness=i)
            moves.append((rise, key, pair))
        rise, measure, ends = max(moves)
        return change(UNCHANGED, measure, ends, rise)

    def _by_search(self, old: Record, new: Record) -> Change | None:
        """A regression in the search's worst case, which is not among the points.

        A search follows the target's errors, so its worst case is comparable only while those are
        as they were, and there were no failures among them.
        """
        if old.failures or (old.marks and old.marks.noise_letters):
            return None
        before, now = (replace(one, measures={_WORST: one.measures[_WORST]}) for one in (old, new))
        if _fails_marginally(new) or old.measures[_WORST] > no_digit_ulps(self.precision):
            now = replace(now, failures=0)
        found = self.by_statistics(before, now)
        return found if found.verdict in REGRESSIONS else None

    def by_statistics(self, old: Record, new: Record) -> Change:
        """The rule for a set, and for a region whose points the files do not both hold."""
        last = [*old.measures][-1]
        if self._has_more_failures(old, new):
            drawn = old.measures[last], math.inf
            if isinstance(old.place, int):
                return Change(old.spec, old.place, NEWLY_FAILING, last, *drawn, drawn=drawn)
            before = _certain_failures(old)
            after = _certain_failures(new) if old.failures else new.failures
            counts = before, after, after - before
            return Change(old.spec, old.place, NEWLY_FAILING, FAILURES, *counts, drawn)
        # Marginal failures that come or go shift every rank, so then only the worst is compared.
        ranks_moved = old.marginal_failures != new.marginal_failures
        rises = [
            (self._rise(max(ulps, old.noise_ulps), new.measures[key]), key)
            for key, ulps in old.measures.items()
            if new.measures[key] < math.inf and not (ranks_moved and key in _QUANTILES)
        ]
        rise, key = max(rises, default=(1.0, last))
        ends = old.measures[key], new.measures[key]
        if rise > self.factor:
            return Change(old.spec, old.place, WORSE, key, *ends, rise, ends)
        ends = max(ends[0], old.noise_ulps), ends[1]
        return Change(old.spec, old.place, UNCHANGED, key, *ends, rise, ends)

    def _rise(self, before: float, after: float) -> float:
        """An error that left no correct digit is a failure already, and cannot grow."""
        if before > no_digit_ulps(self.precision):
            return 1.0
        return min(after, 1 / self.precision.roundoff) / max(before, FLOOR_ULPS)

    def _has_more_failures(self, old: Record, new: Record) -> bool:
        """A first failure counts. After that, rounding has a say in how many there are.

        So marginal ones are left out, and in a sample the rest may grow by three standard
        deviations. Nothing is counted where the typical answer had no correct digit.
        """
        typical = next(iter(old.measures.values()))
        if no_digit_ulps(self.precision) < typical < math.inf:
            return False
        if not old.failures:
            return new.failures > 0
        before, after = _certain_failures(old), _certain_failures(new)
        sampled = old.points > 1 and old.place != EDGES
        spread = math.sqrt(max(0, before * (1 - before / old.points))) if sampled else 0
        return after > before + 3 * spread


def _plainest(trace: Trace | None, rises: Array) -> int:
    """Among the points that lost within a digit of the most, the one with the shortest inputs."""
    worst = np.flatnonzero(rises >= rises.max() / 10).tolist()
    return int(
        min(worst, key=lambda i: (len(str(trace.inputs[i].tolist())) if trace else 0, -rises[i]))
    )


def _certain_failures(record: Record) -> int:
    return record.failures - record.marginal_failures


def _fails_marginally(record: Record) -> bool:
    """The points showed no new failure, so any that is out of range is so by its last bits."""
    if isinstance(worst := record.entry.get("worst"), dict):
        return worst.get("status") == str(Status.OUT_OF_RANGE)
    return not _certain_failures(record)
