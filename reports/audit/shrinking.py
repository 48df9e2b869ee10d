"""Shrinking: the simplest input that still shows what a counterexample shows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import stacked
from pvbench.harness.problems.simplicity import complexity
from pvbench.harness.sampling.scope import Evaluator
from pvbench.reference.error import Mask

_ROUNDS = 12
#: The share of the worst error that a plainer input must keep.
_KEPT_SHARE = 0.3


class Counterexample(NamedTuple):
    point: Measurement
    shows: Callable[[Measurement], Mask]  #: which other points would serve as well
    within: Sequence[str]  #: the regions that it must stay in


def shrink(evaluator: Evaluator, counterexamples: Sequence[Counterexample]) -> list[Measurement]:
    """All counterexamples take each step together, since a command is slow to start."""
    scope, best = (
        evaluator.scope,
        [counterexample.point.inputs[0] for counterexample in counterexamples],
    )
    active = list(range(len(counterexamples)))
    for _ in range(_ROUNDS):
        tries = {}
        for i in active:
            rows = scope.domain.precision.rounded(
                stacked([best[i], *scope.problem.simpler(best[i])])
            )
            complexities = np.array(list(map(complexity, rows)))
            ranked = np.argsort(complexities, kind="stable")[
                : np.count_nonzero(complexities < complexities[0] - 1e-9)
            ]
            rows = rows[list({rows[k].tobytes(): k for k in ranked}.values())]
            if len(rows) and len(rows := rows[scope.contains(rows, counterexamples[i].within)]):
                tries[i] = rows
        if not tries:
            break
        found, active = evaluator.measure_by_region(tries, exact=not scope.problem.vectorised), []
        for i, rows in tries.items():
            if (serves := counterexamples[i].shows(found[found.region_index == i])).any():
                best[i] = rows[serves.argmax()]
                active.append(i)
    if not counterexamples:
        return []
    final = evaluator.measure_by_region(dict(enumerate(row[None] for row in best)))
    return [
        replace(final[[i]], region_index=counterexample.point.region_index)
        for i, counterexample in enumerate(counterexamples)
    ]


def as_wrong(point: Measurement) -> Callable[[Measurement], Mask]:
    """A failure as the point is one, or an answer that keeps enough of its error."""
    failed, size = point.errors.failed[0], min(float(np.abs(point.errors.signed[0])), 1)

    def shows(others: Measurement) -> Mask:
        if failed:
            return np.asarray(
                (others.errors.status == point.errors.status[0])
                & (others.marginal == point.marginal[0])
            )
        return ~others.errors.failed & (np.abs(others.errors.signed) >= _KEPT_SHARE * size)

    return shows
