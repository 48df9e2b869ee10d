"""The base class of the ways to compute a sample's mean and standard deviation."""

from dataclasses import dataclass
from typing import ClassVar

from pvbench.methods.parameters import Component
from pvbench.reference.arrays import Array


@dataclass(frozen=True)
class Moments(Component):
    """The mean and the sample standard deviation of two or more finite values."""

    family: ClassVar[str] = "moments"

    def mean_and_sd(self, values: Array) -> tuple[float, float]:
        raise NotImplementedError(f"{self.name} does not define mean_and_sd")
