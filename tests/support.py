import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from pvbench.reference.error import Truth

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
FOLDERS = {"app": ""} | {name: name for name in ("harness", "methods", "reference", "reports")}


def rows(name, *ops):
    found = json.loads((DATA / name).read_text())["rows"]
    return [row for row in found if not ops or row["op"] in ops]


def ulps(values, truths):
    """The worst error of doubles against numbers or decimal strings."""
    return Truth.of(truths).errors(np.array(values, dtype=float)).ulps.max()


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    changes = {name: str(value) for name, value in environment.items()}
    return subprocess.run(command, env=os.environ | changes, capture_output=True, text=True)
