"""The normalising transformation of Hill's algorithm 395 (Communications of the ACM 13, 1970).

With A = df − ½, B = 48A² and w = A ln(1 + t²/df),

    z = √w (1 + (w + 3 − (0.4w³ + 3.3w² + 24w + 85.5)/(0.8w² + 100 + B))/B),    p = erfc(z/√2).

The algorithm has other branches for small whole df, which we leave out. It takes this one at every
fractional df, and so in nearly every Welch test. The formula is an expansion in 1/df. For a
moderate t it is as accurate as a double from df = 200 on, but it can be 2% off at df = 2.

The default differs from the published branch in one step, and is more accurate for it. With
y = t²/df, we compute ln(1 + y) by `log1p`. Hill takes y itself if y ≤ 1e-6, and otherwise the log
of the rounded sum 1 + y. A `cutoff` above 0 selects that form, so the published algorithm is
`hill:cutoff=1e-6`.
"""

from dataclasses import dataclass

import numpy as np

from pvbench.methods.arithmetic import Real, erfc, log, log1p, sqrt
from pvbench.methods.base import Method, Outcome
from pvbench.methods.compiling.jit import helper, kernel
from pvbench.methods.parameters import parameter
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask


@helper
def _deviate(t: Real, df: Real, cutoff: float) -> Real:
    a, y = df - 0.5, t * t / df
    if cutoff == 0:
        y = log1p(y)
    elif y > cutoff:
        y = log(1 + y)
    b, w = 48 * a * a, a * y
    correction = (((0.4 * w + 3.3) * w + 24) * w + 85.5) / (0.8 * w * w + 100 + b)
    return sqrt(w) * (1 + (w + 3 - correction) / b)


@kernel
def _hill(t: Array, df: Array, cutoff: float) -> Array:
    out = np.empty(len(t))
    for i in range(len(t)):
        out[i] = erfc(_deviate(t[i], df[i], cutoff) / sqrt(2))
    return out


@dataclass(frozen=True)
class Hill(Method):
    """Hill's algorithm 395: t is transformed to a normal deviate."""

    name = "hill"
    source = "Hill, Communications of the ACM 13 (1970), the asymptotic branch of algorithm 395"
    formula = "erfc(z/√2), with z a series in w = (df − ½) ln(1 + t²/df)"
    domain = "fractional df over 1; df over 200; df of 20 or more with t² < df"
    cutoff: float = parameter(0.0, minimum=0, maximum=1, variant=True)

    def tails(self, t: Array, df: Array) -> Outcome:
        return Outcome(_hill(t, df, self.cutoff), 1)

    def in_domain(self, t: Array, df: Array) -> Mask:
        """Where algorithm 395 takes this branch. Elsewhere it sums a series, or refuses df < 1."""
        fractional = (np.floor(df) != df) & (df > 1)
        return np.asarray(fractional | (df > 200) | ((df >= 20) & (t < np.sqrt(df))))
