"""Keeps compiled kernels on disk. If one cannot be read or written, it is just compiled again.

Numba's own cache is keyed on the one file that defines a kernel, so it would serve a stale
kernel after a helper in another file changed, and it loads machine code unchecked. Ours is a
folder named after all the sources, with a checksum in each file.
"""

import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

#: A folder that no process has opened for this many seconds is deleted.
_LONG_UNUSED = 30 * 24 * 3600
#: The files that we may delete: our kernels, half-written ones, and the files of Numba's own cache,
#: which earlier releases used.
_OUR_FILES = re.compile(r".*\.(kernel|partial|nb[ic](\.tmp\.\w+)?)")
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def _sources_digest() -> str | None:
    digest, package = hashlib.sha256(), Path(__file__).parents[2]
    sources = sorted([*package.glob("methods/**/*.py"), *package.glob("reference/*.py")])
    try:
        for source in sources:
            digest.update(source.read_bytes())
    except OSError:
        return None
    return digest.hexdigest()[:16] if sources else None


# Taken on import, since the files may have been edited by the time that a kernel is compiled.
_DIGEST = _sources_digest()


@cache
def _folder() -> Path | None:
    try:
        home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        root = Path(home or Path.home() / ".cache", "pvbench").absolute()
    except (OSError, RuntimeError):
        return None
    if _DIGEST is None:
        return None
    with suppress(OSError):
        os.utime(root / _DIGEST)  # This stops another copy of pvbench from pruning the folder.
    return root / _DIGEST


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(f"{_DIGEST}/{name}".encode() + content).digest()


def stem(function: Callable[..., object]) -> str:
    """How the names of a kernel's files start. Windows allows no `<locals>` in one."""
    module = function.__module__.removeprefix("pvbench.methods.")
    return re.sub("[<>]", "", f"{module}.{function.__qualname__}-")


def holds(function: Callable[..., object]) -> bool:
    """Whether the kernel has been stored, though perhaps for another machine."""
    with suppress(OSError):
        if folder := _folder():
            return any(name.startswith(stem(function)) for name in os.listdir(folder))
    return False


def read(name: str) -> bytes | None:
    """The content that was stored under this name; None if it is missing or damaged."""
    with suppress(OSError):
        if (folder := _folder()) and (file := folder / f"{name}.kernel").is_file():
            stored = file.read_bytes()
            checksum, content = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
            return content if checksum == _checksum(name, content) else None
    return None


def write(name: str, content: bytes) -> None:
    """Store the content if possible. Another process sees either all of the file or none."""
    if not (folder := _folder()):
        return
    with suppress(OSError):
        if not folder.is_dir():
            folder.mkdir(parents=True, exist_ok=True)
            prune(folder.parent)
        handle, partial = tempfile.mkstemp(".partial", dir=folder)
        try:
            with open(handle, "wb") as file:
                file.write(_checksum(name, content) + content)
            os.chmod(partial, folder.stat().st_mode & 0o644)  # readable by whoever shares it
            os.replace(partial, folder / f"{name}.kernel")
        finally:
            Path(partial).unlink(missing_ok=True)


def prune(root: Path) -> None:
    """Delete the folders that hold nothing but kernels, and have long been unused."""
    for folder in root.iterdir():
        with suppress(OSError):
            if re.fullmatch(r"[0-9a-f]{16}", folder.name) and _is_abandoned(folder):
                shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    if folder.is_symlink() or not folder.is_dir():
        return False
    files = [path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir()]
    # Earlier releases do not touch their folder, so the times at which files were read count too.
    times = [folder.stat().st_mtime]
    times += [max(status.st_atime, status.st_mtime) for status in map(os.lstat, files)]
    ours = all(_OUR_FILES.fullmatch(file.name) for file in files)
    return ours and max(times) < time.time() - _LONG_UNUSED
