"""`pvbench sweep`."""

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pvbench
from pvbench.cli import options
from pvbench.cli.numbers import numbers, two_samples
from pvbench.cli.options import option
from pvbench.cli.terminal import complain, progress_bar, say

if TYPE_CHECKING:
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
    specs: Annotated[list[str], typer.Argument(metavar="SPEC...", help="One method, or several.")],
    over: Annotated[
        list[str] | None,
        option("NAME[=A,B,...]", "A parameter, at its declared values or at these. Repeatable."),
    ] = None,
    t: Annotated[str | None, option("T[,T...]", "At each of these t,", "--t")] = None,
    df: Annotated[str | None, option("DF[,DF...]", "with each of these df.", "--df")] = None,
    x: Annotated[str | None, option("A,B,...", "Or at Welch's test of this sample", "--x")] = None,
    y: Annotated[str | None, option("A,B,...", "against this one.", "--y")] = None,
    region: Annotated[str | None, option("NAME", "Or on a sample of this region,")] = None,
    t_range: Annotated[options.Range, option("LO HI", "or of this range of t")] = None,
    df_range: Annotated[options.Range, option("LO HI", "and this range of df.")] = None,
    points: Annotated[int | None, option("N", "The size of that sample. [default: 200]")] = None,
    seed: options.Seed = None,
    out: Annotated[
        list[Path] | None, option("FILE", "Write a .png, .svg, .pdf or .csv. Repeatable.")
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """Measure a method's error against its parameters, at your own points.

    Without points it takes the eight R sets. Without --over it measures each SPEC as it is, and
    a SPEC may then be scipy, r or gsl.
    """
    from pvbench.harness.points import chosen_points
    from pvbench.harness.results.storage import write_whole
    from pvbench.harness.table import tabulate
    from pvbench.reports.sweeps.measuring import settings_of
    from pvbench.reports.sweeps.table import Table

    options.load_plugins(plugins)
    settings = settings_of(specs, _parameters(over) if over else None)
    ts = None if t is None else [[one] for one in numbers("--t", t)]
    dfs = None if df is None else numbers("--df", df)
    at = chosen_points(ts, dfs, region, t_range, df_range, points, seed, two_samples(x, y))
    for file in out or ():
        _check_destination(file)
    if any(file.suffix.lower() in _MARK_KEYS for file in out or ()):
        from pvbench.reports.sweeps.figure import varying

        varying({name: [one.values[name] for one in settings] for name in settings[0].values})
    with progress_bar() as progress:
        table = Table.of(tabulate(settings, at, progress))
    say(table.text(_MOST_PRINTED))
    if table.rows > _MOST_PRINTED and not any(f.suffix.lower() == ".csv" for f in out or ()):
        complain("note", "--out FILE.csv writes every row")
    for file in out or ():
        write_whole(file, _content(table, file.suffix.lower()))


def _parameters(over: list[str]) -> dict[str, list[str] | None]:
    found: dict[str, list[str] | None] = {}
    for text in over:
        name, equals, values = (piece.strip() for piece in text.partition("="))
        if name in found:
            raise pvbench.InputError(f"--over {name} is given twice: put its values in one list")
        found[name] = [value.strip() for value in values.split(",")] if equals else None
    return found


def _check_destination(file: Path) -> None:
    """Refuse before any work what could not be written, or would replace a file of the user's."""
    from pvbench.harness.results.storage import require_ours

    if file.suffix.lower() not in _SIGNATURES:
        raise pvbench.InputError(f"--out {file}: its name must end in .png, .svg, .pdf or .csv")
    require_ours(file, "sweep", _SIGNATURES[file.suffix.lower()])


def _content(table: "Table", suffix: str) -> bytes:
    if suffix == ".csv":
        return str(table.to_csv()).encode(errors="replace")
    content = io.BytesIO()
    table.plot().savefig(content, format=suffix[1:], dpi=200, metadata={_MARK_KEYS[suffix]: _MARK})
    return content.getvalue()
