"""Whether an error could put a p-value on the wrong side of a significance level."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import Measurement
from pvbench.harness.sampling.scope import Evaluator
from pvbench.harness.worst import Worst
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reports.audit.causes.symptoms import Symptoms, spread_over
from pvbench.reports.audit.shrinking import Counterexample

LEVELS = (0.05, 5e-8)
#: Any error at all changes a decision for a p close enough to the level. This close does not count.
TOO_CLOSE = 1e-4
_BESIDE = np.array([2e-4, 2e-3, 2e-2, 0.2])
_ROUND_DFS = np.array([1, 2, 2.5, 3, 5, 10, 10.5, 30, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8])


@dataclass(frozen=True)
class Decision:
    level: float
    tried: int  #: the inputs with a p-value within a factor of 2 of it
    changed_at: Worst | None


def near_levels(evaluator: Evaluator, usual: Measurement) -> Measurement:
    """Points to either side of each level, at many df and both signs of t."""
    scope = evaluator.scope
    t, df = usual.located
    usual = usual[np.isfinite(t) & (t != 0) & np.isfinite(df)]
    bases = spread_over(Symptoms(usual), scope.problem.points // 50).measured
    rows, dfs = bases.inputs, bases.located[1]
    if scope.problem.vectorised and len(rows):
        rows = np.concatenate([rows, np.resize(rows, (len(_ROUND_DFS), rows.shape[1]))])
        dfs = np.concatenate([dfs, _ROUND_DFS])
    levels = np.outer(LEVELS, np.concatenate([1 + _BESIDE, 1 - _BESIDE])).reshape(-1)
    dfs, rows = np.repeat(dfs, len(levels)), np.repeat(rows, len(levels), axis=0)
    t = oracle.critical_value(np.resize(levels, len(rows)), dfs)
    moved = scope.problem.with_statistic(rows, t, dfs if scope.problem.vectorised else None)
    return evaluator.within(moved, scope.usual)


def _margin(measured: Measurement, level: float) -> Array:
    """How far the true p is from the level, in its log, where the claim is on the other side."""
    said = measured.problem.significance(measured.inputs, measured.errors.value)
    claimed, true = said.claimed - np.log(level), said.true - np.log(level)
    # A well-rounded number near 1 can be too coarse to hold the level, and that is no error.
    crossed = (np.sign(true) * claimed <= 1e-12) & (said.direct | Symptoms(measured).faulty)
    margin = np.where(crossed & (np.abs(true) > TOO_CLOSE), np.minimum(np.abs(true), 1), 0)
    # A NaN is not below any level, so it loses a result that is.
    below = np.log(level / measured.pvalue)
    lost = np.isnan(measured.errors.value) & (below > TOO_CLOSE) & (below < 1)
    return np.where(lost, below / 10, margin)


def _changes(level: float, margin: float, others: Measurement) -> Mask:
    return _margin(others, level) >= max(margin / 5, TOO_CLOSE)


def counterexamples(usual: Measurement, within: list[str]) -> dict[float, Counterexample]:
    """For each level at which a decision changes, the clearest case."""
    found = {}
    for level in usual.problem.levels:
        if (margins := _margin(usual, level)).any():
            # A small tail shows it more plainly than a number near 1 does.
            i = int((margins + (margins > 0) * Symptoms(usual).claim.direct).argmax())
            found[level] = Counterexample(usual[[i]], partial(_changes, level, margins[i]), within)
    return found


def tried(usual: Measurement, level: float) -> int:
    return int(np.count_nonzero(np.abs(np.log2(usual.pvalue / level)) < 1))
