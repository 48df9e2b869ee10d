"""The `gammln` of Numerical Recipes' third edition (2007): Lanczos at g = 607/128, n = 15."""

from dataclasses import dataclass

from pvbench.methods.lgamma.base import LogGamma
from pvbench.methods.lgamma.lanczos import coefficients, log_gamma
from pvbench.methods.lgamma.nr6 import PRINTED_ROOT_TWO_PI
from pvbench.reference.arrays import Array

G, TERMS = 607 / 128, 15


@dataclass(frozen=True)
class NumericalRecipes3(LogGamma):
    """Numerical Recipes, third edition (2007): a Lanczos sum of 14 terms."""

    name = "nr3"
    source = "Numerical Recipes, third edition (2007)"
    formula = "Lanczos's formula at g = 607/128, n = 15"

    def values(self, z: Array) -> Array:
        return log_gamma(z, G, coefficients(G, TERMS), PRINTED_ROOT_TWO_PI)
