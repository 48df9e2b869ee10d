"""Machine operations that formulas use. Each body here is what the operation does in Python."""

import struct
from typing import Any, TypeVar

import gmpy2
import numpy as np

from pvbench.methods.compiling.helpers import formula
from pvbench.methods.compiling.interpreter import C_NAMES

_Value = TypeVar("_Value")
_DOUBLE, _SIGNED, _UNSIGNED = map(struct.Struct, "dqQ")


@formula
def fma(a: float, b: float, c: float) -> float:
    """a·b + c, rounded once. A CPU without the instruction gets the C library's function."""
    return float(gmpy2.ieee(64).fma(a, b, c))


@formula
def bits_of(value: float) -> int:
    """The double's 64 bits, as a signed integer."""
    return int(_SIGNED.unpack(_DOUBLE.pack(value))[0])


@formula
def from_bits(bits: int) -> float:
    """The double that has an integer's low 64 bits."""
    return np.float64(_DOUBLE.unpack(_UNSIGNED.pack(int(bits) % 2**64))[0])


@formula
def where(condition: Any, chosen: _Value, other: _Value) -> _Value:
    """A choice without a branch: both values have been computed. They may be tuples."""
    return chosen if condition else other


C_NAMES[fma] = "fma"
