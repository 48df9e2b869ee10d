"""Draws docs/figures/regression.png: `python benchmarks/regression_figure.py`.

In a copy of the package, it turns Simpson's rule into the trapezoid rule. It then runs the report
for that method, compares the results with tests/baseline.json, and keeps the page's first figure.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pvbench
from pvbench.reports.drawing.canvas import house_style
from pvbench.reports.gate.comparison import compare
from pvbench.reports.gate.findings import findings
from pvbench.reports.gate.page import finding_pictures
from pvbench.reports.gate.stored import read_results

ROOT = Path(__file__).parents[1]
SIMPSON, TRAPEZOID = "/ 6 * (ends + 4 * middles", "/ 4 * (ends + 2 * middles"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copytree(Path(pvbench.__file__).parent, folder / "pvbench")
        file = folder / "pvbench/methods/tails/simpson.py"
        if SIMPSON not in (source := file.read_text(encoding="utf-8")):
            sys.exit(f"methods/tails/simpson.py no longer contains {SIMPSON!r}")
        file.write_text(source.replace(SIMPSON, TRAPEZOID), encoding="utf-8")
        command = [sys.executable, "-m", "pvbench", "report", "--method", "simpson", "--out", "out"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
        subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=True)
        current = read_results(folder / "out/results.json")
    baseline = read_results(ROOT / "tests/baseline.json")
    # The other methods were not run, and would be reported as gone.
    measured = {key: one for key, one in baseline.records.items() if key in current.records}
    comparison = compare(replace(baseline, records=measured), current)
    (finding,) = findings(comparison)
    with house_style():
        picture = finding_pictures(comparison, finding, "regression")[0]
    (ROOT / "docs/figures/regression.png").write_bytes(picture.png)
    print(finding.headline)


if __name__ == "__main__":
    main()
