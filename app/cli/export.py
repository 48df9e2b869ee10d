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
        str,
        typer.Argument(
            metavar="SPEC", help="portable, or such as portable:tol=1e-8 for faster code."
        ),
    ] = "portable",
    driver: Annotated[
        bool, typer.Option("--driver", help="Add a main program for `pvbench audit --command`.")
    ] = False,
    out: Annotated[
        Path | None, options.option("FILE", "Write to this file, not the screen.")
    ] = None,
) -> None:
    """Export t-test code in your language, as one file with no dependencies.

    The file has functions for the two-sided p-value, its log, its inverse, and Welch's test from
    summary statistics.
    """
    from pvbench.methods import method
    from pvbench.reports.export.source import exported, save

    text = exported(method(spec), lang.lower(), driver, out)
    if out:
        save(text, out)
    else:
        print(text, end="")
