"""What a probe is: a model of one cause, and an experiment that tests it at one faulty input."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from pvbench.harness.sampling.scope import Evaluator
from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE, FLOAT32, Mask, Precision
from pvbench.reports.audit.causes.residuals import Residuals

#: A pattern is shown by this many different answers, with this many for each that goes against it.
LEAST_AGREEING, _AGREEING_PER_CONTRARY = 5, 4


@dataclass(frozen=True)
class Evidence:
    """Why a cause was named for one input."""

    causes: tuple[str, ...]  #: more than one if it takes them together; the largest first
    finding: str  #: what the probe saw, in words
    tried: int  #: the fresh inputs at which the target was asked
    figures: dict[str, float]  #: the numbers that decided


class Explanation(NamedTuple):
    evidence: Evidence
    covers: Callable[[Residuals], Mask]  #: the other points whose error the same model accounts for
    predict: Callable[[Residuals], Array] | None = None  #: if it says what the answer will be


class Trial(NamedTuple):
    """The answers in an experiment. An input that is out of the audit's scope has none."""

    points: Residuals
    answered: Mask

    def by_input(self, values: Any) -> Array:
        """A figure of each answer, in the order of the inputs; NaN where there is no answer."""
        full = np.full(len(self.answered), np.nan)
        full[self.answered] = values
        return full

    def split(self, parts: int | Sequence[int]) -> list["Trial"]:
        """Into this many equal parts, or into parts of these lengths."""
        lengths = [len(self.answered) // parts] * parts if isinstance(parts, int) else parts
        part = np.repeat(np.arange(len(lengths)), lengths)
        return [
            Trial(self.points[part[self.answered] == i], self.answered[part == i])
            for i in range(len(lengths))
        ]


#: It yields its inputs once, is sent their answers, and returns its conclusion. So many
#: experiments can share one run of a command that is slow to start.
Experiment: TypeAlias = Generator[Array, Trial, Explanation | None]


@dataclass
class Probe:
    evaluator: Evaluator
    random: np.random.Generator
    #: What the probes before it have confirmed.
    confirmed: list[Explanation] = field(default_factory=list)

    wasted: int = 0  #: the inputs of its experiments that showed nothing

    #: The most experiments that it makes at a time.
    most_leads: ClassVar[int] = 24

    @property
    def precisions(self) -> tuple[Precision, ...]:
        """The audit's own comes first. A function may work in the other one inside."""
        return (FLOAT32, DOUBLE) if self.evaluator.scope.domain.float32 else (DOUBLE, FLOAT32)

    def models(self) -> Sequence[Any]:
        """The forms that its cause can take in this audit; none if it does not apply."""
        return self.precisions

    def fits(self, model: Any, points: Residuals) -> Mask:
        """Where this form could account for the error."""
        raise NotImplementedError

    def experiment(self, lead: Residuals, models: Sequence[Any]) -> Experiment:
        """Test, at one faulty point, the forms that fit there."""
        raise NotImplementedError

    def explained(
        self, model: Any, cause: str, finding: str, trial: Trial, **figures: Any
    ) -> Explanation:
        numbers = {name: float(value) for name, value in figures.items()}
        evidence = Evidence((cause,), finding, len(trial.points), numbers)
        return Explanation(evidence, lambda points: self.fits(model, points))


def moved(lead: Residuals, t: Any, df: Any = None) -> Array:
    """The lead's inputs at each |t|, with its own sign; and at each df, if any is given."""
    t, dfs = (
        np.array(one, float).ravel() for one in np.broadcast_arrays(t, 0 if df is None else df)
    )
    rows = np.repeat(lead.measured.inputs, len(t), axis=0)
    return lead.problem.with_statistic(rows, t, None if df is None else dfs)


def count_agreeing(points: Residuals, telling: Mask, agrees: Mask) -> int:
    """How many different answers agree, or 0 if that is too few to rule out chance."""
    count = len(np.unique(points.value[telling & agrees]))
    least = max(LEAST_AGREEING, _AGREEING_PER_CONTRARY * int((telling & ~agrees).sum()))
    return count if count >= least else 0
