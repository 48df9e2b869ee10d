"""The problems f(x) of computing a sample's mean and its standard deviation.

Each row of inputs holds the values of one sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from pvbench.harness.problems.base import Answer, Problem
from pvbench.harness.problems.rows import row_key
from pvbench.reference.arrays import Array
from pvbench.reference.domain import Domain
from pvbench.reference.exact import DIGITS, Big, to_big, working_bits
from pvbench.reference.statistic import ExactMoments, exact_moments


@dataclass(frozen=True, kw_only=True)
class MomentProblem(Problem):
    answer: Answer = Answer.OTHER

    inputs: ClassVar[tuple[str, ...]] = ("x",)
    vectorised: ClassVar[bool] = False
    zero_is_underflow: ClassVar[bool] = False

    def arguments(self, row: Array, domain: Domain) -> Sequence[Any]:
        return [row[~np.isnan(row)]]

    def exact(self, rows: Array, digits: int = DIGITS) -> list[Big]:
        moments = [moments_of(row_key(row)) for row in rows]
        if self == SD:
            return [one.sd() for one in moments]
        with working_bits(160) as context:
            return [to_big(context, one.mean) for one in moments]


@lru_cache(maxsize=256)
def moments_of(doubles: bytes) -> ExactMoments:
    """Return the exact moments of a sample, given its `row_key`. They are slow, so are cached."""
    return exact_moments(np.frombuffer(doubles).tolist())


MEAN, SD = MomentProblem(name="mean"), MomentProblem(name="sd")
