"""Elementary functions from IEEE arithmetic alone, so that they give the same bits everywhere.

They are used to place sampled points, and are good to about 14 digits. Do not change them:
stored baselines depend on every bit.
"""

from functools import cache

import numpy as np

from pvbench.reference.arrays import Array
from pvbench.reference.exact import working_bits

_LN2 = 0.6931471805599453


def exp2(power: Array) -> Array:
    whole = np.rint(power)
    rest, total = (power - whole) * _LN2, np.ones_like(power)
    for k in range(16, 0, -1):
        total = 1 + total * rest / k
    return np.ldexp(total, whole.astype(np.int32))


def exp(x: Array) -> Array:
    return exp2(np.maximum(x / _LN2, -2000))


def expm1(x: Array) -> Array:
    return np.where(np.abs(x) < 1e-4, x * (1 + x / 2 * (1 + x / 3)), exp(x) - 1)


def log(x: Array) -> Array:
    mantissa, exponent = np.frexp(x)
    return np.asarray(exponent * _LN2 + _twice_atanh((mantissa - 1) / (mantissa + 1)))


def log1p(x: Array) -> Array:
    return np.where(x < 1, _twice_atanh(x / (2 + x)), log(1 + x))


def _twice_atanh(z: Array) -> Array:
    """For |z| ≤ 1/3."""
    total = np.zeros_like(z)
    for k in range(29, 0, -2):
        total = 1 / k + total * z * z
    return 2 * z * total


@cache
def _log2(value: float) -> float:
    with working_bits(80) as context:
        return float(context.log(value, 2))


def log_uniform(u: Array, low: float, high: float) -> Array:
    """From `low` at u = 0 to `high` at u = 1, evenly in the logarithm."""
    start, end = _log2(low), _log2(high)
    with np.errstate(over="ignore"):
        inside = np.clip(exp2(start + u * (end - start)), low, high)
    return np.where(u <= 0, low, np.where(u >= 1, high, inside))
