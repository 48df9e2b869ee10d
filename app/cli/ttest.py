"""The command `pvbench ttest`: its flags, and how it gets its data. `ttest_output` prints."""

import sys
import warnings
from collections.abc import Container
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

import pvbench
from pvbench.cli import options
from pvbench.cli.options import option
from pvbench.cli.terminal import complain

if TYPE_CHECKING:
    from pvbench.reading.groups import Groups
    from pvbench.reading.request import CellRange, ReadRequest
    from pvbench.reference.arrays import Array

_Text = str | None
_Two = tuple[str, str] | None


class TTestCommand(TyperCommand):
    """Joins the three values after each --stats into one, before Typer parses the command line.

    Typer has no kind of option that takes three values and can also be repeated.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = list(args)
        for i in reversed([i for i, word in enumerate(words) if word == "--stats"]):
            words[i + 1 : i + 4] = [" ".join(words[i + 1 : i + 4])]
        return super().parse_args(ctx, words)


def ttest(
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FILE",
            help="A text file, a workbook, or - for stdin. Two files give one group each.",
        ),
    ] = None,
    x: Annotated[
        _Text, option("1,2,3", "The first group's values, instead of a file.", "--x")
    ] = None,
    y: Annotated[_Text, option("4,5,6", "The second group's values.", "--y")] = None,
    stats: Annotated[
        list[str] | None,
        option("MEAN SD N", "A group's summary statistics. Repeat it for a second group."),
    ] = None,
    columns: Annotated[
        _Two, option("A B", "The two columns to compare, by name or by number from 1.")
    ] = None,
    column: Annotated[_Text, option("A", "The column for a one-sample test.")] = None,
    value: Annotated[_Text, option("V", "The column that holds the values of both groups.")] = None,
    group: Annotated[_Text, option("G", "The column that names the group of each value.")] = None,
    levels: Annotated[
        _Two, option("A B", "The two groups of --group to compare, in order.")
    ] = None,
    pair_by: Annotated[
        _Text, option("ID", "The column that identifies each pair. Implies --paired.")
    ] = None,
    sheet: Annotated[_Text, option("S", "A workbook's sheet, by name or by number.")] = None,
    missing: Annotated[
        list[str] | None, option("TEXT", "Text that marks a missing value. Can be repeated.")
    ] = None,
    decimal: Annotated[_Text, option("point|comma", "The decimal mark, if it is unclear.")] = None,
    encoding: Annotated[_Text, option("NAME", "The file's encoding, if it is unclear.")] = None,
    header_row: Annotated[
        int | None, option("N", "The row of the header, or 0 if there is none.")
    ] = None,
    cells: Annotated[
        _Text,
        option("A1:B25", "The cells to read. For two groups apart, give A1:A9,B1:B13.", "--range"),
    ] = None,
    skip_rows: Annotated[list[str] | None, option("2,26-81", "Rows that are not data.")] = None,
    paired: Annotated[bool, typer.Option("--paired", help="Run a paired test.")] = False,
    equal_var: Annotated[
        bool, typer.Option("--equal-var", help="Assume equal variances (Student's test).")
    ] = False,
    mu: Annotated[float, option("M", "The mean or difference under the null hypothesis.")] = 0,
    alternative: Annotated[str, option("SIDE", "two-sided, less or greater.")] = "two-sided",
    conf_level: Annotated[float, option("LEVEL", "The level of the confidence intervals.")] = 0.95,
    df_rule: Annotated[
        str, option("RULE", "The df for unequal variances: satterthwaite, or welch (1947).")
    ] = "satterthwaite",
    multipliers: Annotated[
        tuple[float, float], option("C1 C2", "Test C1·mean(x) − C2·mean(y).")
    ] = (1, 1),
    nan_policy: Annotated[
        str, option("POLICY", "For missing values: omit, propagate or raise.")
    ] = "omit",
    method: Annotated[str, option("SPEC", "The method that computes the p-value.")] = "precise",
    plugins: options.Plugins = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Show every method's p-value.")
    ] = False,
    variances: Annotated[
        bool,
        typer.Option(
            "--variances", help="Show an interval for each sd, and an F test of equal variances."
        ),
    ] = False,
    plot: Annotated[Path | None, option("FILE", "Draw the data and the interval.")] = None,
    as_json: options.Json = False,
) -> None:
    """Run a t-test on a file, on numbers that you type, or on summary statistics.

    For example: pvbench ttest soil.csv --columns Dry Wet --paired
    """
    from pvbench.cli.ttest_output import Analysis
    from pvbench.reading.request import ReadRequest, parse_ranges, parse_rows

    if sum(map(bool, (columns, column, value or group or levels))) > 1:
        raise pvbench.InputError(
            "give one of --columns, --column, or --value and --group (with --levels, --pair-by)"
        )
    if decimal not in (None, "point", "comma"):
        raise pvbench.InputError(f"--decimal must be point or comma, not {decimal!r}")
    if (header_row or 0) < 0:
        raise pvbench.InputError("--header-row takes a row's number, or 0 for none")
    paired = paired or pair_by is not None
    request = ReadRequest(
        columns=columns or ((column,) if column else ()),
        value=value,
        group=group,
        levels=levels,
        pair_by=pair_by,
        paired=paired,
        sheet=sheet,
        missing=tuple(missing or ()),
        decimal=decimal,
        encoding=encoding,
        header_row=header_row,
        skip_rows=parse_rows(",".join(skip_rows)) if skip_rows else frozenset(),
    )
    ranges = parse_ranges(cells) if cells else []
    if plugins:
        options.load_plugins(plugins)
    design = {"equal_var": equal_var, "mu": mu, "df_rule": df_rule, "multipliers": multipliers}
    question = {"alternative": alternative, "conf_level": conf_level, "method": method}
    data = _data(files or [], ranges, x, y, stats, request)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        analysis = Analysis.of(data, bool(stats), paired, nan_policy, design, question)
    for warning in caught:
        complain("warning", str(warning.message))
    if plot:
        analysis.plot(plot)
    analysis.show(compare, variances, as_json)


def _data(
    files: list[str],
    ranges: list["CellRange | None"],
    x: _Text,
    y: _Text,
    stats: list[str] | None,
    request: "ReadRequest",
) -> "Groups":
    """Gets the data from the file or the flags. For --stats, a group is its mean, sd and n."""
    from pvbench.reading.cells import MISSING
    from pvbench.reading.groups import Groups
    from pvbench.reading.numbers import exact_values

    sources = sum(given is not None for given in (files or None, x, stats))
    piped = not sources and y is None and not sys.stdin.isatty()
    if (sources != 1 and not piped) or (y is not None and x is None):
        raise pvbench.InputError(
            "give the data in exactly one way: FILE, --x (and --y), or --stats"
        )
    if files or piped:
        return _from_files(files or ["-"], ranges, request)
    if request.names or request.levels or request.sheet or ranges or request.skip_rows:
        raise pvbench.InputError("columns, groups, rows and sheets can be chosen only from a FILE")
    if stats:
        if len(stats) > 2 or any(len(text.split()) != 3 for text in stats) or request.paired:
            raise pvbench.InputError(
                "give --stats MEAN SD N once for each group. For a paired test, leave out "
                "--paired and give it once, with the statistics of the differences"
            )
        values = [_listed("--stats", text.split(), MISSING) for text in stats]
    else:
        given = {flag: _items(text) for flag, text in (("--x", x), ("--y", y)) if text is not None}
        values = [
            exact_values(items, _listed(flag, items, request.missing_marks), "point")
            for flag, items in given.items()
        ]
    return Groups(["x", "y"][: len(values)], values, [])


def _from_files(
    paths: list[str], ranges: list["CellRange | None"], request: "ReadRequest"
) -> "Groups":
    from pvbench.reading.groups import read_groups, read_two

    if len(paths) > 2:
        raise pvbench.InputError(f"give one file, or one for each of two groups; not {len(paths)}")
    if len(paths) == 2 or len(ranges) == 2:
        return read_two(paths, ranges or [None], request)
    return read_groups(paths[0], replace(request, range=ranges[0] if ranges else None))


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")] if "," in text else text.split()


def _listed(flag: str, items: list[str], missing: Container[str]) -> "Array":
    """Parses the numbers that were typed after a flag."""
    import numpy as np

    from pvbench.reading.cells import folded, value_of

    values = []
    for position, item in enumerate(items, start=1):
        number = float("nan") if folded(item) in missing else value_of(item, "point")
        if number is None or " " in item or "%" in item:
            raise pvbench.InputError(f"{flag}: item {position}, {item!r}, is not a number")
        values.append(number)
    return np.array(values)
