"""Finds where a table starts: its header, and its first row of data.

The header is the row that holds the names that the user asked for (see `header_by_name`). If the
user gave no names, it is guessed to be the nearest row of text above the first data.
"""

import re
from dataclasses import replace
from itertools import groupby

import numpy as np

from pvbench.reading.cells import Row, cell_at, is_figure, is_number, number_in, positions, value_of
from pvbench.reading.first_rows import (
    COMMENT,
    MAX_HEADER_LINES,
    FirstRows,
    Layout,
    find_title,
    is_filler,
    trim,
)
from pvbench.reading.header_by_name import ask_which, find_named_header
from pvbench.reading.request import CellRange, ReadRequest


def find_layout(raw: list[Row], request: ReadRequest, aligned: bool = False) -> Layout | None:
    """Finds the layout of a sheet from its first rows. Returns None if they hold no numbers.

    `aligned` says that the rows were split at spaces. An empty cell then leaves no trace, so a
    header must have exactly as many cells as the data.
    """
    whole = [[] if i in request.skip_rows else trim(row) for i, row in enumerate(raw)]
    rows = [row if i >= request.cells.top else [] for i, row in enumerate(whole)]
    first = FirstRows(rows, request.missing_marks)
    figures = [i for i, row in enumerate(first.rows) if any(map(is_figure, row))]
    if not figures:
        return None
    start = next((i for i in figures if first.is_full_data(first.rows[i])), figures[0])
    layout = Layout(start, first.width, first.numeric, first.results)
    header, layout = find_named_header(whole, layout, request)
    guessed = header is None and request.header_row is None
    if guessed:
        header = _find_row_above_data(first, start, aligned)
        by_number = all(map(number_in, request.names))
        layout = replace(layout, fits_request=by_number and not first.only_results)
    lines = range(header, header + 1 + first.count_lines_below(header)) if header else range(0)
    # Without a header, a block of results above the data is skipped. Below a header, the data start
    # at once, whatever the rows look like.
    kept = rows if header else first.rows
    start = next((i for i in range(lines.stop, len(rows)) if not is_filler(kept[i])), len(rows))
    longest_first = sorted(first.rows[start:], key=len, reverse=True)
    width = next((len(row) for row in longest_first if first.is_full_data(row)), first.width)
    layout = replace(layout, start=start, width=width)
    if header:
        line = (first.rows if guessed else whole)[header]
        # R writes a header that is one cell short, because its row names have no name. A
        # spreadsheet pads every line to the same length, so its header is never short.
        short = len(raw[header]) < max(map(len, raw))
        names = _read_names(line, layout, first, short)
        narrow = len(names) == 1 < (width if short else first.width)
        is_title = len(names) != width if aligned else narrow
        if not (guessed and is_title):
            chosen = layout.chosen if names == line else {}
            layout = replace(layout, width=len(names), header=lines, names=names, chosen=chosen)
    if guessed and layout.header:
        layout = _ask_about_table_above(_add_rows_above(layout, first, request), first, request)
    title = find_title(whole, layout.header.start or start, range(layout.width))
    layout = _add_aliases(replace(layout, title=title), first, aligned)
    every_line = [name for line in layout.aliases for name in line]
    if all(positions(name, every_line) for name in request.names):
        layout = replace(layout, scattered=False)
    return _ask_about_first_row(layout, first, request) if guessed else layout


def _find_row_above_data(first: FirstRows, start: int, aligned: bool) -> int | None:
    """Guesses the header's row by walking up from `start`, the first full row of data."""
    rows = first.rows
    above = [i for i in range(start - 1, 0, -1) if not is_filler(rows[i])]
    for i in above:
        ruled = i == above[0] and any(rows[i + 1 : start]) and not is_number(rows[i][0])
        if not first.could_be_data(rows[i]) or (ruled and aligned):
            below_names = i - 1 in above and len(rows[i - 1]) >= len(rows[i])
            return i - 1 if first.is_units(rows[i]) and below_names and not ruled else i
        # A header can look like data if someone put a calculation beside it. It is still the header
        # if it starts with two words and has only titles above it.
        words = {cell for cell in first.over_numbers(rows[i])[:2] if cell[0].isalpha()}
        if len(words) == 2 and (i - 1 not in above or len(rows[i - 1]) < 2):
            return i
    # pandas writes unnamed columns as 0, 1, 2, and its index as an unnamed column that counts from
    # 0.
    return start if [row[:1] for row in rows[start : start + 3]] == [[""], ["0"], ["1"]] else None


def _read_names(line: Row, layout: Layout, first: FirstRows, short: bool) -> Row:
    """The column names in a header line, lined up with the data.

    NumPy writes "#" before a header and NIST's data sets write "Data:", so those are removed. R
    writes no name above its row names, so an empty one is added.
    """
    if len(line) == layout.width + 1 and (line[0] == "#" or line[0].endswith(":")):
        return line[1:]
    names = [re.sub(r"^(#|Data:) +", "", name) for name in line[:1]] + line[1:]
    if (
        len(names) == layout.width - 1
        and short
        and _has_row_names(first, layout.start, layout.width)
    ):
        return ["", *names]
    return names


def _has_row_names(first: FirstRows, start: int, width: int) -> bool:
    """Whether the first column could be R's row names: distinct texts, or rising numbers."""
    rows = [row for row in first.rows[start:] if row]
    names = [row[0] for row in rows]
    counting = all(map(str.isdecimal, names)) and names == sorted(names, key=int)
    # Under a header with one name, "3,5" is probably 3.5. It is row 3 with the value 5 only if the
    # rows count 1, 2, 3 and so on.
    counting &= width > 2 or names == [str(i + 1) for i in range(len(names))]
    usual = 3 * sum(len(row) == width for row in rows) > len(rows)
    return usual and len(set(names)) == len(names) and (counting or not any(map(is_number, names)))


def _add_rows_above(layout: Layout, first: FirstRows, request: ReadRequest) -> Layout:
    """Extends a guessed header upwards, over adjacent rows of the same width.

    The guessed row may really be a row of units, or a row of data with words for missing values. If
    that cannot be ruled out, the layout gets a question.
    """
    rows, header = first.rows, layout.header.start
    top = header
    while top > header - MAX_HEADER_LINES + 1 and len(rows[top - 1]) == layout.width:
        if is_filler(rows[top - 1]) or COMMENT.match(rows[top - 1][0]):
            break
        top -= 1
    longer = replace(layout, header=range(top, layout.header.stop))
    ruled = any(rows[layout.header.stop : layout.start])
    if top == header or (not ruled and first.cannot_be_data(rows[header])):
        return longer
    if ruled or first.continues_header(rows[header]):
        return replace(longer, names=_join([*rows[top:header], layout.names]))
    marks = [word for cell in first.over_numbers(rows[header]) for word in ("--missing", cell)]
    question = (
        f"rows {header - 1} and {header} could each be the header. If row {header} is, give "
        f"{request.offer('--header-row', str(header))}; if it holds units or a note, give "
        f"{request.offer(skip=[header])}; if it is all data, with values missing, give "
        f"{request.offer('--header-row', str(header - 1), *marks)}"
    )
    return replace(layout, question=question)


def _add_aliases(layout: Layout, first: FirstRows, aligned: bool) -> Layout:
    """Lets the user name a column by any line of a header with several lines, or by all joined.

    A name that spans several columns, above their own names, is copied to each of them.
    """
    lines = [
        first.rows[i] for i in layout.header if len(first.rows[i]) == layout.width or not aligned
    ]
    if len(lines) < 2:
        return layout
    width, chosen = max(layout.width, *map(len, lines)), layout.chosen
    names, *lines = [line + [""] * (width - len(line)) for line in (layout.names, *lines)]
    for j in range(1, width):
        numbers = first.numeric[j - 1 : j + 1] == [True, True]
        if numbers and not names[j] and lines[-1][j] not in ("", lines[-1][j - 1]):
            names[j], chosen = names[j - 1], {}
    aliases = [*lines, _join(lines), _join(lines[:-1])]
    return replace(layout, width=width, names=names, aliases=aliases, chosen=chosen)


def _join(lines: list[Row]) -> Row:
    return [" ".join(filter(None, parts)) for parts in zip(*lines, strict=True)]


def _ask_about_table_above(layout: Layout, first: FirstRows, request: ReadRequest) -> Layout:
    """Adds a question if four or more rows of numbers stand above the guessed header.

    They are another table, and the user gave no names to show which table is meant.
    """
    rows, header = first.rows, layout.header.start

    def is_data(i: int) -> bool:
        numbers = sum(map(is_number, rows[i]))
        # A row of data is mostly numbers. In a long table only half of it may be, but there the
        # label repeats from row to row.
        repeats = any(rows[i][:1] == rows[k][:1] for k in (i - 1, i + 1))
        mostly = 2 * numbers + repeats > sum(map(bool, rows[i]))
        return numbers > 0 and mostly and not COMMENT.match(rows[i][0])

    for data, group in groupby(range(1, header), is_data):
        if data and len(run := list(group)) > 3 and not request.cells.bottom:
            right, top = max(len(rows[i]) for i in run) - 1, run[0] - bool(rows[run[0] - 1])
            ranges = [CellRange(0, right, top, run[-1]), CellRange(0, layout.width - 1, header)]
            return replace(layout, question=ask_which(ranges, rows, request))
    return layout


def _ask_about_first_row(layout: Layout, first: FirstRows, request: ReadRequest) -> Layout:
    """Adds a question if the first row of data may really be a header of numbers.

    Examples are years beside the word "id", and 1 to 12 above the wells of a microplate.
    """
    start = layout.start
    row, below = (first.over_numbers(own) for own in [*first.rows[start:], [], []][:2])
    unnamed = 2 * len(first.over_numbers(layout.names)) <= len(row)
    has_word = not layout.header and any(c[0].isalpha() and not is_number(c) for c in row)
    fewest = 4 if cell_at(first.rows, start, 0) else 2
    counts_up = len(row) >= fewest and _counts_up(row) and not _counts_up(below)
    if layout.question or not (has_word or (counts_up and unnamed)):
        return layout
    question = (
        f"row {start} could be a header with numbers for names. If it is, give "
        f"{request.offer('--header-row', str(start))}; if it is all data, give "
        f"{request.offer('--header-row', str(max(layout.header, default=0)))}"
    )
    return replace(layout, question=question)


def _counts_up(cells: Row) -> bool:
    values = [value_of(cell, "point") for cell in cells]
    return bool(values) and None not in values and all(np.diff(np.array(values)) == 1)
