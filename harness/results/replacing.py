"""Replaces several files as one: either all of them change, or none does."""

import math
import os
import re
import secrets
import shutil
import signal
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pvbench.reference.input_error import InputError

#: On Windows, a file cannot be replaced or deleted while a program such as Excel has it open.
_OPEN_FILES_ARE_LOCKED = sys.platform == "win32"
#: The name of a staging folder, in which a run keeps files until it moves them into place.
_STAGING = re.compile(r"\.pvbench-[0-9a-f]{8}")
#: Where folders cannot be locked, a staging folder that is this old belongs to no living run.
_ABANDONED_SECONDS = 3600


def require_closed(file: Path) -> None:
    """Refuse a locked file at the start, so that a long run does not fail at its last step."""
    if _OPEN_FILES_ARE_LOCKED and file.is_file():
        try:
            file.open("r+b").close()
        except PermissionError as error:
            raise _refusal(file, error) from error


def replace_files(
    folder: Path, *, deleted: Sequence[str] = (), written: Mapping[str, bytes]
) -> None:
    """Delete and then write these files of the folder, in the order given.

    The new contents, and copies of the old files, are first written to a staging folder. After
    that there are only deletions and renames. Signals wait until those are done, and if one of
    them fails, the earlier ones are undone. A file that is replaced keeps its permissions.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with _writing_in(folder):
        _replace(folder, [*deleted, *written], written)


def _replace(folder: Path, names: Sequence[str], written: Mapping[str, bytes]) -> None:
    not_undone: list[str] = []
    # `tempfile` would make a private folder. On Windows, a file that is moved out of a private
    # folder stays private, so no other user could read it.
    staging = folder / f".pvbench-{secrets.token_hex(4)}"
    new, old = staging / "new", staging / "old"
    try:
        try:
            for name, content in written.items():
                _with_parents(new / name).write_bytes(content)
                with suppress(OSError):  # There may be no earlier file.
                    shutil.copymode(folder / name, new / name)
            for name in names[:-1]:  # The last change never has to be undone.
                if os.path.lexists(folder / name):
                    shutil.copy2(folder / name, _with_parents(old / name), follow_symlinks=False)
        except OSError as error:
            raise _refusal(folder / name, error) from error
        with _uninterrupted():
            for i, name in enumerate(names):
                try:
                    _move_or_delete(new / name, folder / name)
                except OSError as error:
                    not_undone = [
                        one for one in reversed(names[:i]) if not _restore(old / one, folder / one)
                    ]
                    raise _refusal(folder / name, error, old if not_undone else None) from error
    finally:
        shutil.rmtree(new if not_undone else staging, ignore_errors=True)


@contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    """Clear what killed runs left in the folder, and keep other runs from clearing our files.

    A run holds a shared lock on the folder while it writes there, and the system releases that
    lock if the run dies. So a run that can get the exclusive lock knows that no other is writing.
    """
    if sys.platform == "win32":
        _clear_staging(folder, _ABANDONED_SECONDS)
        yield
        return
    import fcntl

    with ExitStack() as stack:
        with suppress(OSError):  # The folder may be unreadable, or its file system without locks.
            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            with suppress(BlockingIOError):
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                _clear_staging(folder)
            # Another run may be clearing. The wait is short, in case the lock is another program's.
            for _ in range(100):
                with suppress(BlockingIOError):
                    fcntl.flock(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
                    break
                time.sleep(0.01)
        yield


def _clear_staging(folder: Path, least_age: float = -math.inf) -> None:
    with suppress(OSError):
        for staging in folder.glob(".pvbench-*"):
            # A folder with `old` but no `new` holds files that a failed run could not put back.
            # That run told the user where they are, so they must stay.
            kept = (staging / "old").exists() and not (staging / "new").exists()
            age = time.time() - staging.lstat().st_mtime
            if _STAGING.fullmatch(staging.name) and age > least_age and not kept:
                shutil.rmtree(staging, ignore_errors=True)


def _with_parents(file: Path) -> Path:
    file.parent.mkdir(parents=True, exist_ok=True)
    return file


def _move_or_delete(source: Path, file: Path) -> None:
    """Move `source` onto `file`. If there is no source, delete `file`."""
    if os.path.lexists(source):
        os.replace(source, _with_parents(file))
    else:
        file.unlink(missing_ok=True)


def _restore(copy: Path, file: Path) -> bool:
    try:
        _move_or_delete(copy, file)
    except OSError:
        return False
    return True


def _refusal(file: Path, error: OSError, copies: Path | None = None) -> InputError:
    message = f"cannot write {file}: {error.strerror or error}. "
    if copies:
        message += f"The earlier files that could not be put back are in {copies}."
    else:
        message += "No file was changed."
    if isinstance(error, PermissionError) and file.is_file() and os.access(file.parent, os.W_OK):
        message += " If it is open in Excel or another program, close it and run this again."
    return InputError(message)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C, SIGTERM and SIGHUP back until the block has ended."""
    held: list[int] = []
    try:
        before = {
            number: signal.signal(number, lambda received, _: held.append(received))
            for number in {signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}
        }
    except ValueError:  # This is not the main thread, so no signal can interrupt it.
        before = {}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)
