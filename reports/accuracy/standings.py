"""Measures one method or library on each of the report's samples of (t, df) points.

Each point is measured once. That one measurement gives both the table that the report's page shows
and the entry that the regression check (`pvbench compare`) stores.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pvbench.harness.measurement import ReferencePoints, measure_samples
from pvbench.harness.results.trace import Trace
from pvbench.harness.statistics import ErrorStatistics, RegionEntry
from pvbench.harness.subjects import component_of
from pvbench.harness.table import ErrorTable
from pvbench.harness.targets.base import Target
from pvbench.harness.wording import short
from pvbench.methods import Method
from pvbench.reference.arrays import Array
from pvbench.reference.regions import EDGES, REGIONS, Points
from pvbench.reports.accuracy.judging import Tally, is_baseline, marked_table, table_at

#: The names of two samples. The ranking and the recommendations rest on the first, which covers a
#: wide range of t and df. The second covers only the t and df of ordinary tests.
RANKED, ORDINARY = "ranked", "ordinary"


@dataclass(frozen=True)
class RegionSample:
    square: Array  #: each point's random coordinates in [0, 1]², which the region maps to t and df
    points: ReferencePoints


def sample_region(region: str, size: int, seed: int) -> RegionSample:
    square = REGIONS[region].generator(seed, 0).random((size, 2))
    return RegionSample(square, ReferencePoints.at(REGIONS[region].place(square)))


@dataclass(frozen=True)
class Profile:
    """The tables that the page shows for a method, a library, or another setting of a method."""

    name: str
    label: str
    tables: Mapping[str, ErrorTable]  #: by the name of the sample
    setting: str = ""  #: text shown in brackets after the label, such as `panels=2000`

    @staticmethod
    def of(method: Method, samples: Mapping[str, ReferencePoints], note: str = "") -> "Profile":
        tables = {name: table_at(method, points) for name, points in samples.items()}
        return Profile(method.spec, method.spec, tables, note)

    @property
    def title(self) -> str:
        return f"{self.label} ({self.setting})" if self.setting else self.label

    @property
    def ranked(self) -> ErrorTable:
        return self.tables[RANKED]


@dataclass(frozen=True)
class Standing:
    """The errors of one method or library in every region.

    Fields with `compare=False` are left out when this object is written to `results.json`. The
    traces are written to a section of their own.
    """

    name: str
    version: str | None  #: a library's; None for our methods
    returns: str  #: the quantity measured, such as "two-sided", or a library's "cdf" or "sf"
    regions: tuple[RegionEntry, ...]
    edges: RegionEntry
    traces: dict[str, Trace] = field(compare=False)  #: every point's error, by region
    #: By region: the errors inside the method's domain, and those outside it.
    tallies: dict[str, tuple[Tally, Tally]] = field(compare=False)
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
    shown: Mapping[str, ReferencePoints],
) -> Standing:
    """Measures `target` in the regions, at the edges, and on the samples in `shown`.

    Only the tables of the samples in `shown` go into the profile.
    """
    stored = {name: one.points for name, one in regions.items()} | {EDGES: ReferencePoints(edges)}
    samples = stored | dict(shown)
    found = dict(zip(samples, measure_samples(target, [*samples.values()]), strict=True))
    method = one if isinstance(one := component_of(target), Method) else None
    tables = {key: marked_table(target.name, method, found[key], samples[key]) for key in samples}
    entries, traces = {}, {}
    for name, sample in stored.items():
        identity = name if name == EDGES else sample.points.fingerprint()
        entries[name] = RegionEntry.of(target.name, name, identity, ErrorStatistics.of(found[name]))
        position = found[name].position if name == EDGES else regions[name].square
        traces[name] = Trace.of(replace(found[name], position=position))
    baseline = is_baseline(target.name)
    return Standing(
        name=target.name,
        version=target.version,
        returns=target.problem.name,
        regions=tuple(entries[name] for name in regions),
        edges=entries[EDGES],
        traces=traces,
        tallies={name: (Tally.of(tables[name]), Tally.outside(tables[name])) for name in stored},
        profile=Profile(
            name=target.name,
            label=target.version or target.name + " (baseline)" * baseline,
            tables={name: tables[name] for name in shown},
            setting=main_setting(method) if method and not baseline else "",
        ),
    )


def main_setting(method: Method) -> str:
    """The first parameter that is at its default, as text such as `panels=2000`.

    A spec leaves out defaults, so the page shows this beside it. Caps on work, and parameters that
    only pick a variant, are skipped.
    """
    usual, settings = type(method)().settings(), method.settings()
    texts = (
        f"{key}={short(getattr(method, key), 6).replace(',', '')}"
        for key, declared in method.parameters().items()
        if settings[key] == usual[key] and not (declared.variant or declared.cap)
    )
    return next(texts, "")
