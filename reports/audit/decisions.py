"""Hunts for errors that put a p-value on the wrong side of a significance level.

Few sampled points have a p close to 0.05, so the hunt moves points there on purpose.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import Problem, Significance
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.worst import Worst
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reports.audit.causes.diagnosis import spread
from pvbench.reports.audit.causes.residuals import faulty
from pvbench.reports.audit.shrinking import Counterexample

#: Any error changes a decision if p is close enough to the level. So a p within this relative
#: distance of the level does not count.
TOO_CLOSE = 1e-4
#: The hunt tries p at these relative distances to either side of a level.
_BESIDE = np.array([2e-4, 2e-3, 2e-2, 0.2])
#: These df are always tried, since a result at one of them makes a simple example.
_ROUND_DFS = np.array([1, 2, 2.5, 3, 5, 10, 10.5, 30, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8])


@dataclass(frozen=True)
class Decision:
    level: float
    tried: int  #: how many inputs had a p-value within a factor of 2 of the level
    changed_at: Worst | None  #: in the range that the verdict rests on
    changed_beyond: Worst | None = None  #: outside that range


def hunt_around(evaluator: Evaluator, points: Measurement) -> Measurement:
    """Move each point to either side of each level. It keeps its df, its sign and its data."""
    scope, (t, df) = evaluator.scope, points.located
    # A published data set would no longer be one once it was moved.
    movable = np.isin(points.region_index, list(scope.sampled)) | (not scope.problem.groups)
    points = points[np.isfinite(t) & (t != 0) & np.isfinite(df) & movable]
    rows = _beside_levels(scope.problem, points.inputs, None)
    if not (scope.problem.groups and len(rows)):
        return evaluator.within(rows, scope.names)
    # Data stay in their own region, whatever their t has become.
    rows = scope.domain.precision.rounded(rows)
    region, sent = np.repeat(points.region_index, len(rows) // len(points)), scope.contains(rows)
    return evaluator.measure_by_region({i: rows[sent & (region == i)] for i in np.unique(region)})


def hunt_widely(evaluator: Evaluator, usual: Measurement) -> Measurement:
    """Do the same as `hunt_around` for points spread over the usual range, and at round df."""
    scope, (t, df) = evaluator.scope, usual.located
    quick = np.array([not scope.signed_regions[i].costly for i in usual.region_index], bool)
    plain = np.flatnonzero(np.isfinite(t) & (t != 0) & np.isfinite(df) & (quick | ~quick.any()))
    chosen = spread(plain[np.argsort(df[plain], kind="stable")], scope.problem.points // 50)
    rows, dfs = usual.inputs[chosen], None
    if scope.problem.vectorised and len(rows):
        rows = np.concatenate([rows, np.resize(rows, (len(_ROUND_DFS), rows.shape[1]))])
        dfs = np.concatenate([df[chosen], _ROUND_DFS])
    return evaluator.within(_beside_levels(scope.problem, rows, dfs), scope.usual)


def _beside_levels(problem: Problem, rows: Array, df: Array | None) -> Array:
    levels = np.outer(problem.levels, 1 + np.append(_BESIDE, -_BESIDE)).ravel()
    # A one-sided test has the whole of its level in one tail.
    levels = levels * (2 if problem.groups and problem.side else 1)
    if not len(rows := np.repeat(rows, len(levels), axis=0)):
        return rows
    dfs = problem.locate(rows)[1] if df is None else np.repeat(df, len(levels))
    t = oracle.critical_value(np.resize(levels, len(rows)), dfs)
    return problem.with_statistic(rows, t, None if df is None else dfs)


def _significance(points: Measurement) -> Significance:
    return points.problem.significance(points.inputs, points.errors.value)


def margins(points: Measurement, level: float) -> Array:
    """How clearly each answer changes the decision at this level; 0 if it does not change it.

    The margin is the distance of the true p from the level, in its log, up to 1.
    """
    said = _significance(points)
    claimed, true = said.claimed - np.log(level), said.true - np.log(level)
    # An answer that is at the level itself, to within rounding, counts as having crossed it.
    crossed = (np.sign(true) * claimed <= 1e-12) & (np.abs(true) > TOO_CLOSE)
    # A NaN is not below any level, so it loses a significant result. That gets a small margin,
    # since a wrong number misleads more.
    below = -np.fmin(true, claimed)
    lost = np.isnan(points.errors.value) & (below > TOO_CLOSE)
    margin = np.where(lost, np.fmin(below, 1 / below) / 10, np.minimum(np.abs(true), 1))
    return np.where((crossed | lost) & faulty(points), margin, 0)


def _changes(level: float, margin: float, others: Measurement) -> Mask:
    return margins(others, level) >= max(margin / 5, TOO_CLOSE)


def clearest_change(
    points: Measurement, level: float, within: Sequence[str]
) -> Counterexample | None:
    """The point whose answer changes the decision most clearly, if any does."""
    if not (each := margins(points, level)).any():
        return None
    # A small tail shows it more plainly than a number near 1 does.
    i = int((each + (each > 0) * _significance(points).direct).argmax())
    return Counterexample(points[[i]], partial(_changes, level, each[i]), within)


def tried(usual: Measurement, level: float) -> int:
    said = _significance(usual)
    return int(np.count_nonzero(np.fmin(*np.abs(np.array(said[:2]) - np.log(level))) < np.log(2)))
