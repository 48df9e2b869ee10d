"""The command line.

Each command imports NumPy and the rest of pvbench only when it runs, so that --help is quick.
"""

import atexit
import gc
import os
import signal
import sys
import traceback
import warnings
from typing import Annotated

import typer

import pvbench
from pvbench.cli import (
    advice,
    audit,
    compare,
    export,
    history,
    methods,
    report,
    sweep,
    ttest,
    vectors,
)
from pvbench.cli.terminal import announce_compiling, complain, say, spell_out_what_cannot_be_encoded

#: The exit status for a bug of ours (EX_SOFTWARE in sysexits.h). Python's usual status for an
#: exception is 1, which a script would mistake for a failed check.
_INTERNAL_ERROR = 70

app = typer.Typer(
    help="Compare numerical methods for the p-value of a t-test: their errors, causes and cost.",
    epilog="Exit status: 0 done, 1 a check failed, 2 bad input, 70 a bug in pvbench.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    report.report,
    sweep.sweep,
    methods.methods,
    compare.compare,
    history.history,
    advice.explain,
    advice.choose,
    export.export,
    audit.audit,
    vectors.vectors,
):
    app.command()(_command)
app.command(cls=ttest.TTestCommand)(ttest.ttest)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        say(f"pvbench {metadata.version('pvbench')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Typer takes the options that come before a command from this signature."""


def main() -> None:
    # Numba and Matplotlib create so many objects that garbage collection at its usual rate would
    # take a tenth of a run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Turn SIGTERM into an exception, so that `finally` blocks remove any half-written files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    spell_out_what_cannot_be_encoded()
    announce_compiling()
    warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
    try:
        # On Windows, Typer would otherwise expand the * of `--missing *` into file names.
        app(prog_name="pvbench", windows_expand_args=False)
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        complain("error", f"{place}{error.strerror or error}")
        sys.exit(2)
    except Exception as error:
        # An `except pvbench.InputError` clause would be evaluated on every exit, even from --help,
        # and that would import NumPy.
        if isinstance(error, pvbench.InputError):
            complain("error", str(error))
            sys.exit(2)
        traceback.print_exc()
        complain("internal error", "this is a bug in pvbench, and not a fault of your input")
        sys.exit(_INTERNAL_ERROR)
