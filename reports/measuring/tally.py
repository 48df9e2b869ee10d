"""Statistics of the error over many points, in memory that does not grow with them."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import mpmath
import numpy as np

from pvbench.methods import Method
from pvbench.methods.user_code import blaming
from pvbench.reference import pvalue
from pvbench.reference.error import Errors, Status, Truth
from pvbench.reference.regions import Points
from pvbench.reports.measuring.conditioning import condition_numbers

#: Whether a p this near 1 is over it or under it can turn on the last bit of an lgamma.
_BARELY_OVER_ONE = 1 + 1e-8


@dataclass(frozen=True, eq=False)
class Sample:
    """Points, and the truth at them when it is first needed."""

    points: Points

    @cached_property
    def truth(self) -> Truth:
        return Truth.at(self.points)

    def measure(self, method: Method) -> tuple[Errors, np.ndarray]:
        """The method's errors and its work."""
        with blaming(f"method {method.spec}"):
            found = method.evaluate(self.points.t, self.points.df)
        return self.truth.errors(found.value, found.status), found.work


@dataclass(frozen=True)
class Worst:
    t: float
    df: float
    value: float
    truth: str
    ulps: float
    status: str
    condition_t: float
    condition_df: float


def point_of(points: Points, errors: Errors, i: int, note: str | None = None) -> Worst:
    t, df = float(points.t[i]), float(points.df[i])
    in_t, in_df = condition_numbers(Points.of([(t, df)]))
    return Worst(
        t,
        df,
        float(errors.value[i]),
        str(mpmath.nstr(pvalue(t, df), 20)),
        float(errors.ulps[i]),
        note or str(Status(errors.status[i])),
        float(in_t[0]),
        float(in_df[0]),
    )


@dataclass(frozen=True)
class Tally:
    #: How many points had each error, in ulps to three digits. A failure is infinite.
    counts: Counter[float] = field(default_factory=Counter)
    worst_answer: Worst | None = None
    first_failure: Worst | None = None
    #: The largest error in ulps over 1 + the two condition numbers, among the answers.
    conditioned_ulps: float = 0.0
    marginal_failures: int = 0
    out_of_range: int = 0
    first_out_of_range: Worst | None = None

    @staticmethod
    def of(points: Points, errors: Errors, notes: Mapping[int, str] | None = None) -> "Tally":
        failed = errors.failed
        answered = np.where(failed, -1, errors.ulps)
        first = int(failed.argmax())
        outside = (errors.value < 0) | (errors.value > 1)
        in_t, in_df = condition_numbers(points)
        return Tally(
            Counter(
                float(f"{min(u, 1e308):.3g}") if u < math.inf else u for u in errors.ulps.tolist()
            ),
            None if failed.all() else point_of(points, errors, int(answered.argmax())),
            point_of(points, errors, first, (notes or {}).get(first)) if failed.any() else None,
            max(0.0, float((answered / (1 + in_t + in_df)).max())),
            int(np.count_nonzero(failed & (errors.value > 1) & (errors.value < _BARELY_OVER_ONE))),
            int(outside.sum()),
            point_of(points, errors, int(outside.argmax())) if outside.any() else None,
        )

    def __add__(self, other: "Tally") -> "Tally":
        answers = [worst for worst in (self.worst_answer, other.worst_answer) if worst]
        return Tally(
            self.counts + other.counts,
            max(answers, key=lambda worst: worst.ulps, default=None),
            self.first_failure or other.first_failure,
            max(self.conditioned_ulps, other.conditioned_ulps),
            self.marginal_failures + other.marginal_failures,
            self.out_of_range + other.out_of_range,
            self.first_out_of_range or other.first_out_of_range,
        )

    @property
    def worst(self) -> Worst:
        worst = self.first_failure or self.worst_answer
        assert worst, "an empty tally has no worst point"
        return worst

    def quantile(self, share: float) -> float:
        """The least error that this share of the points does not exceed, failures included."""
        rank = share * self.counts.total()
        for ulps in sorted(self.counts):
            rank -= self.counts[ulps]
            if rank <= 0:
                return min(ulps, self.worst.ulps)
        return math.inf


@dataclass(frozen=True)
class RegionEntry:
    """One implementation in one region. A search adds to the maxima, and to nothing else."""

    spec: str
    region: str
    sample: str  #: identifies the points: entries can be compared only if it is the same
    points: int
    failures: int
    marginal_failures: int  #: those of them in which p came out barely over 1
    median_ulps: float
    p99_ulps: float
    max_ulps: float  #: infinite if any point failed
    max_answered_ulps: float
    sample_max_ulps: float
    conditioned_ulps: float
    worst: Worst
    worst_answer: Worst | None

    @staticmethod
    def of(
        spec: str, region: str, sample: str, sampled: Tally, searched: Tally | None = None
    ) -> "RegionEntry":
        both = sampled + searched if searched else sampled
        return RegionEntry(
            spec,
            region,
            sample,
            sampled.counts.total(),
            sampled.counts[math.inf],
            sampled.marginal_failures,
            sampled.quantile(0.5),
            sampled.quantile(0.99),
            both.worst.ulps,
            both.worst_answer.ulps if both.worst_answer else math.inf,
            sampled.worst.ulps,
            both.conditioned_ulps,
            both.worst,
            both.worst_answer,
        )
