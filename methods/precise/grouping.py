"""Sends each point to its range: one at a time, or a block grouped so that loops vectorise."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pvbench.methods.compiling.jit import helper, inlined
from pvbench.methods.precise import ranges
from pvbench.methods.precise.ranges import Form
from pvbench.reference.arrays import Array

#: Points in a block: enough to fill the vectors of every range, few enough to stay in cache.
BLOCK = 2000
_RANGES = ranges.LIMIT + 1


@helper
def form_at(t: float, df: float) -> Form:
    which = ranges.range_of(t, df)
    if which == ranges.NEAR_ZERO:
        return ranges.near_zero(t, df)
    if which == ranges.CENTRAL:
        return ranges.central(t, df)
    if which == ranges.RAISED:
        return ranges.raised(t, df)
    if which == ranges.LARGE_DF:
        return ranges.large_df(t, df)
    if which == ranges.TAIL:
        return ranges.tail(t, df)
    if which == ranges.FAR_TAIL:
        return ranges.far_tail(t, df)
    return ranges.limit(t, df)


#: Rows of a workspace, which holds a block in grouped order.
T, DF, _EXPONENT, _EXPONENT_LOW, _FACTOR, _FACTOR_LOW, RESULT = range(7)


@helper
def workspace() -> tuple[Array, NDArray[np.uint32]]:
    """Room for a block, and for where each of its points came from."""
    return np.empty((RESULT + 1, BLOCK)), np.empty(BLOCK, np.uint32)


@inlined
def stored_form(space: Array, i: int) -> Form:
    exponent = space[_EXPONENT, i], space[_EXPONENT_LOW, i]
    return exponent, (space[_FACTOR, i], space[_FACTOR_LOW, i])


@helper
def _fill(formula: Callable[[float, float], Form], space: Array, start: int, end: int) -> None:
    t, df = space[T, start:end], space[DF, start:end]
    exponent, exponent_low = space[_EXPONENT, start:end], space[_EXPONENT_LOW, start:end]
    factor, factor_low = space[_FACTOR, start:end], space[_FACTOR_LOW, start:end]
    for i in range(len(t)):
        (exponent[i], exponent_low[i]), (factor[i], factor_low[i]) = formula(abs(t[i]), df[i])


@helper
def group(t: Array, df: Array, space: Array, origin: NDArray[np.uint32]) -> None:
    """Sort a block into the workspace by range, and compute every point's form there."""
    which = np.empty(len(t), np.uint8)
    for i in range(len(t)):
        which[i] = ranges.range_of(abs(t[i]), df[i])
    starts = np.zeros(_RANGES + 1, np.uint32)
    for i in range(len(t)):
        starts[which[i] + 1] += 1
    for k in range(_RANGES):
        starts[k + 1] += starts[k]
    ends = starts.copy()
    for i in range(len(t)):
        place = ends[which[i]]
        space[T, place], space[DF, place], origin[place] = t[i], df[i], i
        ends[which[i]] = place + 1
    _fill(ranges.near_zero, space, starts[ranges.NEAR_ZERO], ends[ranges.NEAR_ZERO])
    _fill(ranges.central, space, starts[ranges.CENTRAL], ends[ranges.CENTRAL])
    _fill(ranges.raised, space, starts[ranges.RAISED], ends[ranges.RAISED])
    _fill(ranges.large_df, space, starts[ranges.LARGE_DF], ends[ranges.LARGE_DF])
    _fill(ranges.tail, space, starts[ranges.TAIL], ends[ranges.TAIL])
    _fill(ranges.far_tail, space, starts[ranges.FAR_TAIL], ends[ranges.FAR_TAIL])
    _fill(ranges.limit, space, starts[ranges.LIMIT], ends[ranges.LIMIT])
