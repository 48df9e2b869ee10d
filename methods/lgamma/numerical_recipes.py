"""The two versions of `gammln` in Numerical Recipes. Both are Lanczos's approximation.

Before 2007 it had g = 5 and n = 7. We use the constants of the second edition; the first printed
them to fewer digits. The third edition has g = 607/128 and n = 15, and we generate its constants.
"""

from dataclasses import dataclass

import numpy as np

from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.lgamma.lanczos import coefficients, log_gamma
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
THIRD_G, THIRD_TERMS = 607 / 128, 15


@dataclass(frozen=True)
class NumericalRecipes(LogGamma):
    """Numerical Recipes, second edition (1992): a Lanczos sum of 6 terms, as printed."""

    name = "nr6"
    source = "Numerical Recipes, second edition (1992)"
    formula = "Lanczos's formula at g = 5, n = 7"

    def values(self, z: Array) -> Array:
        return log_gamma(z, 5.0, np.array(PRINTED), PRINTED_ROOT_TWO_PI)


@dataclass(frozen=True)
class NumericalRecipes3(LogGamma):
    """Numerical Recipes, third edition (2007): a Lanczos sum of 14 terms."""

    name = "nr3"
    source = "Numerical Recipes, third edition (2007)"
    formula = "Lanczos's formula at g = 607/128, n = 15"

    def values(self, z: Array) -> Array:
        return log_gamma(z, THIRD_G, coefficients(THIRD_G, THIRD_TERMS), PRINTED_ROOT_TWO_PI)
