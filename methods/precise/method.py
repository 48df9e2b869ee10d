"""`precise` as a `Method`, so that the report and the regression check measure it like others."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from pvbench.methods.base import Method, Outcome
from pvbench.methods.precise import forward, ranges
from pvbench.reference.arrays import Array


@dataclass(frozen=True)
class Precise(Method):
    """Our own method, in double-double arithmetic. `pvbench.pvalue` uses it."""

    name = "precise"
    source = "ours, with DiDonato and Morris's expansion (1992)"
    formula = "two series and an expansion in erfc, by range of t and df, in double-double"
    doubles_only = "computes with pairs of doubles"

    def tails(self, t: Array, df: Array) -> Outcome:
        # Every range has a fixed cost, so the work is one evaluation.
        return Outcome(forward.at_points(t, df, 0.0, False), 1)

    def switches(self) -> Iterable[tuple[float, float]]:
        for df in (0.01, 1.0, 5.0, ranges.LEAST_LARGE_DF, 150.0):
            inner = min(math.sqrt(df), 1.0)
            ends = {ranges.NEAR_ZERO_SHARE * inner, inner, math.sqrt(df)}
            yield from ((t, df) for t in sorted({*ends, ranges.FAR_TAIL_MULTIPLE * math.sqrt(df)}))
        yield 3.0, ranges.LEAST_LARGE_DF
