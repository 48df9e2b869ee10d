"""Sends each point to the formula for its range of t and df.

Arrays are taken in blocks, and each block is sorted by range. Then one formula runs over many
adjacent points, which lets the CPU use its vector instructions.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pvbench.methods.compiling.columns import aligned_table, columnwise, new_table
from pvbench.methods.compiling.jit import Kernel, inlined
from pvbench.methods.compiling.threads import in_slices
from pvbench.methods.precise import ranges
from pvbench.methods.precise.ranges import Form
from pvbench.reference.arrays import Array

#: Points in a block: enough to fill the vectors of every range, few enough to stay in cache.
BLOCK = 1000
_RANGES = ranges.LIMIT + 1


@inlined
def form_at(t: float, df: float) -> Form:
    """The two-sided p-value at one point with t ≥ 0, as a factor and an exponent."""
    which = ranges.range_of(t, df)
    if which == ranges.NEAR_ZERO:
        return ranges.near_zero(t, df)
    if which == ranges.SHORT_CENTRAL:
        return ranges.short_central(t, df)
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


#: Rows of a table that holds a block in grouped order. A caller's own rows start at ROWS.
T, DF, _RANGE, ROWS = 0, 1, 2, 7
FORM = (3, 4), (5, 6)
#: `index` holds, for each column of the table, the point's place in the block as it was given.
#: After those come the columns at which the ranges end.
_INDEX_SIZE = BLOCK + _RANGES + 1
_INPUT = "Array(float64, 1, 'A', readonly=True)"
#: The Numba signature of a kernel for `run_in_blocks`. The types of the kernel's own settings go
#: in the braces. The inputs may have any stride, so that one compilation serves every array.
SIGNATURE = f"void({_INPUT}, {_INPUT}, float64[::1], {{}}, float64[:, ::1], uint32[::1])"


def run_in_blocks(blocks: Kernel, rows: int, values: Array, df: Array, *settings: float) -> Array:
    """Run a kernel over flat arrays, giving each thread a scratch table with that many rows."""
    out = np.empty(len(values))
    if len(out) <= BLOCK:
        table, index = new_table(rows, len(out)), np.empty(_INDEX_SIZE, np.uint32)
        blocks.run(values, df, out, *settings, table, index)
        return out

    def work(part: slice) -> None:
        table, index = aligned_table(rows, BLOCK), np.empty(_INDEX_SIZE, np.uint32)
        blocks.run(values[part], df[part], out[part], *settings, table, index)

    in_slices(work, len(out))
    return out


def _loop(form: Callable[[float, float], Form]) -> Callable[..., None]:
    return columnwise(lambda t, df: form(abs(t), df), (T, DF), FORM)


_find_ranges = columnwise(lambda t, df: ranges.range_of(abs(t), df), (), _RANGE)
_near_zero, _central, _raised = _loop(ranges.near_zero), _loop(ranges.central), _loop(ranges.raised)
_large_df, _tail, _far_tail = _loop(ranges.large_df), _loop(ranges.tail), _loop(ranges.far_tail)
_short_central, _limit = _loop(ranges.short_central), _loop(ranges.limit)


@inlined
def group(t: Array, df: Array, table: Array, index: NDArray[np.uint32]) -> None:
    """Sort a block into the table by range, and compute every point's form there."""
    _find_ranges(table, 0, len(t), t, df)
    # A counting sort: count each range, turn the counts into starts, and place the points.
    ends = index[BLOCK:]
    for k in range(_RANGES + 1):
        ends[k] = 0
    for i in range(len(t)):
        ends[np.uint8(table[_RANGE, i] + 1)] += 1
    for k in range(_RANGES):
        ends[k + 1] += ends[k]
    for i in range(len(t)):
        which = np.uint8(table[_RANGE, i])
        place = ends[which]
        table[T, place], table[DF, place], index[place] = t[i], df[i], i
        ends[which] = place + 1
    # A vector loop may write past its last column. So the ranges go from left to right, and each
    # overwrites what the one before spilled into it.
    _near_zero(table, 0, ends[ranges.NEAR_ZERO])
    _short_central(table, ends[ranges.NEAR_ZERO], ends[ranges.SHORT_CENTRAL])
    _central(table, ends[ranges.SHORT_CENTRAL], ends[ranges.CENTRAL])
    _raised(table, ends[ranges.CENTRAL], ends[ranges.RAISED])
    _large_df(table, ends[ranges.RAISED], ends[ranges.LARGE_DF])
    _tail(table, ends[ranges.LARGE_DF], ends[ranges.TAIL])
    _far_tail(table, ends[ranges.TAIL], ends[ranges.FAR_TAIL])
    _limit(table, ends[ranges.FAR_TAIL], ends[ranges.LIMIT])
