"""Simplifies the input of a counterexample, such as t = 2.0371 to t = 2, while it still shows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.rows import stacked
from pvbench.harness.problems.simplicity import complexity
from pvbench.harness.sampling.scope import Evaluator
from pvbench.reference.error import Mask
from pvbench.reports.audit.causes.residuals import harm

#: The most steps of simplification. Each one is a run of the target.
_ROUNDS = 12
#: A simpler input must keep this share of the error,
KEPT_SHARE = 0.3
#: and may have at most this many times the condition number.
_MORE_SENSITIVE = 100


class Counterexample(NamedTuple):
    point: Measurement
    shows: Callable[[Measurement], Mask]  #: which other points show the same thing
    within: Sequence[str]  #: the regions that it must stay in

    def also(self, condition: Callable[[Measurement], Mask]) -> "Counterexample":
        """The same counterexample, whose simpler forms must meet one more condition."""
        return self._replace(shows=lambda others: self.shows(others) & condition(others))


def shrink(evaluator: Evaluator, counterexamples: Sequence[Counterexample]) -> list[Measurement]:
    """Simplify each counterexample. They all share each run, since a command is slow to start."""
    scope, best = evaluator.scope, [one.point.inputs[0] for one in counterexamples]
    active = list(range(len(counterexamples)))
    # The hunt for a changed decision can give data a t that is outside their region. No simpler
    # data would be in that region either, so such data need not stay in it.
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
    """A test of whether other points keep enough of this one's error, and fail as it does."""
    failed, size = point.errors.failed[0], harm(point)[0]

    def shows(others: Measurement) -> Mask:
        if failed:
            same = others.errors.status == point.errors.status[0]
            return np.asarray(same & (harm(others) >= KEPT_SHARE * size))
        # Round data can cancel exactly, and the error would then be the input's doing.
        steady = others.condition <= _MORE_SENSITIVE * (1 + point.condition[0])
        return np.asarray(~others.errors.failed & (harm(others) >= KEPT_SHARE * size) & steady)

    return shows
