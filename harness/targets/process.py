"""Stopping a process of a target's, and saying how one ended, on any system."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

#: From here on, a status on Windows is the code of a crash, which is known by its hexadecimal.
_WINDOWS_CRASH = 0xC0000000


def _on_windows() -> bool:
    return sys.platform == "win32"


def stop(process: "subprocess.Popen[bytes]") -> None:
    """With all that it started: a command's own process is a child of the shell's."""
    with suppress(OSError):
        if _on_windows() and process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
        elif hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
    with suppress(OSError):
        process.kill()
    process.wait()


def never_started(status: int) -> bool:
    """Whether this is the shell's status for a command that it could not find or run."""
    return status in ((9009,) if _on_windows() else (126, 127))


def ending(status: int) -> str:
    if _on_windows() and status >= _WINDOWS_CRASH:
        return f"crashed with code {status:#X}".replace("0X", "0x")
    return f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
