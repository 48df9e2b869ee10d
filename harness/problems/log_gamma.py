"""The problems of computing ln Γ(z), and the ln B(a, ½) that is formed from three values of ln Γ.

In the classic methods, an absolute error in either logarithm becomes a relative error of the same
size in p. Both logarithms also pass through 0, where a relative error means nothing. So the error
is divided by the size of the true value or by 1, whichever is larger.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import gmpy2
import numpy as np

from pvbench.harness.problems.base import Answer, Problem
from pvbench.harness.problems.rows import SignedRegion, listed_region
from pvbench.harness.problems.simplicity import roundings
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.error import Mask, Truth
from pvbench.reference.exact import DIGITS, Big, bits_for, working_bits
from pvbench.reference.repeatable import log_uniform

#: The regions that an audit samples, by name, with the least and the greatest z of each. A test
#: needs ln Γ at z = df/2 and at z = df/2 + ½.
_RANGES = {
    "everyday": (0.5, 500.0),
    "large-z": (500.0, 1e18),
    "small-z": (1e-30, 0.5),
    "huge-z": (1e18, 1e35),
}
#: A whole df gives a z that is a multiple of ½, and code often changes its formula at one of them.
ROUND_ARGUMENTS = (
    *(k / 2 for k in range(1, 21)),
    *(12, 15, 20, 25, 30, 50, 100, 150, 171, 200, 500, 1000),
)
#: The terms of ln B nearly cancel. This many extra bits make up for the loss, for any a up to 1e18.
_GUARD_BITS = 70
#: The relative step in z of the finite difference that estimates the condition number.
_STEP = 1e-6
_rough = np.vectorize(math.lgamma, otypes=[float])


@dataclass(frozen=True, kw_only=True)
class LogGammaProblem(Problem):
    answer: Answer = Answer.LOG_GAMMA

    inputs: ClassVar[tuple[str, ...]] = ("z",)
    points: ClassVar[int] = 1500
    budget: ClassVar[int] = 4000
    usual: ClassVar[tuple[str, ...]] = ("everyday",)
    zero_is_underflow: ClassVar[bool] = False

    @property
    def levels(self) -> tuple[float, ...]:
        return ()

    def signed_regions(
        self, domain: Domain, switches: Sequence[tuple[float, float]] = ()
    ) -> list[SignedRegion]:
        self.refuse_ranges(domain, f"choose a range of z with --region ({', '.join(_RANGES)})")
        regions = [
            SignedRegion(
                name=name,
                about=f"z {low:g} to {high:g}",
                place=partial(_place, low, high, domain),
                contains=partial(_contains, low, high),
                listed=np.empty((0, 1)),
                rarity=rarity,
            )
            for rarity, (name, (low, high)) in enumerate(_RANGES.items())
        ]
        rows = np.array(ROUND_ARGUMENTS, float)[:, None]
        return [*regions, listed_region("round-z", "z 0.5, 1, 1.5, … 1000", rows, 0, False)]

    def allows(self, rows: Array, domain: Domain) -> Mask:
        return np.asarray((rows[:, 0] > 0) & (rows[:, 0] < np.inf))

    def easy(self) -> Array:
        return np.array([[0.7], [3.5], [6.0], [12.5], [20.0], [50.5]])

    def simpler(self, row: Array) -> Iterable[Array]:
        return (np.array([z]) for z in roundings(float(row[0])))

    def _formula(self, z: Any) -> Any:
        """Evaluate the function in MPFR.

        mpmath would not be an independent check, because the lgamma named `exact` uses mpmath.
        """
        return gmpy2.lngamma(z)

    def exact(self, rows: Array, digits: int = DIGITS) -> list[Big]:
        bits = bits_for(digits) + _GUARD_BITS
        with gmpy2.context(precision=bits):
            values = [self._formula(gmpy2.mpfr(z)).as_mantissa_exp() for z in rows[:, 0].tolist()]
        with working_bits(bits) as context:
            return [context.ldexp(int(mantissa), int(power)) for mantissa, power in values]

    def truth(self, rows: Array) -> Truth:
        """Return the truth, scaled so that a value under 1 in size is measured in ulps of 1."""
        plain = Truth.of(self.exact(rows))
        exponent = np.maximum(plain.exponent, 1)
        high, low = (np.ldexp(part, plain.exponent - exponent) for part in (plain.high, plain.low))
        return replace(plain, high=high, low=low, exponent=exponent)

    def estimate(self, rows: Array) -> Truth:
        return self.truth(rows)

    def condition(self, rows: Array) -> Array:
        """Estimate the slope by a finite difference of `math.lgamma`. A few digits are enough."""
        below, here, above = _rough(rows[:, 0] * np.array([[1 - _STEP], [1], [1 + _STEP]]))
        return np.asarray(np.abs(above - below) / (2 * _STEP) / np.maximum(np.abs(here), 1))

    def lookalikes(self, rows: Array) -> dict[str, Array]:
        log = self.truth(rows).nearest
        return {
            "Γ(z) itself": np.exp(log),
            "ln Γ(z + 1), the log of z!": log + np.log(rows[:, 0]),
            "log10 Γ(z)": log / np.log(10),
        }

    def coordinates(self, rows: Array) -> dict[str, Array]:
        return {"z": rows[:, 0], "|ln Γ(z)|": np.abs(_rough(rows[:, 0]))}


@dataclass(frozen=True, kw_only=True)
class LogBetaProblem(LogGammaProblem):
    """ln B(a, ½) = ln Γ(a) − ln Γ(a + ½) + ln √π."""

    inputs: ClassVar[tuple[str, ...]] = ("a",)

    def _formula(self, z: Any) -> Any:
        return gmpy2.lngamma(z) - gmpy2.lngamma(z + 0.5) + gmpy2.log(gmpy2.const_pi()) / 2


def _place(low: float, high: float, domain: Domain, square: Array) -> Array:
    return domain.precision.rounded(log_uniform(square[:, 0], low, high))[:, None]


def _contains(low: float, high: float, rows: Array) -> Mask:
    return np.asarray((low <= rows[:, 0]) & (rows[:, 0] <= high))


LOG_GAMMA, LOG_BETA = LogGammaProblem(name="lgamma"), LogBetaProblem(name="log-beta")
PROBLEMS = (LOG_GAMMA,)
