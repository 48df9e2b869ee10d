"""Which inputs an audit may send, and the one way in which it sends them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.harness.measurement import Measurement, measure_answers
from pvbench.harness.problems.base import Problem
from pvbench.harness.problems.rows import SignedRegion, stacked
from pvbench.harness.sampling.pace import Pace, tier_of
from pvbench.harness.sampling.stalls import Stalls
from pvbench.harness.targets.base import Answers, Target
from pvbench.harness.targets.watchdog import Abandoned, abandoning_when
from pvbench.reference.arrays import Array
from pvbench.reference.domain import DECLARED, Domain
from pvbench.reference.error import Mask
from pvbench.reference.input_error import InputError, unknown


@dataclass(frozen=True)
class Scope:
    """The inputs of one problem that lie in the declared domain and in the chosen regions."""

    problem: Problem
    domain: Domain
    chosen: tuple[str, ...] = ()  #: the names of the regions; empty for all of them
    switches: tuple[tuple[float, float], ...] = ()  #: where a method of ours changes formula

    @property
    def signed_regions(self) -> list[SignedRegion]:
        return _regions(self)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(region.name for region in self.signed_regions))

    @property
    def sampled(self) -> dict[int, SignedRegion]:
        return {i: region for i, region in enumerate(self.signed_regions) if region.sampled}

    @property
    def searched(self) -> dict[int, SignedRegion]:
        return {i: region for i, region in self.sampled.items() if not region.costly}

    @property
    def usual(self) -> list[str]:
        """The regions that the verdict rests on: the declared domain, or those of real tests."""
        if DECLARED in self.names:
            return [DECLARED]
        return [name for name in self.names if name in self.problem.usual] or self.names

    def names_of(self, points: Measurement) -> NDArray[np.str_]:
        """The region of each point."""
        return np.array([region.name for region in self.signed_regions])[points.region_index]

    def is_usual(self, points: Measurement) -> Mask:
        """Which points lie in a usual region. Regions overlap, so one from any region may."""
        usual = np.isin(self.names_of(points), self.usual)
        if not self.problem.groups:
            usual[~usual] = self.contains(points.inputs[~usual], self.usual)
        return np.asarray(usual)

    def contains(self, rows: Array, names: Sequence[str] = ()) -> Mask:
        """Whether each input may be sent; and, if `names` are given, is in one of those regions."""
        inside = self.problem.allows(rows, self.domain) & np.all(
            np.isnan(rows) | (self.domain.precision.rounded(rows) == rows), axis=1
        )
        if (names := names or self.chosen) and inside.any():
            with np.errstate(all="ignore"):
                within = [
                    region.contains(rows[inside])
                    for region in self.signed_regions
                    if region.name in names
                ]
            inside[inside] = np.any(within, axis=0)
        return np.asarray(inside)


@lru_cache(maxsize=8)
def _regions(scope: Scope) -> list[SignedRegion]:
    """Cached outside the scope: a scope is pickled for workers, and regions hold lambdas."""
    with np.errstate(all="ignore"):
        regions = scope.problem.signed_regions(scope.domain, scope.switches)
    known = dict.fromkeys(
        region.name for region in (*scope.problem.signed_regions(Domain()), *regions)
    )
    for name in scope.chosen:
        if name not in known:
            raise unknown("region", name, known)
        if not any(region.name == name for region in regions):
            raise InputError(f"no point of {name} is in the declared domain: choose another region")
    if not regions:
        raise InputError("the declared domain holds no input: widen its ranges")
    if scope.chosen:
        return [region for name in scope.chosen for region in regions if region.name == name]
    return regions


@dataclass(frozen=True)
class Evaluator:
    """Measures a target at inputs that are in scope. An audit asks its target in no other way.

    An input may go unanswered, because it lies near a hang or because time has run out. It is then
    left out of the result. With `exact`, errors are taken against the high-precision reference.
    Without it, they are taken against the fast oracle, which is right to a few ulps.
    """

    target: Target
    scope: Scope
    #: An input that hangs or kills the target is a failure, and those near it are left out.
    stalls: Stalls = field(default_factory=Stalls)
    pace: Pace = field(default_factory=Pace)
    #: Is shown each part of a slow batch as soon as it is answered, for the progress messages.
    show: Callable[[Measurement], None] | None = None

    def measure_at_positions(self, squares: dict[int, Array], exact: bool = True) -> Measurement:
        """Measure at positions in the unit square of each region, given by the region's index."""
        rows = {i: self.scope.signed_regions[i].place(square) for i, square in squares.items()}
        return self.measure_by_region(rows, exact, np.concatenate([*squares.values()]))

    def measure_by_region(
        self, rows: dict[int, Array], exact: bool = True, position: Array | None = None
    ) -> Measurement:
        region = np.repeat(list(rows), [len(part) for part in rows.values()])
        found, sent = self._measure(stacked(rows.values()), exact)
        position = found.position if position is None else position[sent]
        return replace(found, region_index=region[sent], position=position)

    def probe(self, rows: Array, exact: bool = False) -> tuple[Measurement, Mask]:
        """Measure the inputs that are in scope once rounded. The mask says which were answered."""
        rows = self.scope.domain.precision.rounded(rows)
        answered = self.scope.contains(rows)
        found, answered[answered] = self._measure(rows[answered], exact)
        answered[answered] = kept = ~self.stalled(found)
        return found[kept], answered

    def stalled(self, points: Measurement) -> Mask:
        return self.stalls.stalled(points.inputs)

    def within(self, rows: Array, names: Sequence[str]) -> Measurement:
        """Measure, against the reference, the inputs that lie in the regions of these names."""
        scope, rows = self.scope, self.scope.domain.precision.rounded(rows)
        rows, parts = rows[scope.contains(rows, names)], {}
        for i, region in enumerate(scope.signed_regions):
            if region.name in names:
                inside = region.contains(rows) if len(rows) else np.zeros(0, bool)
                parts[i], rows = rows[inside], rows[~inside]
        return self.measure_by_region(parts)

    def measure_exactly(self, screened: Measurement) -> Measurement:
        """Measure against the reference the points that were screened against the oracle."""
        found, sent = self._measure(screened.inputs, True)
        return replace(
            found, region_index=screened.region_index[sent], position=screened.position[sent]
        )

    def values(self, rows: Array) -> tuple[Array, Mask]:
        """The answers at inputs that are in scope, without their errors; and which were given."""
        answers, sent = self._ask(rows)
        answered = sent & ~self.stalls.stalled(rows)
        return self.scope.domain.precision.rounded(answers.value), answered

    def _measure(self, rows: Array, exact: bool) -> tuple[Measurement, Mask]:
        answers, sent = self._ask(rows)
        return self._errors(rows, answers, sent, exact), sent

    def _errors(self, rows: Array, answers: Answers, chosen: Any, exact: bool) -> Measurement:
        rows, answers = rows[chosen], Answers._make(column[chosen] for column in answers)
        truth = None if exact else self.scope.problem.estimate(rows)
        return measure_answers(self.target, rows, answers, truth)

    def _ask(self, rows: Array) -> tuple[Answers, Mask]:
        answers, sent = Answers.of(np.full(len(rows), np.nan)), np.zeros(len(rows), bool)

        def ask(part: NDArray[np.intp]) -> bool:
            stalls = len(self.stalls.found)
            found, sent[part] = self.stalls.ask(self.target, rows[part])
            for column, new in zip(answers, found, strict=True):
                column[part] = new
            return len(self.stalls.found) == stalls and bool(sent[part].all())

        try:
            with abandoning_when(self.pace.is_up):
                for part in self.pace.send(tier_of(self.scope.problem, rows), ask):
                    if self.show and len(part) < len(rows):
                        self.show(self._errors(rows, answers, part[sent[part]], exact=False))
        except Abandoned:
            self.pace.fall_short()
        return answers, sent
