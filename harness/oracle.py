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
#: From here on the density is the normal one, wherever that has not underflowed.
_NORMAL_DF = 2.0**100


def _flat(first: Array, df: Array) -> tuple[Array, Array]:
    return flattened(first, first.shape), flattened(df, first.shape)


def pvalue(t: Array, df: Array, side: int = 0) -> Array:
    return forward.at_points(*_flat(t, df), float(side), False)


def log_pvalue(t: Array, df: Array, side: int = 0) -> Array:
    return forward.at_points(*_flat(t, df), float(side), True)


def critical_value(alpha: Array, df: Array, side: int = 0) -> Array:
    return inverse.at_points(*_flat(alpha, df), float(side))


checked_pvalue, checked_log_pvalue, checked_critical_value = pvalue, log_pvalue, critical_value


def _peak(df: Array) -> Array:
    """The density at 0. So near it, ln p is −2t times that, to the last bit."""
    t = 2.0**-70 * np.sqrt(np.minimum(df, 1))
    return -log_pvalue(t, df) / (2 * t)


def density(t: Array, df: Array) -> Array:
    """The peak times (1 + t²/df)^(−(df + 1)/2), to a few ulps times its condition number."""
    df = np.minimum(df, _NORMAL_DF)
    with np.errstate(all="ignore"):
        ratio = np.abs(t) / np.sqrt(df)
        near = np.exp(-(df + 1) / 2 * np.log1p(np.minimum(ratio, 1 / ratio) ** 2))
        # Past t² = df the power of t is taken apart, since a large exponent would lose digits.
        far = np.minimum(np.sqrt(df) / np.abs(t), 1)
        return np.asarray(_peak(df) * near * far * far**df)


def density_slopes(t: Array, df: Array) -> tuple[Array, Array]:
    """∂ ln f/∂ ln t and ∂ ln f/∂ ln df of the density f; 0 at an infinite t."""
    df = np.minimum(df, _NORMAL_DF)
    with np.errstate(all="ignore"):
        log_ratio = 2 * np.log(np.abs(t)) - np.log(df)
        in_t = -(df + 1) / (1 + np.exp(-log_ratio))
        in_peak = np.log(_peak(df) / _peak(df * (1 - _STEP))) / _STEP
        in_df = in_peak - in_t / 2 - df / 2 * np.logaddexp(0, log_ratio)
    return np.where(np.isinf(t), 0, in_t), np.where(np.isinf(t), 0, in_df)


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
