"""The moments and the whole test on the data of the eight sets, as entries for the gate.

Their specs hold a slash, which the name of a method cannot.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import mpmath
import numpy as np

from pvbench.harness.measurement import measure
from pvbench.harness.problems.moments import MEAN, SD
from pvbench.harness.problems.raw_data import PROBLEMS
from pvbench.harness.r_sets import DataEntry
from pvbench.harness.targets.base import OurTarget, Target
from pvbench.harness.targets.components import MomentsTarget
from pvbench.methods import Moments
from pvbench.methods.precise.method import Precise
from pvbench.reference.arrays import Array
from pvbench.reference.error import Status, Truth
from pvbench.reference.r_sets import r_sets

#: The data are also taken in other orders, which change the rounding and not the truth.
_ORDERS = 6


def moments_entries(kinds: Sequence[Moments]) -> Iterator[DataEntry]:
    """The mean and the sd of each of a set's two samples, such as `moments/welford/sd-x`."""
    for data in r_sets():
        for name, values in zip("xy", data.doubles(), strict=True):
            rows = np.array([np.roll(values, k) for k in range(_ORDERS)])
            for kind, problem in product(kinds, (MEAN, SD)):
                target = MomentsTarget(name=kind.spec, moments=kind, problem=problem)
                yield _entry(
                    f"moments/{kind.spec}/{problem.name}-{name}", data.number, target, rows
                )


def ttest_entries(our_target: OurTarget) -> Iterator[DataEntry]:
    """The p-value of `pvbench.ttest` in each design, such as `ttest/welch`."""
    for problem in PROBLEMS:
        target = our_target(Precise(), problem)
        for data in r_sets():
            row = problem.row_of(*map(np.array, data.doubles()))
            samples = problem.arguments(row, target.domain)
            turned = (map(partial(np.roll, shift=k), samples) for k in range(_ORDERS))
            rows = np.array([problem.row_of(*pair) for pair in turned])
            yield _entry(f"ttest/{problem.name}", data.number, target, rows)


def _entry(spec: str, number: int, target: Target, rows: Array) -> DataEntry:
    """The first row has the data in their published order, and the other rows in other orders."""
    (truth,) = target.problem.exact(rows[:1])
    errors = measure(target, rows, Truth.of([truth])[[0] * len(rows)]).errors
    signed_ulps = np.copysign(errors.size, errors.signed)[~errors.failed]
    return DataEntry(
        spec=spec,
        set=number,
        value=float(errors.value[0]),
        error=float(errors.signed[0]),
        ulps=float(errors.ulps[0]),
        noise_ulps=float(np.ptp(signed_ulps) / 2) if len(signed_ulps) else 0.0,
        total_error=float(errors.signed[0]),
        work=0,
        status=str(Status(errors.status[0])),
        truth=str(mpmath.nstr(truth, 20)),
    )
