"""Finds the header by the column names that the user asked for.

The same names often occur more than once, for example above the data and again above a table of
means. Each occurrence is called a block. Blocks of results are passed over, and if several blocks
of data remain, the user is asked.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pvbench.reading.cells import (
    Row,
    cell_at,
    folded,
    is_figure,
    is_number,
    number_in,
    positions,
    value_of,
)
from pvbench.reading.first_rows import Layout, find_title
from pvbench.reading.request import CellRange, ReadRequest
from pvbench.reading.summaries import RunningSums
from pvbench.reference.input_error import InputError

#: One occurrence of the names: their row, and the column of each name.
_Block = tuple[int, dict[str, int]]
_GROUPS_IN_ROWS = (
    "each group is a row, and pvbench reads columns: in a spreadsheet, copy the rows and use "
    "Paste Special > Transpose, or give the values with --x and --y"
)


def find_named_header(
    rows: list[Row], layout: Layout, request: ReadRequest
) -> tuple[int | None, Layout]:
    """Returns the header's row, if the user's flags identify it, and the updated layout."""
    start, widest = layout.start, max(map(len, rows))
    names = [name for name in request.names if not 0 < number_in(name) <= widest]
    wanted = set(map(folded, names))
    holding = [i for i, row in enumerate(rows) if names and wanted <= set(map(folded, row))]
    if request.header_row is not None:
        if request.header_row >= len(rows):
            raise InputError(
                f"--header-row {request.header_row} is not among the first {len(rows) - 1} rows"
            )
        if not (holding := [i for i in holding if i == request.header_row]):
            return request.header_row or None, layout
    elif names and all(map(is_number, names)):
        # A name such as 2019 can also occur as a value. So it is accepted only at the top of the
        # table, and only if no other header stands above it.
        headed = len(rows[start - 1]) == len(rows[start])
        holding = [i for i in holding if i < start or (i == start and not headed)]
    # If the user's range starts below the header, the nearest header above the range is meant.
    holding = [i for i in holding if i >= request.cells.top] or holding[-1:]
    blocks = [(i, columns) for i in holding[:20] for columns in _pair_up(names, rows[i])][:50]
    if data := _keep_data_blocks(blocks, rows, layout):
        return data[0][0], _choose_block(data, rows, replace(layout, fits_request=True), request)
    if len(names) == len(request.columns) == 2 and not holding:
        places = [
            (i, j) for name in names for i, row in enumerate(rows) for j in positions(name, row)
        ]
        places = [(i, j) for i, j in places if not is_number(rows[i][j])]
        layout = replace(layout, scattered=wanted == {folded(rows[i][j]) for i, j in places})
        if layout.scattered and all(_heads_a_row(rows, *place) for place in places):
            layout = replace(layout, scattered=False, question=_GROUPS_IN_ROWS)
    return max((i for i in holding if i <= start), default=min(holding, default=None)), layout


def _heads_a_row(rows: list[Row], i: int, j: int) -> bool:
    """Whether a name has its numbers to its right, and not below it."""
    numbers_beside = sum(map(is_number, rows[i][j + 1 : j + 4]))
    return numbers_beside == 3 and not is_number(cell_at(rows, i + 1, j))


def _pair_up(names: list[str], row: Row) -> Iterator[dict[str, int]]:
    """Yields the columns of the names, once for each time that they occur in a row.

    Names that occur equally often are matched in order. Otherwise the nearest one is taken.
    """
    places = {name: np.array(positions(name, row)) for name in names}
    repeats = max(places.values(), key=len)
    for rank, j in enumerate(repeats):
        nearest = {name: int(own[abs(own - j).argmin()]) for name, own in places.items()}
        yield nearest | {n: int(own[rank]) for n, own in places.items() if len(own) == len(repeats)}


def _keep_data_blocks(blocks: list[_Block], rows: list[Row], layout: Layout) -> list[_Block]:
    """Keeps the blocks that hold data.

    A block is dropped if it has fewer than two numbers, if its rows are labelled as results, or if
    its first values are statistics of a longer block.
    """
    found = []
    for header, columns in blocks:
        end = min((i for i, own in blocks if i > header and own == columns), default=len(rows))
        values = {}
        for name, j in columns.items():
            figures = [i for i in range(header + 1, end) if is_figure(cell_at(rows, i, j))]
            if len(figures) > 1 and (figures[0], j) not in layout.results:
                cells = (rows[i][j] for i in figures)
                values[name] = [value_of(c, "point") or value_of(c, "comma") or 0.0 for c in cells]
        if values:
            found.append(((header, columns), values))

    def sums_up(own: list[float], data: list[float]) -> bool:
        above = RunningSums(np.array(data)).between(0, len(data))
        matches = filter(None, map(above.match, own[:3]))
        return len(own) < len(data) and any(one.unlike or len(own) <= 3 for one in matches)

    return [
        block
        for block, own in found
        if not any(all(sums_up(own[n], other.get(n, [])) for n in own) for _, other in found)
    ]


def _choose_block(
    blocks: list[_Block], rows: list[Row], layout: Layout, request: ReadRequest
) -> Layout:
    """Chooses the first block, and adds a question if another one stands in other columns.

    A block further down in the same columns is dealt with later, by `next_table`.
    """
    top, chosen = blocks[0]
    spans: dict[tuple[int, int], int] = {}
    for header, columns in blocks:
        if header == top or not request.range:
            spans.setdefault((min(columns.values()), max(columns.values())), header)
    # Interleaved blocks, such as Dry, Dry, Wet, Wet, cannot be separated by a range. For those, and
    # for a single column, `pick` will ask for column numbers.
    if any(spans[a] == spans[b] and (a[1] >= b[0] or len(chosen) == 1) for a, b in pairwise(spans)):
        return layout
    ranges = [
        # The column to the left may hold the labels of summaries.
        CellRange(left if left - 1 in [-1, *(j for _, j in spans)] else left - 1, right, header)
        for (left, right), header in spans.items()
    ]
    question = ask_which(ranges, rows, request) if ranges[1:] else None
    return replace(layout, chosen=chosen, question=question)


def ask_which(ranges: list[CellRange], rows: list[Row], request: ReadRequest) -> str:
    """The question that offers each of these ranges, with its title if it has one."""
    offers = []
    for cells in ranges[:10]:
        corner = cell_at(rows, cells.top, cells.left)
        title = find_title(rows, cells.top, range(cells.left, cells.right + 1))
        title = title or ("" if positions(corner, request.names) or is_figure(corner) else corner)
        offers.append(request.offer(ranges=[cells]) + f" for {title!r}" * bool(title))
    return "\n  ".join(["several blocks could be the data. Give one of:", *offers])
