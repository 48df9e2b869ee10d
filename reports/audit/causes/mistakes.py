"""Known mistakes in the formula of a t-test, such as a wrong df or a lost sign.

Each mistake is a small change to the right working. Applying a few of them, and then finishing the
calculation exactly, predicts what a target with those mistakes would answer.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import Answer, Problem
from pvbench.harness.problems.fields import IntervalEnd
from pvbench.reference.arrays import Array
from pvbench.reports.audit.causes.residuals import Residuals

#: The most mistakes in one model. Each one more multiplies the models that have to be tried.
_MOST_TOGETHER = 3


class Working(NamedTuple):
    """The intermediate values from which a target computes its answer. Mistakes change them."""

    t: Array  #: the true t
    df: Array
    side: int  #: the tail that is taken: −1 for the lower, 1 for the upper and 0 for both
    factor: Any = 1.0  #: a factor on t, as a wrong standard error would give
    turn: Callable[[Array], Array] = np.positive  #: what is done to the sign of t
    tails: float = 1.0  #: a factor on the tail's area
    n: Any = None  #: the size of each group that has a variance
    variance: Any = None  #: the variance of each such group

    @staticmethod
    def at(points: Residuals) -> "Working":
        """The right working for these inputs."""
        right = Working(points.t, points.df, points.problem.side)
        if not (groups := points.problem.groups):
            return right
        s, count = points.statistics, groups.independent
        n, variance = np.array([s.n1, s.n2]), np.array([s.variance1, s.variance2])
        return right._replace(n=n[:count], variance=variance[:count])

    def answer(self, points: Residuals) -> Array:
        """What a target that has this working would answer."""
        kind, t = points.problem.answer, self.turn(self.t * self.factor)
        df = np.where(self.df > 0, self.df, np.nan)
        if kind is Answer.PVALUE:
            return self.tails * oracle.pvalue(t, df, self.side)
        if kind is Answer.LOG_PVALUE:
            if self.side and self.tails == 2:
                # Adding ln 2 would lose digits near p = 1, which is not part of the mistake.
                both = oracle.log_pvalue(t, df)
                return np.where(self.side * t > 0, both, np.log1p(-np.expm1(both)))
            return np.asarray(np.log(self.tails) + oracle.log_pvalue(t, df, self.side))
        if kind is Answer.CRITICAL_VALUE:
            q = points.measured.inputs[:, 0] / self.tails
            size = oracle.critical_value(np.where(q <= 1, q, np.nan), df, self.side)
            return self.turn(size * self.factor)
        if kind.end_of_interval:
            s = points.statistics
            s = s._replace(df=df, stderr=s.stderr / self.factor, estimate=self.turn(s.estimate))
            return IntervalEnd(self.side, kind.end_of_interval).estimate(s, checked=False)
        return oracle.density(t, df) if kind is Answer.DENSITY else df if kind is Answer.DF else t


class Mistake(NamedTuple):
    cause: str  #: the id of its cause
    how: str  #: the words that complete "With …, the answer would be"
    make: Callable[[Working], Working]


def work_with(mistakes: Sequence[Mistake], points: Residuals) -> Working:
    working = Working.at(points)
    for mistake in mistakes:
        working = mistake.make(working)
    return working


def combinations(problem: Problem) -> list[tuple[Mistake, ...]]:
    """Every model with at most one mistake in each step of the work, the simplest first."""
    steps = _in_variance, _in_welchs_df, _in_counting, _in_distribution, _in_tail
    chosen = product(*([None, *step(problem)] for step in steps))
    models = (tuple(filter(None, mistakes)) for mistakes in chosen)
    return sorted((model for model in models if 0 < len(model) <= _MOST_TOGETHER), key=len)


def _with_df(cause: str, how: str, df_of: Callable[[Working], Array]) -> Mistake:
    return Mistake(cause, how, lambda w: w._replace(df=df_of(w)))


def _satterthwaite(w: Working, less: int) -> Array:
    """Satterthwaite's df, with n − `less` where the right formula has n − 1."""
    parts = w.variance / w.n
    return np.asarray(parts.sum(axis=0) ** 2 / (parts**2 / (w.n - less)).sum(axis=0))


def _welch_by_n(w: Working) -> Working:
    w = w._replace(variance=w.variance * (w.n - 1) / w.n)
    return w._replace(factor=(w.variance / w.n).sum(axis=0) ** -0.5, df=_satterthwaite(w, 1))


def _pooled_by(weight: Callable[[Array], Array], less: int, w: Working) -> Working:
    """A pooled variance that weights each group by `weight(n)`, and divides by Σ(n − `less`)."""
    right = ((w.n - 1) * w.variance).sum(axis=0) / (w.n - 1).sum(axis=0)
    wrong = (weight(w.n) * w.variance).sum(axis=0) / (w.n - less).sum(axis=0)
    return w._replace(factor=np.sqrt(right / wrong))


def _in_variance(problem: Problem) -> Iterator[Mistake]:
    by_n = partial(Mistake, "population-variance")
    if problem.groups and problem.groups.welch:
        yield by_n("variances divided by n", _welch_by_n)
    elif problem.groups:
        yield by_n("the squares divided by n", partial(_pooled_by, lambda n: n - 1, 0))
        if problem.groups.equal_var:
            yield by_n("variances divided by n", partial(_pooled_by, lambda n: (n - 1) ** 2 / n, 1))
            yield by_n("variances weighted by n", partial(_pooled_by, np.positive, 0))
            yield by_n("variances multiplied by n", partial(_pooled_by, np.positive, 1))


def _in_welchs_df(problem: Problem) -> Iterator[Mistake]:
    if problem.groups and problem.groups.welch:
        yield _with_df("pooled-df", "df = n₁ + n₂ − 2", lambda w: w.n.sum(axis=0) - 2)
        yield _with_df("welch-1947-df", "Welch's df of 1947", lambda w: _satterthwaite(w, -1) - 2)
        yield _with_df("df-off-by-one", "n for n − 1 in df", lambda w: _satterthwaite(w, 0))


def _in_counting(problem: Problem) -> Iterator[Mistake]:
    yield _with_df("df-off-by-one", "df + 1", lambda w: w.df + 1)
    yield _with_df("df-off-by-one", "df − 1", lambda w: w.df - 1)
    if problem.groups and problem.groups.independent == 2:
        yield _with_df("df-off-by-one", "df + 1 for each group", lambda w: w.df + 2)


def _approximately_normal(w: Working) -> Working:
    """The normal approximation of Abramowitz and Stegun, 26.7.8."""
    factor = (1 - 1 / (4 * w.df)) / np.sqrt(1 + (w.t * w.factor) ** 2 / (2 * w.df))
    return w._replace(factor=w.factor * factor, df=w.df * np.inf)


def _in_distribution(problem: Problem) -> Iterator[Mistake]:
    yield _with_df("whole-df", "df cut down to a whole number", lambda w: np.floor(w.df))
    yield _with_df("whole-df", "df rounded to a whole number", lambda w: np.rint(w.df))
    yield _with_df("whole-df", "df rounded up to a whole number", lambda w: np.ceil(w.df))
    yield _with_df("normal-shortcut", "the normal distribution", lambda w: w.df * np.inf)
    if problem.answer in (Answer.PVALUE, Answer.LOG_PVALUE):
        yield Mistake("normal-shortcut", "a normal approximation", _approximately_normal)


def _in_tail(problem: Problem) -> Iterator[Mistake]:
    def mistake(cause: str, how: str, **changes: Any) -> Mistake:
        return Mistake(cause, how, lambda w: w._replace(**changes))

    sign, sided = partial(mistake, "sign"), partial(mistake, "one-sided")
    kind, side, end = problem.answer, problem.side, problem.answer.end_of_interval
    if kind in (Answer.DENSITY, Answer.DF):
        return
    if side and not end and kind is not Answer.STATISTIC:
        # This comes first. If t has only one sign in the domain, a lost sign looks just the same.
        yield sided("the other tail", turn=np.negative)
    if side or end or kind is Answer.STATISTIC:
        what = "the estimate" if end else "t"
        yield sign(f"{what} always positive", turn=np.abs)
        yield sign(f"{what} always negative", turn=lambda t: -np.abs(t))
    if kind is Answer.STATISTIC:
        yield sign("t of the opposite sign", turn=np.negative)
    elif end:
        yield sign("an estimate of the opposite sign", turn=np.negative)
        yield sign("a critical value of the opposite sign", factor=-1.0)
        yield sided("a two-sided interval" if side else "a one-sided one", side=0 if side else -end)
    elif side:
        yield sided("both tails", side=0)
        yield sided("the tail doubled", tails=2.0)
        yield sided("the tail halved", tails=0.5)
    else:
        yield sided("one tail for two", tails=0.5)
        yield sided("both tails doubled", tails=2.0)
        if kind is Answer.CRITICAL_VALUE:
            yield sign("a negative critical value", turn=np.negative)
            return
        for tail, name in ((1, "upper"), (-1, "lower")):
            yield sign(f"twice the {name} tail, whatever the sign of t", side=tail, tails=2.0)
            yield sided(f"the {name} tail alone", side=tail)
        yield sided("the cdf at |t|", side=-1, turn=np.abs)
        yield sided("twice the cdf at |t|", side=-1, turn=np.abs, tails=2.0)
