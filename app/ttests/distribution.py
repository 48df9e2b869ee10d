"""The p-value of Student's t, its log and its inverse, computed by the method `precise`."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvbench.methods.precise import forward, inverse
from pvbench.reference.alternative import side_of
from pvbench.reference.arrays import Array, with_df
from pvbench.reference.input_error import InputError
from pvbench.ttests.labels import axes_of, warn_if_mismatched

_SCALARS = frozenset({float, int, np.float64, np.float32, np.int64, np.int32})
_DOUBLE = np.dtype(np.float64)


def pvalue(t: ArrayLike, df: ArrayLike, alternative: str = "two-sided") -> Any:
    """The p-value of t, to within 1 ulp (unit in the last place).

    Args:
        t: The statistic: a number or an array, of either sign.
        df: The degrees of freedom: greater than 0, or infinity. Arrays broadcast.
        alternative: "two-sided", "less" for the lower tail, or "greater" for the upper one.

    Returns:
        A float for numbers, and otherwise an array of their common shape. A NaN gives NaN.

    >>> pvalue(1, 1), pvalue(1, 1, "greater")
    (0.5, 0.25)
    """
    return _forward(t, df, alternative, False)


def log_pvalue(t: ArrayLike, df: ArrayLike, alternative: str = "two-sided") -> Any:
    """The natural log of the p-value, also where p underflows or is near 1.

    It is within 1 ulp for df ≥ 0.001, and within 4 ulps for smaller df.

    Args:
        t: The statistic: a number or an array, of either sign.
        df: The degrees of freedom: greater than 0, or infinity. Arrays broadcast.
        alternative: "two-sided", "less" for the lower tail, or "greater" for the upper one.

    Returns:
        A float for numbers, and otherwise an array of their common shape. A NaN gives NaN.

    >>> round(log_pvalue(85, 1384, "greater"), 9)
    -1269.306568284
    """
    return _forward(t, df, alternative, True)


def critical_value(alpha: ArrayLike, df: ArrayLike, alternative: str = "two-sided") -> Any:
    """The t at which `pvalue` is alpha; if two-sided, the positive one.

    It is within 1 ulp for df ≥ 0.001, and within 4 ulps for smaller df.

    Args:
        alpha: The p-value, from 0 to 1: a number or an array.
        df: The degrees of freedom: greater than 0, or infinity. Arrays broadcast.
        alternative: "two-sided", "less" for the lower tail, or "greater" for the upper one.

    Returns:
        A float for numbers, and otherwise an array of their common shape. A NaN gives NaN.

    >>> round(critical_value(0.05, 198), 3), round(critical_value(0.05, 198, "less"), 3)
    (1.972, -1.653)
    """
    # One value takes under a microsecond, so even two extra function calls would show. The usual
    # arguments avoid them.
    side = 0.0 if alternative == "two-sided" else float(side_of(alternative))
    one_df = df if type(df) is float else _plain(df)
    if isinstance(alpha, float) and 0.0 <= alpha <= 1.0 and one_df > 0.0:
        return inverse.one_point.run(alpha, one_df, side)
    flat_alpha, flat_df, shape = _flat(alpha, df, "alpha", 3)
    if (bad := (flat_alpha < 0) | (flat_alpha > 1)).any():
        raise InputError(f"alpha must be between 0 and 1, not {float(flat_alpha[bad][0])!r}")
    return _shaped(inverse.at_points(flat_alpha, flat_df, side), shape)


def _forward(t: ArrayLike, df: ArrayLike, alternative: str, logarithm: bool) -> Any:
    side = float(side_of(alternative))
    if (one_t := _plain(t)) == one_t and (one_df := _plain(df)) > 0.0:
        return forward.one_point.run(one_t, one_df, side, logarithm)
    flat_t, flat_df, shape = _flat(t, df, "t", 4)
    return _shaped(forward.at_points(flat_t, flat_df, side, logarithm), shape)


def _plain(value: Any) -> float:
    """A scalar as a float, for the fast path.

    Anything else gives NaN, which sends the caller down the general path, where errors are
    reported.
    """
    try:
        return float(value) if type(value) in _SCALARS else math.nan
    except OverflowError:
        return math.nan


def _is_flat(array: Any) -> bool:
    return (
        type(array) is np.ndarray
        and array.dtype is _DOUBLE
        and array.ndim == 1
        and array.flags.aligned
    )


def _flat(values: Any, df: Any, name: str, stacklevel: int) -> tuple[Array, Array, tuple[int, ...]]:
    """Broadcasts the arguments. Returns them as flat arrays of doubles, with their shape."""
    # For a hundred points the general conversion would take as long as the kernel, so flat arrays
    # of doubles skip it.
    if _is_flat(values) and len(values):
        if (one_df := _plain(df)) > 0.0:
            return values, np.array([one_df]).repeat(len(values)), values.shape
        if _is_flat(df) and len(df) == len(values) and df[df.argmin()] > 0.0:
            return values, df, values.shape
    warn_if_mismatched({name: axes_of(values), "df": axes_of(df)}, stacklevel)
    return with_df(values, df, name)


def _shaped(flat: Array, shape: tuple[int, ...]) -> Any:
    if len(shape) == 1:
        return flat
    return flat.reshape(shape) if shape else float(flat[0])
