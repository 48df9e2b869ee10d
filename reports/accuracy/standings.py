"""One method or peer at all of the report's points."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pvbench.harness.measurement import ReferencePoints, measure_samples
from pvbench.harness.results.trace import Trace
from pvbench.harness.statistics import ErrorStatistics, RegionEntry
from pvbench.harness.targets.base import MethodTarget, Target
from pvbench.harness.wording import short
from pvbench.methods import Method, registry
from pvbench.reference.arrays import Array
from pvbench.reference.regions import EDGES, REGIONS, Points, unit_square
from pvbench.reports.accuracy.outcomes import Outcomes
from pvbench.reports.accuracy.ranking import is_baseline

#: The name of the sample on which the ranking and the advice rest.
RANKED = "ranked"


@dataclass(frozen=True)
class RegionSample:
    square: Array  #: where in the region's unit square each point is
    points: ReferencePoints


def sample_region(region: str, size: int, seed: int) -> RegionSample:
    square = unit_square(region, size, seed, 0)
    return RegionSample(square, ReferencePoints.at(REGIONS[region].place(square)))


@dataclass(frozen=True)
class Profile:
    """What the figures draw of a method, a peer, or a better setting of a method."""

    name: str
    label: str
    outcomes: Mapping[str, Outcomes]  #: by the name of the sample or the region
    setting: str = ""  #: a method's first parameter, if its name does not show it

    @property
    def title(self) -> str:
        return f"{self.label} ({self.setting})" if self.setting else self.label

    @property
    def ranked(self) -> Outcomes:
        return self.outcomes[RANKED]


@dataclass(frozen=True)
class Standing:
    """One implementation across the regions."""

    name: str
    version: str | None  #: a peer's; None for our methods
    returns: str  #: a peer is measured through its cdf or its sf
    regions: tuple[RegionEntry, ...]
    edges: RegionEntry
    traces: dict[str, Trace] = field(compare=False)  #: by region, for the gate
    profile: Profile = field(compare=False)

    @property
    def label(self) -> str:
        return self.profile.label

    @property
    def conditioned_ulps(self) -> float:
        return max(entry.conditioned_ulps for entry in self.regions)


def measure_standing(
    target: Target,
    regions: Mapping[str, RegionSample],
    edges: Points,
    drawn: Mapping[str, ReferencePoints],
) -> Standing:
    """`drawn` has the samples of its profile."""
    samples = {name: one.points for name, one in regions.items()} | {EDGES: ReferencePoints(edges)}
    everywhere = measure_samples(target, [*samples.values(), *drawn.values()])
    entries, traces = {}, {}
    for name, found in zip(samples, everywhere, strict=False):
        identity = name if name == EDGES else samples[name].points.fingerprint()
        entries[name] = RegionEntry.of(target.name, name, identity, ErrorStatistics.of(found))
        position = found.position if name == EDGES else regions[name].square
        traces[name] = Trace.of(replace(found, position=position))
    outcomes = [Outcomes.of(target, found) for found in everywhere]
    label = target.version or target.name + (" (baseline)" if is_baseline(target.name) else "")
    setting = (
        unnamed_settings(registry.method(target.spec)).partition(", ")[0]
        if isinstance(target, MethodTarget) and not is_baseline(target.name)
        else ""
    )
    return Standing(
        name=target.name,
        version=target.version,
        returns=target.problem.name,
        regions=tuple(entries[name] for name in regions),
        edges=entries[EDGES],
        traces=traces,
        profile=Profile(
            target.name, label, dict(zip([*samples, *drawn], outcomes, strict=True)), setting
        ),
    )


def unnamed_settings(method: Method) -> str:
    """Its parameters that are at their defaults, and so are not in its spec."""
    usual, settings = type(method)().settings(), method.settings()
    return ", ".join(
        f"{key}={short(getattr(method, key), 6).replace(',', '')}"
        for key in method.parameters()
        if settings[key] == usual[key]
    )
