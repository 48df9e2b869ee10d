"""What a running audit can tell its user: its step, the worst fault so far, and the time ahead."""

import time

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.progress import Progress, silent
from pvbench.harness.sampling.pace import TIER_ENDS, Pace, tier_of
from pvbench.harness.sampling.scope import Scope
from pvbench.harness.wording import counted, number_text
from pvbench.harness.worst import in_brief, worst_of
from pvbench.reports.audit.causes.residuals import faulty, harm

#: An audit that will take longer than this gets a warning.
_LONG_SECONDS = 300
#: A forecast rests only on tiers that were timed for this long, so that noise cannot make one.
_WELL_TIMED_SECONDS = 0.5
#: Of each batch, only this many of the worst points are checked for a fault, to save time.
_CHECKED = 20
#: The points of a region that are placed in order to see which tiers it reaches.
_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * 0.999


class Monitor:
    """The audit writes to it as it runs. Another thread may read it at any time."""

    def __init__(self, seconds: float | None = None, progress: Progress = silent) -> None:
        self.pace = Pace(seconds)
        self.fault: str | None = None  #: the worst fault so far, in words
        self._progress, self._share = progress, 0.0
        self._worst = False, 0.0
        self._scope: Scope | None = None
        self._region_tiers: dict[str, int] = {}

    def begin(self, scope: Scope) -> None:
        self._region_tiers = {
            one.name: int(tier_of(scope.problem, one.place(_CORNERS)).max())
            for one in scope.sampled.values()
        }
        self._scope = scope

    def progress(self, step: str, share: float) -> None:
        self.pace.step, self._share = step, share
        self._progress(step.capitalize(), share)

    def show(self, points: Measurement) -> None:
        """Take note of some answers. A fault in the verdict's range beats any fault outside it."""
        assert self._scope
        self.progress(self.pace.step, self._share)
        size = harm(points)
        usual = self._scope.contains(points.inputs, self._scope.usual)
        for inside in (True, False):
            own = np.flatnonzero((usual == inside) & ((inside, 1.0) > self._worst))
            own = own[np.argsort(-size[own], kind="stable")[:_CHECKED]]
            own = own[faulty(points[own])] if len(own) else own
            if len(own) and (inside, size[own[0]]) > self._worst:
                self._worst = inside, float(size[own[0]])
                self.fault = in_brief(worst_of(points, int(own[0])), points.problem.name)

    def status(self) -> str:
        """One line about how far the audit is."""
        found = f"The worst fault so far: {self.fault}" if self.fault else "No fault so far"
        done = f", {self._share:.0%} done" * (0 < self._share < 1)
        return f"after {time.time() - self.pace.began:.0f} s, at {self.pace.step}{done}. {found}."

    def warning(self) -> str | None:
        """If the audit is going to take many minutes, how long, and how to make it shorter."""
        pace = self.pace
        if not self._scope or (pace.seconds or np.inf) < _LONG_SECONDS:
            return None
        # A tier that has not been timed is taken to be no slower than those below it.
        costs = np.where(pace.timed_for > _WELL_TIMED_SECONDS, pace.costs, 0)
        costs = np.where(np.isnan(pace.costs), np.maximum.accumulate(costs), costs)
        if (seconds := float(costs @ pace.planned)) < _LONG_SECONDS:
            return None
        minutes = int(seconds // 60)
        length = counted(minutes, "minute") if minutes < 120 else counted(minutes // 60, "hour")
        return (
            f"at this pace the audit will take {length} or more. To shorten it, "
            f"{self._narrowing(self._scope)}. Or set a time limit with --seconds, or press Ctrl-C: "
            "either gives the results so far."
        )

    def _narrowing(self, scope: Scope) -> str:
        """The flags that keep to the quick inputs, or that ask for fewer if none is quick."""
        slow = self.pace.expected_costs() * self.pace.planned.sum() > _LONG_SECONDS
        first_slow = int(slow.argmax())
        if first_slow and scope.problem.inputs[-1] == "df":
            end = float(TIER_ENDS[first_slow - 1])
            if (low := (scope.domain.df_range or (1,))[0]) < end:
                return f"leave out large df with --df-range {number_text(low)} {number_text(end)}"
        if quick := [name for name, tier in self._region_tiers.items() if tier < first_slow]:
            return "leave out the slow regions with " + " ".join(f"--region {one}" for one in quick)
        return "ask for fewer inputs, as with --points 20 --budget 0"
