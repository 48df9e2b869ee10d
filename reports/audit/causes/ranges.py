"""Probes for a number that overflows or underflows.

Each cause predicts where the fault begins. It is named only if the target is sound just before that
place, and just after it gives an answer that an overflow could give.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pvbench.harness.problems.base import Answer
from pvbench.harness.problems.t_tests import as_test
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE, FLOAT32, Mask, Precision
from pvbench.reports.audit.causes.probe import Experiment, Probe, Replies, moved
from pvbench.reports.audit.causes.residuals import Residuals, faulty


def _overflowed(points: Residuals) -> Mask:
    """Which answers are wrong, and are what an infinity leads to: NaN, or a limit such as 0."""
    return points.degenerate & faulty(points.measured)


def _breaks_down(replies: Replies, before: int) -> bool:
    """Whether the first `before` inputs have ordinary answers, and all the rest have overflowed.

    Each of the two parts needs an answer, which the audit's domain may not allow.
    """
    sound, broken = (one.points for one in replies.split([before, len(replies.answered) - before]))
    if not (len(sound) and len(broken)):
        return False
    return bool(_overflowed(broken).all() and not _overflowed(sound).any())


class SquareOverflows(Probe):
    """t², or t²/df, overflows. That happens near t = 1e154, whatever df is."""

    #: A second df is tried, at this factor on the first. A fault that begins at some p, and not at
    #: some t, would begin elsewhere there.
    _OTHER_DF = 0.6
    #: The inputs lie this factor to either side of the overflow, as the code may have 2t² or so.
    _ROOM = 4

    def _limits(self, model: Precision, df: Array) -> tuple[Array, Array]:
        """A |t| at which neither t² nor t²/df overflows, and one at which both do."""
        root = np.sqrt(model.largest)
        below, above = np.sqrt(np.minimum(df, 1)), np.sqrt(np.maximum(df, 1))
        return root * below / self._ROOM, root * above * self._ROOM

    def models(self) -> Sequence[Precision]:
        return () if self.evaluator.scope.problem.groups else self.precisions

    def covers(self, model: Precision, points: Residuals) -> Mask:
        return (np.abs(points.t) > self._limits(model, points.df)[0]) & np.isfinite(points.t)

    def _is_stuck(self, model: Precision, points: Residuals) -> Mask:
        """If x stops at the least normal number, an inverse stays near the t of the overflow."""
        below, above = self._limits(model, points.df)
        inside = (below < np.abs(points.value)) & (np.abs(points.value) < above)
        inverse = points.problem.answer is Answer.CRITICAL_VALUE
        return np.asarray(inverse & inside & (points.error > np.log(self._ROOM / 2)))

    def fits(self, model: Precision, points: Residuals) -> Mask:
        return self.covers(model, points) & (_overflowed(points) | self._is_stuck(model, points))

    def experiment(self, lead: Residuals, models: Sequence[Precision]) -> Experiment:
        (t,), (row,) = lead.t, lead.measured.inputs
        limits = np.array([self._limits(model, lead.df) for model in models])[..., 0]
        ends = np.copysign(np.tile(np.minimum(limits, abs(t)), 2), t).ravel()
        stretch = np.resize([1, 1, self._OTHER_DF, self._OTHER_DF], len(ends))
        replies = yield lead.problem.like(row, ends, stretch, self.random)
        for model, (below, above), own in zip(
            models, limits, replies.split(len(models)), strict=True
        ):
            seen = own.points
            broken = own.by_input(self.fits(model, seen) | _overflowed(seen))
            if broken.tolist() == [False, True, False, True]:
                finding = (
                    f"At two different df, it breaks down between |t| = {short(below)} and "
                    f"{short(above)}. That is where t² overflows, and x = df/(df + t²) underflows."
                )
                return self.inferred(model, "overflow", finding, replies, below=below, above=above)
        return None


class _Window(NamedTuple):
    below: float
    above: float


class GammaOverflows(Probe):
    """Γ overflows once its argument passes 171.6, or 35 in float32."""

    #: Γ(df/2 + 1) overflows just after the first df of a window, and Γ(df/2) just before the
    #: second. The middle window is the same for Γ(df + 1) and Γ(df).
    _WINDOWS = (
        (DOUBLE, _Window(340.9, 344)),
        (DOUBLE, _Window(170.4, 173)),
        (FLOAT32, _Window(66.9, 72)),
    )
    #: At this t, the right answer is far from 0 and from 1.
    _T = 3

    def models(self) -> Sequence[_Window]:
        return [window for precision, window in self._WINDOWS if precision == self.precisions[0]]

    def fits(self, model: _Window, points: Residuals) -> Mask:
        return (points.df > model.below) & np.isfinite(points.df) & _overflowed(points)

    def experiment(self, lead: Residuals, models: Sequence[_Window]) -> Experiment:
        # Each side has an odd and an even df, since many programs treat the two apart. The lead's
        # own df shows that the fault is the same one, and not one that needs a large t.
        df = [
            (np.floor(below) - 1, np.floor(below), below, above, above + 1, lead.df[0])
            for below, above in models
        ]
        replies = yield moved(lead, self._T, df)
        for model, own in zip(models, replies.split(len(models)), strict=True):
            if _breaks_down(own, before=3):
                finding = (
                    f"It breaks down between df = {model.below:.0f} and {model.above:.0f}, "
                    "which is where Γ overflows."
                )
                return self.inferred(model, "overflow", finding, replies, **model._asdict())
        return None


class LogOfUnderflow(Probe):
    """The log is taken of a p that has underflowed, or that was raised to some least value.

    The answer is then right while p can be held, and beyond that it is stuck at one value.
    """

    #: No one would choose a least p as high as this.
    _HIGHEST = np.log(1e-30)
    #: The ln p to try, relative to the stuck value: one well above it, and three that are below
    #: even the subnormal numbers, which span a factor of e^37.
    _STEPS = np.array([12, -45, -50, -55])
    #: They are tried at these factors on df, since a stuck value must not depend on df either.
    _DF_FACTORS = np.array([1, 1, 2, 3])
    #: At a smaller df, such a small p can need a t whose square overflows.
    _LEAST_DF = 10
    #: The error where it is stuck must be at least this many times the error before.
    _SUDDEN = 100

    def models(self) -> Sequence[Precision]:
        return self.precisions if self.evaluator.scope.problem.answer is Answer.LOG_PVALUE else ()

    def _floor(self, model: Precision, points: Residuals) -> Array:
        return np.asarray(np.maximum(points.value, np.log(model.tiny)))

    def fits(self, model: Precision, points: Residuals) -> Mask:
        floor = self._floor(model, points)
        below = (points.truth < floor + 1) & np.isfinite(points.truth)
        return np.asarray((floor < self._HIGHEST) & below)

    def experiment(self, lead: Residuals, models: Sequence[Precision]) -> Experiment:
        floors = np.array([self._floor(model, lead) for model in models])
        df = max(lead.df[0], self._LEAST_DF) * self._DF_FACTORS
        # ln p is about −(df/2) ln(1 + t²/df).
        replies = yield moved(lead, np.sqrt(df * np.expm1(-2 * (floors + self._STEPS) / df)), df)
        for model, (floor,), own in zip(models, floors, replies.split(len(models)), strict=True):
            error, (_, *stuck) = own.by_input(own.points.error), own.by_input(own.points.value)
            # A subnormal p has few digits, so its log is inaccurate but not yet stuck.
            rounded = floor == np.log(model.tiny) and abs(lead.value[0] - lead.truth[0]) < 1
            constant = len(set(stuck)) == 1 and (rounded or stuck[0] == lead.value[0])
            if constant and error[0] < min(error[1], 1) / self._SUDDEN:
                finding = (
                    f"It is right while p is over 1e{(floor + self._STEPS[0]) / np.log(10):.0f}. "
                    f"Further out it is stuck at {stuck[0]:.6g}, whatever t and df are."
                )
                return self.inferred(model, "log-of-p", finding, replies, stuck_at=stuck[0])
        return None


class Scale(Probe):
    """The squares of the data, or the squares of their variances, overflow or underflow.

    Multiplying the data by a power of two changes no bit of a test's answer until that happens.
    """

    def models(self) -> Sequence[float]:
        """The binary exponents of the standard error at which its 4th or 2nd power overflows."""
        most = self.precisions[0].most_exponent
        return (most / 4, most / 2) if self.evaluator.scope.problem.groups else ()

    @property
    def _room(self) -> int:
        """Binary exponents to either side, for the subnormal numbers and for factors such as n."""
        return self.precisions[0].bits // 2 + 4

    def fits(self, model: float, points: Residuals) -> Mask:
        return np.abs(np.log2(points.statistics.stderr)) > model - self._room

    def experiment(self, lead: Residuals, models: Sequence[float]) -> Experiment:
        # The lead's data are tried in ordinary units, and to either side of each model's limit.
        own = np.rint(np.log2(lead.statistics.stderr[0]))
        sizes = np.minimum(np.add.outer(models, (-self._room, self._room)), abs(own))
        powers = np.append(0, np.sign(own) * sizes)
        rows = np.repeat(lead.measured.inputs, len(powers), axis=0)
        replies = yield as_test(lead.problem).scaled(rows, powers - own)
        if not replies.answered.all():
            return None
        errors = np.append(replies.points.measured.errors.signed, lead.measured.errors.signed)
        *changes, at_lead = np.nan_to_num(np.abs(errors[1:] - errors[0]), nan=np.inf)
        changed = np.reshape(changes, (-1, 2)) > lead.floor[0]
        for model, ends, (below, above) in zip(
            models, powers[1:].reshape(-1, 2), changed, strict=True
        ):
            if above and not below and at_lead > min(lead.error[0], 1) / 2:
                first, last = 2.0**ends
                finding = (
                    "The same data in ordinary units give another answer. The answer changes "
                    f"between standard errors of {short(first, 1)} and {short(last, 1)}. That is "
                    "where the squares of the data, or of their variances, overflow or underflow."
                )
                figures = {"unchanged": first, "changed": last}
                return self.inferred(model, "scale", finding, replies, **figures)
        return None
