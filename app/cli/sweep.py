"""`pvbench sweep`."""

import io
import re
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pvbench
from pvbench.cli import options
from pvbench.cli.options import numbers, option, two_samples
from pvbench.cli.terminal import complain, progress_bar, say

if TYPE_CHECKING:
    from pvbench.harness.tabulating import Setting
    from pvbench.reports.sweeps.table import Table

_MOST_PRINTED = 1000
#: A figure's metadata says who wrote it, under a key that depends on its format.
_MARK = "pvbench sweep"
_MARK_KEYS = {".png": "Software", ".svg": "Creator", ".pdf": "Creator"}
#: How a file that this command wrote is recognised: by its header row, or by its metadata.
_SIGNATURES = {
    ".csv": re.compile(rb"method,(.*,)?value,truth,error,(.*,)?status(,.*)?\r?\n"),
    ".png": re.compile(rb"(?s)\x89PNG.{0,200}tEXtSoftware\0pvbench sweep"),
    ".svg": re.compile(rb"(?s)<\?xml.{0,2000}<cc:Agent>\s*<dc:title>pvbench sweep</dc:title>"),
    ".pdf": re.compile(rb"(?s)%PDF-.*/Creator \(pvbench sweep\)"),
}


def sweep(
    specs: Annotated[
        list[str],
        typer.Argument(
            metavar="SPEC | FILE.py:FUNC ...",
            help="One or more methods, lgammas or functions, or the libraries scipy, r and gsl.",
        ),
    ],
    over: Annotated[
        list[str] | None,
        option(
            "NAME[=A,B,...]",
            "A parameter to sweep, at the values given or else at those that the method declares. "
            "Repeat it to sweep every combination.",
        ),
    ] = None,
    t: Annotated[str | None, option("T[,T...]", "Measure at each of these t.", "--t")] = None,
    df: Annotated[
        str | None, option("DF[,DF...]", "The df to combine with each --t.", "--df")
    ] = None,
    z: Annotated[str | None, option("Z[,Z...]", "Measure an lgamma at these z.", "--z")] = None,
    sets: Annotated[
        str | None, option("N[,N...]", "Measure on these of the eight R sets.", "--set")
    ] = None,
    x: Annotated[
        str | None, option("A,B,...", "Measure at Welch's test of this sample and --y.", "--x")
    ] = None,
    y: Annotated[str | None, option("A,B,...", "The second sample, for --x.", "--y")] = None,
    region: Annotated[str | None, option("NAME", "Measure on a sample of this region.")] = None,
    t_range: Annotated[options.Range, option("LO HI", "Sample t from this range.")] = None,
    df_range: Annotated[options.Range, option("LO HI", "Sample df from this range.")] = None,
    points: Annotated[int | None, option("N", "How many points to sample. [default: 200]")] = None,
    seed: options.Seed = None,
    precision: Annotated[
        str, option("NAME", "Work in float32, float64, float80, float128 or this many bits.")
    ] = "float64",
    timed: Annotated[bool, typer.Option("--timed", help="Add the seconds for one value.")] = False,
    split: Annotated[
        bool, typer.Option("--split", help="Split each error by the step that causes it.")
    ] = False,
    plot_x: Annotated[
        str | None, option("COLUMN", "The figure's horizontal axis, such as seconds or work.")
    ] = None,
    out: Annotated[
        list[Path] | None, option("FILE", "Write a .png, .svg, .pdf or .csv. Repeatable.")
    ] = None,
    workers: Annotated[int, option("N", "Measure in this many processes.")] = 1,
    scheduler: Annotated[
        str | None, option("ADDRESS", "Measure on the Dask cluster at this address.")
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """Measure how the error of a method or a function depends on its parameters.

    For example: pvbench sweep simpson --over panels --t 2.5 --df 3,30 --out simpson.pdf

    If you give no points, the eight R sets are used. Without --over, each target is measured as it
    is, unless --plot-x is seconds or work: then each method sweeps its first parameter.
    """
    from pvbench.harness.parallel import cluster
    from pvbench.harness.results.storage import write_whole
    from pvbench.reports.sweeps.measuring import AS_THEY_ARE, study

    if scheduler is not None and workers != 1:
        raise pvbench.InputError("give --workers or --scheduler, not both")
    options.load_plugins(plugins, own_code=any(re.search(":[^=]+$", spec) for spec in specs))
    where: dict[str, Any] = {
        "t": None if t is None else [[one] for one in numbers("--t", t)],
        "df": None if df is None else numbers("--df", df),
        "z": None if z is None else numbers("--z", z),
        "sets": None if sets is None else [_typed(f"{n:g}") for n in numbers("--set", sets)],
        "data": two_samples(x, y),
    }
    where |= {"region": region, "t_range": t_range, "df_range": df_range}
    where |= {"points": points, "seed": seed}
    swept = _parameters(over) if over else None if plot_x in ("seconds", "work") else AS_THEY_ARE
    for file in out or ():
        _check_destination(file)
    draws = any(file.suffix.lower() in _MARK_KEYS for file in out or ())
    if plot_x and not draws:
        raise pvbench.InputError("--plot-x is for a figure: add --out FILE.png, .svg or .pdf")
    check = partial(_check_figure, plot_x, timed, split) if draws else None
    with cluster(scheduler) as executor, progress_bar() as bar:
        progress = bar if sys.stderr.isatty() else None
        run = precision, timed, split, workers, executor, progress, check
        table = study(specs, swept, where, *run)
    # The files come first, so that they are written even if the table is piped to `head`.
    for file in out or ():
        write_whole(file, _content(table, file.suffix.lower(), plot_x))
    say(table.text(_MOST_PRINTED))
    if table.rows > _MOST_PRINTED and not any(f.suffix.lower() == ".csv" for f in out or ()):
        complain("note", "--out FILE.csv writes every row")


def _parameters(over: list[str]) -> dict[str, list[Any] | None]:
    found: dict[str, list[Any] | None] = {}
    for text in over:
        name, equals, values = (piece.strip() for piece in text.partition("="))
        if name in found:
            raise pvbench.InputError(f"--over {name} is given twice: put its values in one list")
        found[name] = [_typed(value.strip()) for value in values.split(",")] if equals else None
    return found


def _typed(text: str) -> Any:
    """A function's keyword gets a number, True, False or None if the text spells one."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"True": True, "False": False, "None": None}.get(text, text)


def _check_figure(x: str | None, timed: bool, split: bool, settings: list["Setting"]) -> None:
    """Refuse before any work a figure that could not be drawn."""
    from pvbench.harness.table import RESULT_COLUMNS, missing_column
    from pvbench.reports.sweeps.figure import check_drawable
    from pvbench.reports.sweeps.series import PART_NAMES

    first = [one for one in settings if one.method == settings[0].method]
    if x is None:
        check_drawable([k for k in first[0].values if len({one.values[k] for one in first}) > 1])
        return
    columns = [*dict.fromkeys(name for setting in settings for name in setting.values), "point"]
    columns += [*first[0].target.problem.inputs, *RESULT_COLUMNS]
    columns += [*(["seconds"] if timed else []), *(PART_NAMES if split else [])]
    if x not in columns:
        raise missing_column(x, columns)


def _check_destination(file: Path) -> None:
    """Refuse before any work what could not be written, or would replace a file of the user's."""
    from pvbench.harness.results.storage import require_ours

    if file.suffix.lower() not in _SIGNATURES:
        raise pvbench.InputError(f"--out {file}: its name must end in .png, .svg, .pdf or .csv")
    require_ours(file, "sweep", _SIGNATURES[file.suffix.lower()])


def _content(table: "Table", suffix: str, x: str | None) -> bytes:
    if suffix == ".csv":
        return str(table.to_csv()).encode(errors="replace")
    content = io.BytesIO()
    table.plot(x=x).savefig(
        content, format=suffix[1:], dpi=200, metadata={_MARK_KEYS[suffix]: _MARK}
    )
    return content.getvalue()
