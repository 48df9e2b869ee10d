"""Writes to the terminal: results to standard output, and progress and errors to standard error.

Text may come from a user's file, so it is never read as markup, and its control characters are
shown as escapes.
"""

import codecs
import logging
import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
#: ASCII spellings of our symbols, for an output encoding that lacks them, such as cp1252.
_SPELT = {
    **dict.fromkeys("−–—─", "-"),
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->", "±": "+/-", "×": "x", "·": "*"},
    **{"÷": "/", "…": "...", "∞": "inf", "√": "sqrt", "½": "1/2", "²": "^2", "³": "^3"},
    **{"₁": "1", "₂": "2", "Σ": "sum ", "Γ": "Gamma", "π": "pi", "χ": "chi", "ν": "nu", "µ": "u"},
}


def _spelt(error: UnicodeError) -> tuple[str, int]:
    """Spell our symbols in ASCII. Other letters become escapes, so that names stay distinct."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_SPELT.get(letter) or ascii(letter)[1:-1] for letter in lacking), error.end


def spell_out_what_cannot_be_encoded() -> None:
    codecs.register_error("pvbench", _spelt)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="pvbench")


def _harmless(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def say(*lines: str) -> None:
    print(_harmless("\n".join(lines)))


def say_paragraph(text: str, indent: str = "") -> None:
    """Print text wrapped to the terminal's width. In a pipe it stays on one line, for grep."""
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else len(text) + 100
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    say(textwrap.fill(text, width, initial_indent=indent, subsequent_indent=indent, **options))


def say_text(result: object) -> None:
    """Print a result's own text. On a terminal, sentences are folded and tables are not."""
    for line in str(result).split("\n"):
        (say if "  " in line or " " not in line else say_paragraph)(line)


def say_json(value: Any) -> None:
    from pvbench.harness.results.storage import json_text

    print(json_text(value))


def complain(kind: str, message: str) -> None:
    print(_harmless(f"pvbench: {kind}: {message}"), file=sys.stderr)


class _CompilingNotice(logging.Handler):
    """Says once, and only on a terminal, that a pause is due to compiling."""

    def emit(self, record: logging.LogRecord) -> None:
        if sys.stderr.isatty():
            complain("note", "compiling for this machine, which can take a few seconds")
        self.setLevel(logging.CRITICAL)


def announce_compiling() -> None:
    log = logging.getLogger("pvbench.compiling")
    log.handlers, log.propagate = [_CompilingNotice()], False
    log.setLevel(logging.INFO)


def say_table(head: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """Print a table whose first `text_columns` are aligned left. In a pipe no cell is wrapped."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, name in enumerate(head):
        table.add_column(
            Text(name), justify="left" if i < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(_harmless(cell), "red" if cell == "fails" else "") for cell in row))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yield a `Progress` function that draws a bar, if standard error is a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description:38}"), BarColumn(25), TimeElapsedColumn()
    # Rich must not refresh the bar from a thread, because workers may be forked while it shows.
    with Progress(
        *columns,
        console=console,
        transient=True,
        auto_refresh=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda step, share: bar.update(task, description=step, completed=share, refresh=True)
