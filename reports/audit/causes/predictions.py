"""Causes whose model predicts the answer itself: another formula, a rounded x, or few digits.

Of thousands of errors a few fit any model by chance, but those at fresh inputs nearby then do not.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pvbench.harness.problems.base import Answer, stacked
from pvbench.harness.wording import listed
from pvbench.harness.worst import to_show
from pvbench.reference.arrays import Array
from pvbench.reference.error import FLOAT32, Mask, Precision
from pvbench.reports.audit.causes.mistakes import Mistake, Working, combinations, work_with
from pvbench.reports.audit.causes.probe import (
    Evidence,
    Experiment,
    Explanation,
    Probe,
    count_agreeing,
)
from pvbench.reports.audit.causes.residuals import Residuals

#: Fresh inputs lie around the lead at these factors on its t, and on its df.
_NEAR_T = np.array([1.01, 0.98, 1.1, 0.9, 1.02, 0.99, 0.85, 1.2, 0.95, 1.05, -1, -1.1, -0.9, -1.2])
_NEAR_DF = np.array([1, 1, 1, 1, 0.95, 1.05, 0.85, 1.2, 0.75, 1.4, 1, 0.9, 1.1, 1.3])
#: And at these ordinary t, where an answer cannot be a 0 or a 1 that many models would predict.
_ORDINARY_T = np.array([0.7, 1.2, 1.7, 2.2, 2.7, 3.2, 3.8, 4.5])
_CHECKED_DF = np.array([9, 11, 13, 15, 17, 19, 21, 23])
#: A good library's own rounding, as a share of the error at which a fault begins.
_ROUNDING = 0.1
#: The share of a lead's error that a model may leave.
_CLOSE = 0.02


def _within(share: float, remains: Array, points: Residuals) -> Mask:
    return (remains <= share * points.error + _ROUNDING * points.floor) & (remains < np.inf)


class Prediction(Probe):
    #: The share of the error that may remain at an input that bears a model out.
    closeness: ClassVar[float] = _CLOSE

    def predict(self, model: Any, points: Residuals) -> Array:
        raise NotImplementedError

    def describe(self, model: Any, lead: Residuals) -> tuple[tuple[str, ...], str]:
        """Its causes, and how they are made."""
        raise NotImplementedError

    def least_dfs(self, model: Any) -> int:
        """At how many different df it must be borne out."""
        return 1

    def parts(self, model: Any) -> int:
        return 1

    def remains(self, model: Any, points: Residuals) -> Array:
        return points.distance(points.value, self.predict(model, points))

    def fits(self, model: Any, points: Residuals) -> Mask:
        # An answer that is out of range by its last bit is as near to any model as to the truth.
        return _within(_CLOSE, self.remains(model, points), points) & (points.error > points.floor)

    def covers(self, model: Any, points: Residuals) -> Mask:
        """It accounts for most of the error, or for so much that the rest is no fault."""
        enough = self.remains(model, points) < np.maximum(points.error / 2, points.floor)
        return enough & (points.error > points.floor)

    def ordinary(self, lead: Residuals, model: Any) -> tuple[Array, float]:
        """Some t at which the model is plain to see, and a factor on df that helps."""
        # Rounding a df under 1, or taking 1 from it, can leave no distribution at all.
        return _ORDINARY_T, max(1, 3.3 / lead.df[0]) if lead.df[0] < 1.5 else 1

    def experiment(self, lead: Residuals, models: Sequence[Any]) -> Experiment:
        (t,) = lead.t
        (row,) = lead.measured.inputs
        ordinary, factor = self.ordinary(lead, models[0])
        like = partial(lead.problem.like, row, noise=self.random)
        far = like(np.copysign(ordinary, t), factor * _NEAR_DF[2 : 2 + len(ordinary)])
        rows = stacked([like(t * _NEAR_T, _NEAR_DF), far])
        # In tiny groups many rules give one df. Larger ones can refute a model, but not confirm it.
        checks = (
            _CHECKED_DF[2 * lead.df[0] < _CHECKED_DF] if lead.problem.groups else _CHECKED_DF[:0]
        )
        larger = [like(np.full(len(checks), 2.0), checks / lead.df[0])] if len(checks) else []
        near, answered = yield stacked([rows, *larger])
        nearby, passed = np.flatnonzero(answered) < len(rows), []
        # A model is compared with the right formula as the same code computes it.
        right = Working.at(near).answer(near)
        for order, model in enumerate(models if len(near) else ()):
            predicted = self.predict(model, near)
            expected, remains = (near.distance(one, predicted) for one in (right, near.value))
            agrees = _within(self.closeness, remains, near) & (expected > near.error / 2)
            # Where the target is far better than the model, it has another formula there.
            telling = (expected > near.floor) & (near.error > self.closeness * expected)
            telling &= (nearby | ~agrees) & np.isfinite(expected)
            count = count_agreeing(near, telling, agrees)
            if count and len(np.unique(near.df[telling & agrees])) >= self.least_dfs(model):
                # Each further mistake must cut what remains by as much as the first had to.
                left = np.log(np.clip(np.minimum(remains, near.error), _ROUNDING * near.floor, 1))
                cost = left.mean() - self.parts(model) * np.log(self.closeness)
                passed.append((round(cost, 1), order, count, int((telling & ~agrees).sum())))
        if not passed:
            return None
        _, order, count, contrary = min(passed)
        model = models[order]
        causes, how = self.describe(model, lead)
        figures = {"predicted": float(self.predict(model, lead)[0])}
        figures |= {"agreeing": count, "disagreeing": contrary}
        finding = (
            f"With {how}, the answer would be {to_show(figures['predicted'], lead.error[0])}. "
            f"That also gives {count} of {count + contrary} wrong answers at fresh inputs nearby."
        )
        evidence = Evidence(causes, finding, len(near), figures)
        return Explanation(evidence, partial(self.covers, model), partial(self.predict, model))


class OtherFormula(Prediction):
    def models(self) -> Sequence[tuple[Mistake, ...]]:
        return combinations(self.evaluator.scope.problem)

    def predict(self, model: Sequence[Mistake], points: Residuals) -> Array:
        return work_with(model, points).answer(points)

    def remains(self, model: Sequence[Mistake], points: Residuals) -> Array:
        """A mistake that leaves df at 0 or less accounts for whatever comes of that."""
        working = work_with(model, points)
        return np.where(working.df > 0, points.distance(points.value, working.answer(points)), 0)

    def parts(self, model: Sequence[Mistake]) -> int:
        return len(model)

    def least_dfs(self, model: Sequence[Mistake]) -> int:
        """What happens at one df alone may be a slip in one row of a table."""
        return 1 if all(mistake.cause in ("sign", "one-sided") for mistake in model) else 3

    def describe(self, model: Sequence[Mistake], lead: Residuals) -> tuple[tuple[str, ...], str]:
        def without(mistake: Mistake) -> float:
            return float(self.remains([other for other in model if other != mistake], lead)[0])

        causes = dict.fromkeys(one.cause for one in sorted(model, key=without, reverse=True))
        return tuple(causes), listed(mistake.how for mistake in model)


class RoundedArgument(Prediction):
    """Near 1, x = df/(df + t²) is a whole number of roundoffs below it, and implies another t."""

    # Its errors are erratic, so a looser fit is no more likely to be chance.
    closeness: ClassVar[float] = 0.1
    #: The ways of forming x differ by up to this many roundoffs.
    _SLACK = 2
    #: At a larger df, a target's other errors are likely to hide the steps of x.
    _CLEAR_DF = 1e6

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
        return np.sqrt(df * model.roundoff * np.geomspace(3.3, 333, 8)), df / lead.df[0]

    def least_dfs(self, model: Precision) -> int:
        """An inverse often has a closed form for one df, which cancels alike and has no x."""
        return 3 if self.evaluator.scope.problem.answer is Answer.CRITICAL_VALUE else 1

    def describe(self, model: Precision, lead: Residuals) -> tuple[tuple[str, ...], str]:
        return ("argument",), f"x = df/(df + t²) rounded to {model.bits} bits"


class Decimals(NamedTuple):
    places: int
    significant: bool  #: or else they are counted from the point


class FewDigits(Prediction):
    """The answer is a short decimal, or a float32, and is wrong only in the last of its digits."""

    #: Work in float32 may lose this many of its ulps, times 1 + the condition number.
    _FLOAT32_ULPS = 16

    def models(self) -> Sequence[Decimals | None]:
        """None stands for float32."""
        most = 6 if self.precisions[0] == FLOAT32 else 14
        decimals = [Decimals(count, kind) for count in range(1, most + 1) for kind in (True, False)]
        return decimals if self.precisions[0] == FLOAT32 else [*decimals, None]

    def predict(self, model: Decimals | None, points: Residuals) -> Array:
        """The target's own answer if that is such a number, and else the truth rounded to one."""
        value, truth = points.value, points.truth
        if model is None:
            room = self._FLOAT32_ULPS * FLOAT32.roundoff * (1 + points.measured.condition)
            close = np.abs(value - truth) <= np.maximum(room * np.abs(truth), FLOAT32.tiny)
            return np.where(
                close & (value == FLOAT32.rounded(value)), value, FLOAT32.rounded(truth)
            )
        first = np.floor(np.log10(np.abs(truth))) + 1 if model.significant else 0
        unit = 10.0 ** (first - model.places)
        # A difference from 1 of a number with fixed decimals has the roundoff of 1.
        size = np.maximum(np.abs(value), (np.abs(value) > unit / 2) * (not model.significant))
        short_one = (
            np.abs(value - np.rint(value / unit) * unit) <= 4 * self.precisions[0].roundoff * size
        )
        return np.where(
            short_one & (np.abs(value - truth) <= unit), value, np.rint(truth / unit) * unit
        )

    def fits(self, model: Decimals | None, points: Residuals) -> Mask:
        return np.asarray((self.remains(model, points) == 0) & (points.error > points.floor))

    def describe(self, model: Decimals | None, lead: Residuals) -> tuple[tuple[str, ...], str]:
        if model is None:
            return ("tolerance",), "only a float32's digits"
        kind = "significant digits" if model.significant else "decimal places"
        return ("tolerance",), f"only {model.places} {kind}"
