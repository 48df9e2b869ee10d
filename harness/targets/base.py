"""A target is anything that answers rows of inputs. This file has the base, and our methods."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pvbench.harness.problems.base import Problem
from pvbench.harness.problems.calls import call_with
from pvbench.harness.problems.tails import TWO_SIDED
from pvbench.methods import Method, method
from pvbench.methods.emulation import evaluate_at
from pvbench.methods.parameters import Component
from pvbench.methods.user_code import blaming_if_plugin, file_of
from pvbench.reference.arrays import Array, flattened
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask, Status
from pvbench.reference.input_error import InputError
from pvbench.reference.precision import DOUBLE, Precision


class TargetError(InputError):
    """The target cannot be audited at all, as opposed to failing at a point."""


class Answers(NamedTuple):
    #: Doubles; or, if any answer is wider than a double, an array of the objects themselves.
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
    #: The format that every operation of one of our methods is rounded to.
    working_precision: Precision = DOUBLE

    def ask(self, rows: Array) -> Answers:
        raise NotImplementedError

    def prepared(self, rows: Array) -> Callable[[], object]:
        """A call that computes the answers with as little else as possible, for timing."""
        return partial(self.ask, rows)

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
            if self.working_precision == DOUBLE:
                found = chosen.evaluate(*rows.T)
            else:
                found = evaluate_at(chosen, rows[:, 0], rows[:, 1], self.working_precision)
        converged = found.status != Status.NOT_CONVERGED
        return Answers.of(found.value)._replace(converged=converged, work=found.work)

    def prepared(self, rows: Array) -> Callable[[], object]:
        if self.working_precision != DOUBLE:
            return super().prepared(rows)
        t, df = (flattened(np.abs(column), (len(rows),)) for column in rows.T)
        return partial(method(self.spec).tails, t, df)


def plugin_files(component: Component) -> tuple[Path, ...]:
    """The plugin files that define the component and its parts."""
    inner = [file for part in component.parts().values() for file in plugin_files(part)]
    return (*filter(None, [file_of(type(component))]), *inner)


#: Our own function for a problem, on a method. The layer that has `ttest` supplies it.
OurTarget: TypeAlias = Callable[[Method, Problem], Target]
