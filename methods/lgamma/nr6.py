"""The `gammln` of Numerical Recipes before 2007: Lanczos's approximation at g = 5, n = 7.

The constants are those of the second edition. The first printed them to fewer digits.
"""

from dataclasses import dataclass

import numpy as np

from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.lgamma.lanczos import log_gamma
from pvbench.reference.arrays import Array

PRINTED = (
    1.000000000190015,
    76.18009172947146,
    -86.50532032941677,
    24.01409824083091,
    -1.231739572450155,
    0.1208650973866179e-2,
    -0.5395239384953e-5,
)
PRINTED_ROOT_TWO_PI = 2.5066282746310005


@dataclass(frozen=True)
class NumericalRecipes(LogGamma):
    """Numerical Recipes, second edition (1992): a Lanczos sum of 6 terms, as printed."""

    name = "nr6"
    source = "Numerical Recipes, second edition (1992)"
    formula = "Lanczos's formula at g = 5, n = 7"

    def values(self, z: Array) -> Array:
        return log_gamma(z, 5.0, np.array(PRINTED), PRINTED_ROOT_TWO_PI)
