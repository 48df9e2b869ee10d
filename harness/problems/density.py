"""The problem f(t, df) of computing the density of the t distribution."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.problems.base import Answer, Invariant, Significance
from pvbench.harness.problems.tails import Tail, both_sides
from pvbench.reference.arrays import Array
from pvbench.reference.error import Truth
from pvbench.reference.exact import DIGITS, Big, bits_for, working_bits

#: The reference computes t times the density, which is then divided by t. To avoid dividing by 0,
#: the smallest positive double is used in place of t = 0.
_LEAST_T = math.ulp(0.0)


@dataclass(frozen=True, kw_only=True)
class Density(Tail):
    """The density. It inherits its inputs and regions from the tail probabilities."""

    answer: Answer = Answer.DENSITY

    narrowing: ClassVar[float] = 0.04

    @property
    def levels(self) -> tuple[float, ...]:
        return ()

    def exact(self, rows: Array, digits: int = DIGITS) -> list[Big]:
        bits, values = bits_for(digits), []
        with working_bits(bits + 10) as context:
            for t, df in rows.tolist():
                size = max(abs(t), _LEAST_T)
                values.append(context.convert(both_sides(size, df, bits)[2]) / 2 / size)
        return values

    def estimate(self, rows: Array) -> Truth:
        return Truth.near(oracle.checked_density(rows[:, 0], rows[:, 1]))

    def condition(self, rows: Array) -> Array:
        return np.asarray(np.abs(oracle.density_slopes(rows[:, 0], rows[:, 1])).sum(axis=0))

    def bounds(self, rows: Array) -> tuple[Array | float, Array | float]:
        return 0.0, np.inf

    def significance(self, rows: Array, value: Array) -> Significance:
        """Treat the density as if it were a p-value.

        A density decides no test, but it contains the same ratio of gamma functions as a p-value.
        """
        return Significance(np.log(value), np.log(self.estimate(rows).nearest), value == value)

    def lookalikes(self, rows: Array) -> dict[str, Array]:
        return {"the log of the density": np.log(self.estimate(rows).nearest)}

    def invariants(self) -> list[Invariant]:
        symmetric, monotone = super().invariants()
        # Near t = 0 the density is so flat that rounding decides which of two neighbouring values
        # is higher. So the check of monotonicity must allow for rounding.
        return [symmetric, Invariant(monotone.name, monotone.partner, monotone.excess, True)]


PROBLEMS = (Density(name="pdf"),)
