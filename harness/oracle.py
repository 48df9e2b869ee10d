"""The fast oracle: `precise`, within an ulp of the truth and thousands of times as fast.

It places inputs, gives condition numbers and screens many points. An error that is reported is
always measured against the reference. A `side` is the sign of t in the tail, or 0 for both tails.
"""

import numpy as np

from pvbench.methods.precise import forward, inverse
from pvbench.reference.arrays import Array, flattened
from pvbench.reference.regions import Points

#: The relative step of a finite difference. Half the bits of a double balances the rounding of
#: the two values against the error of the difference itself.
_STEP = 2.0**-26


def _flat(first: Array, df: Array) -> tuple[Array, Array]:
    return flattened(first, first.shape), flattened(df, first.shape)


def pvalue(t: Array, df: Array, side: int = 0) -> Array:
    return forward.at_points(*_flat(t, df), float(side), False)


def log_pvalue(t: Array, df: Array, side: int = 0) -> Array:
    return forward.at_points(*_flat(t, df), float(side), True)


def critical_value(alpha: Array, df: Array, side: int = 0) -> Array:
    return inverse.at_points(*_flat(alpha, df), float(side))


def slopes(t: Array, df: Array) -> tuple[Array, Array]:
    """∂ ln p/∂ ln t and ∂ ln p/∂ ln df, two-sided, to about five digits; 0 at an infinite t."""
    here, less = log_pvalue(t, df), 1 - _STEP
    with np.errstate(invalid="ignore"):
        in_t = (here - log_pvalue(t * less, df)) / _STEP
        in_df = (here - log_pvalue(t, df * less)) / _STEP
    return np.nan_to_num(in_t), np.nan_to_num(in_df)


def condition_numbers(points: Points) -> tuple[Array, Array]:
    """|∂ ln p/∂ ln t| and |∂ ln p/∂ ln df| for the two-sided p."""
    in_t, in_df = slopes(points.t, points.df)
    return abs(in_t), abs(in_df)
