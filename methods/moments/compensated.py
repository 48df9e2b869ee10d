"""The moments of `pvbench.ttest`, as a method that can be measured beside the others."""

from dataclasses import dataclass

import numpy as np

from pvbench.methods.moments import statistic
from pvbench.methods.moments.base import Moments
from pvbench.reference.arrays import Array, real_array


@dataclass(frozen=True)
class Compensated(Moments):
    """Shifted, scaled and summed in double-double: what `pvbench.ttest` uses."""

    name = "compensated"

    def mean_and_sd(self, values: Array) -> tuple[float, float]:
        group = np.require(real_array(values, "values"), requirements="A")[None]
        design = statistic.Design(statistic.DEVIATION, 1.0, 0.0)
        out = statistic.statistics(group, None, np.zeros(1), design, False)[:, 0].tolist()
        constant = out[statistic.VERDICT] == statistic.CONSTANT
        return out[statistic.ESTIMATE], 0.0 if constant else out[statistic.STDERR]
