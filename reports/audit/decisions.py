"""Whether an error could put a p-value on the wrong side of a significance level."""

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

#: Any error at all changes a decision for a p close enough to the level. This close does not count.
TOO_CLOSE = 1e-4
#: The hunt tries p at these relative distances to either side of a level.
_BESIDE = np.array([2e-4, 2e-3, 2e-2, 0.2])
_ROUND_DFS = np.array([1, 2, 2.5, 3, 5, 10, 10.5, 30, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8])


@dataclass(frozen=True)
class Decision:
    level: float
    tried: int  #: the inputs with a p-value within a factor of 2 of it
    changed_at: Worst | None  #: in the range that the verdict rests on
    changed_beyond: Worst | None = None  #: outside that range


def hunt_around(evaluator: Evaluator, points: Measurement) -> Measurement:
    """Each point with its df, its sign and its data's shape, moved to either side of each level."""
    scope, (t, df) = evaluator.scope, points.located
    # A published data set would no longer be one once it was moved.
    movable = np.isin(points.region_index, list(scope.sampled)) | (not scope.problem.groups)
    points = points[np.isfinite(t) & (t != 0) & np.isfinite(df) & movable]
    rows = _beside_levels(scope.problem, points.inputs, None)
    if not (scope.problem.groups and len(rows)):
        return evaluator.within(rows, scope.names)
    # Data stay of their own kind, whatever their t is.
    rows = scope.domain.precision.rounded(rows)
    region, sent = np.repeat(points.region_index, len(rows) // len(points)), scope.contains(rows)
    return evaluator.measure_by_region({i: rows[sent & (region == i)] for i in np.unique(region)})


def hunt_widely(evaluator: Evaluator, usual: Measurement) -> Measurement:
    """The same for points spread over the usual range, and for some round df."""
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


def _margin(points: Measurement, level: float) -> Array:
    """How far the true p is from the level, in its log, where the answer is on the other side."""
    said = _significance(points)
    claimed, true = said.claimed - np.log(level), said.true - np.log(level)
    # Without a fault, the two differ only by what the rounding of the inputs or the answer does.
    crossed = (np.sign(true) * claimed <= 1e-12) & (np.abs(true) > TOO_CLOSE)
    # A NaN is not below any level, so it loses a result that is.
    below = -np.fmin(true, claimed)
    lost = np.isnan(points.errors.value) & (below > TOO_CLOSE)
    margin = np.where(lost, np.fmin(below, 1 / below) / 10, np.minimum(np.abs(true), 1))
    return np.where((crossed | lost) & faulty(points), margin, 0)


def _changes(level: float, margin: float, others: Measurement) -> Mask:
    return _margin(others, level) >= max(margin / 5, TOO_CLOSE)


def clearest_change(
    points: Measurement, level: float, within: Sequence[str]
) -> Counterexample | None:
    if not (margins := _margin(points, level)).any():
        return None
    # A small tail shows it more plainly than a number near 1 does.
    i = int((margins + (margins > 0) * _significance(points).direct).argmax())
    return Counterexample(points[[i]], partial(_changes, level, margins[i]), within)


def tried(usual: Measurement, level: float) -> int:
    said = _significance(usual)
    return int(np.count_nonzero(np.fmin(*np.abs(np.array(said[:2]) - np.log(level))) < np.log(2)))
