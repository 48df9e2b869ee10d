"""Causes in which a number leaves the floating-point range.

Each predicts where the fault begins, and is named only if it does begin there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pvbench.harness.problems.base import Answer
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE, FLOAT32, Mask, Precision
from pvbench.reports.audit.causes.probe import Experiment, Probe, Trial, moved
from pvbench.reports.audit.causes.residuals import Residuals

#: A breakdown multiplies the error by at least this.
_SUDDEN = 100


def _breaks_down(lead: Residuals, trial: Trial) -> bool:
    """Whether the last input has the lead's fault, and those before it do not."""
    if not (trial.answered[-1] and trial.answered[:-1].any()):
        return False
    seen, status = trial.points, lead.measured.errors.status[0]
    (*before, last), (*alike, same) = seen.error, seen.measured.errors.status == status
    if lead.measured.errors.failed[0]:
        return bool(same and not any(alike))
    return bool(last > max(_SUDDEN * max(before), min(lead.error[0], 1) / 10, seen.floor[-1]))


class SquareOverflows(Probe):
    """t², or t²/df, overflows at one t whatever df is."""

    _OTHER_DF = 0.6

    def _limits(self, model: Precision, df: Array) -> tuple[Array, Array]:
        """Either side of where they do, with room for a small factor."""
        root = np.sqrt(model.largest)
        return root * np.sqrt(np.minimum(df, 1)) / 4, root * np.sqrt(np.maximum(df, 1)) * 4

    def models(self) -> Sequence[Precision]:
        return () if self.evaluator.scope.problem.groups else self.precisions

    def fits(self, model: Precision, points: Residuals) -> Mask:
        return (np.abs(points.t) > self._limits(model, points.df)[0]) & np.isfinite(points.t)

    def experiment(self, lead: Residuals, models: Sequence[Precision]) -> Experiment:
        # At a second df too, since a fault that begins at some p would begin at another t there.
        (t,), (row,) = lead.t, lead.measured.inputs
        limits = np.array([self._limits(model, lead.df) for model in models])[..., 0]
        ends = np.copysign(np.tile(np.minimum(limits, abs(t)), 2), t).ravel()
        stretch = np.resize([1, 1, self._OTHER_DF, self._OTHER_DF], len(ends))
        trial = yield lead.problem.like(row, ends, stretch, self.random)
        for model, (below, above), own in zip(
            models, limits, trial.split(len(models)), strict=True
        ):
            if all(_breaks_down(lead, pair) for pair in own.split(2)):
                finding = (
                    f"At two df it breaks down between |t| = {short(below)} and {short(above)}, "
                    "which is where t² overflows and x = df/(df + t²) underflows."
                )
                return self.explained(model, "overflow", finding, trial, below=below, above=above)
        return None


class _Window(NamedTuple):
    below: float
    above: float


class GammaOverflows(Probe):
    #: The df between which Γ(df/2 + 1) to Γ(df/2) overflow; and then Γ(df + 1) to Γ(df).
    _WINDOWS = (
        (DOUBLE, _Window(340.9, 344)),
        (DOUBLE, _Window(170.4, 173)),
        (FLOAT32, _Window(66.9, 72)),
    )

    def models(self) -> Sequence[_Window]:
        return [window for precision, window in self._WINDOWS if precision == self.precisions[0]]

    def fits(self, model: _Window, points: Residuals) -> Mask:
        broken = points.measured.errors.failed | (points.error > 0.1)
        return (points.df > model.below) & np.isfinite(points.df) & broken

    def experiment(self, lead: Residuals, models: Sequence[_Window]) -> Experiment:
        # A whole df stands beside the fractional one, which the audit's domain may not have.
        df = [(np.floor(one.below), one.below, min(one.above, lead.df[0])) for one in models]
        trial = yield moved(lead, 3, df)
        for model, own in zip(models, trial.split(len(models)), strict=True):
            if _breaks_down(lead, own):
                finding = (
                    f"It breaks down between df = {model.below:.0f} and {model.above:.0f}, "
                    "which is where Γ overflows."
                )
                return self.explained(model, "overflow", finding, trial, **model._asdict())
        return None


class LogOfUnderflow(Probe):
    """The log is right while p can be held, and then stuck: at −∞, or at a floor put under p."""

    #: No one would put a floor under p as high as this.
    _HIGHEST = np.log(1e-30)
    #: Steps in ln p from the floor: to well above it, and to below any subnormal number.
    _STEPS = np.array([12, -45, -50, -55])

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
        df = max(lead.df[0], 10) * np.array([1, 1, 2, 3])
        # ln p is about −(df/2) ln(1 + t²/df).
        trial = yield moved(lead, np.sqrt(df * np.expm1(-2 * (floors + self._STEPS) / df)), df)
        for model, (floor,), own in zip(models, floors, trial.split(len(models)), strict=True):
            error, (_, *stuck) = own.by_input(own.points.error), own.by_input(own.points.value)
            # Among the subnormal numbers p has few digits, but is not stuck yet.
            rounded = floor == np.log(model.tiny) and abs(lead.value[0] - lead.truth[0]) < 1
            constant = len(set(stuck)) == 1 and (rounded or stuck[0] == lead.value[0])
            if constant and error[0] < min(error[1], 1) / _SUDDEN:
                finding = (
                    f"It is right while p is over 1e{(floor + self._STEPS[0]) / np.log(10):.0f}, "
                    f"and further out it is stuck at {stuck[0]:.6g}, whatever t and df are."
                )
                return self.explained(model, "log-of-p", finding, trial, stuck_at=stuck[0])
        return None


class Scale(Probe):
    """A power of two changes no bit of a test, until squares or their squares leave the range."""

    def models(self) -> Sequence[float]:
        """The binary exponents of the standard error at which those do."""
        most = self.precisions[0].most_exponent
        return (most / 4, most / 2) if self.evaluator.scope.problem.groups else ()

    @property
    def _room(self) -> int:
        """For the subnormal numbers, and for factors such as n."""
        return self.precisions[0].bits // 2 + 4

    def fits(self, model: float, points: Residuals) -> Mask:
        return np.abs(np.log2(points.statistics.stderr)) > model - self._room

    def experiment(self, lead: Residuals, models: Sequence[float]) -> Experiment:
        own = np.rint(np.log2(lead.statistics.stderr[0]))
        sizes = np.minimum(np.add.outer(models, (-self._room, self._room)), abs(own))
        powers = np.append(0, np.sign(own) * sizes)
        rows = np.repeat(lead.measured.inputs, len(powers), axis=0)
        trial = yield lead.problem.scaled(rows, powers - own)
        if not trial.answered.all():
            return None
        plain, *errors = np.append(trial.points.measured.errors.signed, lead.measured.errors.signed)
        *changes, at_lead = np.nan_to_num(np.abs(np.subtract(errors, plain)), nan=np.inf)
        changed = np.reshape(changes, (-1, 2)) > lead.floor[0]
        for model, ends, (below, above) in zip(
            models, powers[1:].reshape(-1, 2), changed, strict=True
        ):
            if above and not below and at_lead > min(lead.error[0], 1) / 2:
                first, last = 2.0**ends
                finding = (
                    "The same data in ordinary units give another answer. It changes between "
                    f"standard errors of {short(first, 1)} and {short(last, 1)}, which is where "
                    "squares of the data, or of their variances, leave the range."
                )
                return self.explained(model, "scale", finding, trial, unchanged=first, changed=last)
        return None
