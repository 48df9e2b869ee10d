"""Records which plugin a process is running, so that a crash can be blamed on the right plugin.

A segmentation fault or a call of `os._exit` ends a process without an exception. So a process
that runs a user's code first writes that code's name into memory that it shares with its parent.
If the process then dies, the parent reads the name.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

_LONGEST_NAME = 1000


class CrashNote(ctypes.Structure):
    """What one process shares with its parent."""

    _fields_ = (
        ("pid", ctypes.c_long),  # The process that writes to this note.
        ("running", ctypes.c_bool),  # Whether the process is inside a user's code now.
        ("name", ctypes.c_char * _LONGEST_NAME),  # The name of the user's code that ran last.
    )

    def blame(self, ending: str) -> str | None:
        """The message for a process that died, or None if it never ran a user's code.

        `ending` says how the process died, as in "was killed by signal 11".
        """
        name = self.name.decode(errors="replace")
        if self.running:
            return (
                f"{name} crashed its process, which {ending}. To see the line at which it "
                "crashed, run the command again with PYTHONFAULTHANDLER=1."
            )
        if name:
            return f"a process {ending}. The last code of yours that it ran was {name}."
        return None


_note = CrashNote()


def write_notes_to(note: CrashNote) -> None:
    """Called once in a child process, with a note that its parent can read."""
    global _note
    _note = note


@contextmanager
def running(name: str) -> Iterator[None]:
    """Blame the code with this name if the process dies inside the block.

    Nested blocks are named "outer: inner". The outermost name is kept after its block ends, as a
    hint in case the process dies later.
    """
    outer = _note.name if _note.running else b""
    own = name.encode(errors="replace")
    _note.name, _note.running = (outer + b": " + own if outer else own)[:_LONGEST_NAME], True
    try:
        yield
    finally:
        _note.name, _note.running = outer or _note.name, bool(outer)
