"""Runs a command that has plugins in a child process, so that a plugin's crash can be reported.

A plugin may end the whole process, with a segmentation fault for example. The original process
therefore only waits for the child, and reads its `CrashNote` if it dies.
"""

import ctypes
import mmap
import os
import signal
import sys
import time
from collections.abc import Callable
from typing import Any

from pvbench.cli.terminal import complain

_PASSED_ON = (signal.SIGINT, signal.SIGTERM)
#: The same signal within this many seconds is taken for a copy of the first.
_ECHO_SECONDS = 0.5


def continue_in_a_child() -> None:
    """Fork, and return only in the child. The parent exits when the child has ended.

    Nothing is done on Windows, which cannot fork, or when another program has called `main` and
    is capturing the output, which a child could not hand back.
    """
    if not hasattr(os, "fork") or sys.stdout is not sys.__stdout__:
        return
    from pvbench.harness.processes import die_with_parent
    from pvbench.methods.crashes import CrashNote, write_notes_to

    note, parent = CrashNote.from_buffer(mmap.mmap(-1, ctypes.sizeof(CrashNote))), os.getpid()

    if child := os.fork():
        _exit_as(_wait_for(child), note)
    die_with_parent(parent)
    write_notes_to(note)
    for number in _PASSED_ON:
        if callable(handler := signal.getsignal(number)):
            signal.signal(number, _without_echo(handler))


def _wait_for(child: int) -> int:
    for number in _PASSED_ON:
        signal.signal(number, lambda received, _: os.kill(child, received))
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def _exit_as(status: int, note: Any) -> None:
    from pvbench.harness.processes import ending

    faults = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL)
    crashed = -status in faults or (note.running and status != -signal.SIGHUP)
    if crashed and (message := note.blame(ending(status))):
        complain("error", message)
        status = 2
    sys.stderr.flush()
    os._exit(status if status >= 0 else 128 - status)


def _without_echo(handler: Callable[..., object]) -> Callable[..., None]:
    """Ctrl-C reaches the child twice: from the terminal, and passed on by the parent."""
    last = -_ECHO_SECONDS

    def handle(*arguments: Any) -> None:
        nonlocal last
        if (now := time.monotonic()) - last >= _ECHO_SECONDS:
            last = now
            handler(*arguments)

    return handle
