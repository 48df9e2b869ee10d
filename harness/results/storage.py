"""Writes strict JSON, and saves files without leaving half a result or replacing a user's file."""

import dataclasses
import json
import math
import mmap
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pvbench.harness.results.replacing import replace_files, require_closed
from pvbench.reference.input_error import InputError

_MANIFEST = ".pvbench.json"


def plain(value: Any) -> Any:
    """Convert data to the types of strict JSON. A number that is not finite becomes a string.

    A dataclass field with `compare=False` is not part of the result, and is left out.
    """
    # Numbers and strings are tested first, for speed: nearly every value is one of them.
    if isinstance(value, float):
        return value if math.isfinite(value) else str(float(value))
    if value is None or isinstance(value, (str, int)):
        return value
    if dataclasses.is_dataclass(value):
        return {
            f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value) if f.compare
        }
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def json_text(value: Any, indent: int | None = 1) -> str:
    return json.dumps(plain(value), indent=indent, allow_nan=False)


def _not_ours(file: Path, command: str) -> InputError:
    return InputError(
        f"{file} exists and `pvbench {command}` did not write it; move it, or choose another --out"
    )


def require_ours(file: Path, command: str, signature: re.Pattern[bytes]) -> None:
    """Refuse to replace a file unless it is empty or the same command wrote it earlier.

    `signature` must match from the first byte of what the command writes. It should describe the
    file's structure, since a user's own notes may contain any of our words.
    """
    if not os.path.lexists(file):
        return
    if not file.is_file():
        raise InputError(f"{file} is not a file; give --out the name of one")
    require_closed(file)
    if not file.stat().st_size:
        return
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if not signature.match(data):
            raise _not_ours(file, command)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that it holds either all of the content or what it held before."""
    path = path.resolve()
    replace_files(path.parent, written={path.name: content})


@dataclasses.dataclass(frozen=True)
class OutputFolder:
    """The --out folder of one command.

    The file `.pvbench.json` in it lists what that command wrote. Only those files are ever replaced
    or deleted, so the user can keep other files there.
    """

    path: Path
    command: str

    def check(self, names: tuple[str, ...]) -> set[str]:
        """Raise now if `publish` could not write these files. Return the names of our old ones."""
        ours = self._listed()
        for name in names:
            target = self.path / name
            if os.path.lexists(target) and (name not in ours or target.is_dir()):
                raise _not_ours(target, self.command)
            folder = next(parent for parent in target.absolute().parents if parent.exists())
            if not folder.is_dir():
                raise InputError(f"{folder} is a file, not a folder; choose another --out")
            if not os.access(folder, os.W_OK):
                raise InputError(f"{folder} is not writable; choose another --out")
            require_closed(target)
        return ours

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Replace the command's earlier files by these. If any step fails, nothing changes."""
        stale = self.check(tuple(files)) - set(files)
        manifest = json_text({"command": self.command, "files": sorted(files)}).encode()
        # Stale files are deleted first, and the list is written before the new files. So every
        # file of ours is on the list even if the process is killed midway.
        written = {_MANIFEST: manifest, **files}
        replace_files(self.path, deleted=sorted(stale), written=written)

    def _listed(self) -> set[str]:
        try:
            manifest = json.loads((self.path / _MANIFEST).read_bytes())
            command, names = manifest["command"], set(manifest["files"])
            root = self.path.resolve()
            inside = {name for name in names if root in (root / name).resolve().parents}
        except (OSError, ValueError, KeyError, TypeError):
            return set()
        if command != self.command:
            raise InputError(
                f"{self.path} holds the output of `pvbench {command}`; choose another --out"
            )
        return inside
