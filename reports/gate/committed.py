"""Reads every committed version of a file from git."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pvbench.reference.input_error import InputError

_WITHOUT_GIT = "You can also name several files, oldest first: pvbench history OLD.json NEW.json"
#: The options of `git log` that list each commit which changed the file, with the file's blob.
#: Only first parents are followed, because versions from parallel branches did not follow each
#: other, and comparing them would show steps that never happened.
_LOG = (
    *("log", "--follow", "--first-parent", "-m", "--root", "--raw", "--no-abbrev", "--no-color"),
    *("--no-show-signature", "--encoding=UTF-8", "--format=%x00%H%n%cs%n%s"),
)
_SHORT_HASH = 7


@dataclass(frozen=True)
class Commit:
    hash: str
    date: str  #: as 2026-12-24
    subject: str
    blob: str  #: git's name for the file's content in this commit

    @property
    def short_hash(self) -> str:
        return self.hash[:_SHORT_HASH]


class TrackedFile:
    """A file with at least one commit. Raises `InputError` if git cannot give its history."""

    def __init__(self, path: Path) -> None:
        self._given, self._path = path, path.resolve()
        if not self._path.is_file():
            problem = "is a folder" if self._path.is_dir() else "does not exist"
            raise InputError(f"{path} {problem}; give a baseline file that git tracks")
        if not shutil.which("git"):
            raise InputError(
                f"git is not installed, or is not on the PATH, so the earlier versions of {path} "
                f"cannot be read. {_WITHOUT_GIT}"
            )
        self.is_shallow = self._git("rev-parse", "--is-shallow-repository").strip() == b"true"
        has_commits = self._git("rev-list", "--max-count=1", "--ignore-missing", "HEAD")
        #: The commits that changed the file, oldest first.
        self.commits = [*self._log()][::-1] if has_commits else []
        if not self.commits:
            raise InputError(
                f"git does not track {path}, or has no commit of it yet, so it has no history. "
                f"Commit the file first. {_WITHOUT_GIT}"
            )

    def content(self, commit: Commit) -> bytes:
        return self._git("cat-file", "blob", commit.blob)

    def is_modified(self) -> bool:
        """Whether the file differs from its last committed version, line endings apart."""
        last = self.content(self.commits[-1])
        return self._path.read_bytes().splitlines() != last.splitlines()

    def _log(self) -> Iterator[Commit]:
        log = self._git(*_LOG, "--", self._path.name).decode(errors="replace")
        for text in log.split("\0")[1:]:
            name, date, subject, *rest = text.split("\n")
            # A line of --raw is ":mode mode old-blob new-blob status<tab>path". The new blob of a
            # deleted file is all zeros.
            blobs = [line.split()[3] for line in rest if line.startswith(":")]
            if blobs and blobs[0].strip("0"):
                yield Commit(name, date, subject, blobs[0])

    def _git(self, *arguments: str) -> bytes:
        command = ["git", "--literal-pathspecs", "-C", str(self._path.parent), *arguments]
        # A hook sets these for its own repository, and they would override -C.
        environment = {k: v for k, v in os.environ.items() if k not in ("GIT_DIR", "GIT_WORK_TREE")}
        run = subprocess.run(command, capture_output=True, env=environment | {"LC_ALL": "C"})
        if not run.returncode:
            return run.stdout
        reason = run.stderr.decode(errors="replace").strip()
        if "not a git repository" in reason:
            raise InputError(
                f"git does not track {self._given}: it is not in a git repository. {_WITHOUT_GIT}"
            )
        raise InputError(f"git could not read the history of {self._given}: {reason}")
