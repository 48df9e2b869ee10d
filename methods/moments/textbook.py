"""The variance as Σd² − (Σd)²/n. It loses the square of the offset-to-spread ratio."""

import math
from dataclasses import dataclass

from pvbench.methods.moments.base import Moments
from pvbench.reference.arrays import Array


@dataclass(frozen=True)
class Textbook(Moments):
    """One pass: the sum and the sum of squares."""

    name = "textbook"

    def mean_and_sd(self, values: Array) -> tuple[float, float]:
        n, total, squares = len(values), 0.0, 0.0
        for value in values.tolist():
            total += value
            squares += value * value
        variance = (squares - total * total / n) / (n - 1)
        return total / n, math.sqrt(variance) if variance >= 0 else math.nan
