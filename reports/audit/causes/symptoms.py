"""Answers seen as claims about the distribution, so that one probe serves every kind of target."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import ImpliedPValue
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE, FLOAT32, Mask, Precision

#: An error is a fault from this many ulps, times 1 + the condition number. The best libraries in
#: plain doubles stay under half of it where real tests land.
FAULT_ULPS = 100
#: How far from a lead its neighbours lie, as shares of its region.
_REACHES = np.repeat([0.03, 0.01, 0.003], 4)[:, None]
_LEAST_AGREEING, _LEAST_SHARE = 5, 0.75


def faulty(measured: Measurement) -> Mask:
    return measured.errors.ulps > FAULT_ULPS * (1 + measured.condition)


@dataclass(frozen=True, eq=False)
class Symptoms:
    measured: Measurement

    def __getitem__(self, chosen: object) -> "Symptoms":
        return Symptoms(self.measured[chosen])

    def __len__(self) -> int:
        return len(self.measured)

    @cached_property
    def claim(self) -> ImpliedPValue:
        return self.measured.problem.implied_pvalue(
            self.measured.inputs, self.measured.errors.value
        )

    @property
    def t(self) -> Array:
        """The true |t|; for an inverse, the claim's is its answer."""
        return np.abs(self.measured.located[0])

    @property
    def df(self) -> Array:
        return self.claim.df

    @cached_property
    def true_log(self) -> Array:
        return oracle.log_pvalue(self.claim.t, self.df)

    @property
    def signed(self) -> Array:
        """The claimed ln p less the true one, which is about the relative error of p."""
        return self.claim.log_p - self.true_log

    @property
    def miss(self) -> Array:
        """The size of the relative error of p; infinite if nothing is claimed."""
        return np.nan_to_num(np.abs(np.expm1(self.signed)), nan=np.inf, posinf=np.inf)

    @cached_property
    def faulty(self) -> Mask:
        return faulty(self.measured)

    @property
    def gross(self) -> Mask:
        return self.faulty & ~((np.abs(self.measured.errors.signed) < 0.1) & (self.miss < 0.3))

    @cached_property
    def ulp(self) -> Array:
        """What an ulp of the answer does to `signed`."""
        roundoff, size = self.measured.domain.precision.roundoff, self.measured.errors.size
        return np.where((size > 4) & (self.miss < 1), self.miss / size, roundoff)

    @property
    def floor(self) -> Array:
        """The `signed` error at which a fault begins."""
        return np.asarray(FAULT_ULPS * (1 + self.measured.condition) * self.ulp)

    def place(self, i: int) -> str:
        return f"t = {short(self.t[i], 3)}, df = {short(self.df[i], 4)}"


def spread_over(seen: Symptoms, count: int, order: Array | None = None) -> Symptoms:
    """A few of the points, evenly by their rank in `order`, which by default is their df."""
    ranked = np.argsort(seen.df if order is None else order, kind="stable")
    return seen[ranked[np.unique(np.linspace(0, len(seen) - 1, min(count, len(seen))).astype(int))]]


@dataclass(frozen=True)
class Finding:
    """A cause that its probe has confirmed."""

    id: str
    evidence: str
    #: The largest `miss` that it can account for at each point.
    reach: Callable[[Symptoms], Array]


@dataclass
class Lab:
    evaluator: Evaluator
    pool: Symptoms  #: every point measured so far
    random: np.random.Generator
    findings: list[Finding] = field(default_factory=list)

    @property
    def precisions(self) -> tuple[Precision, ...]:
        """The audit's own comes first. A function may work in the other one inside."""
        return (FLOAT32, DOUBLE) if self.evaluator.scope.domain.float32 else (DOUBLE, FLOAT32)

    @cached_property
    def faults(self) -> Symptoms:
        return self.pool[self.pool.faulty]

    def labels(self, seen: Symptoms) -> list[str | None]:
        """At each point, the cause that could do most there, if any could do enough."""
        if not (self.findings and len(seen)):
            return [None] * len(seen)
        reaches = np.nan_to_num([one.reach(seen) for one in self.findings], posinf=np.inf)
        enough = reaches.sum(axis=0) >= seen.miss * (1 - 1e-9)
        best = reaches.argmax(axis=0).tolist()
        return [
            self.findings[i].id if ok else None
            for i, ok in zip(best, enough & reaches.any(axis=0), strict=True)
        ]

    def unexplained(self) -> Symptoms:
        return self.faults[np.array([label is None for label in self.labels(self.faults)], bool)]

    def ask(self, rows: Array) -> tuple[Symptoms, Callable[[Array], Array]]:
        """The symptoms at inputs; and a way to line their figures up with those, NaN if unsent."""
        found, sent = self.evaluator.probe(rows)

        def lined_up(values: Array) -> Array:
            full = np.full(len(rows), np.nan)
            full[sent] = values
            return full

        return Symptoms(found), lined_up

    def moved(
        self, leads: Symptoms, t: Array, df: Array | None = None
    ) -> tuple[Symptoms, Callable[[Array], Array]]:
        """`ask` at each lead moved to a row of t, and of df. Figures come back in that shape."""
        rows = np.repeat(leads.measured.inputs, t.size // len(leads), axis=0)
        flat_df = None if df is None else np.broadcast_to(df, t.shape).reshape(-1)
        seen, lined_up = self.ask(
            self.evaluator.scope.problem.with_statistic(rows, t.reshape(-1), flat_df)
        )
        return seen, lambda values: lined_up(values).reshape(t.shape)

    def around(
        self, leads: Symptoms, test: Callable[[Symptoms], tuple[Mask, Mask]]
    ) -> tuple[int, str] | None:
        """A lead around which fresh points bear a test out, and how many do.

        `test` says where the faults can tell anything, and where they agree. Of thousands of
        errors a few fit any theory by chance, but their neighbours then do not.
        """
        found = leads.measured
        usable = np.flatnonzero(~np.isnan(found.position[:, 0]))
        if not len(usable):
            return None
        owner = np.repeat(
            usable[np.argsort(found.region_index[usable], kind="stable")], len(_REACHES)
        )
        steps = np.tile(_REACHES, (len(usable), 1)) * self.random.uniform(-1, 1, (len(owner), 2))
        squares, regions = (
            1 - np.abs(1 - np.abs(found.position[owner] + steps)),
            found.region_index[owner],
        )
        seen = Symptoms(
            self.evaluator.measure_at_positions(
                {int(i): squares[regions == i] for i in np.unique(regions)}, exact=False
            )
        )
        telling, agreeing = test(seen)
        telling &= seen.faulty
        for lead in usable.tolist():
            own = telling & (owner == lead)
            count = len(np.unique(seen.measured.errors.value[own & agreeing]))
            if count >= max(_LEAST_AGREEING, _LEAST_SHARE * own.sum()):
                return lead, f"{count} of {own.sum()} fresh inputs near it"
        return None
