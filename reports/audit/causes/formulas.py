"""Causes that are another formula, whose answer can be predicted and compared with the target's."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.wording import short
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask, Precision
from pvbench.reports.audit.causes.symptoms import Finding, Lab, Symptoms, spread_over

#: The share of the error that may remain once a cause is allowed for. A smooth model can fit a
#: smooth error by chance over a whole neighbourhood, so it must fit more closely.
_CLOSENESS = {
    "pooled-df": 0.02,
    "population-variance": 0.02,
    "whole-df": 0.1,
    "normal-shortcut": 0.01,
    "argument": 0.1,
}
_LEADS, _MOST_POINTS = 16, 3000


class _Model(NamedTuple):
    mistakes: dict[str, str]  #: each cause in it, and how it is made
    t: Array
    df: Array


def _statistics(seen: Symptoms) -> Iterator[_Model]:
    """The right t and df, and those of each mistaken way to get them from the data."""
    yield _Model({}, seen.claim.t, seen.df)
    problem = seen.measured.problem
    if not problem.groups:
        return
    s, t = problem.statistics(seen.measured.inputs), seen.claim.t
    by_n = {"population-variance": "variances divided by n"}
    df_by_n = {"population-variance": "n in place of n − 1 in df"}
    n = np.array([s.n1, s.n2])[: problem.groups.independent]
    variance = np.array([s.variance1, s.variance2])[: len(n)]
    if not problem.groups.welch:
        squares = (n - 1) * variance
        for shrunk in (
            s.df / n.sum(axis=0),
            (squares * (n - 1) / n).sum(axis=0) / squares.sum(axis=0),
            (n * variance).sum(axis=0) / n.sum(axis=0) * s.df / squares.sum(axis=0),
            (n * variance).sum(axis=0) / squares.sum(axis=0),
        ):
            yield _Model(by_n, t / np.sqrt(shrunk), s.df)
        yield _Model(df_by_n, t, n.sum(axis=0))
        return
    for mistakes, parts in (({}, variance / n), (by_n, variance * (n - 1) / n / n)):
        own_t, top = t / np.sqrt(parts.sum(axis=0)), parts.sum(axis=0) ** 2
        if mistakes:
            yield _Model(mistakes, own_t, top / (parts**2 / (n - 1)).sum(axis=0))
        yield _Model(df_by_n | mistakes, own_t, top / (parts**2 / n).sum(axis=0))
        yield _Model(mistakes | {"pooled-df": "df = n₁ + n₂ − 2"}, own_t, n.sum(axis=0) - 2)


def _models(seen: Symptoms) -> Iterator[_Model]:
    for mistakes, t, df in _statistics(seen):
        yield _Model(mistakes, t, df)
        for how, whole in (("cut down", np.floor), ("rounded", np.rint), ("rounded up", np.ceil)):
            yield _Model(
                mistakes | {"whole-df": f"df {how} to a whole number"}, t, np.maximum(whole(df), 1)
            )
        if "pooled-df" not in mistakes:
            normal = np.full(len(t), np.inf)
            yield _Model(mistakes | {"normal-shortcut": "the normal distribution"}, t, normal)
            adjusted = t * (1 - 1 / (4 * df)) / np.sqrt(1 + t * t / (2 * df))  # A&S 26.7.8
            yield _Model(mistakes | {"normal-shortcut": "a normal approximation"}, adjusted, normal)


def _rounded_arguments(t: Array, df: Array, precision: Precision) -> Iterator[Array]:
    """The t that x stands for, once it has been rounded in each of the usual ways of forming it."""
    low_t, low_df = t.astype(precision.dtype), df.astype(precision.dtype)
    square, exact = low_t * low_t, df / (df + t * t)
    for x in (low_df / (low_df + square), 1 / (1 + square / low_df), exact.astype(precision.dtype)):
        x = x.astype(float)
        # At x = 1 the answer is p = 1, which a target with few digits would give as well.
        yield np.where((x > 0.5) & (x < 1), np.sqrt(df * (1 - x) / x), np.nan)


@dataclass(frozen=True)
class _Fit:
    """What remains of each point's error under each model."""

    mistakes: list[dict[str, str]]
    remains: Array

    @staticmethod
    def of(seen: Symptoms, precisions: tuple[Precision, ...]) -> "_Fit":
        models = list(_models(seen))
        predicted = [oracle.log_pvalue(model.t, model.df) for model in models]
        mistakes = [model.mistakes for model in models]
        # An inverse returns the rounded t, where a tail is evaluated at it.
        sign = np.where(seen.claim.t == seen.t, 1, -1)
        here = oracle.log_pvalue(seen.t, seen.df)
        for precision in precisions:
            for t in _rounded_arguments(seen.t, seen.df, precision):
                predicted.append(seen.true_log + sign * (oracle.log_pvalue(t, seen.df) - here))
                mistakes.append({"argument": f"x = df/(df + t²) rounded to {precision.bits} bits"})
        remains = np.abs(seen.claim.log_p - predicted)
        underflows = np.less(predicted, np.log(precisions[0].tiny))
        remains[underflows & (seen.claim.log_p == -np.inf)] = 0
        return _Fit(mistakes, np.nan_to_num(remains, nan=np.inf, posinf=np.inf))

    def among(self, findings: list[Finding]) -> "_Fit":
        """Only the models whose causes have all been confirmed."""
        known = [{finding.id for finding in findings} >= set(one) for one in self.mistakes]
        return _Fit([*compress(self.mistakes, known)], self.remains[known])

    def least(self, cause: str, present: bool) -> Array:
        rows = [(cause in mistakes) == present for mistakes in self.mistakes]
        return np.asarray(self.remains[rows].min(axis=0, initial=np.inf))

    def gain(self, cause: str) -> Array:
        """The least that remains with this cause, over the least without it, or over ½."""
        without = np.minimum(self.least(cause, False), 0.5)
        return np.nan_to_num(self.least(cause, True) / without, nan=1, posinf=np.inf)


def remainder(lab: Lab, seen: Symptoms) -> Array:
    """The error in ln p that the formulas confirmed so far leave."""
    return np.asarray(_Fit.of(seen, lab.precisions).among(lab.findings).remains.min(axis=0))


def other_formulas(lab: Lab) -> Iterator[Finding]:
    seen = spread_over(lab.faults[np.isfinite(lab.faults.signed)], _MOST_POINTS)
    if len(seen):
        fit = _Fit.of(seen, lab.precisions)
        yield from filter(None, (_confirmed(lab, cause, seen, fit) for cause in _CLOSENESS))


def _confirmed(lab: Lab, cause: str, seen: Symptoms, fit: _Fit) -> Finding | None:
    def test(near: Symptoms) -> tuple[Mask, Mask]:
        own = _Fit.of(near, lab.precisions)
        differs = np.abs(own.least(cause, True) - own.least(cause, False)) > near.floor / 2
        telling = np.isfinite(near.signed + own.least(cause, True)) & differs
        return telling, own.gain(cause) < _CLOSENESS[cause]

    matching = (fit.gain(cause) < _CLOSENESS[cause]) & (fit.least(cause, False) > seen.floor / 2)
    # Half are the closest fits, and half are spread over all, in case those are luck.
    ranked = np.flatnonzero(matching)[np.argsort(fit.gain(cause)[matching], kind="stable")]
    spread = ranked[:: 1 + 2 * len(ranked) // _LEADS]
    rarity = [lab.evaluator.scope.signed_regions[i].rarity for i in seen.measured.region_index]
    chosen = np.array(sorted({*ranked[: _LEADS // 2], *spread}, key=lambda i: (rarity[i], i)), int)
    if not (found := lab.around(seen[chosen], test)):
        return None
    i = int(chosen[found[0]])
    _, mistakes = min(
        (pair for pair in zip(fit.remains[:, i], fit.mistakes, strict=True) if cause in pair[1]),
        key=lambda pair: pair[0],
    )
    evidence = (
        f"At {seen.place(i)} its error in p, a relative {short(seen.miss[i])}, is what "
        f"{mistakes[cause]} would give, and so it is at {found[1]}."
    )
    least_df = 0.0
    if cause == "normal-shortcut":
        closest = fit.gain(cause) <= max(1e-6, fit.gain(cause)[i])
        least_df = float(seen.df[matching & closest].min())
        evidence += f" That was seen from df = {short(least_df)} up."
    roundoff = 2.0**-24 if "24 bits" in mistakes[cause] else 2.0**-53

    def reach(points: Symptoms) -> Array:
        fits = _Fit.of(points, lab.precisions).among(lab.findings).gain(cause) < 0.3
        fits &= np.isfinite(points.signed) | (points.df > least_df / 2)
        size = np.zeros(len(points))
        if cause == "argument":
            by_t = np.abs(oracle.slopes(points.t, points.df)[0])
            stairs = 4 * roundoff * points.df
            size = np.fmin(stairs / points.t**2 * by_t, np.sqrt(stairs))
            size[size > 0.3] = np.inf
        return np.where(fits | ((cause == "whole-df") & (points.df < 1)), np.inf, size)

    return Finding(cause, evidence, reach)
