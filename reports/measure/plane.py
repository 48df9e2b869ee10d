"""Error over the (df, t) plane, and along a line through it in each direction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvbench.methods import Method
from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS, Errors
from pvbench.reference.regions import Points, log_uniform
from pvbench.reports.measure.conditioning import condition_numbers
from pvbench.reports.measure.stages import Curves
from pvbench.reports.measure.tally import Sample

#: The plane's extent, in decades.
DF_DECADES, T_DECADES = (-3, 18), (-9, 6)
_LINE_DF, _LINE_T = 100.0, 3.0


@dataclass(frozen=True)
class Map:
    """Cells in rows of t and columns of df, each judged by its centre."""

    name: str
    digits: Array
    failed: NDArray[np.bool_]
    underflows: NDArray[np.bool_]  #: the true p is below the normal doubles


@dataclass(frozen=True)
class Line:
    variable: str
    held: str
    curves: Curves
    condition: Array  #: the sum of the condition numbers in t and df


def _centres(decades: tuple[int, int], count: int) -> Array:
    return log_uniform((np.arange(count) + 0.5) / count, *(10.0**end for end in decades))


class Plane:
    def __init__(self, cells_a_decade: int) -> None:
        t, df = (
            _centres(ends, (ends[1] - ends[0]) * cells)
            for ends, cells in ((T_DECADES, cells_a_decade + 1), (DF_DECADES, cells_a_decade))
        )
        self._shape = len(t), len(df)
        self.sample = Sample(Points(np.repeat(t, len(df)), np.tile(df, len(t))))

    def map_of(self, name: str, errors: Errors) -> Map:
        digits = -np.log10(np.clip(errors.relative, 10**-MAX_DIGITS, 1))
        underflows = self.sample.truth.nearest < np.finfo(float).tiny
        shape = self._shape
        return Map(
            name, digits.reshape(shape), errors.failed.reshape(shape), underflows.reshape(shape)
        )


def lines(methods: Sequence[Method], size: int) -> tuple[Line, Line]:
    t = log_uniform(np.linspace(0, 1, size), 1e-9, 5e3)
    df = _centres(DF_DECADES, size)
    return (
        _line(methods, Points(t, np.full(size, _LINE_DF)), "t", f"df = {_LINE_DF:g}"),
        _line(methods, Points(np.full(size, _LINE_T), df), "df", f"t = {_LINE_T:g}"),
    )


def _line(methods: Sequence[Method], points: Points, variable: str, held: str) -> Line:
    sample = Sample(points)
    errors = {method.spec: sample.measure(method)[0].relative for method in methods}
    in_t, in_df = condition_numbers(points)
    return Line(variable, held, Curves(getattr(points, variable), errors), in_t + in_df)
