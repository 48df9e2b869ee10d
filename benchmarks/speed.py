"""Our speed beside a peer's, in the same run: `make bench`. A ratio above 1 is in our favour."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mpmath
import numpy as np
from scipy import special, stats

import pvbench
from pvbench.cli.terminal import say, say_table
from pvbench.methods.compiling.threads import thread_count
from pvbench.reference.regions import REGIONS
from pvbench.reports.measuring.wording import short

POINTS = 2_000_000
Job = Callable[[], object]


def race(*jobs: Job, rounds: int = 5, calls: int = 1) -> list[float]:
    """The best time of each, taking turns so that all meet the same load."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            for _ in range(calls):
                job()
            best[i] = min(best[i], (time.perf_counter() - start) / calls)
    return best


def on_cores(cores: int, job: Job) -> Job:
    def run() -> None:
        os.environ["PVBENCH_THREADS"] = str(cores)
        job()

    return run


def row(name: str, peer: Job, ours: Job, cores: int, unit: float) -> list[str]:
    theirs, one, every = race(peer, on_cores(1, ours), on_cores(cores, ours), rounds=3)
    numbers = theirs * unit, one * unit, theirs / one, every * unit, theirs / every
    return [name, *map(short, numbers)]


def arrays(cores: int) -> None:
    forward, inverse = [], []
    for name, region in REGIONS.items():
        points = region.sample(POINTS)
        t, df, unit = points.t, points.df, 1e9 / POINTS
        p = pvbench.pvalue(t, df)
        ours = partial(pvbench.pvalue, t, df), partial(pvbench.critical_value, p, df)
        forward.append(row(name, partial(special.stdtr, df, -t), ours[0], cores, unit))
        inverse.append(row(name, partial(special.stdtrit, df, p / 2), ours[1], cores, unit))
    x, y = np.random.default_rng(1).normal(size=(2, 10, 10**6))
    welch = partial(stats.ttest_ind, x, y, equal_var=False)
    tests = [row("a million, 10 against 10", welch, partial(pvbench.ttest, x, y), cores, 1e3)]
    for head, rows in (
        (["pvalue, ns a value", "stdtr"], forward),
        (["critical_value, ns a value", "stdtrit"], inverse),
        (["ttest, ms", "ttest_ind"], tests),
    ):
        say("")
        say_table([*head, "1 core", "ratio", f"{cores} cores", "ratio"], rows)


def single_calls() -> None:
    x, y = np.random.default_rng(1).normal(size=(2, 10))
    pairs = REGIONS["everyday"].sample(500).pairs()

    def betainc() -> None:
        with mpmath.workdps(40):
            for t, df in pairs:
                mpmath.betainc(df / 2, 0.5, 0, df / (df + mpmath.mpf(t) ** 2), regularized=True)

    def reference() -> None:
        for t, df in pairs:
            pvbench.reference.pvalue(t, df, 40)

    times = {
        "pvalue, stdtr": race(
            partial(special.stdtr, 7.5, -2.1), partial(pvbench.pvalue, 2.1, 7.5), calls=2000
        ),
        "critical_value, stdtrit": race(
            partial(special.stdtrit, 7.5, 0.025),
            partial(pvbench.critical_value, 0.05, 7.5),
            calls=2000,
        ),
        "ttest, ttest_ind": race(
            partial(stats.ttest_ind, x, y, equal_var=False), partial(pvbench.ttest, x, y), calls=300
        ),
        "reference, mpmath.betainc": [total / len(pairs) for total in race(betainc, reference)],
    }
    rows = [[name, short(a * 1e6), short(b * 1e6), short(a / b)] for name, (a, b) in times.items()]
    say("")
    say_table(["one call, µs", "peer", "ours", "ratio"], rows)


def process(*arguments: str, **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes of a new Python. A small go-between keeps ours out of its peak."""
    program = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", program, sys.executable, *arguments]
    seconds, peak = subprocess.check_output(command, env=os.environ | environment).split()
    return float(seconds), float(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def whole_commands(folder: Path) -> None:
    first_call = "-c", "import pvbench; pvbench.pvalue([2.0], 5)"
    cli, out = ("-m", "pvbench"), ("--out", str(folder / "report"))
    process(*cli, "report", "--quick", *out)  # compiles
    found = {
        "first pvalue, compiling": process(*first_call, NUMBA_CACHE_DIR=str(folder)),
        "first pvalue, from the cache": process(*first_call, NUMBA_CACHE_DIR=str(folder)),
        "pvbench --help": process(*cli, "--help"),
        "pvbench report --quick": process(*cli, "report", "--quick", *out),
        "pvbench report": process(*cli, "report", *out),
        "pvbench audit scipy": process(*cli, "audit", "scipy"),
    }
    values = np.random.default_rng(1).normal(50, 5, 10**6)
    million = "".join(f"{'ab'[i % 2]},{value:.6f}\n" for i, value in enumerate(values))
    peer = (
        "import sys, pandas, scipy.stats; table = pandas.read_csv(sys.argv[1]);"
        "scipy.stats.ttest_ind(*(g for _, g in table.groupby('group')['value']), equal_var=False)"
    )
    for millions in (1, 10):
        (file := folder / "long.csv").write_text("group,value\n" + million * millions)
        found[f"pvbench ttest, {millions}e6 rows"] = process(*cli, "ttest", str(file))
        found[f"pandas and SciPy, {millions}e6 rows"] = process("-c", peer, str(file))
    say("")
    rows = [[name, short(seconds), short(peak)] for name, (seconds, peak) in found.items()]
    say_table(["a whole process", "seconds", "peak MB"], rows)


if __name__ == "__main__":
    all_cores = thread_count()
    say(f"{platform.machine()}, {all_cores} cores, Python {platform.python_version()}")
    arrays(all_cores)
    single_calls()
    with tempfile.TemporaryDirectory() as scratch:
        whole_commands(Path(scratch))
