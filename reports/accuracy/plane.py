"""The points of the report's maps, and of its two cuts through the plane of t and df."""

from collections.abc import Mapping

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import ReferencePoints
from pvbench.methods import Method
from pvbench.reference.arrays import Array
from pvbench.reference.regions import Points, log_uniform
from pvbench.reports.accuracy.judging import is_baseline, outside_domain

#: The names of the samples. A map's cells are in rows of rising t and columns of rising df.
PRACTICAL_MAP, WHOLE_MAP, ALONG_T, ALONG_DF = "map", "whole-map", "along-t", "along-df"
#: Ends the name of a map's twin, whose df are rounded to whole numbers.
AT_WHOLE_DF = " at whole df"

#: The extent of the maps in df, in decades.
DF_DECADES = {PRACTICAL_MAP: (0, 8), WHOLE_MAP: (-3, 18)}
LEAST_P = 1e-30
#: The map of the whole domain has these t at these heights, and is logarithmic between them. Half
#: of it goes to t from 1 to 40, where p falls from a half to the least double at a large df.
_T_KNOTS, _HEIGHT_KNOTS = (1e-9, 1.0, 40.0, 1e6), (0.0, 0.3, 0.8, 1.0)
CUT_DF, CUT_T = 100.0, 3.0


def height_of_p(p: Array) -> Array:
    """Where p goes on a map, from 0 to 1. That is even in √(−ln p), which grows about as t does."""
    return np.asarray(np.sqrt(np.abs(np.log(p) / np.log(LEAST_P))))


def height_of_t(t: Array) -> Array:
    return np.asarray(np.interp(np.log(t), np.log(_T_KNOTS), _HEIGHT_KNOTS))


def shapes(quick: bool) -> dict[str, tuple[int, int]]:
    """The rows and columns of each map."""
    return {PRACTICAL_MAP: (11, 16) if quick else (22, 32), WHOLE_MAP: (10 if quick else 30, 21)}


def _middles(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


def _dfs(name: str, count: int) -> Array:
    return log_uniform(_middles(count), *(10.0**end for end in DF_DECADES[name]))


def samples(quick: bool) -> dict[str, ReferencePoints]:
    found = {}
    for name, (rows, columns) in shapes(quick).items():
        heights, dfs = np.repeat(_middles(rows), columns), np.tile(_dfs(name, columns), rows)
        for ending, df in (("", dfs), (AT_WHOLE_DF, np.where(dfs > 1, np.rint(dfs), dfs))):
            if name == PRACTICAL_MAP:
                t = oracle.critical_value(LEAST_P ** (heights**2), df)
            else:
                t = np.exp(np.interp(heights, _HEIGHT_KNOTS, np.log(_T_KNOTS)))
            found[name + ending] = Points(t, df)
    size = 40 if quick else 100
    found[ALONG_T] = Points(log_uniform(np.linspace(0, 1, size), 1e-9, 5e3), np.full(size, CUT_DF))
    # Whole from 30 on, so that the cut crosses the domain of a method that needs a whole df.
    df = _dfs(WHOLE_MAP, size)
    found[ALONG_DF] = Points(np.full(size, CUT_T), np.where(df > 30, np.rint(df), df))
    return {name: ReferencePoints.at(points) for name, points in found.items()}


def for_method(
    method: Method | None, every: Mapping[str, ReferencePoints]
) -> dict[str, ReferencePoints]:
    """The samples to draw for a method, or for a library if `method` is None.

    A baseline is slow and has little to show, so it gets only the first map. A map is drawn again
    at whole df only if that changes which points are in the method's domain.
    """

    def is_needed(name: str) -> bool:
        if method and is_baseline(method.spec):
            return name == PRACTICAL_MAP
        if not name.endswith(AT_WHOLE_DF):
            return True
        twins = every[name].rows, every[name.removesuffix(AT_WHOLE_DF)].rows
        return bool(method and np.not_equal(*(outside_domain(method, one) for one in twins)).any())

    return {name: sample for name, sample in every.items() if is_needed(name)}
