"""An iteration that stops early: the teeth of a series or a fraction, and a bisection's stairs."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvbench.harness.problems.base import Answer
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Status
from pvbench.reports.audit.causes.probe import Experiment, Probe, moved
from pvbench.reports.audit.causes.residuals import Residuals

#: An error can be up to this many times the step that was seen in it, since a slow iteration
#: still has several steps of that size to go.
_STEPS_AN_ERROR = 5


class Unconverged(Probe):
    """One of our methods, or a plugin's, says itself when it has stopped at its cap."""

    def models(self) -> Sequence[None]:
        return [None]

    def fits(self, model: None, points: Residuals) -> Mask:
        return np.asarray(points.measured.errors.status == Status.NOT_CONVERGED)

    def experiment(self, lead: Residuals, models: Sequence[None]) -> Experiment:
        trial = yield lead.measured.inputs[:0]
        steps = lead.measured.work[0]
        finding = f"The method reports that it had not converged there, after {steps:,} steps."
        return self.explained(None, "tolerance", finding, trial, steps=steps)


class _Iteration(Probe):
    most_leads: ClassVar[int] = 4
    #: A larger error than this has no pattern that a line of inputs could show.
    _LARGEST = 0.1
    #: A line of inputs with longer samples than this would take too long.
    _LONGEST = 1000

    def fits(self, model: None, points: Residuals, largest: float = _LARGEST) -> Mask:
        quick = points.problem.summands(points.measured.inputs) <= self._LONGEST
        movable = (points.t != 0) & np.isfinite(points.t)
        return np.asarray((points.error <= largest) & movable & quick)

    def across(self, size: int) -> Array:
        """From −1 to 1, unevenly, so that no regular pattern can beat with the steps."""
        return np.linspace(-1, 1, size) + self.random.uniform(-0.6, 0.6, size) / size


class Teeth(_Iteration):
    """The error grows smoothly until one more step is taken, and then falls back."""

    #: How far lines reach to either side of the lead, as factors on t. Teeth can be of any width.
    _SPANS = np.array([30, 2, 1.1, 1.02])
    _LINE = 100
    #: A fall is this many times the changes beside it, and the curve between bends by this share.
    _PROMINENCE, _SMOOTH = 2.5, 0.05

    def models(self) -> Sequence[None]:
        return [None] if self.evaluator.scope.problem.field == "pvalue" else []

    def experiment(self, lead: Residuals, models: Sequence[None]) -> Experiment:
        trial = yield moved(lead, abs(lead.t[0]) * self._SPANS[:, None] ** self.across(self._LINE))
        for line, _ in trial.split(len(self._SPANS)):
            line = line[line.error < self._LARGEST]
            # Answers that repeat are those of a rounded input, whose error has teeth too.
            if len(line) < self._LINE / 5 or (np.diff(line.value) == 0).mean() > 0.1:
                continue
            errors = line.measured.errors.signed
            signed = np.diff(errors)
            steps, around = np.abs(signed), sliding_window_view(np.pad(signed, 3), 7)
            beside = np.abs(around[:, [1, 2, 4, 5]]).max(axis=1)
            stands_out = steps > np.maximum(self._PROMINENCE * beside, line.floor[1:] / 4)
            for side in (around[:, :3], around[:, 4:]):  # each runs one way, or is all but level
                level = np.abs(side).max(axis=1) < self._SMOOTH * steps
                stands_out &= level | (np.abs(np.sign(side).sum(axis=1)) == 3)
            falls = np.flatnonzero(stands_out)
            if len(falls) < 3 or (height := steps[falls].max()) * _STEPS_AN_ERROR < lead.error[0]:
                continue
            between = slice(falls[0], falls[-1] + 1)
            bend = np.median(np.abs(np.diff(errors[between], 2)))
            # Teeth climb about as much as they fall, which steps between formulas do not.
            climbs = steps[between].sum() > 1.3 * steps[falls].sum()
            if climbs and bend < self._SMOOTH * np.median(steps[falls]):
                finding = (
                    f"Along t at that df, its relative error grows smoothly and falls back "
                    f"{len(falls)} times, by up to {short(height, 1)}, as it does each time that "
                    "an iteration takes one more step."
                )
                found = self.explained(
                    None, "tolerance", finding, trial, falls=len(falls), by=height
                )
                return found._replace(
                    covers=partial(self.fits, None, largest=_STEPS_AN_ERROR * height)
                )
        return None


class Stairs(_Iteration):
    """An inverse found by bisection stays the same while both of its inputs change."""

    #: The line moves the truth by this many times the error to either side, in this many inputs.
    _REACH, _LINE = 10, 100

    def models(self) -> Sequence[None]:
        return [None] if self.evaluator.scope.problem.answer is Answer.CRITICAL_VALUE else []

    def experiment(self, lead: Residuals, models: Sequence[None]) -> Experiment:
        (error,), (df,) = lead.error, lead.df
        t = abs(lead.t[0]) * np.exp(self._REACH * error * self.across(self._LINE))
        # df moves too, or else the stairs could be those of a rounded q.
        wobble = min(error * max(df, 1), 0.01) * (not self.evaluator.scope.domain.whole_df)
        trial = yield moved(lead, t, df * (1 + wobble * self.random.random(self._LINE)))
        seen = trial.points
        count = len(np.unique(seen.value))
        # Each stair must follow the truth, and be about as high as the error.
        if not (3 <= count <= len(seen) / 2 and (seen.error < 2 * _STEPS_AN_ERROR * error).all()):
            return None
        height = float(np.median(np.diff(np.log(np.unique(np.abs(seen.value))))))
        if height * _STEPS_AN_ERROR < error:
            return None
        finding = (
            f"At {len(seen)} inputs close by it gives only {count} different answers, a relative "
            f"{short(height, 1)} apart, as a bisection does when it stops early."
        )
        found = self.explained(None, "tolerance", finding, trial, answers=count, apart=height)
        return found._replace(covers=partial(self.fits, None, largest=_STEPS_AN_ERROR * height))
