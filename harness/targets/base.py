"""What can be measured: anything that answers rows of inputs. Here, one of our methods."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pvbench.harness.problems.base import Problem
from pvbench.harness.problems.calls import call_with
from pvbench.harness.problems.tails import TWO_SIDED
from pvbench.methods import Method, method
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask, Status
from pvbench.reference.input_error import InputError


class TargetError(InputError):
    """The target cannot be audited at all, as opposed to failing at a point."""


class Answers(NamedTuple):
    value: Array
    notes: Any  #: an array of what the target raised, or of None
    converged: Mask
    work: Any

    @staticmethod
    def of(value: Array, notes: Any = None) -> "Answers":
        size = len(value)
        notes = np.full(size, None) if notes is None else notes
        return Answers(value, notes, np.ones(size, bool), np.zeros(size, np.int64))

    @staticmethod
    def joined(parts: Iterable["Answers"]) -> "Answers":
        return Answers(*map(np.concatenate, zip(Answers.of(np.empty(0)), *parts, strict=True)))


@dataclass(frozen=True, kw_only=True)
class Target:
    name: str
    problem: Problem = TWO_SIDED
    domain: Domain = field(default_factory=Domain)
    version: str | None = None
    #: It is ours or a peer's, so that it computes what it is said to, however badly.
    trusted: bool = False
    plugins: tuple[Path, ...] = ()  #: the files that another process must load in order to run it

    def ask(self, rows: Array) -> Answers:
        raise NotImplementedError

    def close(self) -> None:
        """End whatever was started in order to answer."""

    def call(self, row: Array) -> str:
        return call_with(self.problem.name, self.problem.named(row, self.domain))


@dataclass(frozen=True, kw_only=True)
class MethodTarget(Target):
    spec: str | Method
    trusted: bool = True

    def ask(self, rows: Array) -> Answers:
        with blaming_if_plugin(chosen := method(self.spec)):
            found = chosen.evaluate(rows[:, 0], rows[:, 1])
        converged = found.status != Status.NOT_CONVERGED
        return Answers.of(found.value)._replace(converged=converged, work=found.work)


#: Our own function for a problem, on a method. The layer that has `ttest` supplies it.
OurTarget: TypeAlias = Callable[[Method, Problem], Target]
