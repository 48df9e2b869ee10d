"""The p-value of Student's t, its log and its inverse, on the method `precise`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvbench.labels import axes_of, warn_if_mismatched
from pvbench.methods.precise import forward, inverse
from pvbench.reference.alternative import side_of
from pvbench.reference.arrays import Array, with_df

_SCALARS = (float, int, np.floating, np.integer)


def pvalue(t: ArrayLike, df: ArrayLike, alternative: str = "two-sided") -> Any:
    """The p-value of t, within 2 ulps. Arrays broadcast; scalars give a float.

    >>> pvalue(1, 1), pvalue(1, 1, "greater")
    (0.5, 0.25)
    """
    return _forward(t, df, alternative, False)


def log_pvalue(t: ArrayLike, df: ArrayLike, alternative: str = "two-sided") -> Any:
    """The natural log of the p-value, within 4 ulps, also where p underflows or is near 1.

    >>> round(log_pvalue(85, 1384, "greater"), 9)
    -1269.306568284
    """
    return _forward(t, df, alternative, True)


def critical_value(alpha: ArrayLike, df: ArrayLike, alternative: str = "two-sided") -> Any:
    """The t at which `pvalue` is alpha, within 4 ulps; if two-sided, the positive one.

    >>> round(critical_value(0.05, 198), 3), round(critical_value(0.05, 198, "less"), 3)
    (1.972, -1.653)
    """
    side = float(side_of(alternative))
    if (point := _valid_point(alpha, df)) and 0 <= point[0] <= 1:
        return inverse.one_point.run(point[0], point[1], side)
    flat_alpha, flat_df, shape = _flat(alpha, df, "alpha", 3)
    if (bad := (flat_alpha < 0) | (flat_alpha > 1)).any():
        raise ValueError(f"alpha must be between 0 and 1, not {float(flat_alpha[bad][0])!r}")
    return _shaped(inverse.at_points(flat_alpha, flat_df, side), shape)


def _forward(t: ArrayLike, df: ArrayLike, alternative: str, logarithm: bool) -> Any:
    side = float(side_of(alternative))
    if point := _valid_point(t, df):
        return forward.one_point.run(point[0], point[1], side, logarithm)
    flat_t, flat_df, shape = _flat(t, df, "t", 4)
    return _shaped(forward.at_points(flat_t, flat_df, side, logarithm), shape)


def _valid_point(value: object, df: object) -> tuple[float, float] | None:
    """Two plain numbers can skip the arrays. All else, errors too, goes the general way."""
    try:
        if isinstance(value, _SCALARS) and isinstance(df, _SCALARS) and float(df) > 0:
            return float(value), float(df)
    except OverflowError:
        pass
    return None


def _flat(values: Any, df: Any, name: str, stacklevel: int) -> tuple[Array, Array, tuple[int, ...]]:
    if type(values) is not np.ndarray and type(df) not in (np.ndarray, float, int):
        warn_if_mismatched({name: axes_of(values), "df": axes_of(df)}, stacklevel)
    return with_df(values, df, name)


def _shaped(flat: Array, shape: tuple[int, ...]) -> Any:
    return flat.reshape(shape) if shape else float(flat[0])
