"""The cost of emulated precision, beside `mpmath.betainc` in the same run.

Both sides compute the p-values of the eight R sets. mpmath works at 34 digits, which is what
float128 holds. `lentz` should take no more than five times as long.
"""

from functools import partial

import mpmath
from speed import race

import pvbench
from pvbench.cli.terminal import say_table
from pvbench.harness.r_sets import set_facts
from pvbench.harness.wording import short
from pvbench.methods.emulation import evaluate_at
from pvbench.reference.precision import FLOAT128

SPECS = "lentz", "lentz:tol=1e-34", "as63", "gauss-legendre", "portable"
T, DF = [fact.t for fact in set_facts()], [fact.df for fact in set_facts()]


def betainc() -> None:
    with mpmath.workdps(34):
        for t, df in zip(map(mpmath.mpf, T), map(mpmath.mpf, DF), strict=True):
            mpmath.betainc(df / 2, 0.5, 0, df / (df + t * t), regularized=True)


def main() -> None:
    rows = []
    for spec in SPECS:
        ours = partial(evaluate_at, pvbench.method(spec), T, DF, FLOAT128)
        peer_seconds, seconds = race(betainc, ours, rounds=20)
        rows.append(
            [spec, *map(short, (1e3 * seconds, 1e3 * peer_seconds, seconds / peer_seconds))]
        )
    say_table(["in float128", "ms for the eight sets", "mpmath.betainc", "times as long"], rows)


if __name__ == "__main__":
    main()
