"""Compares the time that `pvbench report` takes with that of an older release.

    python benchmarks/report.py fe5d2bc       # a revision of this repository
    python benchmarks/report.py ../pvbench    # or a checkout

`make bench-report` also runs this script. A cold run starts with no compiled kernels, as in CI, and
a warm run reuses them. A ratio below 1 means that the current code is faster.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from pvbench.cli.terminal import say, say_table
from pvbench.methods.compiling.threads import thread_count

ROOT = Path(__file__).parent.parent


class Seconds(NamedTuple):
    wall: float
    cpu: float  #: of all its processes, which other work on the machine disturbs less


def python_of(older: str, scratch: Path) -> tuple[Path, dict[str, str]]:
    """The interpreter and environment that run the older release, with our libraries if need be."""
    checkout, source = Path(older).absolute(), scratch / "source"
    if (checkout / ".venv/bin/python").exists():
        return checkout / ".venv/bin/python", {}
    if checkout.is_dir():
        # A copy, because pip builds inside the folder that it is given.
        shutil.copytree(checkout, source, ignore=shutil.ignore_patterns(".git", "build"))
    else:
        archive = subprocess.run(["git", "-C", ROOT, "archive", older], stdout=subprocess.PIPE)
        if archive.returncode:
            sys.exit(f"{older} is neither a folder nor a revision of this repository")
        source.mkdir()
        subprocess.run(["tar", "-xC", source], input=archive.stdout, check=True)
    install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", str(scratch / "older")]
    subprocess.run([sys.executable, *install, source], check=True)
    return Path(sys.executable), {"PYTHONPATH": str(scratch / "older")}


def timed(python: Path, environment: dict[str, str], folder: Path) -> Seconds:
    """One report, with its kernels and Matplotlib's list of fonts cached in the folder."""

    def cpu() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    caches = dict.fromkeys(("NUMBA_CACHE_DIR", "MPLCONFIGDIR"), str(folder))
    start, before = time.perf_counter(), cpu()
    subprocess.run(
        [python, "-m", "pvbench", "report"],
        cwd=folder,
        env=os.environ | environment | caches,
        stdout=subprocess.DEVNULL,
        check=True,
    )
    return Seconds(time.perf_counter() - start, cpu() - before)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("older", help="a checkout, or a revision of this repository")
    parser.add_argument("--rounds", type=int, default=3, help="the best of this many (default 3)")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    runs: dict[tuple[str, str], list[Seconds]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        releases = {
            "older": python_of(arguments.older, Path(scratch)),
            "ours": (Path(sys.executable), {}),
        }
        for _ in range(arguments.rounds):
            folders = {name: Path(tempfile.mkdtemp(dir=scratch)) for name in releases}
            # They take turns, so that both meet the same load.
            for state in ("cold", "warm"):
                for name, release in releases.items():
                    runs.setdefault((state, name), []).append(timed(*release, folders[name]))
    rows = []
    for state in ("cold", "warm"):
        for clock in Seconds._fields:
            older, ours = (min(getattr(run, clock) for run in runs[state, n]) for n in releases)
            rows.append([f"{state}, {clock}", f"{older:.1f}", f"{ours:.1f}", f"{ours / older:.2f}"])
    say(f"`pvbench report` on {thread_count()} cores, the best of {arguments.rounds}:", "")
    say_table(["seconds", arguments.older, "ours", "ratio"], rows)


if __name__ == "__main__":
    main()
