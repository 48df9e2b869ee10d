"""`pvbench compare`."""

from pathlib import Path
from typing import Annotated

import typer

import pvbench
from pvbench.cli import options
from pvbench.cli.terminal import complain, say, say_table

_ROWS_SHOWN = 25


def compare(
    baseline: Annotated[Path, typer.Argument(metavar="BASELINE.json")],
    results: Annotated[Path, typer.Argument(metavar="RESULTS.json")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write plots, a page and a summary here.")
    ] = None,
    factor: Annotated[
        float | None,
        typer.Option(metavar="F", help="How many times an error may grow. [default: 4]"),
    ] = None,
    update: Annotated[
        bool, typer.Option("--update", help="Accept the results: write them to the baseline.")
    ] = False,
) -> None:
    """Fail if any result is less accurate than in a baseline."""
    from pvbench.harness.results.storage import OutputFolder, write_whole
    from pvbench.reports.gate import comparison as gate
    from pvbench.reports.gate.examples import examples
    from pvbench.reports.gate.stored import baseline_text, read_results
    from pvbench.reports.gate.tables import changes_table, notes, verdict_line

    current = read_results(results)
    if not (update or baseline.exists()):
        raise pvbench.InputError(f"there is no baseline at {baseline}; --update would create it")
    if update and baseline.exists() and baseline.samefile(results):
        raise pvbench.InputError(
            f"--update would replace {results} itself; name another file as the baseline"
        )
    folder = OutputFolder(out, "compare") if out else None
    if folder:
        folder.check(options.PAGES)
    comparison = None
    if baseline.exists():
        # Read even when updating: a file that is not a sound baseline is not ours to replace.
        stored = read_results(baseline)
        try:
            comparison = gate.compare(stored, current, gate.FACTOR if factor is None else factor)
        except gate.NotComparableError as error:
            if not update:
                raise pvbench.InputError(
                    f"{error}. Measure with the baseline's settings, or accept these with --update."
                ) from None
            complain("warning", str(error))
    if comparison:
        head, rows = changes_table(comparison.changed)
        if rows:
            say_table(head, rows[:_ROWS_SHOWN], text_columns=4)
            say(f"and {len(rows) - _ROWS_SHOWN:,} more\n" if len(rows) > _ROWS_SHOWN else "")
        if inputs := examples(comparison)[:_ROWS_SHOWN]:
            say("To reproduce:", *(f"  {c.spec}, {c.where}: {text}" for c, text in inputs), "")
        say(*notes(comparison), verdict_line(comparison))
        if folder:
            from pvbench.reports.gate.page import regression_files

            folder.publish(regression_files(comparison))
            say(f"The plots are at {folder.path / 'index.html'}")
    if update:
        write_whole(baseline, baseline_text(current).encode())
        say(f"Wrote {len(current.records):,} entries to {baseline}")
    elif comparison and not comparison.passed:
        raise typer.Exit(1)
