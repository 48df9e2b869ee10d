"""Strict JSON, and writing that never leaves half a result or harms a user's file."""

import dataclasses
import json
import math
import os
import signal
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pvbench.reference.input_error import InputError

_MANIFEST = ".pvbench.json"


def plain(value: Any) -> Any:
    """Data as strict JSON holds it: a number that is not finite becomes a string.

    A field that takes no part in comparisons is working material, and is left out.
    """
    if dataclasses.is_dataclass(value):
        return {
            f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value) if f.compare
        }
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(float(value))
    return value


def json_text(value: Any, indent: int | None = 1) -> str:
    return json.dumps(plain(value), indent=indent, allow_nan=False)


def write_whole(path: Path, content: bytes) -> None:
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".pvbench-") as staging:
        Path(staging, path.name).write_bytes(content)
        os.replace(Path(staging, path.name), path)


@dataclasses.dataclass(frozen=True)
class OutputFolder:
    """A folder in which one command's files are listed, so that only they are ever replaced."""

    path: Path
    command: str

    def check(self, names: tuple[str, ...]) -> set[str]:
        """Refuse now what `publish` would refuse later. Returns the files that are ours."""
        ours = self._listed()
        for name in names:
            target = self.path / name
            if os.path.lexists(target) and (name not in ours or target.is_dir()):
                raise InputError(
                    f"{target} exists and `pvbench {self.command}` did not write it; "
                    "move it, or choose another --out"
                )
            folder = next(parent for parent in target.absolute().parents if parent.exists())
            if not folder.is_dir():
                raise InputError(f"{folder} is a file, not a folder; choose another --out")
            if not os.access(folder, os.W_OK):
                raise InputError(f"{folder} is not writable; choose another --out")
        return ours

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Write everything aside first, then swap it in by renames that no signal interrupts."""
        before = self.check(tuple(files))
        self.path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self.path, prefix=".pvbench-") as staging:
            for number, content in enumerate(files.values()):
                Path(staging, str(number)).write_bytes(content)
            with _uninterrupted():
                self._list(before | set(files))
                for number, name in enumerate(files):
                    (self.path / name).parent.mkdir(exist_ok=True)
                    os.replace(Path(staging, str(number)), self.path / name)
                for name in before - set(files):
                    (self.path / name).unlink(missing_ok=True)
                self._list(set(files))

    def _list(self, names: set[str]) -> None:
        manifest = {"command": self.command, "files": sorted(names)}
        write_whole(self.path / _MANIFEST, json_text(manifest).encode())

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


@contextmanager
def _uninterrupted() -> Iterator[None]:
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
