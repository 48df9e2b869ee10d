"""Compares the CPU time of default audits with that of an older release.

    python benchmarks/audit.py 20b9f70       # a revision of this repository
    python benchmarks/audit.py ../pvbench    # or a checkout

A small audit runs first, untimed, to compile the kernels. A ratio below 1 means that the current
code is faster.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from report import ROOT, python_of

from pvbench.cli.terminal import say_table

AUDITS = {
    "lentz": ["lentz"],
    "SciPy, quantile": ["scipy", "--returns", "quantile"],
    "SciPy, welch": ["scipy", "--returns", "welch"],
    "stats.py, welch": ["--python", f"{ROOT}/examples/stats.py:welch", "--returns", "welch"],
}


def cpu_seconds(release: tuple[Path, dict[str, str]], arguments: list[str]) -> float:
    python, environment = release
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [str(python), "-P", "-m", "pvbench", "audit", *arguments]
    subprocess.run(command, env=os.environ | environment, stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("older", help="a revision of this repository, or a checkout")
    with tempfile.TemporaryDirectory() as scratch:
        releases = [python_of(parser.parse_args().older, Path(scratch)), (Path(sys.executable), {})]
        for release in releases:
            cpu_seconds(release, ["lentz", "--region", "everyday"])
        rows = []
        for name, arguments in AUDITS.items():
            older, ours = (cpu_seconds(release, arguments) for release in releases)
            rows.append([name, f"{older:.1f}", f"{ours:.1f}", f"{ours / older:.2f}"])
    say_table(["CPU seconds", "older", "this", "ratio"], rows)


if __name__ == "__main__":
    main()
