"""The command line. A command imports what it needs when it runs, so that --help is quick."""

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
    methods,
    report,
    sweep,
    ttest,
    vectors,
)
from pvbench.cli.terminal import announce_compiling, complain, say, spell_out_what_cannot_be_encoded

#: EX_SOFTWARE of sysexits.h. Python's own status, 1, would read as a check that did not hold.
_INTERNAL_ERROR = 70

app = typer.Typer(
    help="How wrong is each way of computing a t-test p-value: where, why, and at what cost?",
    epilog="Exit status: 0 done, 1 a check did not hold, 2 bad input, 70 a bug in pvbench.",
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
    # Numba and Matplotlib hold so many objects that the usual collections take a tenth of a run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # As an exception, so that commands that we started are stopped and staged files removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    spell_out_what_cannot_be_encoded()
    announce_compiling()
    warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
    try:
        # On Windows the arguments would be expanded as file names, as the * of `--missing *` is.
        app(prog_name="pvbench", windows_expand_args=False)
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        complain("error", f"{place}{error.strerror or error}")
        sys.exit(2)
    except Exception as error:
        # Not a clause of its own, which would import NumPy on every exit, even from --help.
        if isinstance(error, pvbench.InputError):
            complain("error", str(error))
            sys.exit(2)
        traceback.print_exc()
        complain("internal error", "this is a bug in pvbench, and not a fault of your input")
        sys.exit(_INTERNAL_ERROR)
