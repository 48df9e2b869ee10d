"""Error over the (df, t) plane."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS, Errors
from pvbench.reference.regions import Points, log_uniform
from pvbench.reports.measuring.measured import Sample

#: The plane's extent, in decades.
DF_DECADES, T_DECADES = (-3, 18), (-9, 6)


@dataclass(frozen=True)
class Map:
    """Cells in rows of t and columns of df, each judged by its centre."""

    name: str
    digits: Array
    failed: NDArray[np.bool_]
    underflows: NDArray[np.bool_]  #: the true p is below the normal doubles


def centres(decades: tuple[int, int], count: int) -> Array:
    return log_uniform((np.arange(count) + 0.5) / count, *(10.0**end for end in decades))


class Plane:
    def __init__(self, cells_a_decade: int) -> None:
        t, df = (
            centres(ends, (ends[1] - ends[0]) * cells)
            for ends, cells in ((T_DECADES, cells_a_decade + 1), (DF_DECADES, cells_a_decade))
        )
        self._shape = len(t), len(df)
        self.sample = Sample(Points(np.repeat(t, len(df)), np.tile(df, len(t))))

    def map_of(self, name: str, errors: Errors) -> Map:
        digits = -np.log10(np.clip(errors.relative, 10**-MAX_DIGITS, 1))
        underflows = self.sample.truth.nearest < np.finfo(float).tiny
        shape = self._shape
        return Map(
            name, digits.reshape(shape), errors.failed.reshape(shape), underflows.reshape(shape)
        )
