"""Chooses the (t, df) points for the report's error maps and for its two cuts.

A map is a grid of cells, and the error is measured at the middle of each. A cut is a line through
the plane, along which t or df varies while the other is fixed.
"""

from collections.abc import Mapping

import numpy as np

from pvbench.harness import oracle
from pvbench.harness.measurement import ReferencePoints
from pvbench.methods import Method
from pvbench.reference.arrays import Array
from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reference.regions import Points, log_uniform
from pvbench.reports.accuracy.judging import is_baseline, outside_domain

#: The names of the four sets of points. The practical map shows realistic inputs, and `WHOLE_MAP`
#: shows the entire domain. In a map, t rises from row to row, and df from column to column.
PRACTICAL_MAP, WHOLE_MAP, ALONG_T, ALONG_DF = "map", "whole-map", "along-t", "along-df"
#: Each map has a twin in which every df over 1 is rounded to an integer. Its name has this suffix.
AT_WHOLE_DF = " at whole df"

#: The range of df in each map, as powers of ten.
DF_DECADES = {PRACTICAL_MAP: (0, 8), WHOLE_MAP: (-3, 18)}
#: The practical map covers p-values from 1 down to this.
LEAST_P = 1e-30
#: The map of the entire domain puts each t in `_T_KNOTS` at the matching height in `_HEIGHT_KNOTS`
#: (0 is the bottom, 1 the top), and is logarithmic between them. Half of its height goes to t from
#: 1 to 40, because at a large df that is where p falls from about a third to below the smallest
#: double.
_T_KNOTS, _HEIGHT_KNOTS = (1e-9, 1.0, 40.0, 1e6), (0.0, 0.3, 0.8, 1.0)
#: The cut along t has this fixed df, and the cut along df has this fixed t.
CUT_DF, CUT_T = 100.0, 3.0


def height_of_p(p: Array) -> Array:
    """Return the height of p on the practical map, from 0 to 1.

    The height is proportional to √(−ln p), which grows roughly as t does.
    """
    return np.asarray(np.sqrt(np.abs(np.log(p) / np.log(LEAST_P))))


def height_of_t(t: Array) -> Array:
    """Return the height of t on the map of the whole domain, from 0 to 1."""
    return np.asarray(np.interp(np.log(t), np.log(_T_KNOTS), _HEIGHT_KNOTS))


def shapes(quick: bool) -> dict[str, tuple[int, int]]:
    """Return the number of rows and of columns in each map."""
    return {PRACTICAL_MAP: (11, 16) if quick else (22, 32), WHOLE_MAP: (10 if quick else 30, 21)}


def _middles(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


def _dfs(name: str, count: int) -> Array:
    return log_uniform(_middles(count), *(10.0**end for end in DF_DECADES[name]))


def samples(quick: bool) -> dict[str, ReferencePoints]:
    """Return the points of each map, each map's twin and each cut, keyed by name."""
    found = {}
    for name, (rows, columns) in shapes(quick).items():
        heights, dfs = np.repeat(_middles(rows), columns), np.tile(_dfs(name, columns), rows)
        for ending, df in (("", dfs), (AT_WHOLE_DF, np.where(dfs > 1, np.rint(dfs), dfs))):
            if name == PRACTICAL_MAP:
                t = oracle.critical_value(LEAST_P ** (heights**2), df)
            else:
                t = np.exp(np.interp(heights, _HEIGHT_KNOTS, np.log(_T_KNOTS)))
            found[name + ending] = Points(t, df)
    return {name: ReferencePoints.at(points) for name, points in (found | _cuts(quick)).items()}


def _cuts(quick: bool) -> dict[str, Points]:
    size = 40 if quick else 100
    t, df = log_uniform(np.linspace(0, 1, size), 1e-9, 5e3), _dfs(WHOLE_MAP, size)
    # A df over 30 is rounded, so that a method that needs an integer df has points on this cut.
    return {
        ALONG_T: Points(t, np.full(size, CUT_DF)),
        ALONG_DF: Points(np.full(size, CUT_T), np.where(df > 30, np.rint(df), df)),
    }


def conditioning(quick: bool) -> dict[str, Array]:
    """Along each cut, the relative error that one rounding each of t, df and p would cause."""
    return {
        name: (1 + np.sum(oracle.condition_numbers(points), axis=0)) * UNIT_ROUNDOFF
        for name, points in _cuts(quick).items()
    }


def for_method(
    method: Method | None, every: Mapping[str, ReferencePoints]
) -> dict[str, ReferencePoints]:
    """Select the maps and cuts to draw for a method. `method` is None for a library such as SciPy.

    `mpmath` and `rounded` return the true value, rounded. They are slow and have little to show, so
    they get only the practical map. A map's twin at integer df is included only if rounding df
    changes which points are in the method's domain.
    """

    def is_needed(name: str) -> bool:
        if method and is_baseline(method.spec):
            return name == PRACTICAL_MAP
        if not name.endswith(AT_WHOLE_DF):
            return True
        twins = every[name].rows, every[name.removesuffix(AT_WHOLE_DF)].rows
        return bool(method and np.not_equal(*(outside_domain(method, one) for one in twins)).any())

    return {name: sample for name, sample in every.items() if is_needed(name)}
