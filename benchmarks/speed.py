"""Times pvbench against SciPy and mpmath in the same run. Run it with `make bench`.

A ratio above 1 means that pvbench is faster. With `--avx2`, our kernels use only AVX2 instructions,
even on a machine that has wider ones.
"""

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
from pvbench.harness.wording import short
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.compiling.threads import thread_count
from pvbench.reference.regions import REGIONS

POINTS = 1_000_000
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2"}
Job = Callable[[], object]
Clock = Callable[[], float]


def race(
    *jobs: Job, rounds: int = 5, calls: int = 1, clock: Clock = time.process_time
) -> list[float]:
    """The best time of each, taking turns so that all meet the same load."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for i, job in enumerate(jobs):
            start = clock()
            for _ in range(calls):
                job()
            best[i] = min(best[i], (clock() - start) / calls)
    return best


def on_cores(cores: int, job: Job) -> Job:
    def run() -> None:
        os.environ["PVBENCH_THREADS"] = str(cores)
        job()

    return run


def row(name: str, peer: Job, ours: Job, cores: int, unit: float) -> list[str]:
    theirs, one = race(peer, on_cores(1, ours))
    (every,) = race(on_cores(cores, ours), clock=time.perf_counter)
    numbers = theirs * unit, one * unit, theirs / one, every * unit, theirs / every
    return [name, *map(short, numbers)]


def arrays(cores: int) -> None:
    forward, inverse = [], []
    for name, region in REGIONS.items():
        points = region.sample(POINTS)
        t, df, unit = points.t, points.df, 1e9 / POINTS
        p = pvbench.pvalue(t, df)
        ours = partial(pvbench.pvalue, t, df), partial(pvbench.critical_value, p, df)
        forward.append(row(name, partial(special.stdtr, df, -abs(t)), ours[0], cores, unit))
        inverse.append(row(name, partial(special.stdtrit, df, p / 2), ours[1], cores, unit))
    x, y = np.random.default_rng(1).normal(size=(2, 10, 10**6))
    welch = partial(stats.ttest_ind, equal_var=False)
    tests = [
        row(
            name,
            partial(welch, *data, axis=axis),
            partial(pvbench.ttest, *data, axis=axis),
            cores,
            1e3,
        )
        for name, data, axis in (
            ("a million, 10 against 10, in columns", (x, y), 0),
            ("the same in rows", (x.reshape(-1, 10), y.reshape(-1, 10)), 1),
            ("one, 1e7 against 1e7", (x.ravel(), y.ravel()), 0),
        )
    ]
    for head, rows in (
        (["pvalue, ns a value", "stdtr"], forward),
        (["critical_value, ns a value", "stdtrit"], inverse),
        (["ttest, ms", "ttest_ind"], tests),
    ):
        say("")
        say_table([*head, "1 core", "ratio", f"{cores} cores", "ratio"], rows)


def single_calls() -> None:
    x, y = np.random.default_rng(1).normal(size=(2, 10))
    pairs, few = REGIONS["everyday"].sample(500).pairs(), REGIONS["everyday"].sample(100)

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
        "pvalue on 100 points, stdtr": race(
            partial(special.stdtr, few.df, -abs(few.t)),
            partial(pvbench.pvalue, few.t, few.df),
            calls=500,
        ),
        "critical_value, stdtrit": race(
            partial(special.stdtrit, 7.5, 0.025),
            partial(pvbench.critical_value, 0.05, 7.5),
            calls=2000,
        ),
        "ttest of 10 against 10, ttest_ind": race(
            partial(stats.ttest_ind, x, y, equal_var=False), partial(pvbench.ttest, x, y), calls=300
        ),
        "reference, mpmath.betainc": [total / len(pairs) for total in race(betainc, reference)],
    }
    rows = [[name, short(a * 1e6), short(b * 1e6), short(a / b)] for name, (a, b) in times.items()]
    say("")
    say_table(["one call, µs", "peer", "ours", "ratio"], rows)


def process(*arguments: str, **environment: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a new Python. A go-between keeps ours out of its peak."""
    program = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    command = [sys.executable, "-c", program, sys.executable, *arguments]
    seconds, peak = subprocess.check_output(command, env=os.environ | environment).split()
    return float(seconds), float(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def first_answer(folder: Path) -> None:
    x, y = "3,4,1,2.1", "490.2,340,433.9"
    script = f"from scipy import stats; print(stats.ttest_ind([{x}], [{y}], equal_var=False))"
    ours = "-m", "pvbench", "ttest", "--x", x, "--y", y
    peer, cold = race(
        partial(process, "-c", script),
        partial(process, *ours, NUMBA_CACHE_DIR=str(folder / "none")),
        clock=time.perf_counter,
    )
    say("")
    say_table(
        ["a first answer, seconds", "a SciPy script", "ours", "ratio"],
        [["pvbench ttest, no cache", short(peer), short(cold), short(peer / cold)]],
    )


def whole_commands(folder: Path) -> None:
    cli, out = ("-m", "pvbench"), ("--out", str(folder / "report"))
    commands = {
        "pvalue on 1e5 points": ("-c", "import pvbench; pvbench.pvalue(range(100_000), 5)"),
        "pvbench report --quick": (*cli, "report", "--quick", *out),
        "pvbench report": (*cli, "report", *out),
        "pvbench audit scipy": (*cli, "audit", "scipy"),
    }
    rows = []
    for name, command in commands.items():
        cache = tempfile.mkdtemp(dir=folder)
        cold, warm = (process(*command, NUMBA_CACHE_DIR=cache) for _ in range(2))
        rows.append([name, *map(short, (*cold, *warm))])
    say("")
    say_table(["a whole process", "CPU s, no cache", "peak MB", "from the cache", "peak MB"], rows)


def instruction_set() -> str:
    """The widest vectors that our kernels are compiled for."""
    from numba.core.registry import cpu_target

    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    names = {"+avx512f": "AVX-512", "+avx2": "AVX2", "+neon": "NEON"}
    return next((name for flag, name in names.items() if flag in features), "no wide vectors")


if __name__ == "__main__":
    if "--avx2" in sys.argv:
        os.environ.update(AVX2)  # Numba has not been imported yet
    all_cores = thread_count()
    machine = f"{platform.machine()} with {instruction_set()}, {all_cores} cores"
    say(f"{machine}, Python {platform.python_version()}")
    with compiled():
        single_calls()
        arrays(all_cores)
    with tempfile.TemporaryDirectory() as scratch:
        first_answer(Path(scratch))
        whole_commands(Path(scratch))
