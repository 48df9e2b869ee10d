"""`precise` as a yardstick: within an ulp of the truth, and thousands of times as fast."""

from pvbench.harness.problems.base import Quick, slopes
from pvbench.methods.precise import forward, inverse
from pvbench.reference.arrays import Array, flattened
from pvbench.reference.regions import Points


def _flat(first: Array, df: Array) -> tuple[Array, Array]:
    return flattened(first, first.shape), flattened(df, first.shape)


class _Precise:
    def pvalue(self, t: Array, df: Array, side: int = 0) -> Array:
        return forward.at_points(*_flat(t, df), float(side), False)

    def log_pvalue(self, t: Array, df: Array, side: int = 0) -> Array:
        return forward.at_points(*_flat(t, df), float(side), True)

    def critical_value(self, alpha: Array, df: Array, side: int = 0) -> Array:
        return inverse.at_points(*_flat(alpha, df), float(side))


QUICK: Quick = _Precise()


def condition_numbers(points: Points) -> tuple[Array, Array]:
    """|∂ ln p/∂ ln t| and |∂ ln p/∂ ln df| for the two-sided p."""
    in_t, in_df = slopes(QUICK, points.t, points.df)
    return abs(in_t), abs(in_df)
