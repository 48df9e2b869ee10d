"""Where the table starts in a file's first rows: its header, and its first row of data.

Only rows above the header, and the header's own lines, are passed over here.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

from pvbench.reading import blocks
from pvbench.reading.cells import Place, Row, cell_at, folded, is_figure, is_number, positions
from pvbench.reading.head import COMMENT, MOST_LINES, Head, is_filler, trimmed
from pvbench.reading.request import Area, Request
from pvbench.reference.input_error import InputError

_ACROSS = (
    "each group is a row, and pvbench reads columns: in a spreadsheet, copy the rows and use "
    "Paste Special > Transpose, or give the values with --x and --y"
)


@dataclass(frozen=True)
class Layout:
    start: int  #: the index of the first row of data
    width: int
    numeric: tuple[bool, ...]  #: for each column, whether it holds mostly numbers
    results: set[Place]  #: the cells of side calculations
    header: range = range(0)  #: the indices of its lines
    names: tuple[str, ...] = ()
    other_names: tuple[Sequence[str], ...] = ()  #: each line of the header, and all joined
    chosen: dict[str, int] = field(default_factory=dict)  #: the column of a name that repeats
    named: bool = False  #: whether there are data, under the names that were asked for
    scattered: bool = False  #: whether two names asked for stand only in different rows
    doubt: str | None = None  #: why this layout must not be used without the user's word
    rivals: tuple[Area, ...] = ()  #: if several blocks could be the data, each of them


def find_layout(raw: list[Row], request: Request, aligned: bool) -> Layout | None:
    """None if these rows hold no numbers. In `aligned` text, a blank cell leaves no trace."""
    whole = [[] if i in request.skip_rows else trimmed(row) for i, row in enumerate(raw, start=1)]
    top = request.area.top - 1
    rows = [[] if i < top else row for i, row in enumerate(whole)]
    head = Head(rows, request)
    start = next((i for i, row in enumerate(head.rows) if head.is_clean(row)), None)
    if start is None:
        start = next((i for i, row in enumerate(head.rows) if any(map(is_figure, row))), None)
    if start is None:
        return None
    layout = Layout(start, head.usual_width, tuple(head.numeric), head.results)
    header, layout = _named_header(whole, layout, request)
    certain = header is not None
    if header is None and request.header_row is None:
        header = _row_above_data(head, rows, start, aligned)
        by_number = all(map(str.isdecimal, request.names))
        layout = replace(layout, named=by_number and not head.only_results)
    lines = range(0)
    if header is not None:
        lines = range(header, header + 1 + head.lines_below(header))
    # Results above a table that has no header are passed over. Below a header, they are not.
    kept = rows if lines else head.rows
    start = next((i for i in range(lines.stop, len(rows)) if not is_filler(kept[i])), len(rows))
    clean = [len(row) for row in head.rows[start:] if head.is_clean(row)]
    layout = replace(layout, start=start, width=max(clean, default=head.usual_width))
    if header is None:
        if request.header_row is None and head.has_word_over_numbers(rows[start]):
            doubt = (
                f"row {start + 1} could be a header with numbers for names. If it is, give "
                f"`--header-row {start + 1}`; if it is data, give `--header-row 0`"
            )
            return replace(layout, doubt=doubt)
        return layout
    names = _without_prefix((whole if certain else head.rows)[header], layout.width)
    # A spreadsheet pads its header, so only a line that is short of a cell can be R's.
    short = len(raw[header]) < max(map(len, raw)) or len(names) < len(whole[header])
    usual = 3 * clean.count(layout.width) > len(head.typical)
    if len(names) == layout.width - 1 and short and usual and head.has_row_names(start):
        names = ["", *names]
    if names != whole[header][: len(names)]:
        layout = replace(layout, chosen={})
    narrow = len(names) == 1 < (layout.width if short else head.usual_width)
    if not certain and (len(names) != layout.width if aligned else narrow):
        return layout  # that row is a title
    layout = replace(layout, width=len(names), header=lines, names=tuple(names))
    if not certain:
        layout = _with_rivals(_with_rows_above(layout, head, request), head, aligned)
    return _with_other_names(layout, head, aligned)


def _named_header(rows: list[Row], layout: Layout, request: Request) -> tuple[int | None, Layout]:
    """The row that the user pointed to, by its number or by the names in it."""
    start, top = layout.start, request.area.top - 1
    widest = max(map(len, rows))
    names = [n for n in request.names if not (n.isdecimal() and int(n) <= widest)]
    wanted = set(map(folded, names))
    holding = [i for i, row in enumerate(rows) if names and wanted <= set(map(folded, row))]
    if request.header_row is not None:
        if request.header_row > len(rows):
            raise InputError(
                f"--header-row {request.header_row} is not among the first {len(rows)} rows"
            )
        holding = [i for i in holding if i == request.header_row - 1]
        if not holding:
            return request.header_row - 1 if request.header_row else None, layout
    elif names and all(map(is_number, names)):
        # Data hold numbers too, so these can be names only at the top, with no header above.
        headed = start > 0 and len(rows[start - 1]) == len(rows[start])
        holding = [i for i in holding if i < start or (i == start and not headed)]
    # A range may leave the header out, and then the nearest above it is meant.
    holding = [i for i in holding if i >= top] or holding[-1:]
    found = list(blocks.named_blocks(rows, holding, names))
    if not (data := blocks.data_blocks(found, rows, layout.results)):
        near = [i for i in holding if i <= start]
        words = {folded(cell) for row in rows for cell in row if not is_number(cell)}
        layout = replace(layout, scattered=not holding and wanted <= words and len(names) == 2)
        if layout.scattered and all(_heads_a_row(name, rows) for name in wanted):
            layout = replace(layout, doubt=_ACROSS)
        return near[-1] if near else next(iter(holding), None), layout
    if request.range:  # of blocks one below another, the user has pointed to the first
        data = [block for block in data if block.header == data[0].header]
    # No range parts blocks that interleave, and for a single column its number is simpler.
    if any(a.header == b.header and (len(names) == 1 or a.overlaps(b)) for a, b in pairwise(data)):
        return data[0].header, replace(layout, named=True)
    rivals = tuple(block.area(found) for block in data) if data[1:] else ()
    return data[0].header, replace(layout, named=True, chosen=data[0].columns, rivals=rivals)


def _heads_a_row(name: str, rows: list[Row]) -> bool:
    """Whether a name has numbers to its right, and none below it."""
    i, j = next((i, j) for i, row in enumerate(rows) for j in positions(name, row))
    across = sum(map(is_number, rows[i][j + 1 : j + 4])) == 3
    return across and not is_number(cell_at(rows, i + 1, j))


def _row_above_data(head: Head, rows: list[Row], start: int, aligned: bool) -> int | None:
    above = [i for i in range(start - 1, -1, -1) if not is_filler(head.rows[i])]
    for i in above:
        row = head.rows[i]
        ruled = i == above[0] and any(rows[i + 1 : start]) and not any(map(is_number, row[:1]))
        if not head.could_be_data(row) or (ruled and aligned):
            if head.is_units(row) and i - 1 in above and len(head.rows[i - 1]) >= len(row):
                return i if ruled else i - 1
            return i
        # A header with a figure worked out beside it has nothing but titles above it.
        if head.starts_with_names(row) and (i - 1 not in above or len(head.rows[i - 1]) < 2):
            return i
    # pandas names its columns by number, above an index that has no name and starts at 0.
    corner = [row[:1] for row in rows[start : start + 3]]
    return start if corner == [[""], ["0"], ["1"]] else None


def _with_rows_above(layout: Layout, head: Head, request: Request) -> Layout:
    """Rows as wide as the header and just above it may be its first lines, or the true header."""
    rows, header = head.rows, layout.header.start
    first = header
    while first > max(0, header - MOST_LINES + 1) and len(rows[first - 1]) == layout.width:
        if is_filler(rows[first - 1]) or COMMENT.match(rows[first - 1][0]):
            break
        first -= 1
    if first == header:
        return layout
    longer = replace(layout, header=range(first, layout.header.stop))
    ruled = any(rows[layout.header.stop : layout.start])
    if not ruled and head.cannot_be_data(rows[header]):
        return longer
    if ruled or head.continues_header(rows[header]):
        return replace(longer, names=_joined([*rows[first:header], list(layout.names)]))
    doubt = (
        f"rows {header} and {header + 1} could each be the header. If row {header + 1} is, give "
        f"`--header-row {header + 1}`; if it holds units or a note, give "
        f"{request.skip_flag([header + 1])}"
    )
    return replace(layout, doubt=doubt)


def _with_other_names(layout: Layout, head: Head, aligned: bool) -> Layout:
    """A column answers to each line of its header. A name over several columns names them all."""
    lines = [head.rows[i] for i in layout.header]
    lines = [line for line in lines if len(line) == layout.width or not aligned]
    if len(lines) < 2:
        return layout
    width = max(layout.width, *map(len, lines))
    lines = [line + [""] * (width - len(line)) for line in lines]
    names = [*layout.names, *[""] * (width - layout.width)]
    chosen = dict(layout.chosen)
    for j in range(1, width):
        numbers = head.numeric[j - 1 : j + 1] == [True, True]
        if numbers and not names[j] and lines[-1][j] not in ("", lines[-1][j - 1]):
            names[j], chosen = names[j - 1], {}
    other_names = (*lines, _joined(lines), _joined(lines[:-1]))
    return replace(layout, width=width, names=tuple(names), other_names=other_names, chosen=chosen)


def _joined(lines: list[Row]) -> tuple[str, ...]:
    return tuple(" ".join(filter(None, parts)) for parts in zip(*lines, strict=True))


def _with_rivals(layout: Layout, head: Head, aligned: bool) -> Layout:
    """A table of numbers above the one found has as good a claim, since no name was given."""

    def is_data(i: int) -> bool:
        row = head.rows[i]
        numbers = sum(map(is_number, row))
        # The rows of a long table are mostly text, but their labels repeat.
        repeats = not aligned and any(
            cell and [cell] * 3 == [cell_at(head.rows, k + step, j) for step in range(3)]
            for j, cell in enumerate(row)
            for k in (i - 2, i - 1, i)
        )
        mostly = repeats or 2 * numbers > sum(map(bool, row))
        return numbers > 0 and mostly and not COMMENT.match(row[0])

    for data, group in groupby(range(layout.header.start), is_data):
        if data and len(run := list(group)) > 3:
            right = max(len(head.rows[i]) for i in run) - 1
            top = run[0] + 1 - bool(run[0] and head.rows[run[0] - 1])
            first = Area(0, right, top, layout.header.start)
            second = Area(0, layout.width - 1, layout.header.start + 1)
            return replace(layout, rivals=(first, second))
    return layout


def _without_prefix(header: Row, width: int) -> Row:
    """NumPy writes "#" before a header, and NIST "Data:"."""
    if len(header) == width + 1 and (header[0] == "#" or header[0].endswith(":")):
        return header[1:]
    return [re.sub(r"^(#|Data:) +", "", header[0]), *header[1:]] if header else header
