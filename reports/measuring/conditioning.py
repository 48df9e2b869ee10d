"""How much p makes of a small relative change in t or in df."""

import numpy as np

from pvbench.methods.precise import forward
from pvbench.reference.arrays import Array, flattened
from pvbench.reference.regions import Points

#: Half the bits of a double, which balances rounding against the difference's own error.
_STEP = 2.0**-26


def condition_numbers(points: Points) -> tuple[Array, Array]:
    """|∂ ln p/∂ ln t| and |∂ ln p/∂ ln df|, to about five digits; 0 at an infinite t."""

    def log_p(t: Array, df: Array) -> Array:
        return forward.at_points(flattened(t, t.shape), flattened(df, t.shape), 0.0, True)

    t, df, less = points.t, points.df, 1 - _STEP
    here = log_p(t, df)
    with np.errstate(invalid="ignore"):
        in_t, in_df = (
            np.abs(here - near) / _STEP for near in (log_p(t * less, df), log_p(t, df * less))
        )
    return np.nan_to_num(in_t), np.nan_to_num(in_df)
