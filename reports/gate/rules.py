"""The verdict on one entry: worse, better, unchanged, and so on.

An entry is compared point by point if both files hold its points, and otherwise by its statistics.
There is only one rule, which looks for a regression. An improvement is a regression with the two
files swapped, so the verdicts cannot contradict each other. An entry can have one of each.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pvbench.harness.results.format import OTHER_SIGN
from pvbench.harness.results.trace import Trace
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Precision, Status
from pvbench.reference.regions import EDGES
from pvbench.reports.gate.pointwise import find_losses, least_errors, no_digit_ulps
from pvbench.reports.gate.quantised import CEILING_ULPS, statistics
from pvbench.reports.gate.sizes import relative_errors, relative_measure
from pvbench.reports.gate.stored import REGION_MEASURES, WORST, Record, Results, place_text

#: An error in the baseline that is smaller than this is treated as this.
_LEAST_ULPS = 1.0

#: From the most serious to the least.
NEWLY_FAILING, GONE, WORSE, FIXED, BETTER, NEW, UNCHANGED = VERDICTS = (
    "newly failing",
    "gone",
    "worse",
    "fixed",
    "better",
    "new",
    "unchanged",
)
REGRESSIONS, GAINS = (NEWLY_FAILING, GONE, WORSE), (FIXED, BETTER)
#: The measures that count inputs. Every other measure is an error in ulps.
FAILURES, NEW_FAILURES, MENDED_FAILURES, STALLS, LEFT_OUT = COUNTS = (
    "failures",
    "new_failures",
    "mended_failures",
    "stalls",
    "left_out",
)
AT_A_POINT = "point"


@dataclass(frozen=True)
class Change:
    """A verdict on one entry, with the evidence for it."""

    spec: str
    place: int | str  #: a set's number or a region's name
    verdict: str
    measure: str  #: the measure that decided the verdict, whose two values follow
    before: float | None
    after: float | None
    ratio: float = 1.0  #: how many times the error grew or fell, or how many failures came or went
    #: The same error in the two files, in ulps, for plots: that of the witness, or a statistic. If
    #: failures decided the verdict, the side with more failures is infinite.
    drawn: tuple[float, float] = (math.nan, math.nan)
    moved: Mask | None = None  #: the points that changed, if the entry was compared point by point
    witness: int | None = None  #: the index of the point that shows the change best
    #: If `moved` holds failures, the other points whose error changed in the same direction.
    also_moved: Mask | None = None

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


def points_left_out(results: Results, record: Record, other: Record) -> int:
    """How many of the other entry's points this one lacks, because its function hung or crashed.

    An older baseline does not record whether that happened. But nothing else can give two entries
    of one sample different sizes, except in `edges`, whose points a method may move.
    """
    if results.stalls is None:
        is_edges = record.where.removesuffix(OTHER_SIGN) == EDGES
        may_have_stalled = bool(results.is_audit and record.marks and not is_edges)
    else:
        may_have_stalled = results.stalls > 0
    same_sample = record.sample == other.sample
    return max(0, other.points - record.points) if may_have_stalled and same_sample else 0


@dataclass(frozen=True)
class Rule:
    factor: float  #: how many times an error may grow
    precision: Precision
    floor: float = 0.0  #: a relative error up to this is never a regression

    def judge(self, old: Record, new: Record) -> list[Change]:
        """A regression, an improvement, or both; or else one change that says "unchanged"."""
        worst = [*old.measures][-1]
        same = Change(
            old.spec, old.place, UNCHANGED, worst, old.measures[worst], new.measures[worst]
        )
        if old != new:
            find = self.by_points if share_points(old, new) else self.by_statistics
            loss, gain = find(old, new), find(new, old)
            if find == self.by_points and loss.verdict == gain.verdict == UNCHANGED:
                loss = self._by_search(old, new) or loss
                # Under a floor the errors may have changed, and so led the search elsewhere. An
                # error that it found is still real, but one that it missed may still be there.
                gain = gain if self.floor else self._by_search(new, old) or gain
            found = [loss] * (loss.verdict != UNCHANGED)
            if found := found + [gain.mirrored()] * (gain.verdict != UNCHANGED):
                return found
            same = loss
        return [replace(same, drawn=(old.measures[worst], new.measures[worst]))]

    def by_points(self, old: Record, new: Record) -> Change:
        """A regression, or else "unchanged" with the measure that came nearest to being one."""
        assert old.marks and new.marks
        losses = find_losses(old.marks, new.marks, self.factor, self.precision)
        marks, count = (old.marks.ulps, new.marks.ulps), len(losses.level)
        # The marks decide the verdict. A results file has the exact errors, which are shown.
        now = (new.trace.ulps if new.trace else new.marks.ulps)[:count]
        relative = relative_errors(new, self.precision)[:count]
        with np.errstate(all="ignore"):
            rises = np.minimum(now, CEILING_ULPS) / losses.level / losses.slack
        rises[~losses.judged | (relative <= self.floor)] = 0

        def change(verdict: str, measure: str, ends: tuple[float, float], ratio: float) -> Change:
            return Change(old.spec, old.place, verdict, measure, *ends, ratio, drawn=ends)

        def at_point(found: Change, moved: Mask, i: int) -> Change:
            drawn = float(marks[0][i]), float(marks[1][i])
            return replace(found, drawn=drawn, moved=moved, witness=i)

        worse = losses.worse & (relative > self.floor)
        if broken := int(losses.broken.sum()):
            i = int(np.where(losses.broken, losses.level, np.inf).argmin())
            found = change(NEWLY_FAILING, NEW_FAILURES, (0, broken), broken)
            return replace(at_point(found, losses.broken, i), also_moved=worse)
        i = _plainest(new.trace, np.where(worse, rises, 0)) if worse.any() else int(rises.argmax())
        ends = (float(losses.level[i]), float(now[i])) if losses.judged[i] else (math.inf, math.inf)
        if worse.any():
            return at_point(change(WORSE, AT_A_POINT, ends, float(rises[i])), worse, i)
        moves = [(float(rises[i]), AT_A_POINT, ends)]
        sizes = statistics(relative[: new.marks.sampled][losses.judged[: new.marks.sampled]])
        for key, pair, size in zip(REGION_MEASURES, losses.statistics, sizes, strict=False):
            rise = self._rise(*pair) if size > self.floor else 1.0
            if rise > self.factor:
                # Only the region's overall error got worse. To have something to plot, mark the
                # points whose error rose.
                moved = rises >= min(rises[i], 1 / losses.slack)
                return replace(change(WORSE, key, pair, rise), moved=moved, witness=i)
            moves.append((rise, key, pair))
        rise, measure, ends = max(moves)
        return change(UNCHANGED, measure, ends, rise)

    def _by_search(self, old: Record, new: Record) -> Change | None:
        """A regression in the worst case that an audit's search found, outside the stored points.

        The search climbs towards large errors and failures, so its path depends on the function.
        Its result is compared only if the stored points are unchanged and none of them failed.
        """
        if old.failures or (old.marks and old.marks.noise_letters):
            return None
        before, now = (replace(one, measures={WORST: one.measures[WORST]}) for one in (old, new))
        if _fails_marginally(new) or old.measures[WORST] > no_digit_ulps(self.precision):
            now = replace(now, failures=0)
        found = self.by_statistics(before, now)
        return found if found.verdict in REGRESSIONS else None

    def by_statistics(self, old: Record, new: Record) -> Change:
        """The rule for a set, and for a region that cannot be compared point by point."""
        last = [*old.measures][-1]
        if self._has_more_failures(old, new):
            drawn = old.measures[last], math.inf
            if isinstance(old.place, int):
                return Change(old.spec, old.place, NEWLY_FAILING, last, *drawn, drawn=drawn)
            before = _certain_failures(old)
            after = _certain_failures(new) if old.failures else new.failures
            counts = before, after, after - before
            return Change(old.spec, old.place, NEWLY_FAILING, FAILURES, *counts, drawn)
        # Failures rank as the largest errors. So when marginal failures come or go, the median and
        # the 99th percentile move for no real reason, and only the worst answer is compared.
        ranks_moved = old.marginal_failures != new.marginal_failures
        rises = [
            (self._rise(max(ulps, old.noise_ulps), new.measures[key]), key)
            for key, ulps in old.measures.items()
            if self.floor < relative_measure(new, key, self.precision)
            and new.measures[key] < math.inf
            and (key == last or not ranks_moved)
        ]
        rise, key = max(rises, default=(1.0, last))
        ends = old.measures[key], new.measures[key]
        if rise > self.factor:
            return Change(old.spec, old.place, WORSE, key, *ends, rise, ends)
        return Change(
            old.spec, old.place, UNCHANGED, key, max(ends[0], old.noise_ulps), ends[1], rise
        )

    def by_best_points(self, old: Record, new: Record) -> Change | None:
        """A regression, when the old entry has only some of the new entry's points.

        A baseline does not say which points those are. But if even the most accurate new points
        are worse than the same number of old ones, then the old points themselves got worse.
        """
        if not (old.marks and new.marks):
            return None
        count = np.count_nonzero(old.marks.ulps[: old.marks.sampled] < np.inf)
        best, sizes = (
            statistics(np.sort(errors[: new.marks.sampled])[:count])
            for errors in (least_errors(new.marks.ulps), relative_errors(new, self.precision))
        )
        for key, before, after, size in zip(
            REGION_MEASURES, old.marks.answered_ulps, best, sizes, strict=False
        ):
            if (rise := self._rise(before, after)) > self.factor and size > self.floor:
                return Change(old.spec, old.place, WORSE, key, before, after, rise, (before, after))
        return None

    def _rise(self, before: float, after: float) -> float:
        """How many times an error grew. An answer with no correct digit cannot get worse."""
        if before > no_digit_ulps(self.precision):
            return 1.0
        return min(after, 1 / self.precision.roundoff) / max(before, _LEAST_ULPS)

    def _has_more_failures(self, old: Record, new: Record) -> bool:
        """Whether the count of failures grew by more than rounding can explain.

        In an entry that had none, any failure counts. Otherwise marginal failures are ignored, and
        in a random sample the count may grow by three standard deviations. Failures are not
        counted at all where the median answer had no correct digit.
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
    """The point to show: the shortest to write, of those within a digit of the largest loss."""
    worst = np.flatnonzero(rises >= rises.max() / 10).tolist()
    return int(
        min(worst, key=lambda i: (len(str(trace.inputs[i].tolist())) if trace else 0, -rises[i]))
    )


def _certain_failures(record: Record) -> int:
    return record.failures - record.marginal_failures


def _fails_marginally(record: Record) -> bool:
    """Whether the search's failure is only a p just outside [0, 1].

    The stored points showed no new failure, so an answer that is out of range is taken to be so
    only in its last bits.
    """
    if isinstance(worst := record.entry.get("worst"), dict):
        return worst.get("status") == str(Status.OUT_OF_RANGE)
    return not _certain_failures(record)
