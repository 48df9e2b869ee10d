"""Probes whose model predicts the answer itself: a wrong formula, a rounded x, or too few digits.

Among thousands of errors, a few will fit any model by chance. So a model must also predict the
answers at fresh inputs, both where the target is wrong and where it is right.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pvbench.harness.problems.base import Answer
from pvbench.harness.wording import listed
from pvbench.harness.worst import to_show
from pvbench.reference.arrays import Array
from pvbench.reference.error import FLOAT32, Mask, Precision
from pvbench.reports.audit.causes.mistakes import Mistake, Working, combinations, work_with
from pvbench.reports.audit.causes.probe import (
    Confirmation,
    Evidence,
    Experiment,
    Probe,
    count_agreeing,
)
from pvbench.reports.audit.causes.residuals import Residuals

#: Fresh inputs lie around the lead, at these factors on its t and on its df. The first four keep
#: its df, and the last four have the other sign of t.
_NEAR_T = np.array([1.01, 0.98, 1.1, 0.9, 1.02, 0.99, 0.85, 1.2, 0.95, 1.05, -1, -1.1, -0.9, -1.2])
_NEAR_DF = np.array([1, 1, 1, 1, 0.95, 1.05, 0.85, 1.2, 0.75, 1.4, 1, 0.9, 1.1, 1.3])
#: Others lie at these ordinary t, where p is far from both 0 and 1, with these factors on df.
_ORDINARY_T = np.array([0.7, 1.2, 1.7, 2.2, 2.7, 3.2, 3.8, 4.5])
_ORDINARY_DF = np.array([1, 1, 0.95, 1.05, 0.85, 1.2, 0.75, 1.4])
#: Rounding a df below the first of these, or taking 1 from it, can leave no distribution at all.
#: The ordinary inputs then move to the second.
_TINY_DF, _SMALL_DF = 1.5, 3.3
#: At a tiny df, many wrong rules happen to give the same df. So a lead there is also tried at these
#: df, with this t. Those answers can refute a model, but do not help to confirm it.
_CHECKED_DF, _CHECKED_T = np.arange(9.4, 24, 2), 2.0
#: A good library's own rounding error, as a share of the smallest error that counts as a fault.
_ROUNDING = 0.1
#: The share of an error that a model may leave unexplained. It is room for smaller faults.
_CLOSE = 0.02
#: A mistake that shows at fewer different df than this may be a slip in one special case.
_SEVERAL_DF = 3


def _is_close(share: float, remains: Array, points: Residuals, proven: bool = False) -> Mask:
    """Whether what `remains` between a prediction and the answer is a small share of the error.

    A gross error gives a model no more room than an error of 100% does. Until a model is `proven`,
    it is not enough to predict that p is about 1: the model must predict how far from 1 it is.
    """
    size = np.minimum(np.minimum(points.error, 1), np.inf if proven else points.from_limit)
    return (remains <= share * size + _ROUNDING * points.floor) & (remains < np.inf)


def _outside(values: Array, chosen: Mask) -> Mask:
    """Which values lie outside the range of the chosen ones."""
    return np.asarray((values < values[chosen].min()) | (values > values[chosen].max()))


class _Score(NamedTuple):
    """How well a model did at the fresh inputs. The lowest is the best."""

    cost: float
    order: int  #: its place in the list of models, which has the simplest first
    agreeing: int
    disagreeing: int


@dataclass
class Prediction(Probe):
    #: The models that have been confirmed at some lead.
    proven: list[Any] = field(default_factory=list)

    #: The share of the error that a model may leave at a fresh input, and still agree with it.
    closeness: ClassVar[float] = _CLOSE
    #: Whether its errors vary at random from one input to the next. No other fault could mimic such
    #: errors, so it is enough that the model predicts them in one range of t.
    is_erratic: ClassVar[bool] = False

    def predict(self, model: Any, points: Residuals) -> Array:
        raise NotImplementedError

    def describe(self, model: Any, lead: Residuals) -> tuple[tuple[str, ...], str]:
        """The ids of the model's causes, and the words that complete "With …, the answer is"."""
        raise NotImplementedError

    def least_dfs(self) -> int:
        """At how many different df a model must agree with the target."""
        return 1

    def parts(self, model: Any) -> int:
        """How many separate mistakes the model has."""
        return 1

    def remains(self, model: Any, points: Residuals) -> Array:
        return points.distance(points.value, self.predict(model, points))

    def matches(self, model: Any, points: Residuals) -> Mask:
        return _is_close(_CLOSE, self.remains(model, points), points, model in self.proven)

    def admits(self, points: Residuals) -> Mask:
        return ~points.degenerate | bool(self.proven)

    def fits(self, model: Any, points: Residuals) -> Mask:
        """Predicting a 0 or a 1 proves nothing, so only a proven model may claim such an answer."""
        telling = ~points.degenerate | (model in self.proven)
        # An answer that is out of range only by its last bit is near the truth, and so any model.
        return self.matches(model, points) & telling & (points.error > points.floor)

    def covers(self, model: Any, points: Residuals) -> Mask:
        """The model explains most of the error, or so much of it that the rest is no fault."""
        enough = self.remains(model, points) < np.maximum(points.error / 2, points.floor)
        return enough & (points.error > points.floor)

    def ordinary(self, lead: Residuals, model: Any) -> tuple[Array, float]:
        """Some t at which the model's effect is plain to see, and a factor on the lead's df."""
        return _ORDINARY_T, _SMALL_DF / lead.df[0] if lead.df[0] < _TINY_DF else 1

    def experiment(self, lead: Residuals, models: Sequence[Any]) -> Experiment:
        (t,), (df,), (row,) = lead.t, lead.df, lead.measured.inputs
        ordinary, factor = self.ordinary(lead, models[0])
        checked = _CHECKED_DF[2 * df < _CHECKED_DF]
        ts = np.concatenate([t * _NEAR_T, np.copysign(ordinary, t), [_CHECKED_T] * len(checked)])
        stretch = np.concatenate([_NEAR_DF, factor * _ORDINARY_DF, checked / df])
        near, answered = yield lead.problem.like(row, ts, stretch, self.random)
        if not len(near):
            return None
        may_confirm = np.flatnonzero(answered) < len(ts) - len(checked)
        scores = [
            score
            for order, model in enumerate(models)
            if (score := self._score(model, order, near, stretch[answered], may_confirm))
        ]
        if not scores:
            return None
        _, order, agreeing, disagreeing = min(scores)
        self.proven.append(model := models[order])
        causes, how = self.describe(model, lead)
        predicted = float(self.predict(model, lead)[0])
        finding = (
            f"With {how}, the answer would be {to_show(predicted, lead.error[0])}. The same model "
            f"predicts {agreeing} of {agreeing + disagreeing} wrong answers at fresh inputs nearby."
        )
        figures = {"predicted": predicted, "agreeing": agreeing, "disagreeing": disagreeing}
        return Confirmation(
            Evidence(causes, finding, len(near), figures),
            fits=partial(self.fits, model),
            covers=partial(self.covers, model),
            predict=partial(self.predict, model),
        )

    def _score(
        self, model: Any, order: int, near: Residuals, stretch: Array, may_confirm: Mask
    ) -> _Score | None:
        """How well the model predicts the fresh answers, or None if they do not confirm it."""
        predicted = self.predict(model, near)
        remains = near.distance(near.value, predicted)
        # The right formula is computed by the same code as the model, so their rounding is alike.
        expected = near.distance(Working.at(near).answer(near), predicted)
        predicts_a_fault = (expected > near.floor) & np.isfinite(expected)
        agrees = _is_close(self.closeness, remains, near, model in self.proven)
        agrees &= expected > near.error / 2
        # If the target also rounds to a few decimals, a small p can say nothing against a model.
        predicts_a_fault &= agrees | ~(np.abs(near.value - predicted) <= near.last_place)
        right = predicts_a_fault & (near.error <= self.closeness * np.minimum(expected, 1))
        telling = predicts_a_fault & ~right & ~(agrees & (near.degenerate | ~may_confirm))
        count, agreeing = count_agreeing(near, telling, agrees), telling & agrees
        # The audit's domain may have only one df.
        least_dfs = min(self.least_dfs(), len(np.unique(near.df)))
        if not count or len(np.unique(near.df[agreeing])) < least_dfs:
            return None
        # If the target is right where the model is wrong, the model is refuted, unless the target
        # could have switched to another formula by there.
        switched = _outside(stretch, agreeing) | (self.is_erratic & _outside(near.t, agreeing))
        if (right & ~switched).any():
            return None
        # It is also refuted if the target is just as wrong where the model says that it is right.
        as_wrong = (near.error > near.error[agreeing].min()) & ~near.degenerate
        if not self.is_erratic and (as_wrong & (expected <= near.floor)).any():
            return None
        # A further mistake is worth naming only if it shrinks what remains as the first had to.
        left = np.log(np.clip(np.minimum(remains, near.error), _ROUNDING * near.floor, 1))
        cost = left.mean() - self.parts(model) * np.log(self.closeness)
        return _Score(round(cost, 1), order, count, int((telling & ~agrees).sum()))


class OtherFormula(Prediction):
    """The target computes another formula, which has one or more of the known mistakes."""

    def models(self) -> Sequence[tuple[Mistake, ...]]:
        return self._combinations

    def predict(self, model: Sequence[Mistake], points: Residuals) -> Array:
        return work_with(model, points).answer(points)

    def _without_each(self, model: Sequence[Mistake], points: Residuals) -> list[Array]:
        """What remains of the error when each mistake in turn is left out of the model."""
        return [self.remains([m for m in model if m is not one], points) for one in model]

    def matches(self, model: Sequence[Mistake], points: Residuals) -> Mask:
        """Each of several mistakes must show in the answer. At a whole df, rounding it does not."""
        remains = self.remains(model, points)
        close = _is_close(_CLOSE, remains, points, model in self.proven)
        if len(model) > 1 and close.any():
            needed = np.maximum(remains / _CLOSE, points.floor)
            close &= np.min(self._without_each(model, points), axis=0) > needed
        return close

    def parts(self, model: Sequence[Mistake]) -> int:
        return len(model)

    def least_dfs(self) -> int:
        return _SEVERAL_DF

    def describe(self, model: Sequence[Mistake], lead: Residuals) -> tuple[tuple[str, ...], str]:
        largest_first = np.argsort(-np.ravel(self._without_each(model, lead)), kind="stable")
        causes = dict.fromkeys(model[i].cause for i in largest_first)
        return tuple(causes), listed(mistake.how for mistake in model)

    @cached_property
    def _combinations(self) -> list[tuple[Mistake, ...]]:
        return combinations(self.evaluator.scope.problem)


class RoundedArgument(Prediction):
    """The target forms x = df/(df + t²), which loses the digits of t when x is near 1.

    The rounded x lies a whole number of roundoffs below 1, and so stands for a slightly different
    t. The model predicts the exact answer for that t.
    """

    # These errors are erratic, so a looser fit is still not chance.
    closeness: ClassVar[float] = 0.1
    is_erratic: ClassVar[bool] = True
    #: Different ways of forming x give results up to this many roundoffs apart.
    _SLACK = 2
    #: At a larger df than this, a target's other errors are likely to hide the steps of x.
    _CLEAR_DF = 1e6
    #: The rounding of x is plainest where 1 − x is a few roundoffs, and not a whole number of them.
    _CLEAR_STEPS = np.geomspace(3.3, 333, len(_ORDINARY_T))

    def models(self) -> Sequence[Precision]:
        return self.precisions if self.evaluator.scope.problem.field == "pvalue" else ()

    def predict(self, model: Precision, points: Residuals) -> Array:
        ratio, right = points.t**2 / points.df, Working.at(points)
        steps = np.rint(ratio / (1 + ratio) / model.roundoff)
        slack = np.arange(-self._SLACK, self._SLACK + 1)[:, None]
        y = np.maximum(steps + slack, 0) * model.roundoff
        factors = np.where(ratio < 1, np.sqrt(y / (1 - y) / ratio), np.nan)
        answers = np.array([right._replace(factor=factor).answer(points) for factor in factors])
        nearest = points.distance(points.value, answers).argmin(axis=0)
        return np.asarray(answers[nearest, np.arange(len(points))])

    def ordinary(self, lead: Residuals, model: Precision) -> tuple[Array, float]:
        df = min(lead.df[0], self._CLEAR_DF)
        return np.sqrt(df * model.roundoff * self._CLEAR_STEPS), df / lead.df[0]

    def least_dfs(self) -> int:
        """An inverse often has a closed form for one df, which cancels alike but has no x."""
        return _SEVERAL_DF if self.evaluator.scope.problem.answer is Answer.CRITICAL_VALUE else 1

    def describe(self, model: Precision, lead: Residuals) -> tuple[tuple[str, ...], str]:
        return ("argument",), f"x = df/(df + t²) rounded to {model.bits} bits"


class Decimals(NamedTuple):
    places: int
    significant: bool  #: the places are significant digits, and not places after the point


class FewDigits(Prediction):
    """The answer is a short decimal, or a float32, and only its last digit is wrong."""

    #: Work in float32 may lose this many of its ulps, times 1 + the condition number.
    _FLOAT32_ULPS = 16
    #: With more decimal digits than these, a number of that format could be any number at all.
    _MOST_IN_DOUBLE, _MOST_IN_FLOAT32 = 14, 6
    #: A decimal that was read, scaled or taken from 1 is within this many roundoffs of itself.
    _DECIMAL_ROUNDOFFS = 4

    def models(self) -> Sequence[Decimals | None]:
        """None stands for float32."""
        in_float32 = self.precisions[0] == FLOAT32
        most = self._MOST_IN_FLOAT32 if in_float32 else self._MOST_IN_DOUBLE
        decimals = [Decimals(count, kind) for count in range(1, most + 1) for kind in (True, False)]
        return decimals if in_float32 else [*decimals, None]

    def predict(self, model: Decimals | None, points: Residuals) -> Array:
        """The target's own answer if that is such a number, and otherwise the rounded truth."""
        value, truth = points.value, points.truth
        if model is None:
            room = self._FLOAT32_ULPS * FLOAT32.roundoff * (1 + points.measured.condition)
            close = np.abs(value - truth) <= np.maximum(room * np.abs(truth), FLOAT32.tiny)
            return np.where(
                close & (value == FLOAT32.rounded(value)), value, FLOAT32.rounded(truth)
            )
        first = np.floor(np.log10(np.abs(truth))) + 1 if model.significant else 0
        unit = 10.0 ** (first - model.places)
        # If a number with fixed decimals was taken from 1, the result has the roundoff of 1.
        size = np.maximum(np.abs(value), (np.abs(value) > unit / 2) * (not model.significant))
        room = self._DECIMAL_ROUNDOFFS * self.precisions[0].roundoff * size
        is_short = np.abs(value - np.rint(value / unit) * unit) <= room
        return np.where(
            is_short & (np.abs(value - truth) <= unit), value, np.rint(truth / unit) * unit
        )

    def matches(self, model: Decimals | None, points: Residuals) -> Mask:
        return np.asarray(self.remains(model, points) == 0)

    def describe(self, model: Decimals | None, lead: Residuals) -> tuple[tuple[str, ...], str]:
        if model is None:
            return ("tolerance",), "only a float32's digits"
        kind = "significant digits" if model.significant else "decimal places"
        return ("tolerance",), f"only {model.places} {kind}"
