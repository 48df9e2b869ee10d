"""The methods and the peers in every region, and their order on `practical`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pvbench.harness.measurement import ReferencePoints, measure_samples
from pvbench.harness.results.trace import Trace
from pvbench.harness.statistics import ErrorStatistics, RegionEntry
from pvbench.harness.targets.base import Target
from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS
from pvbench.reference.regions import EDGES, PRACTICAL, REGIONS, Points

#: This method is the truth rounded, so it is ranked but never recommended.
_BASELINE = "mpmath"


def is_baseline(spec: str) -> bool:
    return spec.partition(":")[0] == _BASELINE


def digits_of(errors: Array) -> Array:
    """Correct digits from relative errors; none for a failure, whose error is infinite."""
    return np.asarray(np.abs(np.log10(np.clip(errors, 10**-MAX_DIGITS, 1))))


def best_first(errors: Sequence[Array]) -> list[int]:
    """The order of contenders, from each one's relative errors at the same points.

    One beats another if it is more accurate at more than half of the points. Each place goes to
    a contender that none of the rest beats, and among such to the one with the most correct
    digits on average. So a wild point has one vote, and moves an average by at most 16 digits
    over the number of points. Should they beat each other in a circle, the least beaten goes first.
    """
    beats = np.array([[np.mean(one < other) > 0.5 for other in errors] for one in errors])
    mean_digits = [digits_of(one).mean() for one in errors]
    order, rest = [], list(range(len(errors)))
    while rest:
        order.append(min(rest, key=lambda i: (beats[rest, i].sum(), -mean_digits[i])))
        rest.remove(order[-1])
    return order


@dataclass(frozen=True)
class Standing:
    """One implementation across the regions."""

    name: str
    version: str | None  #: a peer's; None for our methods
    returns: str  #: a peer is measured through its cdf or its sf
    regions: tuple[RegionEntry, ...]
    edges: RegionEntry
    traces: dict[str, Trace] = field(compare=False)  #: by region, for the gate
    errors: Array = field(compare=False)  #: relative, at each point of `practical`
    df: Array = field(compare=False)  #: of those points

    @property
    def label(self) -> str:
        return self.version or self.name + (" (baseline)" if is_baseline(self.name) else "")

    @property
    def digits(self) -> Array:
        return digits_of(self.errors)

    @property
    def median_and_worst(self) -> tuple[float, float]:
        errors = np.sort(self.errors)
        return float(errors[len(errors) // 2]), float(errors[-1])

    @property
    def useless_share(self) -> float:
        """Of the `practical` points, where it fails or has not one correct digit."""
        return float(np.mean(self.digits < 1))

    @property
    def conditioned_ulps(self) -> float:
        return max(entry.conditioned_ulps for entry in self.regions)


@dataclass(frozen=True)
class Placed:
    """A region's sample, and where in its unit square each point is."""

    square: Array
    sample: ReferencePoints


def placed(region: str, size: int, seed: int) -> Placed:
    square = REGIONS[region].generator(seed, 0).random((size, 2))
    return Placed(square, solved(REGIONS[region].place(square)))


def solved(points: Points) -> ReferencePoints:
    """A sample whose truth is known already, so that other processes need not find it again."""
    sample = ReferencePoints(points)
    _ = sample.truth
    return sample


def standing(target: Target, regions: Mapping[str, Placed], edges: Points) -> Standing:
    samples = {name: one.sample for name, one in regions.items()} | {EDGES: ReferencePoints(edges)}
    measured = dict(zip(samples, measure_samples(target, samples.values()), strict=True))
    entries, traces = {}, {}
    for name, found in measured.items():
        identity = name if name == EDGES else samples[name].points.fingerprint()
        entries[name] = RegionEntry.of(target.name, name, identity, ErrorStatistics.of(found))
        position = found.position if name == EDGES else regions[name].square
        traces[name] = Trace.of(replace(found, position=position))
    return Standing(
        name=target.name,
        version=target.version,
        returns=target.problem.name,
        regions=tuple(entries[name] for name in regions),
        edges=entries[EDGES],
        traces=traces,
        errors=measured[PRACTICAL].errors.relative,
        df=samples[PRACTICAL].points.df,
    )
