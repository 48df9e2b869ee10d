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
from pvbench.reports.audit.causes.residuals import harm

_ROUNDS = 12
#: The share of the worst error that a plainer input must keep.
KEPT_SHARE = 0.3
#: And how many times the condition number it may have.
_MORE_SENSITIVE = 100


class Counterexample(NamedTuple):
    point: Measurement
    shows: Callable[[Measurement], Mask]  #: which other points would serve as well
    within: Sequence[str]  #: the regions that it must stay in


def shrink(evaluator: Evaluator, counterexamples: Sequence[Counterexample]) -> list[Measurement]:
    """All counterexamples take each step together, since a command is slow to start."""
    scope, best = evaluator.scope, [one.point.inputs[0] for one in counterexamples]
    active = list(range(len(counterexamples)))
    # The hunt for a changed decision can give data a t beyond their region's. Nothing simpler would
    # be in that region either, so such data are not held to it.
    within = [
        one.within
        if scope.problem.vectorised or scope.contains(one.point.inputs, one.within)
        else ()
        for one in counterexamples
    ]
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
            if len(rows) and len(rows := rows[scope.contains(rows, within[i])]):
                tries[i] = rows
        if not tries:
            break
        found, active = evaluator.measure_by_region(tries, exact=not scope.problem.vectorised), []
        found = found[~evaluator.stalled(found)]
        for i in tries:
            own = found[found.region_index == i]
            if len(own) and (serves := counterexamples[i].shows(own)).any():
                best[i] = own.inputs[serves.argmax()]
                active.append(i)
    if not counterexamples:
        return []
    final = evaluator.measure_by_region(dict(enumerate(row[None] for row in best)))
    return [
        replace(final[final.region_index == i], region_index=one.point.region_index)
        if i in final.region_index
        else one.point
        for i, one in enumerate(counterexamples)
    ]


def as_wrong(point: Measurement) -> Callable[[Measurement], Mask]:
    """The point's own kind of failure, or an answer, that keeps enough of its error."""
    failed, size = point.errors.failed[0], harm(point)[0]

    def shows(others: Measurement) -> Mask:
        if failed:
            same = others.errors.status == point.errors.status[0]
            return np.asarray(same & (harm(others) >= KEPT_SHARE * size))
        # Plain data can cancel exactly, and that error would be no longer the target's.
        steady = others.condition <= _MORE_SENSITIVE * (1 + point.condition[0])
        return np.asarray(~others.errors.failed & (harm(others) >= KEPT_SHARE * size) & steady)

    return shows
