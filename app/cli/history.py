"""`pvbench history`: accuracy across commits."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvbench.cli import options
from pvbench.cli.options import option
from pvbench.cli.terminal import complain, say, say_json

if TYPE_CHECKING:
    from pvbench.reports.gate.history import History


def history(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="One baseline that git tracks; or several baselines or results, oldest first.",
        ),
    ],
    out: Annotated[
        Path | None, option("DIR", "Write a page with plots, and a Markdown summary, here.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show how accuracy has changed from commit to commit."""
    from pvbench.harness.results.storage import OutputFolder
    from pvbench.reports.gate.history import history_json, history_of

    folder = OutputFolder(out, "history") if out else None
    if folder:
        folder.check(options.PAGES)
    found = history_of(files)
    if folder:
        from pvbench.reports.gate.history_page import history_files

        folder.publish(history_files(found))
    for warning in found.warnings:
        complain("warning", warning)
    if as_json:
        say_json(history_json(found))
        return
    _show(found)
    if folder:
        say("", f"The plots are at {folder.path / 'index.html'}")


def _show(found: "History") -> None:
    for version in found.versions:
        commit = version.commit
        say(f"{version.label}  {commit.date}  {commit.subject}" if commit else version.label)
        say(*(f"  {text}." for _, text in version.sentences()))
    say("", found.overall_heading() + (":" if found.overall else "."))
    if found.overall:
        say(*(f"  {text}." for _, text in found.overall.sentences()))
