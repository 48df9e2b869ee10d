"""Starts and stops child processes so that none outlives us, and says how a process ended.

A parent that gets SIGKILL has no chance to clean up. So each child is tied to its parent by a
means that needs nothing more of the parent.
"""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

#: On Windows, a status from this one up is the code of a crash, usually quoted in hexadecimal.
_WINDOWS_CRASH = 0xC0000000
#: The option of Linux's prctl(2) that asks for a signal when the parent dies.
_PR_SET_PDEATHSIG = 1
#: A shell script that reads the number of a process group, waits for the end of its input, and
#: then kills that group. Only we can write to its input, so the input ends when we do.
_GUARD = 'read group && { read nothing; kill -s KILL -- "-$group"; }'


def _on_windows() -> bool:
    return sys.platform == "win32"


class Child:
    """A user's program, which is stopped together with every process that it starts.

    It runs in a process group of its own, beside a guard that kills the group if we die. Windows
    has no such groups, so there a child is stopped only by `stop`.
    """

    def __init__(self, command: Any, **options: Any) -> None:
        """The arguments are those of `subprocess.Popen`."""
        self._guard = None if _on_windows() else _start_guard()
        self._lock, self._stopped = threading.Lock(), False
        try:
            self.process = subprocess.Popen(command, start_new_session=True, **options)
        except BaseException:
            self._dismiss_guard()
            raise
        if self._guard and self._guard.stdin:
            self._guard.stdin.write(b"%d\n" % self.process.pid)

    def stop(self) -> None:
        """Kill the program and its own children. Any thread may call this, more than once."""
        process = self.process
        with self._lock:
            if self._stopped:
                return
            with suppress(OSError):
                if _on_windows() and process.poll() is None:
                    kill = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
                    subprocess.run(kill, capture_output=True)
                elif hasattr(os, "killpg"):
                    os.killpg(process.pid, signal.SIGKILL)
            with suppress(OSError):
                process.kill()
            self._dismiss_guard()
            process.wait()
            self._stopped = True

    def _dismiss_guard(self) -> None:
        if self._guard:
            with self._guard:  # Leaving the block closes the pipe and waits.
                self._guard.kill()


def _start_guard() -> "subprocess.Popen[bytes]":
    # It has a session of its own, so that a signal to our process group does not reach it.
    return subprocess.Popen(
        _GUARD,
        shell=True,
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def die_with_parent(parent: int) -> None:
    """Make this process end when its parent does. `parent` is the pid of that process."""
    if sys.platform == "linux":
        # The kernel sends the signal, so this also ends compiled code that holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:  # The parent died before we could ask.
            os._exit(1)
    else:
        threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    if known := multiprocessing.parent_process():
        known.join()
    else:
        while os.getppid() == parent:
            threading.Event().wait(0.2)
    os._exit(1)


def never_started(status: int) -> bool:
    """Whether this is the shell's status for a command that it could not find or run."""
    return status in ((9009,) if _on_windows() else (126, 127))


def ending(status: int) -> str:
    """How a process with this return code ended, in words that follow "it"."""
    if _on_windows() and status >= _WINDOWS_CRASH:
        return f"crashed with code {status:#X}".replace("0X", "0x")
    return f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
