"""Looks for false alarms in the regression check: `gate_margin.py [LIBMS]`.

It runs a report and two audits on LIBMS simulated C libraries that each round a little differently,
and compares the results with this machine's. No code has changed, so the check should pass every
time. It needs Linux and a C compiler.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from pvbench.reports.gate import comparison
from pvbench.reports.gate.rules import BETTER, FIXED
from pvbench.reports.gate.stored import Results, read_results
from pvbench.reports.gate.tables import changes_table

PLUGIN = str(Path(__file__).parents[1] / "examples" / "plugin.py")
RUNS = (["report", "--plugin", PLUGIN], ["audit", "lentz"], ["audit", "portable"])


def results(arguments: list[str], folder: Path, **environment: str) -> Results:
    out = folder / Path(arguments[-1]).stem
    command = [sys.executable, "-m", "pvbench", *arguments, "--out", str(out)]
    subprocess.run(command, env=os.environ | environment, stdout=subprocess.DEVNULL, check=True)
    return read_results(out / "results.json")


def main(libms: int = 4) -> None:
    passed = True
    with tempfile.TemporaryDirectory() as scratch:
        folder, source = Path(scratch), Path(__file__).with_name("other_libm.c")
        ours = [results(arguments, folder) for arguments in RUNS]
        for salt in range(libms):
            library = str(folder / f"libm{salt}.so")
            flags = ["-O2", "-shared", "-fPIC", "-fno-builtin", f"-DSALT={salt}"]
            subprocess.run(["cc", *flags, str(source), "-o", library, "-lm"], check=True)
            for arguments, baseline in zip(RUNS, ours, strict=True):
                found = comparison.compare(baseline, results(arguments, folder, LD_PRELOAD=library))
                rises = (one for one in found.changes if one.verdict not in (BETTER, FIXED))
                worst, passed = max(rises, key=lambda one: one.ratio), passed and found.passed
                print(
                    f"libm {salt}, {' '.join(arguments[:2])}: {found.counts}; the largest rise is "
                    f"{worst.ratio:.2f} times ({worst.spec}, {worst.where})"
                )
                for row in changes_table(found.changed)[1]:
                    print("   ", *row, sep="  ")
    sys.exit(not passed)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
