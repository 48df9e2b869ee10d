"""Draws every figure of the README and the manual into docs/figures/: `make figures`.

The figures of docs/sweep.md come from running that page's own examples.
"""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import regression_figure

ROOT = Path(__file__).parent.parent
FIGURES = ROOT / "docs" / "figures"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        report = [sys.executable, "-m", "pvbench", "report", "--out", scratch]
        subprocess.run(report, check=True, stdout=subprocess.DEVNULL)
        for name in ("overview.png", "ranking.png"):
            shutil.copy(Path(scratch, "figures", name), FIGURES)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/sweep.md").read_text(), re.DOTALL)
    with contextlib.chdir(FIGURES):
        exec("\n".join(examples), {})
    regression_figure.main()


if __name__ == "__main__":
    main()
