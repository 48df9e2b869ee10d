"""Fast, nearly exact values of the t distribution, for work that needs very many of them.

They come from `precise`, which is within an ulp of the truth and thousands of times as fast as the
high-precision reference. We use them to choose inputs, to estimate condition numbers, and to screen
many points for the few worth a closer look. A reported error is always measured against the
reference. A `side` is the sign of t in the tail, or 0 for both tails.

The function under test may itself call `precise`, and a bug in `precise` would then go unseen. So
screening uses the `checked` functions. They compare each value with that of `rounded`, a slower
method that shares no formula with `precise`.
"""

from collections.abc import Callable

import numpy as np

from pvbench.methods.precise import forward, inverse
from pvbench.methods.rounded.enclosure import enclose
from pvbench.reference.arrays import Array, flattened
from pvbench.reference.error import DOUBLE
from pvbench.reference.regions import Points

#: The relative step of a finite difference. Half the bits of a double balances the rounding of
#: the two values against the error of the difference itself.
_STEP = 2.0**-26
#: From here on the density is the normal one, wherever that has not underflowed.
_NORMAL_DF = 2.0**100
#: Up to this t, at df ≥ 1, the density is that at 0 to the last bit.
_LINEAR = 2.0**-27
#: At a smaller df, `rounded` holds too few bits of 1 − p to serve as a check.
_LEAST_DF = 1e-6
#: Two right values are never this far apart, relatively: it is 32 ulps at the most.
_DISAGREEMENT = 2.0**-48


def _flat(first: Array, df: Array) -> tuple[Array, Array]:
    return flattened(first, first.shape), flattened(df, first.shape)


def pvalue(t: Array, df: Array, side: int = 0) -> Array:
    return forward.at_points(*_flat(t, df), float(side), False)


def log_pvalue(t: Array, df: Array, side: int = 0) -> Array:
    return forward.at_points(*_flat(t, df), float(side), True)


def critical_value(alpha: Array, df: Array, side: int = 0) -> Array:
    return inverse.at_points(*_flat(alpha, df), float(side))


def _second_opinion(t: Array, df: Array) -> tuple[Array, Array, Array]:
    """The two-sided p, 1 − p and ln p by `rounded`, each to an ulp or two of its own size."""
    # Nearer to 0 than this, 1 − p is proportional to t, and would have too few bits left.
    least = _LINEAR * np.sqrt(np.minimum(df, 1))
    size = np.maximum(np.abs(t), least)
    found = enclose(size, np.where(df > _LEAST_DF, df, np.nan)).centre
    p, low = found.nearest, np.ldexp(found.low, found.exponent)
    rest = ((1 - p) - low) * np.where(size > least, 1, np.abs(t) / least)
    log_p = np.where(p > 0.5, np.log1p(-rest), np.log(found.high) + found.exponent * np.log(2))
    return np.where(size > least, p, 1 - rest), rest, log_p


def _unless_refuted(first: Array, second: Array, slack: Array | float = 1) -> Array:
    """The first value, or the second where the two disagree.

    Where they agree, the first is kept because stored results depend on its last bits.
    """
    room = _DISAGREEMENT * slack * np.abs(second) + DOUBLE.tiny
    return np.where(np.isfinite(second) & ~(np.abs(first - second) <= room), second, first)


@np.errstate(all="ignore")
def checked_pvalue(t: Array, df: Array, side: int = 0) -> Array:
    area = _second_opinion(t, df)[0] / (1 + abs(side))
    return _unless_refuted(pvalue(t, df, side), np.where(side * t < 0, 1 - area, area))


@np.errstate(all="ignore")
def checked_log_pvalue(t: Array, df: Array, side: int = 0) -> Array:
    p, _, log_p = _second_opinion(t, df)
    second = np.where(side * t < 0, np.log1p(-p / 2), log_p - abs(side) * np.log(2))
    return _unless_refuted(log_pvalue(t, df, side), second)


@np.errstate(all="ignore")
def checked_critical_value(alpha: Array, df: Array, side: int = 0) -> Array:
    """Checked by one step of Newton's method, on the log of the smaller of p and 1 − p."""
    t = critical_value(alpha, df, side)
    level = 2 * np.minimum(alpha, 1 - alpha) if side else alpha
    p, rest, _ = _second_opinion(t, df)
    in_t = -2 * np.abs(t) * density(t, df)
    steps = np.log(level / p) * p / in_t, -np.log((1 - level) / rest) * rest / in_t
    # A subnormal density has too few bits to step by.
    second = np.where(in_t < -DOUBLE.tiny, t * (1 + np.where(level < 0.5, *steps)), np.nan)
    return _unless_refuted(t, second, 1 + np.abs(np.minimum(p, rest) / in_t))


def _peak(df: Array, log_p: Callable[[Array, Array], Array] = log_pvalue) -> Array:
    """The density at t = 0. For a tiny t, ln p is −2t times that density, to the last bit."""
    t = 2.0**-70 * np.sqrt(np.minimum(df, 1))
    return -log_p(t, df) / (2 * t)


def density(t: Array, df: Array) -> Array:
    """The peak times (1 + t²/df)^(−(df + 1)/2), to a few ulps times its condition number."""
    df = np.minimum(df, _NORMAL_DF)
    with np.errstate(all="ignore"):
        ratio = np.abs(t) / np.sqrt(df)
        near = np.exp(-(df + 1) / 2 * np.log1p(np.minimum(ratio, 1 / ratio) ** 2))
        # Past t² = df the power of t is kept separate, as a large exponent would lose digits.
        far = np.minimum(np.sqrt(df) / np.abs(t), 1)
        return np.asarray(_peak(df) * near * far * far**df)


def checked_density(t: Array, df: Array) -> Array:
    return density(t, df) * (_peak(df, checked_log_pvalue) / _peak(df))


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
