"""Smaller tables that are computed from a table of errors: summaries, and orders of convergence."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pvbench.harness.statistics import median
from pvbench.harness.table import ErrorTable
from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS
from pvbench.reference.input_error import InputError

#: An order is fitted to this many values: the last whose error is this many times the noise.
_FITTED, _CLEAR_OF_NOISE = 4, 100
#: The sign of an error is trusted if the error is this many times the noise.
_SIGN_IS_SURE = 10
#: Unless the noise has been measured, it is taken to be this many ulps, as in a long sum.
_USUAL_NOISE = 10
#: An error that falls more slowly than this power of the parameter has stopped falling.
_STALLED = 0.1


def summary(table: ErrorTable) -> ErrorTable:
    keys = ["method", *table.parameters]
    groups, sizes = table.groups(keys), table.sizes
    counted = [own[~np.isnan(own)] for own in (sizes[rows] for rows in groups)]
    results = {
        "worst": np.array([own.max() if len(own) else math.nan for own in counted]),
        "median": np.array([median(own) for own in counted]),
        "failures": np.array([np.isinf(own).sum() for own in counted], int),
    }
    if "seconds" in table and "seconds" not in keys:
        results["seconds"] = np.array([table["seconds"][rows].mean() for rows in groups])
    return _with_results(table, groups, keys, results)


class Slope(NamedTuple):
    order: float = math.nan
    first: float = math.nan  #: the values of the parameter between which the order was fitted
    last: float = math.nan
    changes_sign: bool = False  #: if so, two terms of the error compete and the slope can mislead


def orders(table: ErrorTable) -> ErrorTable:
    swept = {one: _swept(table.where(table["method"] == one), one) for one in table.methods}
    keys = ["method", *(k for k in table.parameters if k not in swept.values())]
    groups = table.groups([*keys, *table.point_columns])
    lines = [table.where(rows) for rows in groups]
    fits = [_fit(line, swept[line["method"][0]]) for line in lines]
    declared = {method: table.declared(method) for method in swept}

    def expected(line: ErrorTable) -> float:
        own = declared[method := line["method"][0]]
        return own.orders.get(line["df"][0], math.nan) if own.ordered == swept[method] else math.nan

    order, *rest = (np.array(column) for column in zip(*fits, strict=True))
    results = {"order": order, "expected": np.array([*map(expected, lines)], float)}
    results |= dict(zip(Slope._fields[1:], rest, strict=True))
    return _with_results(
        table, groups, [*keys, *(["point"] * ("point" in table)), *table.inputs], results
    )


def _with_results(
    table: ErrorTable, groups: list[Any], keys: list[str], results: dict[str, Array]
) -> ErrorTable:
    """A row for each group, with its `keys` and its results."""
    view = table.where(np.array([rows[0] for rows in groups], int))
    columns = {f"{key} (swept)" if key in results else key: view[key] for key in keys}
    fixed = (
        {"precision": view["precision"]} if "precision" in view and "precision" not in keys else {}
    )
    view.clear()
    view.update(columns | results | fixed)
    return view


def _swept(own: ErrorTable, method: str) -> str:
    """The one numeric parameter that varies in a method's rows, apart from the precision."""
    varying = [name for name in own.varying(own.parameters) if own[name].dtype.kind in "if"]
    if len(varying) > 1 and "precision" in varying:
        varying.remove("precision")
    if len(varying) != 1:
        found = f"{' and '.join(varying)} vary" if varying else "none varies"
        raise InputError(
            f"an order is fitted along one numeric parameter, but for {method} {found}: "
            "sweep one parameter at two or more values"
        )
    return varying[0]


def _fit(line: ErrorTable, parameter: str) -> Slope:
    """The slope of log |error| against log(parameter), where the error is last clear of noise.

    The order is positive whether the error falls as the parameter rises, as with a count of
    panels, or as it falls, as with a step or a tolerance.
    """
    line = line.where(np.isfinite(line.sizes) & (line[parameter] > 0))
    line = line.where(np.argsort(line[parameter], kind="stable"))
    if line.rows < 2:
        return Slope()
    direction = 1 if line.sizes[0] >= line.sizes[-1] else -1
    line = line.where(slice(None, None, direction))
    x, error, noise = line[parameter], line["error"], _noise(line, parameter)
    slope, last = last_slope(x, line.sizes, noise)
    if math.isnan(slope):
        return Slope()
    sure = error[line.sizes > _SIGN_IS_SURE * noise][-3 * _FITTED :]
    changes_sign = any((one < 0) != (two < 0) for one, two in pairwise(sure))
    return Slope(-direction * float(slope), x[last[0]], x[last[-1]], changes_sign)


def last_slope(x: Array, sizes: Array, noise: Array) -> tuple[float, Any]:
    """The slope of log(size) against log(x), and the indices of the values that it is fitted to.

    Those are the last few sizes that are well above the noise. With under two, the slope is NaN.
    """
    last = np.flatnonzero((x > 0) & (sizes > _CLEAR_OF_NOISE * noise) & (sizes < np.inf))[-_FITTED:]
    if len(set(x[last].tolist())) < 2:
        return math.nan, last
    return float(np.polyfit(np.log(x[last]), np.log(sizes[last]), deg=1)[0]), last


def _noise(line: ErrorTable, parameter: str) -> Array:
    """The error that rounding alone would leave at each value of a line whose error falls."""
    sizes, ulps = line.sizes, line.column("ulps")
    with np.errstate(all="ignore"):
        one_ulp = np.nan_to_num(sizes / ulps)
        steps = -np.diff(np.log(sizes)) / np.abs(np.diff(np.log(line[parameter])))
    if "noise_ulps" in line:
        return np.asarray(one_ulp * np.maximum(line["noise_ulps"], 1))
    if "precision" not in line and line.column("digits").max() > MAX_DIGITS:
        one_ulp[:] = 0  # A function gave numbers wider than a double, whose ulps mean nothing here.
    stalled = not (steps[-2:] > _STALLED).all()
    return np.asarray(np.maximum(_USUAL_NOISE * one_ulp, sizes[-2:].max() if stalled else 0))
