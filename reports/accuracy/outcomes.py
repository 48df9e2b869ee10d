"""One implementation's errors at some points, with those that it is not blamed for."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pvbench.harness.caps import stopped_by_cap
from pvbench.harness.measurement import Measurement, ReferencePoints
from pvbench.harness.targets.base import MethodTarget, Target
from pvbench.harness.tuning import misses
from pvbench.methods import Method, registry
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask


@dataclass(frozen=True, eq=False)
class Outcomes:
    errors: Array  #: relative; infinite for a failure
    misses: Array  #: the same, but for a failure that is a number, how far off that is
    outside: Mask  #: of the domain that its author meant
    stopped: Mask  #: by a cap, inside that domain

    @staticmethod
    def of(target: Target, measured: Measurement) -> "Outcomes":
        outside = stopped = np.zeros(len(measured), bool)
        if isinstance(target, MethodTarget):
            method = registry.method(target.spec)
            outside = outside_domain(method, measured.inputs)
            stopped = stopped_by_cap(method, measured) & ~outside
        return Outcomes(measured.errors.relative, misses(measured), outside, stopped)

    def __getitem__(self, chosen: Any) -> "Outcomes":
        return Outcomes(*(array[chosen] for array in vars(self).values()))

    @property
    def judged(self) -> Mask:
        return ~self.outside & ~self.stopped

    @property
    def worst(self) -> float | None:
        """The largest error among the judged points, if there are any."""
        return float(self.errors[self.judged].max()) if self.judged.any() else None


def long_columns(by_name: Mapping[str, Outcomes], at: ReferencePoints) -> dict[str, Any]:
    """For the CSV file beside a figure: a row for each implementation and point."""
    every = by_name.values()
    return {
        "method": [name for name in by_name for _ in range(len(at))],
        "t": np.tile(at.points.t, len(every)),
        "df": np.tile(at.points.df, len(every)),
        "truth": np.tile(at.truth.nearest, len(every)),
        "error": np.concatenate([one.errors for one in every]),
        "outside_domain": np.concatenate([one.outside for one in every]),
        "stopped_by_cap": np.concatenate([one.stopped for one in every]),
    }


def outside_domain(method: Method, rows: Array) -> Mask:
    with blaming_if_plugin(method), np.errstate(all="ignore"):
        inside = np.asarray(method.in_domain(np.abs(rows[:, 0]), rows[:, 1]), bool)
        return ~np.broadcast_to(inside, len(rows))


@lru_cache(maxsize=8)  # a better setting is measured to confirm it, and again to draw it
def outcomes_at(method: Method, at: ReferencePoints) -> Outcomes:
    return Outcomes.of(MethodTarget(name=method.spec, spec=method), at.of(method))
