"""The interface of a probe, which tests whether one cause is behind a fault.

A probe has one or more *models*, which are the forms that its cause can take. For example, x may be
rounded to a double or to a float32. A *lead* is a faulty input that a model fits. The probe then
runs an *experiment*: it asks the target at fresh inputs, chosen so that their answers can confirm
or refute the model.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from pvbench.harness.sampling.scope import Evaluator
from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE, FLOAT32, Mask, Precision
from pvbench.reports.audit.causes.residuals import Residuals

#: A model is confirmed only if at least this many different answers agree with it,
_LEAST_AGREEING = 5
#: and at least this many for each one that does not. A second fault can spoil a few answers.
_AGREEING_PER_CONTRARY = 4


@dataclass(frozen=True)
class Evidence:
    """Why a cause was named for one input."""

    causes: tuple[str, ...]  #: several if they explain the answer only together; the largest first
    finding: str  #: what the probe saw, in words
    tried: int  #: how many fresh inputs the target was asked
    figures: dict[str, float]  #: the numbers that the conclusion rests on
    #: The cause was inferred from a pattern in the errors, and no model predicted the answer.
    likely: bool = False


class Confirmation(NamedTuple):
    """A model that an experiment has confirmed."""

    evidence: Evidence
    #: Which points this cause explains by itself. Only those may be printed as its example.
    fits: Callable[[Residuals], Mask]
    #: Which points it explains well enough that they need not be reported as another fault.
    covers: Callable[[Residuals], Mask]
    predict: Callable[[Residuals], Array] | None = None  #: the answers, if the model predicts them


class Replies(NamedTuple):
    """The target's answers in an experiment. An input outside the audit's scope has no answer."""

    points: Residuals
    answered: Mask  #: for each input of the experiment, whether it is among the points

    def by_input(self, values: Any) -> Array:
        """Spread one value per answer over all inputs, with NaN where there is no answer."""
        full = np.full(len(self.answered), np.nan)
        full[self.answered] = values
        return full

    def split(self, parts: int | Sequence[int]) -> list["Replies"]:
        """Split the inputs into this many equal parts, or into parts of these lengths."""
        lengths = [len(self.answered) // parts] * parts if isinstance(parts, int) else parts
        part = np.repeat(np.arange(len(lengths)), lengths)
        return [
            Replies(self.points[part[self.answered] == i], self.answered[part == i])
            for i in range(len(lengths))
        ]


#: An experiment is a generator. It yields its inputs once, is sent their answers, and returns its
#: conclusion. That lets many experiments share one run of a command that is slow to start.
Experiment: TypeAlias = Generator[Array, Replies, Confirmation | None]


@dataclass
class Probe:
    evaluator: Evaluator
    random: np.random.Generator
    #: What has been confirmed so far, by this probe and by those before it.
    confirmed: list[Confirmation] = field(default_factory=list)
    wasted: int = 0  #: how many inputs it has spent on experiments that confirmed nothing

    #: The most experiments that it makes in one run of the target.
    most_leads: ClassVar[int] = 24

    @property
    def precisions(self) -> tuple[Precision, ...]:
        """The audit's precision, and then the other one, which a function may use inside."""
        return (FLOAT32, DOUBLE) if self.evaluator.scope.domain.float32 else (DOUBLE, FLOAT32)

    def models(self) -> Sequence[Any]:
        """The forms that the cause can take in this audit. There are none if it does not apply."""
        return self.precisions

    def admits(self, points: Residuals) -> Mask:
        """A cheap first test of which points could be leads, before any model is tried."""
        return np.ones(len(points), bool)

    def fits(self, model: Any, points: Residuals) -> Mask:
        """At which points this model could explain the error by itself."""
        raise NotImplementedError

    def covers(self, model: Any, points: Residuals) -> Mask:
        """Which points the model accounts for, once it has been confirmed at another."""
        return self.fits(model, points)

    def experiment(self, lead: Residuals, models: Sequence[Any]) -> Experiment:
        """Test the models that fit at one faulty point."""
        raise NotImplementedError

    def inferred(
        self, model: Any, cause: str, finding: str, replies: Replies, **figures: Any
    ) -> Confirmation:
        """The conclusion of an experiment that saw the pattern of a cause, which is then likely."""
        numbers = {name: float(value) for name, value in figures.items()}
        evidence = Evidence((cause,), finding, len(replies.points), numbers, likely=True)
        return Confirmation(evidence, partial(self.fits, model), partial(self.covers, model))


def moved(lead: Residuals, t: Any, df: Any = None) -> Array:
    """The lead's input, moved to each |t| with its own sign, and to each df if any is given."""
    t, dfs = (
        np.array(one, float).ravel() for one in np.broadcast_arrays(t, 0 if df is None else df)
    )
    rows = np.repeat(lead.measured.inputs, len(t), axis=0)
    return lead.problem.with_statistic(rows, t, None if df is None else dfs)


def count_agreeing(points: Residuals, telling: Mask, agrees: Mask) -> int:
    """How many different answers agree with a model, or 0 if they are too few to rule out chance.

    Only the `telling` points count, for the model or against it.
    """
    count = len(np.unique(points.value[telling & agrees]))
    least = max(_LEAST_AGREEING, _AGREEING_PER_CONTRARY * int((telling & ~agrees).sum()))
    return count if count >= least else 0
