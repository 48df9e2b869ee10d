"""`pvbench compare`: the regression check."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pvbench
from pvbench.cli import options
from pvbench.cli.options import option
from pvbench.cli.terminal import complain, say, say_table

if TYPE_CHECKING:
    from pvbench.reports.gate.comparison import Comparison
    from pvbench.reports.gate.stored import Results

#: A longer table would push the findings off the screen, so it is printed only with --rows.
_FEW_ROWS = 12


def compare(
    baseline: Annotated[
        Path, typer.Argument(metavar="BASELINE.json", help="The accepted errors, from --update.")
    ],
    results: Annotated[
        Path, typer.Argument(metavar="RESULTS.json", help="From `report` or `audit --out`.")
    ],
    out: Annotated[
        Path | None, option("DIR", "Write a page with plots, and a Markdown summary, here.")
    ] = None,
    factor: Annotated[
        float | None, option("F", "How many times an error may grow. [default: 4]")
    ] = None,
    floor: Annotated[
        float | None,
        option("RTOL", "A relative error that stays under this, such as 1e-12, is no regression."),
    ] = None,
    update: Annotated[
        bool, typer.Option("--update", help="Accept the results, and write them to the baseline.")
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

    limits = gate.FACTOR if factor is None else factor, floor or 0.0
    gate.check_limits(*limits)
    current = read_results(results)
    if not (update or baseline.exists()):
        raise pvbench.InputError(f"there is no baseline at {baseline}; --update would create it")
    folder = OutputFolder(out, "compare") if out else None
    if folder:
        folder.check(options.PAGES)
    comparison = None
    if baseline.exists():
        # This is read even for --update, so that a file that is not a baseline is never replaced.
        stored = read_results(baseline)
        if update:
            _require_replaceable(baseline, stored, results, current)
        try:
            comparison = gate.compare(stored, current, *limits)
        except NotComparableError as error:
            if not update:
                raise pvbench.InputError(
                    f"{error}. Measure again with the baseline's settings, or accept the new "
                    "settings with --update."
                ) from None
            complain("warning", str(error))
    # Files are written before anything is printed, because printing ends the program if the
    # output is piped to a command such as `head` that stops reading.
    if comparison and folder:
        from pvbench.reports.gate.page import regression_files

        folder.publish(regression_files(comparison))
    if update:
        write_whole(baseline, baseline_text(current).encode())
    if comparison:
        _say_verdict(comparison, rows)
        if folder:
            say(f"The plots are at {folder.path / 'index.html'}")
    if update:
        count = len(current.records)
        say(f"Wrote {count:,} {'entry' if count == 1 else 'entries'} to {baseline}")
    elif comparison and not comparison.passed:
        raise typer.Exit(1)


def _require_replaceable(
    baseline: Path, stored: "Results", results: Path, current: "Results"
) -> None:
    """Refuse to let --update overwrite a run's results, which a baseline cannot restore.

    A copy of some results under another name may serve as a baseline, and can be updated.
    """
    if baseline.samefile(results):
        raise pvbench.InputError(
            f"--update would replace {results} itself; name another file as the baseline"
        )
    if not stored.is_baseline and (current.is_baseline or baseline.name == "results.json"):
        raise pvbench.InputError(
            f"--update would replace {baseline}, which is a results file and not a baseline. The "
            "baseline comes first: pvbench compare BASELINE.json RESULTS.json --update"
        )


def _say_verdict(comparison: "Comparison", all_rows: bool) -> None:
    from pvbench.reports.gate import tables
    from pvbench.reports.gate.findings import findings

    found = findings(comparison)
    for finding in found:
        shown = f"{finding.entry}: {finding.example}" if finding.example else finding.entry
        details = (*shown.splitlines(), finding.effect, *finding.reach)
        say(finding.headline, *(f"  {line}" for line in details), "")
    grouped = [change for finding in found for change in finding.group.changes]
    if not all_rows and len(grouped) > _FEW_ROWS:
        say(f"--rows lists all {len(grouped):,} changes.")
    elif changes := comparison.changed if all_rows else grouped:
        say_table(*tables.changes_table(changes), text_columns=4)
        say("")
    say(*tables.notes(comparison), tables.verdict_line(comparison))
