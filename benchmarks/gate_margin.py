"""How far another libm moves the gate's entries: `gate_margin.py [LIBMS]`. Needs Linux and cc."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from pvbench.reports.gate import comparison
from pvbench.reports.gate.stored import Results, read_results


def report(folder: Path, **environment: str) -> Results:
    command = [sys.executable, "-m", "pvbench", "report", "--out", str(folder / "report")]
    subprocess.run(command, env=os.environ | environment, stdout=subprocess.DEVNULL, check=True)
    return read_results(folder / "report" / "results.json")


def main(libms: int = 4) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, source = Path(scratch), Path(__file__).with_name("other_libm.c")
        ours = report(folder)
        for salt in range(libms):
            library = str(folder / f"libm{salt}.so")
            flags = ["-O2", "-shared", "-fPIC", "-fno-builtin", f"-DSALT={salt}"]
            subprocess.run(["cc", *flags, str(source), "-o", library, "-lm"], check=True)
            theirs = report(folder, LD_PRELOAD=library)
            found = comparison.compare(ours, theirs)
            worst = max(found.changes, key=lambda change: change.ratio)
            bare = max(
                theirs.records[key].measures["ulps"] / max(record.measures["ulps"], 1)
                for key, record in ours.records.items()
                if "ulps" in record.measures and not record.failures
            )
            print(
                f"libm {salt}: {found.counts}; the largest rise is {worst.ratio:.2f} times "
                f"({worst.spec}, {worst.where}), or {bare:.0f} with a floor of 1 ulp alone"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
