"""Probes for digits that cancel. No single error can be predicted, but their pattern can."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import Answer
from pvbench.harness.problems.studies import Study
from pvbench.harness.problems.t_tests import as_test
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Precision
from pvbench.reports.audit.causes.mistakes import Working
from pvbench.reports.audit.causes.probe import Experiment, Probe, Replies, count_agreeing, moved
from pvbench.reports.audit.causes.residuals import FAULT_ULPS, Residuals


class SubtractedCdf(Probe):
    """A number near 1 is a multiple of the roundoff, and so is its difference from 1."""

    cause: ClassVar[str] = "one-minus-cdf"
    quantity: ClassVar[str] = "p"
    #: An answer counts as a multiple if it is within this share of a step from one. Above this many
    #: steps, the target's last few digits could put any answer that close.
    _ON_GRID, _MOST_STEPS = 0.01, 2**9
    #: The true p to try, in roundoffs. The larger ones are for a target whose p is far too small.
    _LADDER = np.append(np.geomspace(2.3, 203, 12), np.geomspace(403, 1e6, 10))
    #: The subtraction itself, with a doubling after it, loses at most this many roundoffs.
    _OWN_ROUNDOFFS = 4

    def models(self) -> Sequence[Precision]:
        tails = Answer.PVALUE, Answer.LOG_PVALUE, Answer.CRITICAL_VALUE
        return self.precisions if self.evaluator.scope.problem.answer in tails else ()

    def small(self, points: Residuals, value: Array) -> tuple[Array, Array]:
        """The small probability that these answers stand for, and the one that was wanted."""
        claimed, true, direct = points.problem.significance(points.measured.inputs, value)
        given, wanted = np.where(direct, np.exp([claimed, true]), np.nan)
        if points.problem.answer is Answer.CRITICAL_VALUE:
            # An inverse was given the wanted level, and its answer is right for a rounded one.
            return wanted, given
        negative_p = (value < 0) & (points.problem.answer is Answer.PVALUE)
        return np.where(negative_p, value, given), wanted

    def t_at(self, small: Array, lead: Residuals) -> Array:
        """The |t| at which the small probability has these values."""
        return oracle.critical_value(small, np.full(len(small), lead.df[0]))

    def _steps(self, model: Precision, points: Residuals) -> tuple[Array, Mask]:
        """Each answer in steps, and whether that is a whole number.

        A step is half a roundoff, since one tail may be half of a difference from 1.
        """
        steps = 2 * self.small(points, points.value)[0] / model.roundoff
        return steps, np.abs(steps - np.rint(steps)) < self._ON_GRID

    def _on_grid_near(
        self, model: Precision, points: Residuals, aims: Array, room: Array | int
    ) -> Mask:
        """Which answers are multiples, and are within `room` roundoffs of any row of `aims`."""
        steps, whole = self._steps(model, points)
        near = np.abs(self.small(points, points.value)[0] - aims) <= room * model.roundoff
        return np.asarray(np.atleast_2d(near).any(axis=0) & (whole | (steps > self._MOST_STEPS)))

    def fits(self, model: Precision, points: Residuals) -> Mask:
        """The subtraction explains the whole error, or p is too small for it to leave any digit."""
        wanted = self.small(points, points.value)[1]
        room = np.where(wanted < model.roundoff, FAULT_ULPS, self._OWN_ROUNDOFFS)
        return self._on_grid_near(model, points, wanted, room)

    def covers(self, model: Precision, points: Residuals) -> Mask:
        """The number near 1 had no fault of its own, or only one whose cause is known already."""
        predicted = (one.predict(points) for one in self.confirmed if one.predict)
        aims = [self.small(points, points.value)[1]]
        aims += [self.small(points, answer)[0] for answer in predicted]
        return self._on_grid_near(model, points, np.array(aims), FAULT_ULPS)

    def experiment(self, lead: Residuals, models: Sequence[Precision]) -> Experiment:
        ladders = [model.roundoff * self._LADDER for model in models]
        replies = yield moved(lead, self.t_at(np.concatenate(ladders), lead))
        for model in models:
            steps, whole = self._steps(model, replies.points)
            telling = (np.rint(steps) > 0) & (steps < self._MOST_STEPS)
            if count := count_agreeing(replies.points, telling, whole):
                grid = model.roundoff / 2
                finding = (
                    f"At {count} fresh inputs with the same df, its {self.quantity} is an exact "
                    f"multiple of {short(grid)}, as the result of a subtraction from 1 must be. A "
                    "value smaller than that can have no correct digit."
                )
                return self.inferred(model, self.cause, finding, replies, multiples=count, of=grid)
        return None


class LogOfRoundedP(SubtractedCdf):
    """ln(1 − ε) is about −ε, so the log of a rounded p near 1 is a multiple of the roundoff too."""

    cause: ClassVar[str] = "log-of-p"
    quantity: ClassVar[str] = "1 − p"

    def models(self) -> Sequence[Precision]:
        return self.precisions if self.evaluator.scope.problem.answer is Answer.LOG_PVALUE else ()

    def small(self, points: Residuals, value: Array) -> tuple[Array, Array]:
        over_half = points.truth > -np.log(2)
        return -np.expm1(value), np.where(over_half, -np.expm1(points.truth), np.nan)

    def t_at(self, small: Array, lead: Residuals) -> Array:
        # For a two-sided p near 1, t is tiny and 1 − p is about t.
        return super().t_at(small, lead) if lead.problem.side else small


def _typical(values: Array) -> float:
    """The median size of the finite values, or NaN if fewer than half are finite."""
    finite = np.abs(values[np.isfinite(values)])
    return float(np.median(finite)) if 2 * len(finite) >= values.size else np.nan


class _Lines(NamedTuple):
    """A value for each line of inputs that the lgamma experiment runs along df."""

    at_lead: Array  #: at the lead's t
    in_tail: Array  #: at a t in the tail, where an error in ln B is the relative error of p
    further: Array  #: at a slightly larger t
    at_smaller_df: Array  #: at the t of `in_tail`, and at a much smaller df


class Lgamma(Probe):
    """ln B is a difference of lgammas, each of which is about df ln df in size.

    Their rounding leaves an error in ln B that has three marks. It changes at random from one df to
    the next. It is the same at every t. And its size is about the roundoff times df ln df.
    """

    #: The usual error lies between these multiples of the roundoff times df ln df. Other rounding
    #: errors that depend only on df, such as that of (a + ½)/(a + 1), are below the first.
    _LEAST, _MOST = 0.03, 100
    #: The worst error can be this many times the usual one, as p is sometimes taken from 1.
    _WORST = 50
    #: The errors along df at two t count as the same errors if they correlate as well as this.
    _CORRELATION = 0.8
    #: At a df this many times smaller, the error must be smaller by at least the second factor.
    _SMALLER_DF, _SMALLER_ERROR = 30, 3
    #: The random part must be at least this share of the lead's error, to be its cause.
    _LEAST_SHARE = 0.1
    #: Random errors bend both ways. The mean sign of their bends must be smaller than this.
    _MOST_BIAS = 0.6
    #: A line has this many df. They are about this far apart, relatively: close enough that a
    #: smooth error is straight along the line.
    _LINE, _SPACING = 16, 1e-5
    #: The t of `_Lines.in_tail` is at least this, and that of `further` is this many times it.
    _TAIL_T, _FURTHER = 3, 1.07
    #: No pattern can be seen if the lead's error is over the first of these, and the model expects
    #: over the second. The lines then move to the df whose roundoff is the third, and to this t.
    _GROSS_ERROR, _GROSS_SCALE, _CLEAR_SCALE, _CLEAR_T = 0.01, 1e-3, 1e-5, 2.5

    def models(self) -> Sequence[Precision]:
        problem = self.evaluator.scope.problem
        # With a choice of two precisions, noise of almost any size would fit one of them.
        return self.precisions[:1] if problem.vectorised and problem.field == "pvalue" else ()

    def _scale(self, model: Precision, df: Array | float) -> Array:
        return np.asarray(model.roundoff * df * np.log(df))

    def covers(self, model: Precision, points: Residuals, multiple: float = _MOST) -> Mask:
        miss = np.abs(points.significance.claimed - points.significance.true)
        most = self._WORST * multiple * self._scale(model, points.df)
        return np.asarray(np.isfinite(points.value + points.df) & (np.fmin(miss, 1) <= most))

    def fits(self, model: Precision, points: Residuals, multiple: float = _MOST) -> Mask:
        return self.covers(model, points, multiple) & ~points.degenerate

    def _inputs(self, lead: Residuals, t: float, df: float) -> Array:
        """The four lines, each of which runs up to its df."""
        tail = max(t, self._TAIL_T)
        ts = np.array([t, tail, self._FURTHER * tail, tail])[:, None]
        ends = np.array([df, df, df, df / self._SMALLER_DF])[:, None]
        # The steps are even, so that neither the parity nor the fraction of df can look random.
        steps = 2 * np.ceil(ends * self._SPACING * self.random.uniform(0.5, 1))
        return moved(lead, ts, np.maximum(ends - steps * np.arange(self._LINE)[::-1], 1))

    @staticmethod
    def _by_line(replies: Replies, values: Array) -> Array:
        return replies.by_input(values).reshape(len(_Lines._fields), -1)

    def experiment(self, lead: Residuals, models: Sequence[Precision]) -> Experiment:
        (error,), (df,), t = lead.error, lead.df, abs(lead.t[0])
        gross = error > self._GROSS_ERROR and self._scale(models[0], df) > self._GROSS_SCALE
        if gross:
            t, df = self._CLEAR_T, min(df, self._CLEAR_SCALE / models[0].roundoff)
        replies = yield self._inputs(lead, t, df)

        # Second differences along df remove any smooth error, and about double a random one.
        said = replies.points.significance
        bends = _Lines(*np.diff(self._by_line(replies, said.claimed - said.true), 2))
        size = _typical(bends.in_tail) / 2
        errors = _Lines(*self._by_line(replies, replies.points.measured.errors.signed)).at_lead
        to_explain = _typical(errors) if gross else error
        correlation = np.abs(np.corrcoef([bends.at_lead, bends.in_tail, bends.further])).min()

        explains_the_lead = _typical(np.diff(errors, 2)) > self._LEAST_SHARE * to_explain
        is_random = abs(np.sign(bends.in_tail).mean()) < self._MOST_BIAS
        same_at_every_t = correlation > self._CORRELATION
        # This is true of a NaN too, for a domain that has no such small df.
        grows_with_df = not _typical(bends.at_smaller_df) / 2 > size / self._SMALLER_ERROR
        if not (explains_the_lead and is_random and same_at_every_t and grows_with_df):
            return None
        for model in models:
            multiple = size / float(self._scale(model, df))
            if self._LEAST < multiple < self._MOST and self.fits(model, lead, multiple)[0]:
                finding = (
                    f"Near df = {short(df, 1)}, its relative error in p is about {short(size, 1)}. "
                    "That error changes at random from one df to the next, yet is the same at "
                    f"every t. It is {short(multiple, 1)} times the roundoff of df ln df."
                )
                figures = {"size": size, "correlation": correlation}
                return self.inferred(model, "lgamma", finding, replies, **figures)._replace(
                    fits=partial(self.fits, model, multiple=multiple),
                    covers=partial(self.covers, model, multiple=multiple),
                )
        return None


class OnePassVariance(Probe):
    """The variance is Σx² − (Σx)²/n, whose error grows as the square of the data's offset.

    The offset is the size of the data over their spread. The error of a sound test grows only in
    proportion to the offset, so trying three offsets tells the two apart.
    """

    #: The offsets tried are those at which Σx² would lose these shares of the variance.
    _LOSSES = np.array([1e-5, 3e-4, 1e-2])
    #: The error seen must lie between these multiples of the error that such a loss would cause.
    _LEAST, _MOST = 0.01, 30
    #: That multiple must be alike at the three offsets, within this factor. For an error that is
    #: only proportional to the offset, it would change by a factor of 30.
    _ALIKE = 6
    #: Each offset gets this many pairs of data sets. The two of a pair differ only in their offset,
    #: by up to this factor, so any error but a rounding error is the same in both.
    _PAIRS, _APART = 10, 1.001
    #: The standard deviations are drawn from this range. A round one could survive Σx² unharmed.
    _SDS = 0.8, 1.2
    #: At this t, p is sensitive to the variance and is still of an ordinary size.
    _T = 3
    #: If the difference of the means is over this share of the offset, it is the offset's source.
    _FROM_DIFFERENCE = 0.1
    #: The relative step with which slopes are taken.
    _NUDGE = 1e-6

    def models(self) -> Sequence[Precision]:
        groups = self.evaluator.scope.problem.groups
        return self.precisions[:1] if groups and not groups.summarised else ()

    def _loss(self, model: Precision, points: Residuals) -> Array:
        """The share of the variance that the rounding of Σx² would lose."""
        return model.roundoff * as_test(points.problem).offset_ratio(points.measured.inputs) ** 2

    def _expected(self, model: Precision, points: Residuals) -> Array:
        """The error in the answer that would come of that loss, through t and through df."""
        right, step = Working.at(points), self._NUDGE
        nudged = right._replace(factor=1 + step), right._replace(df=right.df * (1 + step))
        slope = sum(points.distance(one.answer(points), points.truth) for one in nudged) / step
        return np.asarray(self._loss(model, points) * slope / 2)

    def fits(self, model: Precision, points: Residuals) -> Mask:
        loss = self._loss(model, points)
        within = points.error <= self._MOST * self._expected(model, points)
        # Where the usual loss is 1%, the variance can come out as 0 or less: any answer may follow.
        ruined = loss > self._LOSSES[-1]
        return np.asarray((loss > FAULT_ULPS * model.roundoff) & (within | ruined))

    def _inputs(self, lead: Residuals, offsets: Array) -> Array:
        """Pairs of fresh data sets at each offset, with the lead's sizes."""
        s, (t,), (ratio,) = (
            lead.statistics,
            lead.t,
            as_test(lead.problem).offset_ratio(lead.measured.inputs),
        )
        n = int(s.n1[0]), int(s.n2[0] or s.n1[0])
        # Either both groups are far from 0, or only their difference is, and then t is huge.
        in_difference = abs(t) / np.sqrt(n[0]) > self._FROM_DIFFERENCE * ratio
        studies = []
        for level in np.repeat(offsets, self._PAIRS):
            seed, sd = self.random.integers(2**32), tuple(self.random.uniform(*self._SDS, 2))
            for offset in (level, level * self.random.uniform(1, self._APART)):
                size, centre = (offset * np.sqrt(n[0]), 0) if in_difference else (self._T, offset)
                study = Study.plain(n, np.copysign(size, t), np.random.default_rng(seed))
                studies.append(study._replace(sd=sd, centre=centre))
        return as_test(lead.problem).rows_of_studies(studies)

    def experiment(self, lead: Residuals, models: Sequence[Precision]) -> Experiment:
        (model,) = models
        offsets = np.sqrt(self._LOSSES / model.roundoff)
        replies = yield self._inputs(lead, offsets)
        seen, shape = replies.points, (len(offsets), self._PAIRS, 2)
        # The change within each pair is the rounding error alone.
        changes = np.diff(replies.by_input(np.log(seen.value / seen.truth)).reshape(shape))[..., 0]
        expected = replies.by_input(self._expected(model, seen)).reshape(shape)[..., 0]
        least, _, most = np.sort([_typical(one) for one in changes / expected])
        if not self._LEAST < least <= most < min(self._MOST, self._ALIKE * least):
            return None
        (near, _, far), (low, _, high) = offsets, map(_typical, changes)
        finding = (
            "On fresh data of the same sizes, its relative error grows as the square of the "
            f"data's distance from 0. It is about {short(low, 1)} at {short(near, 1)} times their "
            f"spread, and {short(high, 1)} at {short(far, 1)} times."
        )
        figures = {"offset": near, "error": low, "larger_offset": far, "larger_error": high}
        return self.inferred(model, "one-pass-variance", finding, replies, **figures)
