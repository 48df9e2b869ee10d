"""Turns a target's answers into errors. Every error that pvbench reports is computed here.

The one exception is an answer that is wider than a double, which `unrounded.py` measures.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.harness import oracle
from pvbench.harness.problems.base import Problem
from pvbench.harness.problems.rows import stacked
from pvbench.harness.problems.tails import TWO_SIDED
from pvbench.harness.targets.base import Answers, MethodTarget, Target
from pvbench.methods import Method
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Errors, Mask, Status, Truth, status_within
from pvbench.reference.regions import Points

#: A p that is over 1 by less than this is a marginal failure: the last bit of an lgamma can
#: decide which side of 1 it falls on.
_BARELY_OVER = 1e-8
#: A region is sampled by mapping the unit square onto it. That square is cut into this many cells
#: along each side, so that nearby points can be grouped.
CELLS = 16


@dataclass(frozen=True, eq=False)
class Measurement:
    """One target's answers and errors at some inputs. Indexing it picks some of the inputs."""

    problem: Problem
    domain: Domain
    inputs: Array
    errors: Errors
    notes: Any  #: for each input, the exception that the target raised as text, or None
    work: NDArray[np.int64]
    region_index: NDArray[np.int64]  #: in an audit, the number of the region that each input is in
    position: Array  #: each input's place in its region's unit square; NaN if it was not sampled

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, chosen: Any) -> "Measurement":
        errors = Errors(*(array[chosen] for array in vars(self.errors).values()))
        arrays = {name: getattr(self, name)[chosen] for name in ("inputs", *_ALONGSIDE)}
        return replace(self, errors=errors, **arrays)

    @staticmethod
    def joined(parts: Iterable["Measurement"]) -> "Measurement":
        parts = list(parts)
        errors = zip(*(vars(part.errors).values() for part in parts), strict=True)
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in _ALONGSIDE
        }
        inputs = stacked(part.inputs for part in parts)
        return replace(
            parts[0], inputs=inputs, errors=Errors(*map(np.concatenate, errors)), **arrays
        )

    @cached_property
    def condition(self) -> Array:
        with np.errstate(all="ignore"):
            return self.problem.condition(self.inputs)

    @cached_property
    def located(self) -> tuple[Array, Array]:
        """The t and df that each input stands for. For a whole test, they come from its data."""
        return self.problem.locate(self.inputs)

    @cached_property
    def pvalue(self) -> Array:
        """The true two-sided p-value, to an ulp or so."""
        return oracle.pvalue(*self.located)

    @property
    def marginal(self) -> Mask:
        """The failures in which the answer is barely over its upper bound."""
        most = self.problem.bounds(self.inputs)[1]
        room = max(_BARELY_OVER, 16 * self.domain.precision.roundoff) * np.where(most, most, 1)
        return np.asarray(
            self.errors.failed & (self.errors.value > most) & (self.errors.value < most + room)
        )

    @property
    def cell(self) -> NDArray[np.int64]:
        """Each input's cell. Cells are numbered to and fro, so consecutive ones are adjacent."""
        along, across = np.minimum(np.nan_to_num(self.position) * CELLS, CELLS - 1).astype(int).T
        return np.asarray(across * CELLS + np.where(across % 2, CELLS - 1 - along, along))

    def worst_by(self, group: NDArray[np.int64], score: Array | None = None) -> "Measurement":
        """The input with the highest score in each group.

        By default the score is the error in ulps, so a failure comes first unless it is marginal.
        """
        if score is None:
            score = np.where(self.marginal, self.errors.size, self.errors.ulps)
        order = np.lexsort((-score, group))
        return self[order[np.unique(group[order], return_index=True)[1]]]


_ALONGSIDE = ("notes", "work", "region_index", "position")


def measure(target: Target, rows: Array, truth: Truth | None = None) -> Measurement:
    """Ask the target at these inputs. The truth is computed, unless the caller has it already."""
    answers = target.ask(rows) if len(rows) else Answers.of(np.empty(0))
    return measure_answers(target, rows, answers, truth)


def measure_answers(
    target: Target, rows: Array, answers: Answers, truth: Truth | None = None
) -> Measurement:
    """Like `measure`, for answers that the target has given already."""
    problem, precision = target.problem, target.domain.precision
    # A command prints a float32 with only some nine digits. Rounding that text's value to float32
    # recovers the number that the command had.
    value = precision.rounded(answers.value)
    status = status_within(value, problem.bounds(rows), answers.converged)
    if not problem.zero_is_underflow:
        status[status == Status.UNDERFLOW] = Status.OK
    return Measurement(
        problem=problem,
        domain=target.domain,
        inputs=rows,
        errors=(truth or problem.truth(rows)).errors(value, status, precision),
        notes=answers.notes,
        work=answers.work,
        region_index=np.zeros(len(rows), np.int64),
        position=np.full((len(rows), 2), np.nan),
    )


def measure_numbers(inputs: Array, values: Array, truth: Truth) -> Measurement:
    """The errors of numbers that answer no problem of the harness, such as a standard error.

    The caller supplies their truth. A number fails only if it is not finite.
    """
    return measure_answers(
        Target(name="", problem=_Numbers(name="")), inputs, Answers.of(values), truth
    )


@dataclass(frozen=True, kw_only=True)
class _Numbers(Problem):
    zero_is_underflow = False


@dataclass(frozen=True, eq=False)
class ReferencePoints:
    """Points (t, df) at which many targets are measured, with the true two-sided p at each."""

    points: Points
    known: Truth | None = None  #: without it, the truth is found when it is first needed

    @staticmethod
    def at(points: Points) -> "ReferencePoints":
        """Compute the truth now, so that workers that receive these points need not do so."""
        return ReferencePoints(points, ReferencePoints(points).truth)

    @staticmethod
    def joined(parts: Sequence["ReferencePoints"]) -> "ReferencePoints":
        points = Points.joined(part.points for part in parts)
        return ReferencePoints(points, Truth.joined(part.truth for part in parts))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, chosen: Any) -> "ReferencePoints":
        return ReferencePoints(self.points[chosen], self.truth[chosen])

    @cached_property
    def rows(self) -> Array:
        return np.column_stack([self.points.t, self.points.df])

    @cached_property
    def truth(self) -> Truth:
        return self.known or TWO_SIDED.truth(self.rows)

    def of(self, method: Method) -> Measurement:
        return measure_tail(MethodTarget(name=method.spec, spec=method), self)

    def measure(self, method: Method) -> tuple[Errors, NDArray[np.int64]]:
        """The method's errors and its work."""
        found = self.of(method)
        return found.errors, found.work


def measure_tail(target: Target, sample: ReferencePoints) -> Measurement:
    """The errors of a two-sided p, a cdf or an sf at the sample's points."""
    return measure(target, *one_sided(target.problem, sample.rows, sample.truth))


def one_sided(problem: Problem, rows: Array, truth: Truth) -> tuple[Array, Truth]:
    """A cdf or an sf is asked for its small tail, which is half of the two-sided p."""
    if not problem.side:
        return rows, truth
    asked = np.column_stack([problem.side * np.abs(rows[:, 0]), rows[:, 1]])
    return asked, replace(truth, exponent=truth.exponent - 1)


def measure_samples(target: Target, samples: Sequence[ReferencePoints]) -> list[Measurement]:
    """`measure_tail` at several samples in one call. A point that they share is asked once."""
    every = ReferencePoints.joined(samples)
    pairs = every.rows.view(complex).reshape(-1)  # These sort many times faster than rows do.
    _, first, places = np.unique(pairs, return_index=True, return_inverse=True, equal_nan=False)
    found = measure_tail(target, every[first])[places]
    return [found[start:end] for start, end in pairwise(np.cumsum([0, *map(len, samples)]))]
