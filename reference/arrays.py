"""The array type used throughout, and the one conversion to it."""

import numbers
import reprlib
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


def real_array(values: Any, name: str) -> Array:
    """Real numbers of any type as doubles. Masked entries, None and pandas' NA become NaN."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, real_array(values.data, name))
    try:
        array = np.asarray(values)
        if array.dtype.kind in "fiub":
            return array.astype(np.float64, copy=False)
        if array.dtype.kind == "O":
            return np.array([_real(value) for value in array.flat]).reshape(array.shape)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} must hold real numbers, not {reprlib.repr(values)}")


def _real(value: Any) -> float:
    if value is None or type(value).__name__ == "NAType":
        return np.nan
    if isinstance(value, numbers.Real | Decimal | np.bool_):
        return float(value)
    raise TypeError


def with_df(values: Any, df: Any, name: str) -> tuple[Array, Array, tuple[int, ...]]:
    """An argument and df, checked, broadcast and flattened; and the shape that they had."""
    first, second = real_array(values, name), real_array(df, "df")
    if (bad := second <= 0).any():
        raise ValueError(f"df must be greater than 0, not {float(second[bad][0])!r}")
    try:
        shape = np.broadcast_shapes(first.shape, second.shape)
    except ValueError:
        raise ValueError(
            f"{name} of shape {first.shape} and df of shape {second.shape} do not broadcast"
        ) from None
    return flattened(first, shape), flattened(second, shape), shape


def flattened(array: Array, shape: tuple[int, ...]) -> Array:
    """One layout, contiguous and read-only, so that a kernel is compiled only once."""
    flat = np.require(np.broadcast_to(array, shape), requirements=["C", "A"]).reshape(-1)
    flat.flags.writeable = False
    return flat
