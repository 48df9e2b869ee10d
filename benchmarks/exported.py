"""Compares the speed and accuracy of the exported C code with R's `pt` and with GSL.

    python benchmarks/exported.py

It needs a C compiler, R and GSL. All three programs get the same points, and each measures its own
CPU time, so that starting up is not counted.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

import pvbench
from pvbench.cli.terminal import say_table
from pvbench.harness.wording import short
from pvbench.reference.regions import REGIONS
from pvbench.reports.export.source import exported

POINTS, ROUNDS = 1_000_000, 5

# Both programs read every t and then every df from `points`, write their p-values to `values`, and
# print their seconds.
C_TIMER = """
#include <stdio.h>
#include <time.h>
#include <gsl/gsl_cdf.h>

double t_pvalue(double t, double df);
static double points[2][N], values[N];

int main(void) {
    if (fread(points, sizeof points, 1, fopen("points", "rb")) != 1) return 1;
    const clock_t start = clock();
    for (int i = 0; i < N; i++) {
        const double t = points[0][i], df = points[1][i];
        values[i] = CALL;
    }
    printf("%g", (double)(clock() - start) / CLOCKS_PER_SEC);
    return fwrite(values, sizeof values, 1, fopen("values", "wb")) != 1;
}
"""
R_TIMER = f"""
points <- matrix(readBin("points", "double", {2 * POINTS}), ncol = 2)
t <- -points[, 1]; df <- points[, 2]
cat(system.time(values <- pt(t, df))[["user.self"]])
writeBin(2 * values, "values")
"""


def programs(folder: Path) -> dict[str, list[str]]:
    (folder / "student_t.c").write_text(exported(pvbench.method("portable"), "c"))
    (folder / "timer.c").write_text(C_TIMER)
    (folder / "timer.R").write_text(R_TIMER)
    for name, call in (("ours", "t_pvalue(t, df)"), ("gsl", "2 * gsl_cdf_tdist_Q(t, df)")):
        build = ["cc", "-O2", f"-DN={POINTS}", f"-DCALL={call}", "timer.c", "student_t.c"]
        subprocess.run([*build, "-o", name, "-lgsl", "-lgslcblas", "-lm"], cwd=folder, check=True)
    return {"exported C": ["./ours"], "R's pt": ["Rscript", "timer.R"], "GSL": ["./gsl"]}


def rows(region: str, commands: dict[str, list[str]], folder: Path) -> list[list[str]]:
    points = REGIONS[region].sample(POINTS)
    np.concatenate([points.t, points.df]).tofile(folder / "points")
    truth = pvbench.pvalue(points.t, points.df)  # within an ulp or two, far below these errors
    best, worst = dict.fromkeys(commands, np.inf), {}
    for _ in range(ROUNDS):  # taking turns, so that all meet the same load
        for name, command in commands.items():
            best[name] = min(best[name], float(subprocess.check_output(command, cwd=folder)))
            worst[name] = np.max(abs(np.fromfile(folder / "values") / truth - 1))
    ours = best["exported C"]
    return [
        [region, name, short(seconds / POINTS * 1e9), short(seconds / ours), short(worst[name])]
        for name, seconds in best.items()
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        built = programs(Path(scratch))
        say_table(
            ["region", "p-value from", "ns a value", "time over ours", "worst relative error"],
            [row for name in ("everyday", "practical") for row in rows(name, built, Path(scratch))],
            text_columns=2,
        )
