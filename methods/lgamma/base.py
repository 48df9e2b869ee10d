"""The base class of lgammas. An lgamma is a way to compute ln Γ, the log of the gamma function."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from pvbench.methods.base import or_nan
from pvbench.methods.parameters import Component, Parameter
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask


@dataclass(frozen=True)
class LogGamma(Component):
    """ln Γ(z) for z > 0. Define `value` for one argument, or `values` for an array."""

    family: ClassVar[str] = "lgamma"

    def value(self, z: float) -> float:
        raise NotImplementedError(f"{self.name} defines neither value nor values")

    def values(self, z: Array) -> Array:
        return np.array([or_nan(self.value, one) for one in z.tolist()], dtype=np.float64)

    def over_cap(self, z: Array) -> Mask:
        """Which arguments get NaN at once, because they need more work than a cap allows."""
        return np.zeros(len(z), np.bool_)

    def log_beta(self, a: Array) -> Array:
        """ln B(a, ½) = ln Γ(a) + ln Γ(½) − ln Γ(a + ½). Most digits cancel when a is large."""
        with np.errstate(all="ignore"):
            values = self.values(np.concatenate([a, a + 0.5, [0.5]]))
            return np.asarray(values[: len(a)] + values[-1] - values[len(a) : -1])


@dataclass(frozen=True)
class FunctionLogGamma(LogGamma):
    """A plain Python function of z, such as `math.lgamma`, in the place of an lgamma."""

    doubles_only = "is a plain function, which works in doubles"
    function: Callable[[float], Any] = field(hash=False)
    name: str  # type: ignore[misc]  # Here each instance has its own name.

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        return {}

    def is_built_in(self) -> bool:
        return False

    def value(self, z: float) -> float:
        return float(self.function(z))
