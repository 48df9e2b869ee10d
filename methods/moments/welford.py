"""Welford's updating (Technometrics 4, 1962). It loses the offset-to-spread ratio once."""

import math
from dataclasses import dataclass

from pvbench.methods.moments.base import Moments
from pvbench.reference.arrays import Array


@dataclass(frozen=True)
class Welford(Moments):
    """One pass, updating the mean and the squared deviations."""

    name = "welford"

    def mean_and_sd(self, values: Array) -> tuple[float, float]:
        mean = squares = 0.0
        for count, value in enumerate(values.tolist(), start=1):
            step = value - mean
            mean += step / count
            squares += step * (value - mean)
        return mean, math.sqrt(squares / (len(values) - 1))
