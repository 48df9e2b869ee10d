"""Replaces several files as one: either all of them change, or none does."""

import os
import secrets
import shutil
import signal
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from pvbench.reference.input_error import InputError

#: Windows lets no one replace or delete a file that a program such as Excel has open.
_OPEN_FILES_ARE_LOCKED = sys.platform == "win32"


def require_closed(file: Path) -> None:
    """Refuse a locked file now, and not after the work whose results are to replace it."""
    if _OPEN_FILES_ARE_LOCKED and file.is_file():
        try:
            file.open("r+b").close()
        except PermissionError as error:
            raise _refusal(file, error) from error


def replace_files(
    folder: Path, *, deleted: Sequence[str] = (), written: Mapping[str, bytes]
) -> None:
    """Delete and then write these files of the folder, in the order given.

    The new contents, and copies of the old, are first written aside. Then come only deletions and
    renames, which no signal interrupts, and which are undone if one of them fails.
    """
    names = [*deleted, *written]
    not_undone: list[str] = []
    folder.mkdir(parents=True, exist_ok=True)
    # Not from `tempfile`, whose folders are private. On Windows, a file that was made in one keeps
    # those permissions when it is moved out, and no other user can read it.
    staging = folder / f".pvbench-{secrets.token_hex(4)}"
    new, old = staging / "new", staging / "old"
    try:
        try:
            for name, content in written.items():
                _with_parents(new / name).write_bytes(content)
            for name in names[:-1]:  # The last change is never undone.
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


def _with_parents(file: Path) -> Path:
    file.parent.mkdir(parents=True, exist_ok=True)
    return file


def _move_or_delete(source: Path, file: Path) -> None:
    """Make the file as its source is, which may be absent."""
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
    """Hold Ctrl-C and SIGTERM back until the block has ended."""
    held: list[int] = []
    try:
        before = {
            number: signal.signal(number, lambda received, _: held.append(received))
            for number in (signal.SIGINT, signal.SIGTERM)
        }
    except ValueError:  # not the main thread, which is the only one that signals interrupt
        before = {}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)
