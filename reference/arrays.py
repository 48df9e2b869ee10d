"""Converts a user's numbers, lists and arrays to the arrays of doubles that pvbench works with."""

import numbers
import reprlib
from collections import deque
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pvbench.reference.input_error import InputError

Array: TypeAlias = NDArray[np.float64]

_LISTS = (list, tuple, deque)
_REALS = (numbers.Real, Decimal, np.bool_)


def real_array(values: Any, name: str) -> Array:
    """Real numbers of any type as doubles. Masked entries, None and pandas' NA become NaN."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    try:
        plain, mask = unmasked(values)
        array = np.asarray(plain)
        if array.dtype.kind == "O":
            array = np.array([_real(value) for value in array.flat]).reshape(array.shape)
        if array.dtype.kind in "fiub":
            doubles = array.astype(np.float64, copy=False)
            return doubles if mask is None else np.where(mask, np.nan, doubles)
    except (TypeError, ValueError, OverflowError):
        pass
    if hasattr(values, "toarray"):
        raise InputError(f"{name} is a sparse matrix: pass {name}.toarray(), in which zeros count")
    raise InputError(f"{name} must hold real numbers, not {reprlib.repr(values)}")


def unmasked(values: Any) -> tuple[Any, Any]:
    """The plain values, and their mask (None if nothing is masked).

    NumPy itself would drop the masks of arrays that are inside a list.
    """
    if values is np.ma.masked:
        return None, True
    if isinstance(values, np.ma.MaskedArray):
        return values.data, np.ma.getmaskarray(values)
    if isinstance(values, _LISTS) and any(
        issubclass(kind, (*_LISTS, np.ma.MaskedArray)) for kind in set(map(type, values))
    ):
        parts = [unmasked(part) for part in values]
        if any(mask is not None for _, mask in parts):
            masks = [np.zeros(np.shape(one), bool) if mask is None else mask for one, mask in parts]
            return [one for one, _ in parts], masks
    return values, None


def is_missing(value: Any) -> bool:
    return value is None or type(value).__name__ in ("NAType", "MaskedConstant")


def _real(value: Any) -> float:
    if is_missing(value):
        return np.nan
    # NumPy counts its durations among the integers.
    if not isinstance(value, np.timedelta64) and isinstance(value, _REALS):
        return float(value)
    raise TypeError


def with_df(values: Any, df: Any, name: str) -> tuple[Array, Array, tuple[int, ...]]:
    """Check t (or alpha) and df, and broadcast them. Returns both flattened, and their shape."""
    first, second = real_array(values, name), real_array(df, "df")
    if np.count_nonzero(second <= 0):
        raise InputError(f"df must be greater than 0, not {float(second[second <= 0][0])!r}")
    shape = first.shape
    if second.ndim and second.shape != shape:
        try:
            shape = np.broadcast_shapes(shape, second.shape)
        except ValueError:
            raise InputError(
                f"{name} of shape {shape} and df of shape {second.shape} do not broadcast"
            ) from None
    return flattened(first, shape), flattened(second, shape), shape


def flattened(array: Array, shape: tuple[int, ...]) -> Array:
    """The array broadcast to `shape`, as a flat, contiguous and read-only array.

    Numba compiles a kernel again for each layout of array, so kernels are always given this one.
    """
    if array.shape != shape or not array.flags.aligned:
        array, given = np.empty(shape, array.dtype), array
        array[...] = given
    flat = array.ravel()
    flat.setflags(write=False)
    return flat
