"""Error along a line through the (df, t) plane, in each direction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvbench.harness.measurement import ReferencePoints
from pvbench.harness.oracle import condition_numbers
from pvbench.methods import Method
from pvbench.reference.arrays import Array
from pvbench.reference.regions import Points, log_uniform
from pvbench.reports.accuracy.plane import DF_DECADES, centres
from pvbench.reports.accuracy.stages import Curves

_LINE_DF, _LINE_T = 100.0, 3.0


@dataclass(frozen=True)
class Line:
    variable: str
    held: str
    curves: Curves
    condition: Array  #: the sum of the condition numbers in t and df


def lines(methods: Sequence[Method], size: int) -> tuple[Line, Line]:
    t = log_uniform(np.linspace(0, 1, size), 1e-9, 5e3)
    df = centres(DF_DECADES, size)
    return (
        _line(methods, Points(t, np.full(size, _LINE_DF)), "t", f"df = {_LINE_DF:g}"),
        _line(methods, Points(np.full(size, _LINE_T), df), "df", f"t = {_LINE_T:g}"),
    )


def _line(methods: Sequence[Method], points: Points, variable: str, held: str) -> Line:
    sample = ReferencePoints(points)
    errors = {method.spec: sample.measure(method)[0].relative for method in methods}
    in_t, in_df = condition_numbers(points)
    return Line(variable, held, Curves(getattr(points, variable), errors), in_t + in_df)
