"""Probes for an iteration that stops early: a series, a continued fraction or a bisection."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pvbench.harness.problems.base import Answer
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Status
from pvbench.reports.audit.causes.probe import Confirmation, Experiment, Probe, Replies, moved
from pvbench.reports.audit.causes.residuals import Residuals

#: An error can be up to this many times the step that was seen in it, since a slow iteration
#: still has several steps of that size to go.
_STEPS_AN_ERROR = 5
#: True values that are closer than this many roundoffs may rightly get the same answer.
_ROUNDOFFS = 8


class Unconverged(Probe):
    """One of our methods, or a plugin's, reports that it stopped at its cap on the steps."""

    def models(self) -> Sequence[None]:
        return [None]

    def fits(self, model: None, points: Residuals) -> Mask:
        return np.asarray(points.measured.errors.status == Status.NOT_CONVERGED)

    def experiment(self, lead: Residuals, models: Sequence[None]) -> Experiment:
        replies = yield lead.measured.inputs[:0]
        steps = lead.measured.work[0]
        finding = f"The method reports that it had not converged there, after {steps:,} steps."
        found = self.inferred(None, "tolerance", finding, replies, steps=steps)
        return found._replace(evidence=replace(found.evidence, likely=False))


class _AlongALine(Probe):
    """Looks for steps in the error, along a line of inputs that passes through the lead."""

    most_leads: ClassVar[int] = 4
    #: How many inputs a line has.
    _LINE = 100
    #: A larger error than this has no pattern that a line could show.
    _LARGEST = 0.1
    #: A line of inputs with longer samples than this would take too long.
    _LONGEST = 1000
    #: Each input is moved at random by up to this share of the gap to the next.
    _JITTER = 0.3

    def fits(self, model: None, points: Residuals, largest: float = _LARGEST) -> Mask:
        quick = points.problem.summands(points.measured.inputs) <= self._LONGEST
        movable = (points.t != 0) & np.isfinite(points.t)
        return np.asarray((points.error <= largest) & movable & quick)

    def across(self) -> Array:
        """Places from −1 to 1. They are uneven, so that they cannot fall in time with the steps."""
        jitter = self.random.uniform(-self._JITTER, self._JITTER, self._LINE) * 2 / self._LINE
        return np.linspace(-1, 1, self._LINE) + jitter

    def with_steps(
        self, height: float, finding: str, replies: Replies, **figures: Any
    ) -> Confirmation:
        fits = partial(self.fits, None, largest=_STEPS_AN_ERROR * height)
        found = self.inferred(None, "tolerance", finding, replies, **figures)
        return found._replace(fits=fits, covers=fits)


def _longest_run(good: Mask) -> NDArray[np.intp]:
    """The indices of the longest unbroken run of true values."""
    runs = np.split(np.arange(len(good)), np.flatnonzero(~good))
    return max((run[good[run]] for run in runs), key=len)


class Teeth(_AlongALine):
    """The error of a series or a fraction is a sawtooth along t.

    It grows smoothly until the iteration takes one more step, and then it falls back.
    """

    #: How far the lines reach to either side of the lead, as factors on t. Teeth have any width.
    _SPANS = np.array([30, 2, 1.1, 1.02])
    #: A line needs this many usable answers in a row, and this many falls.
    _LEAST_ANSWERS, _LEAST_FALLS = 20, 3
    #: A rounded intermediate value makes teeth too. Seen close up, its answers are flat or noisy.
    #: That is tested along a short line, whose steps move the truth by this share of the error.
    _SHORT_LINE, _SHORT_STEP = 8, 0.05
    #: The short line moves t by at most this share a step.
    _LONGEST_STEP = 0.01
    #: A fall is at least this many times the two changes to either side of it,
    _PROMINENCE = 2.5
    #: and at least this share of the smallest fault, so that it is no rounding error.
    _ABOVE_ROUNDING = 0.25
    #: Between falls the error is smooth: it bends by less than this share of a fall.
    _SMOOTH = 0.05
    #: Between falls the error changes by at least this share of the falls. Where a target only
    #: switches formula, its error is flat between the steps.
    _CLIMB = 0.3

    def models(self) -> Sequence[None]:
        return [None] if self.evaluator.scope.problem.field == "pvalue" else []

    def experiment(self, lead: Residuals, models: Sequence[None]) -> Experiment:
        step = np.fmin(self._SHORT_STEP * lead.error / lead.measured.condition, self._LONGEST_STEP)
        factors = [1 + step * np.arange(self._SHORT_LINE), *self._SPANS[:, None] ** self.across()]
        replies = yield moved(lead, abs(lead.t[0]) * np.concatenate(factors))
        (close_by, _), *lines = replies.split([len(one) for one in factors])
        if self._is_rounding(close_by, lead.error[0]):
            return None
        for line, _ in lines:
            # Leaving out a point in the middle would make a step of its own.
            falls = self._falls(line[_longest_run(line.error < self._LARGEST)])
            if len(falls) and (height := falls.max()) * _STEPS_AN_ERROR >= lead.error[0]:
                finding = (
                    f"Along t at that df, its relative error grows smoothly and falls back "
                    f"{len(falls)} times, by up to {short(height, 1)}. An iteration's error does "
                    "that each time it takes one more step."
                )
                return self.with_steps(height, finding, replies, falls=len(falls), by=height)
        return None

    @staticmethod
    def _is_rounding(line: Residuals, error: float) -> bool:
        """Whether a short line repeats an answer, or has more falls than the one that it may."""
        apart = line.distance(line.truth[1:], line.truth[:-1])
        rounding = _ROUNDOFFS * line.measured.domain.precision.roundoff
        flat = (np.diff(line.value) == 0) & (apart > rounding)
        falls = np.abs(np.diff(line.measured.errors.signed)) * _STEPS_AN_ERROR > error
        return bool(flat.any() or falls.sum() > 1)

    def _falls(self, line: Residuals) -> Array:
        """The height of each tooth, or nothing if the error along the line is not a sawtooth."""
        none = np.empty(0)
        if len(line) < self._LEAST_ANSWERS:
            return none
        errors = line.measured.errors.signed
        steps = np.abs(np.diff(errors))
        # Each row has the three changes before one step, that step, and the three after it.
        around = sliding_window_view(np.pad(np.diff(errors), 3), 7)
        before, after = around[:, :3], around[:, 4:]
        beside = np.abs(np.hstack([before[:, 1:], after[:, :-1]])).max(axis=1)
        least = np.maximum(self._PROMINENCE * beside, self._ABOVE_ROUNDING * line.floor[1:])
        is_fall = steps > least
        for side in (before, after):
            level = np.abs(side).max(axis=1) < self._SMOOTH * steps
            one_way = (side > 0).all(axis=1) | (side < 0).all(axis=1)
            is_fall &= level | one_way
        if len(falls := np.flatnonzero(is_fall)) < self._LEAST_FALLS:
            return none
        between = slice(falls[0], falls[-1] + 1)
        bend = np.median(np.abs(np.diff(errors[between], 2)))
        climbs = steps[between].sum() > (1 + self._CLIMB) * steps[falls].sum()
        return steps[falls] if climbs and bend < self._SMOOTH * np.median(steps[falls]) else none


class Stairs(_AlongALine):
    """An inverse that is found by bisection stays the same while both of its inputs change."""

    #: The line moves the truth by this many times the lead's error, to either side.
    _REACH = 10
    #: df moves by up to this share too. Otherwise the stairs could be those of a rounded q.
    _MOST_WOBBLE = 0.01
    #: There must be at least this many stairs, with at least this many answers each on average.
    _LEAST_STAIRS, _LEAST_WIDTH = 3, 2
    #: The stairs must follow the truth: no error may be over this many times the lead's.
    _MOST_ERROR = 2 * _STEPS_AN_ERROR

    def models(self) -> Sequence[None]:
        return [None] if self.evaluator.scope.problem.answer is Answer.CRITICAL_VALUE else []

    def experiment(self, lead: Residuals, models: Sequence[None]) -> Experiment:
        (error,), (df,) = lead.error, lead.df
        t = abs(lead.t[0]) * np.exp(self._REACH * error * self.across())
        wobble = min(error * max(df, 1), self._MOST_WOBBLE)
        wobble *= not self.evaluator.scope.domain.whole_df
        replies = yield moved(lead, t, df * (1 + wobble * self.random.random(self._LINE)))
        seen = replies.points
        count = len(np.unique(seen.value))
        follows = (seen.error < self._MOST_ERROR * error).all()
        if not (follows and self._LEAST_STAIRS <= count <= len(seen) / self._LEAST_WIDTH):
            return None
        height = float(np.median(np.diff(np.log(np.unique(np.abs(seen.value))))))
        if height * _STEPS_AN_ERROR < error:
            return None
        finding = (
            f"At {len(seen)} inputs close by, it gives only {count} different answers, which are "
            f"a relative {short(height, 1)} apart. A bisection does that when it stops early."
        )
        return self.with_steps(height, finding, replies, answers=count, apart=height)
