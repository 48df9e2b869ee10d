"""`pvbench compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pvbench
from pvbench.cli import options
from pvbench.cli.terminal import complain, say, say_table

if TYPE_CHECKING:
    from pvbench.reports.gate.comparison import Comparison

#: More rows than this would bury the groups, so they are printed only on request.
_FEW_ROWS = 12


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
    rows: Annotated[
        bool, typer.Option("--rows", help="List every entry that changed or is new.")
    ] = False,
) -> None:
    """Fail if any result is less accurate than in a baseline."""
    from pvbench.harness.results.storage import OutputFolder, write_whole
    from pvbench.reports.gate import comparison as gate
    from pvbench.reports.gate.comparable import NotComparableError
    from pvbench.reports.gate.stored import baseline_text, read_results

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
        except NotComparableError as error:
            if not update:
                raise pvbench.InputError(
                    f"{error}. Measure with the baseline's settings, or accept these with --update."
                ) from None
            complain("warning", str(error))
    if comparison:
        _say_verdict(comparison, rows)
        if folder:
            from pvbench.reports.gate.page import regression_files

            folder.publish(regression_files(comparison))
            say(f"The plots are at {folder.path / 'index.html'}")
    if update:
        write_whole(baseline, baseline_text(current).encode())
        say(f"Wrote {len(current.records):,} entries to {baseline}")
    elif comparison and not comparison.passed:
        raise typer.Exit(1)


def _say_verdict(comparison: "Comparison", all_rows: bool) -> None:
    from pvbench.reports.gate import tables
    from pvbench.reports.gate.groups import find_groups

    groups = find_groups(comparison)
    for finding in (tables.describe(comparison, group) for group in groups):
        shown = f"{finding.entry}: {finding.example}" if finding.example else finding.entry
        say(finding.headline, f"  {shown}", f"  {finding.effect}", "")
    grouped = [change for group in groups for change in group.changes]
    if not all_rows and len(grouped) > _FEW_ROWS:
        say(f"--rows lists all {len(grouped):,} rows.")
    elif changes := comparison.changed if all_rows else grouped:
        say_table(*tables.changes_table(changes), text_columns=4)
        say("")
    say(*tables.notes(comparison), tables.verdict_line(comparison))
