"""Each exported file, built and run by the commands that its own header gives."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest

import pvbench
from pvbench.reports.export.languages import LANGUAGES
from pvbench.reports.export.source import exported

TOOLS = {
    "c": ["cc"],
    "go": ["go"],
    "java": ["javac", "java"],
    "javascript": ["node"],
    "postgresql": ["psql"],
    "python": ["python3"],
    "rust": ["rustc"],
}
#: The C again, with every multiply and add fused that this processor can fuse.
FUSED = "c-fused"


def pytest_configure(config):
    config.addinivalue_line("markers", "toolchain: builds or runs exported code with real tools")


def _require(*tools):
    for tool in tools:
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")


@pytest.fixture(scope="session")
def require():
    return _require


@dataclass(frozen=True)
class Program:
    folder: Path
    pattern: str

    def command(self, returns):
        return f"cd {shlex.quote(str(self.folder))} && {self.pattern.replace('WHAT', returns)}"

    def run(self, returns, text):
        return subprocess.run(
            self.command(returns),
            shell=True,
            input=text,
            capture_output=True,
            text=True,
            timeout=120,
        )

    def __call__(self, returns, rows):
        run = self.run(returns, "".join(" ".join(map(repr, row)) + "\n" for row in rows))
        assert not (run.returncode or run.stderr), run.stderr
        return [float(line) for line in run.stdout.splitlines()]


@pytest.fixture(scope="session")
def postgresql():
    """A server of our own, with no TCP port, which psql finds through the environment."""
    _require("psql")
    if sys.platform == "win32":
        pytest.skip("the server is started on a Unix socket")
    # Debian keeps the server's programs off the path.
    places = [*sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin"))), os.environ["PATH"]]
    if not (initdb := shutil.which("initdb", path=os.pathsep.join(places))):
        pytest.skip("PostgreSQL's server is not installed")
    # The server refuses to run as root. Pytest's folders are closed to other users, and their
    # paths can be too long for a socket.
    owner = {"user": "nobody", "extra_groups": []} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        if owner:
            shutil.chown(folder, owner["user"])
        for name in [name for name in os.environ if name.startswith("PG")]:
            patch.delenv(name)
        ours = {"PGHOST": folder, "PGDATA": f"{folder}/data", "PGUSER": "test"}
        for name, value in (ours | {"PGDATABASE": "postgres"}).items():
            patch.setenv(name, value)

        def pg_ctl(*arguments):
            command = [Path(initdb).with_name("pg_ctl"), "--silent", *arguments]
            subprocess.run(command, cwd=folder, check=True, timeout=120, **owner)

        pg_ctl("init", "-o", "--username=test --auth=trust --no-sync --no-locale")
        options = f"-c listen_addresses='' -c fsync=off -k {shlex.quote(folder)}"
        pg_ctl("start", "--log", f"{folder}/log", "-o", options)
        try:
            yield
        finally:
            pg_ctl("stop", "--mode=immediate")


@pytest.fixture(scope="session", params=[*LANGUAGES, FUSED])
def program(request, tmp_path_factory):
    lang = "c" if request.param == FUSED else request.param
    _require(*TOOLS[lang])
    if lang == "postgresql":
        request.getfixturevalue("postgresql")
    file = tmp_path_factory.mktemp(lang) / LANGUAGES[lang].file
    file.write_text(text := exported(pvbench.method("portable"), lang, driver=True, out=file))
    found = re.search(
        r"own toolchain.*\n(?:\S+   (.*)\n)??\S+   pvbench audit --command '(.*)'", text
    )
    if build := found[1]:
        build += " -ffp-contract=fast -march=native" * (request.param == FUSED)
        subprocess.run(build, shell=True, cwd=file.parent, check=True)
    # Without its site packages, Python shows that the file needs only the standard library.
    return Program(file.parent, found[2].replace("python3", f"{shlex.quote(sys.executable)} -S"))
