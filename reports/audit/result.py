"""What an audit returns."""

import math
from dataclasses import dataclass

from pvbench.harness.measurement import Measurement
from pvbench.harness.results.trace import Trace
from pvbench.harness.sampling.scope import Scope
from pvbench.harness.statistics import ErrorStatistics, RegionEntry
from pvbench.harness.targets.base import TargetError
from pvbench.harness.worst import Worst
from pvbench.reference.domain import Domain
from pvbench.reports.audit.decisions import Decision
from pvbench.reports.audit.faults import Fault
from pvbench.reports.audit.judgement import Cause
from pvbench.reports.audit.jumps import Jump
from pvbench.reports.audit.laws import InvariantCheck
from pvbench.reports.audit.tables import Digits


@dataclass(frozen=True)
class Audit:
    """The result of an audit. docs/reference/audit.md describes each attribute."""

    target: str
    version: str | None
    returns: str
    alternative: str
    field: str
    verdict: str
    harmful: bool  #: in the verdict's range, a decision changes or an error is over 1e-3
    digits: Digits
    decisions: tuple[Decision, ...]
    faults: tuple[Fault, ...]  #: the worst first
    causes: tuple[Cause, ...]
    domain: Domain
    seed: int
    budget: int
    regions: dict[str, RegionEntry]  #: each point counts at its worse sign of t
    edges: RegionEntry | None
    shrunk: dict[str, Worst]  #: for raw data, each region's worst data cut down to a few values
    laws: dict[str, InvariantCheck]
    jumps: tuple[Jump, ...]
    stalls: tuple[str, ...]  #: a message for each input at which the target hung or died
    partial: bool = False  #: it was stopped early, by a time limit or by Ctrl-C
    unfinished: tuple[str, ...] = ()  #: the steps that a partial audit did not finish

    @property
    def entries(self) -> list[RegionEntry]:
        return [*self.regions.values(), *filter(None, [self.edges])]

    @property
    def worst(self) -> Worst:
        """The worst point found anywhere; a failure, if there was one."""
        return max((entry.worst for entry in self.entries), key=lambda worst: worst.ulps)

    @property
    def max_ulps(self) -> float:
        return self.worst.ulps


class IncompleteAuditError(TargetError):
    """An input made the target hang or die. The rest was audited, and `audit` has the result."""

    def __init__(self, audit: Audit) -> None:
        super().__init__(audit)
        self.audit = audit

    def __str__(self) -> str:
        return self.audit.stalls[0]


@dataclass(frozen=True, eq=False)
class AuditRun:
    """An audit, with the measured points that its page, `compare` and `--rtol` need."""

    audit: Audit
    scope: Scope
    by_sign: tuple[tuple[RegionEntry, Trace], ...]  #: an entry for each sign of t in each region
    statistics_by_region: dict[str, ErrorStatistics]  #: of every point, sampled or not
    drawn: Measurement  #: the points that the figures show

    def require_complete(self) -> None:
        if self.audit.stalls:
            raise IncompleteAuditError(self.audit)

    def beyond(self, ulps: float | None, rtol: float | None) -> dict[str, Worst]:
        """For each region that misses a limit, a point that does. A failure misses any limit."""

        def misses(point: Worst | None) -> bool:
            if point is None:
                return False
            over = (ulps is not None and point.ulps > ulps) or (
                rtol is not None and point.error > rtol
            )
            return over or point.ulps == math.inf

        missed = {}
        for entry in self.audit.entries:
            name = entry.region
            points = (
                self.audit.shrunk.get(name),
                entry.worst,
                self.statistics_by_region[name].worst(relative=True),
            )
            if point := next(filter(misses, points), None):
                missed[name] = point
        return missed
