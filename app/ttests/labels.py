"""Warns when the pandas or xarray labels of two arguments disagree.

We match values by position, as NumPy does. A user of pandas may expect them to be matched by label.
"""

import warnings
from itertools import combinations
from typing import Any, NamedTuple


class Axis(NamedTuple):
    dimension: Any  #: xarray's name for it, or None
    labels: Any  #: a pandas Index, a list, or None


def axes_of(values: Any) -> list[Axis]:
    """The labelled axes of a data frame, a series or an xarray array. Other input has none."""
    if hasattr(values, "dims") and hasattr(values, "indexes"):
        return [Axis(name, values.indexes.get(name)) for name in values.dims]
    if isinstance(axes := getattr(values, "axes", None), list):
        return [Axis(None, labels) for labels in axes]
    # Some data frames, such as Polars's, name their columns but not their rows.
    if isinstance(columns := getattr(values, "columns", None), list):
        return [Axis(None, None), Axis(None, columns)]
    return []


def _disagree(one: Axis, two: Axis) -> bool:
    if None not in (one.dimension, two.dimension) and one.dimension != two.dimension:
        return True
    if one.labels is None or two.labels is None or len(one.labels) != len(two.labels):
        return False
    if isinstance(one.labels, list) or isinstance(two.labels, list):
        return list(map(str, one.labels)) != list(map(str, two.labels))
    # Two indexes with the same labels can be unequal if their dtypes differ, so compare them as
    # objects too.
    return not (
        one.labels.equals(two.labels) or one.labels.astype(object).equals(two.labels.astype(object))
    )


def warn_if_mismatched(inputs: dict[str, list[Axis]], stacklevel: int) -> None:
    """Warns about the first two inputs whose labels disagree.

    Axes are lined up from the last, as in broadcasting.
    """
    for (first, ones), (second, twos) in combinations(inputs.items(), 2):
        if any(map(_disagree, reversed(ones), reversed(twos))):
            warnings.warn(
                f"the labels of {first} and {second} disagree, and their values were matched by "
                f"position: put them in one order (in pandas, with {second}.reindex), or pass "
                f"{second}.to_numpy() if the order is right",
                UserWarning,
                stacklevel=stacklevel + 1,
            )
            return
