"""Times `pvbench ttest` on large CSV files, against a script that uses pandas and SciPy.

    python benchmarks/reading.py

A ratio above 1 means that pvbench is faster.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from pvbench.cli.terminal import say_table

ROWS = 2_000_000
PEER = """
import sys, pandas, scipy.stats
table = pandas.read_csv(sys.argv[1])
if "group" in table:
    x, y = (values for _, values in table.groupby("group")["value"])
else:
    x, y = table["a"], table["b"]
print(scipy.stats.ttest_ind(x.dropna(), y.dropna(), equal_var=False).pvalue)
"""


def files() -> dict[str, tuple[str, list[str]]]:
    """Each file's header and lines."""
    rng = np.random.default_rng(1)
    x, y = rng.normal(50, 9, (2, ROWS)).tolist()
    gaps = (rng.random(ROWS) < 0.01).tolist()
    pairs = list(zip(x, y, strict=True))
    return {
        "two columns, 4 decimals": ("a,b", [f"{a:.4f},{b:.4f}" for a, b in pairs]),
        "two columns, 17 digits": ("a,b", [f"{a},{b}" for a, b in pairs]),
        "two columns, 1% blank": (
            "a,b",
            [
                f"{'' if gap else f'{a:.4f}'},{b:.4f}"
                for gap, (a, b) in zip(gaps, pairs, strict=True)
            ],
        ),
        "label and value": (
            "group,value",
            [f"{'control' if b < 50 else 'treated'},{a:.4f}" for a, b in pairs],
        ),
    }


def output(folder: str, *arguments: str) -> str:
    # Both sides keep their bytecode, as installed packages do.
    changes = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder, "PVBENCH_THREADS": "1"}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, env=os.environ | changes, text=True)


def best_seconds(*jobs: Callable[[], str]) -> list[float]:
    """The least processor time of each in turns, which other load on the machine moves little."""
    best = [math.inf] * len(jobs)
    for i, job in list(enumerate(jobs)) * 3:
        before = sum(os.times()[2:4])
        job()
        best[i] = min(best[i], sum(os.times()[2:4]) - before)
    return best


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, (header, lines) in files().items():
            path.write_text("\n".join([header, *lines, ""]))
            peer = partial(output, folder, "-c", PEER, str(path))
            ours = partial(output, folder, "-m", "pvbench", "ttest", str(path), "--json")
            # This first run also fills the caches.
            if not math.isclose(json.loads(ours())["pvalue"], float(peer()), rel_tol=1e-6):
                raise SystemExit(f"{name}: the p-values differ")
            theirs, mine = best_seconds(peer, ours)
            rows.append([name, f"{theirs:.2f}", f"{mine:.2f}", f"{theirs / mine:.2f}"])
    say_table([f"{ROWS:,} rows, seconds", "pandas and SciPy", "pvbench", "ratio"], rows)


if __name__ == "__main__":
    main()
