"""`pvbench export`."""

from pathlib import Path
from typing import Annotated

import typer

from pvbench.cli import options


def export(
    lang: Annotated[
        str, options.option("NAME", "c, go, java, javascript, postgresql, python or rust.")
    ],
    spec: Annotated[
        str, typer.Argument(metavar="SPEC", help="portable, or portable:tol=T.")
    ] = "portable",
    driver: Annotated[
        bool, typer.Option("--driver", help="Add a main that `pvbench audit --command` can run.")
    ] = False,
    out: Annotated[Path | None, options.option("FILE", "Write here, and print nothing.")] = None,
) -> None:
    """Print a t-test in your language: one file, with no dependency.

    It has the two-sided p-value, its log, its inverse, and Welch's test from summaries.
    """
    from pvbench.methods import method
    from pvbench.reports.export.source import exported, save

    text = exported(method(spec), lang.lower(), driver, out)
    if out:
        save(text, out)
    else:
        print(text, end="")
