"""Error over two planes: the practical range of df and p, and the whole domain of df and t."""

from dataclasses import dataclass

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import ReferencePoints
from pvbench.methods import Method
from pvbench.reference.arrays import Array
from pvbench.reference.error import DOUBLE, Mask
from pvbench.reference.regions import Points, log_uniform
from pvbench.reports.accuracy.ranking import digits_of, solved

#: The extent of the whole domain, in decades.
DF_DECADES, T_DECADES = (-3, 18), (-9, 6)
PRACTICAL_DF_DECADES, LEAST_P = (0, 8), 1e-30


def height_of(p: Array | float) -> Array:
    """Where p is on the practical map: √(−log10 p), which grows about as a normal t does."""
    return np.asarray(np.sqrt(np.abs(np.log10(p))))


def centres(decades: tuple[int, int], count: int) -> Array:
    return log_uniform((np.arange(count) + 0.5) / count, *(10.0**end for end in decades))


@dataclass(frozen=True)
class Map:
    """Cells in rows of rising t and columns of rising df, each judged by its centre."""

    name: str
    digits: Array
    failed: Mask
    underflows: Mask  #: the true p is below the normal doubles


@dataclass(frozen=True)
class Plane:
    sample: ReferencePoints
    rows: int

    def map_of(self, method: Method) -> Map:
        errors, shape = self.sample.of(method).errors, (self.rows, -1)
        return Map(
            name=method.spec,
            digits=digits_of(errors.relative).reshape(shape),
            failed=errors.failed.reshape(shape),
            underflows=(self.sample.truth.nearest < DOUBLE.tiny).reshape(shape),
        )


def practical_plane(quick: bool) -> Plane:
    rows, columns = (11, 16) if quick else (22, 32)
    heights = height_of(LEAST_P) * (np.arange(rows) + 0.5) / rows
    p, df = np.repeat(10 ** -(heights**2), columns), centres(PRACTICAL_DF_DECADES, columns)
    df = np.tile(df, rows)
    return Plane(solved(Points(oracle.critical_value(p, df), df)), rows)


def whole_plane(quick: bool) -> Plane:
    t, df = centres(T_DECADES, 15 if quick else 30), centres(DF_DECADES, 21)
    return Plane(solved(Points(np.repeat(t, len(df)), np.tile(df, len(t)))), len(t))
