"""The plainest input that still shows what a measured point shows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pvbench.harness.measurement import Measured
from pvbench.harness.problems.base import stacked
from pvbench.harness.problems.simplicity import clutter
from pvbench.harness.sampling.scope import Bench
from pvbench.reference.error import Mask

_ROUNDS = 12
#: The share of the worst error that a plainer input must keep.
_KEPT_SHARE = 0.3


class Exhibit(NamedTuple):
    point: Measured
    shows: Callable[[Measured], Mask]  #: which other points would serve as well
    within: Sequence[str]  #: the regions that it must stay in


def plainest(bench: Bench, exhibits: Sequence[Exhibit]) -> list[Measured]:
    """All exhibits take each step together, since a command is slow to start."""
    scope, best = bench.scope, [exhibit.point.inputs[0] for exhibit in exhibits]
    active = list(range(len(exhibits)))
    for _ in range(_ROUNDS):
        tries = {}
        for i in active:
            rows = scope.domain.precision.rounded(stacked([best[i], *scope.kind.simpler(best[i])]))
            clutters = np.array(list(map(clutter, rows)))
            ranked = np.argsort(clutters, kind="stable")[
                : np.count_nonzero(clutters < clutters[0] - 1e-9)
            ]
            rows = rows[list({rows[k].tobytes(): k for k in ranked}.values())]
            if len(rows) and len(rows := rows[scope.contains(rows, exhibits[i].within)]):
                tries[i] = rows
        if not tries:
            break
        found, active = bench.by_area(tries, exact=not scope.kind.vectorised), []
        for i, rows in tries.items():
            if (serves := exhibits[i].shows(found[found.area == i])).any():
                best[i] = rows[serves.argmax()]
                active.append(i)
    if not exhibits:
        return []
    final = bench.by_area(dict(enumerate(row[None] for row in best)))
    return [replace(final[[i]], area=exhibit.point.area) for i, exhibit in enumerate(exhibits)]


def as_wrong(point: Measured) -> Callable[[Measured], Mask]:
    """A failure as the point is one, or an answer that keeps enough of its error."""
    failed, size = point.errors.failed[0], min(float(np.abs(point.errors.signed[0])), 1)

    def shows(others: Measured) -> Mask:
        if failed:
            return np.asarray(
                (others.errors.status == point.errors.status[0])
                & (others.marginal == point.marginal[0])
            )
        return ~others.errors.failed & (np.abs(others.errors.signed) >= _KEPT_SHARE * size)

    return shows
