"""p = 2(1 − cdf), as tutorials compute it. The cdf rounds to 1, so a p below 1e-16 becomes 0."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pvbench.methods.base import Method, Outcome
from pvbench.methods.tails.lentz import Lentz
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask


@dataclass(frozen=True)
class OneMinusCdf(Method):
    """2(1 − cdf), with the cdf from another method."""

    name = "one-minus-cdf"
    source = "The tutorials' way from a cdf to p"
    formula = "2 (1 − cdf(|t|))"
    method: Method = Lentz()

    def tails(self, t: Array, df: Array) -> Outcome:
        inner = self.method.tails(t, df)
        cdf = 1 - np.asarray(inner.value) / 2
        return inner._replace(value=2 * (1 - cdf))

    def in_domain(self, t: Array, df: Array) -> Mask:
        return self.method.in_domain(t, df)

    def over_cap(self, t: Array, df: Array) -> Mask:
        return self.method.over_cap(t, df)

    def switches(self) -> Iterable[tuple[float, float]]:
        return self.method.switches()
