"""A target is anything whose accuracy can be measured: a method, a function or a program.

It is given an array with one row of inputs for each point, and returns one answer for each row.
This module has the base class, and the target for our own tail methods.
"""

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
    """The target cannot be measured at all. A failure at a single point is not this error."""


class Answers(NamedTuple):
    """What a target returned. Each field is an array with one item for each point."""

    #: Doubles; or, if any answer is wider than a double, an array of the objects themselves.
    value: Array
    notes: Any  #: the text of the exception that the target raised, or None
    converged: Mask
    work: Any  #: the number of terms used, or 0 if the target does not count them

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
    #: True for our own code and for SciPy, R and GSL. A user's target is first checked for being
    #: wired up wrongly, such as returning one tail in place of two.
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
        """Stop any process that was started to compute the answers."""

    def call(self, row: Array) -> str:
        """The call for one row of inputs as text, for a message."""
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


#: Makes the target that answers a problem with one of our methods. It is passed in as an argument,
#: because it needs `pvbench.ttest`, which this layer may not import.
OurTarget: TypeAlias = Callable[[Method, Problem], Target]
