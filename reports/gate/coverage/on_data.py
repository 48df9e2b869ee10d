"""The moments and the whole test on the data of the eight sets, as entries for the gate.

Their specs hold a slash, which the name of a method cannot.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import mpmath
import numpy as np

from pvbench.harness.problems.raw_data import PROBLEMS
from pvbench.harness.r_sets import DataEntry
from pvbench.harness.targets.base import OurTarget
from pvbench.methods import Moments
from pvbench.methods.precise.method import Precise
from pvbench.methods.user_code import blaming_if_plugin
from pvbench.reference.arrays import Array
from pvbench.reference.error import Status, Truth
from pvbench.reference.exact import Big, to_big, working_bits
from pvbench.reference.r_sets import r_sets
from pvbench.reference.statistic import exact_moments

#: The data are also taken in other orders, which change the rounding and not the truth.
_ORDERS = 6


def moments_entries(kinds: Sequence[Moments]) -> Iterator[DataEntry]:
    """The mean and the sd of each of a set's two samples, such as `moments/welford/sd-x`."""
    for data in r_sets():
        for name, values in zip("xy", data.doubles(), strict=True):
            exact = exact_moments(values)
            with working_bits(160) as context:
                truths = {"mean": to_big(context, exact.mean), "sd": exact.sd()}
            for kind in kinds:
                with blaming_if_plugin(kind), np.errstate(all="ignore"):
                    found = [kind.mean_and_sd(np.roll(values, k)) for k in range(_ORDERS)]
                    columns = np.array(found, float).T
                for (what, truth), column in zip(truths.items(), columns, strict=True):
                    yield _entry(f"moments/{kind.spec}/{what}-{name}", data.number, column, truth)


def ttest_entries(our_target: OurTarget) -> Iterator[DataEntry]:
    """The p-value of `pvbench.ttest` in each design, such as `ttest/welch`."""
    for problem in PROBLEMS:
        target = our_target(Precise(), problem)
        for data in r_sets():
            row = problem.row_of(*map(np.array, data.doubles()))
            samples = problem.arguments(row, target.domain)
            turned = (map(partial(np.roll, shift=k), samples) for k in range(_ORDERS))
            values = target.ask(np.array([problem.row_of(*pair) for pair in turned])).value
            yield _entry(f"ttest/{problem.name}", data.number, values, problem.exact(row[None])[0])


def _entry(spec: str, number: int, values: Array, truth: Big) -> DataEntry:
    """The first of the values is from the data in their published order."""
    errors = Truth.of([truth] * len(values)).errors(values)
    signed_ulps = np.copysign(errors.size, errors.signed)[~errors.failed]
    return DataEntry(
        spec=spec,
        set=number,
        value=float(values[0]),
        error=float(errors.signed[0]),
        ulps=float(errors.ulps[0]),
        noise_ulps=float(np.ptp(signed_ulps) / 2) if len(signed_ulps) else 0.0,
        total_error=float(errors.signed[0]),
        work=0,
        status=str(Status(errors.status[0])),
        truth=str(mpmath.nstr(truth, 20)),
    )
