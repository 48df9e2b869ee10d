"""Causes in which digits cancel. No one error can be predicted, but their pattern can."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import Answer
from pvbench.harness.problems.studies import Study
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Precision
from pvbench.reports.audit.causes.mistakes import Working
from pvbench.reports.audit.causes.probe import Experiment, Probe, count_agreeing, moved
from pvbench.reports.audit.causes.residuals import FAULT_ULPS, Residuals


class OneMinusCdf(Probe):
    """A number near 1 is a multiple of the roundoff, and so is its difference from 1."""

    cause: ClassVar[str] = "one-minus-cdf"
    quantity: ClassVar[str] = "p"
    #: Up to this many roundoffs, a multiple can be told from other numbers, to this share of one.
    _MOST_STEPS, _ON_GRID = 2**9, 0.01
    #: The true p to try, in roundoffs. The larger ones are for a target whose p is far too small.
    _LADDER = np.append(np.geomspace(2.3, 203, 12), np.geomspace(403, 1e6, 10))

    def models(self) -> Sequence[Precision]:
        tails = Answer.PVALUE, Answer.LOG_PVALUE, Answer.CRITICAL_VALUE
        return self.precisions if self.evaluator.scope.problem.answer in tails else ()

    def small(self, points: Residuals, value: Array) -> tuple[Array, Array]:
        """The small probability that these answers give, and the one that was wanted."""
        claimed, true, direct = points.problem.significance(points.measured.inputs, value)
        given, wanted = np.where(direct, np.exp([claimed, true]), np.nan)
        if points.problem.answer is Answer.CRITICAL_VALUE:  # it is right for another level
            return wanted, given
        negative_p = (value < 0) & (points.problem.answer is Answer.PVALUE)
        return np.where(negative_p, value, given), wanted

    def t_at(self, small: Array, lead: Residuals) -> Array:
        return oracle.critical_value(small, np.full(len(small), lead.df[0]))

    def _steps(self, model: Precision, points: Residuals) -> tuple[Array, Mask]:
        """In half roundoffs, since one tail may be half of such a difference."""
        steps = 2 * self.small(points, points.value)[0] / model.roundoff
        return steps, np.abs(steps - np.rint(steps)) < self._ON_GRID

    def fits(self, model: Precision, points: Residuals) -> Mask:
        """The number near 1 had no fault of its own, or only one of a formula already found."""
        given, wanted = self.small(points, points.value)
        steps, whole = self._steps(model, points)
        others = [
            self.small(points, one.predict(points))[0] for one in self.confirmed if one.predict
        ]
        near = (np.abs(given - [wanted, *others]) <= FAULT_ULPS * model.roundoff).any(axis=0)
        return np.asarray(near & (whole | (steps > self._MOST_STEPS)))

    def experiment(self, lead: Residuals, models: Sequence[Precision]) -> Experiment:
        ladders = [model.roundoff * self._LADDER for model in models]
        trial = yield moved(lead, self.t_at(np.concatenate(ladders), lead))
        for model in models:
            steps, whole = self._steps(model, trial.points)
            telling = (steps > 0.5) & (steps < self._MOST_STEPS)
            if count := count_agreeing(trial.points, telling, whole):
                grid = model.roundoff / 2
                finding = (
                    f"At {count} fresh inputs with that df, its {self.quantity} is an exact "
                    f"multiple of {short(grid)}, as a difference from 1 is. Below that, no digit "
                    "can be right."
                )
                return self.explained(model, self.cause, finding, trial, multiples=count, of=grid)
        return None


class LogOfRoundedP(OneMinusCdf):
    """ln(1 − ε) is −ε, so the log of a rounded p near 1 is a multiple of the roundoff too."""

    cause: ClassVar[str] = "log-of-p"
    quantity: ClassVar[str] = "1 − p"

    def models(self) -> Sequence[Precision]:
        return self.precisions if self.evaluator.scope.problem.answer is Answer.LOG_PVALUE else ()

    def small(self, points: Residuals, value: Array) -> tuple[Array, Array]:
        over_half = points.truth > -np.log(2)
        return -np.expm1(value), np.where(over_half, -np.expm1(points.truth), np.nan)

    def t_at(self, small: Array, lead: Residuals) -> Array:
        return super().t_at(small, lead) if lead.problem.side else small


def _median(values: Array) -> float:
    """Of the sizes of those that are finite; NaN if they are fewer than half."""
    finite = np.abs(values[np.isfinite(values)])
    return float(np.median(finite)) if 2 * len(finite) >= values.size else np.nan


class Lgamma(Probe):
    """An error in ln B is the same at every t, changes at random with df, and grows as df ln df."""

    #: Its usual size lies between these multiples of the roundoff times df ln df. The rounding of
    #: a quotient such as (a + ½)/(a + 1) is erratic too, but is smaller.
    _LEAST, _MOST = 0.03, 100
    #: The worst error can be this many times the usual one: more so where p is taken from 1.
    _WORST = 50
    #: The errors along df at two t are the same ones if they correlate as well as this.
    _CORRELATION = 0.8
    #: At a df this many times as small, the error must be at most a third.
    _SMALLER = 30

    def models(self) -> Sequence[Precision]:
        problem = self.evaluator.scope.problem
        return self.precisions if problem.vectorised and problem.field == "pvalue" else ()

    def _scale(self, model: Precision, df: Array | float) -> Array:
        return np.asarray(model.roundoff * df * np.log(df))

    def fits(self, model: Precision, points: Residuals, multiple: float = _MOST) -> Mask:
        miss = np.abs(points.significance.claimed - points.significance.true)
        most = self._WORST * multiple * self._scale(model, points.df)
        return np.asarray(np.isfinite(points.value + points.df) & (np.fmin(miss, 1) <= most))

    def experiment(self, lead: Residuals, models: Sequence[Precision]) -> Experiment:
        # Where it would leave no digit, the pattern is sought at the largest df that can show it.
        gross = lead.error[0] > 0.01 and self._scale(models[0], lead.df)[0] > 1e-3
        top = min(lead.df[0], 1e-5 / models[0].roundoff) if gross else lead.df[0]
        # The steps are even, so that neither the fraction of df nor its parity can look erratic.
        starts = np.array([top, top / self._SMALLER])[:, None]
        df = starts + 2 * np.ceil(starts * 1e-5 * self.random.uniform(0.5, 1)) * np.arange(-15, 1)
        own = 2.5 if gross else abs(lead.t[0])
        clear = max(own, 3)
        t = np.array([own, clear, 1.07 * clear, clear])
        trial = yield moved(lead, t[:, None], np.maximum(df[[0, 0, 0, 1]], 1))
        said = trial.points.significance
        # Second differences along df take out any smooth error.
        at_lead, *bends, lower = np.diff(trial.by_input(said.claimed - said.true).reshape(4, -1), 2)
        errors = trial.by_input(trial.points.measured.errors.signed).reshape(4, -1)[0]
        size = _median(bends[0]) / 2
        # Noise must be most of the error there, and must bend it both ways.
        error = _median(errors) if gross else lead.error[0]
        erratic = _median(np.diff(errors, 2)) > error / 10 and abs(np.sign(bends[0]).mean()) < 0.6
        alike = np.abs(np.corrcoef([at_lead, *bends])).min()
        if not (erratic and alike > self._CORRELATION) or _median(lower) / 2 > size / 3:
            return None
        for model in models:
            multiple = size / float(self._scale(model, top))
            if self._LEAST < multiple < self._MOST and self.fits(model, lead, multiple)[0]:
                finding = (
                    f"Near df = {short(top, 1)} its relative error in p, about {short(size, 1)}, "
                    "changes at random from one df to the next, yet is the same at every t. That "
                    f"is {short(multiple, 1)} times the roundoff of df ln df."
                )
                found = self.explained(
                    model, "lgamma", finding, trial, size=size, correlation=alike
                )
                return found._replace(covers=partial(self.fits, model, multiple=multiple))
        return None


class OnePassVariance(Probe):
    """Σx² loses the square of the data's offset over their spread; conditioning, only the ratio."""

    #: The offsets tried are those at which Σx² would lose these shares of the variance.
    _LOSSES = np.array([1e-5, 3e-4, 1e-2])
    #: The error must be this near to that loss; and as near at all, within a factor that is well
    #: under the 30 of an error that grows only as the offset does.
    _LEAST, _MOST, _ALIKE = 0.01, 30, 6
    _PAIRS = 10

    def models(self) -> Sequence[Precision]:
        groups = self.evaluator.scope.problem.groups
        return self.precisions[:1] if groups and not groups.summarised else ()

    def _loss(self, model: Precision, points: Residuals) -> Array:
        return model.roundoff * points.problem.offset_ratio(points.measured.inputs) ** 2

    def _expected(self, model: Precision, points: Residuals) -> Array:
        """The error in the answer that would come of that loss, through t and through df."""
        right, step = Working.at(points), 1e-6
        nudged = right._replace(factor=1 + step), right._replace(df=right.df * (1 + step))
        slope = sum(points.distance(one.answer(points), points.truth) for one in nudged) / step
        return np.asarray(self._loss(model, points) * slope / 2)

    def fits(self, model: Precision, points: Residuals) -> Mask:
        """With a hundredth of the variance lost as a rule, it can come out as 0 or below."""
        within = points.error <= self._MOST * self._expected(model, points)
        offset = self._loss(model, points) > FAULT_ULPS * model.roundoff
        return np.asarray(offset & (within | (self._loss(model, points) > self._LOSSES[-1])))

    def experiment(self, lead: Residuals, models: Sequence[Precision]) -> Experiment:
        s, problem = lead.statistics, lead.problem
        n = int(s.n1[0]), int(s.n2[0] or s.n1[0])
        # Either both groups are far from 0, or their difference is, and so t is huge.
        apart = abs(lead.t[0]) / np.sqrt(n[0]) > problem.offset_ratio(lead.measured.inputs)[0] / 10
        (model,) = models
        offsets = np.sqrt(self._LOSSES / model.roundoff)
        studies = []
        for level in np.repeat(offsets, self._PAIRS):
            # A round variance can survive the rounding of Σx² whole.
            seed, sd = self.random.integers(2**32), tuple(self.random.uniform(0.8, 1.2, 2))
            # The same data at two offsets a little apart have the same error from any other cause.
            for offset in (level, level * self.random.uniform(1, 1.001)):
                t, centre = (offset * np.sqrt(n[0]), 0) if apart else (3, offset)
                study = Study.plain(n, np.copysign(t, lead.t[0]), np.random.default_rng(seed))
                studies.append(study._replace(sd=sd, centre=centre))
        trial = yield problem.rows_of_studies(studies)
        seen, shape = trial.points, (len(offsets), self._PAIRS, 2)
        changes = np.diff(trial.by_input(np.log(seen.value / seen.truth)).reshape(shape))[..., 0]
        expected = trial.by_input(self._expected(model, seen)).reshape(shape)[..., 0]
        least, _, most = np.sort([_median(one) for one in changes / expected])
        if not self._LEAST < least <= most < min(self._MOST, self._ALIKE * least):
            return None
        (near, _, far), (low, _, high) = offsets, map(_median, changes)
        finding = (
            "On fresh data of those sizes, its relative error grows as the square of their "
            f"offset: about {short(low, 1)} at {short(near, 1)} times their spread, and "
            f"{short(high, 1)} at {short(far, 1)}."
        )
        figures = {"offset": near, "error": low, "larger_offset": far, "larger_error": high}
        return self.explained(model, "one-pass-variance", finding, trial, **figures)
