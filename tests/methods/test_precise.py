import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
from support import ROOT, python, ulps

import pvbench
from pvbench import reference
from pvbench.methods.precise import generate, ranges, tables
from pvbench.reference.regions import log_uniform

ALTERNATIVES = ["two-sided", "less", "greater"]


def test_the_tables_are_what_their_generator_writes():
    assert Path(tables.__file__).read_text(encoding="utf-8") == generate.source()


@pytest.mark.parametrize(
    "environment", [{}, {"NUMBA_CPU_NAME": "generic"}], ids=["host", "generic"]
)
def test_the_bounds_in_every_region_and_around_every_switch(environment):
    run = python(ROOT / "benchmarks" / "accuracy.py", 300, 5, **environment)
    assert run.returncode == 0 and "switches" in run.stdout, run.stdout + run.stderr


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize(
    ("t_range", "df_range"),
    [
        ((5e-324, 1e150), (5e-324, 1.7e308)),
        ((1e150, 1.7e308), (5e-324, 1e300)),  # t² overflows
        ((1e-160, 1e-150), (1e-320, 1e-300)),  # t² underflows
        ((1e-9, 1e-7), (1e-18, 1e-14)),  # 1 − p is about an ulp of 1
        ((37, 39), (1e4, 1e9)),  # p is subnormal
        ((1e-3, 100), (1e18, 1.7e308)),
        ((1e-5, 1e154), None),
    ],
)
def test_the_bounds_at_the_ends_of_the_doubles(t_range, df_range, alternative):
    u = np.random.default_rng(3).random((2, 60))
    t = log_uniform(u[0], *t_range)
    df = log_uniform(u[1], *df_range) if df_range else np.full(60, math.inf)
    for name, bound in (("pvalue", 2), ("log_pvalue", 4)):
        ours, exact = getattr(pvbench, name), getattr(reference, name)
        values = ours(t, df, alternative)
        points = list(zip(t.tolist(), df.tolist(), strict=True))
        assert ulps(values, [exact(*p, alternative=alternative) for p in points]) <= bound
        assert values.tolist() == [ours(*point, alternative) for point in points]


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_critical_values_near_the_median_and_far_out(alternative):
    alpha = [1e-300, 1e-20, 0.05, 0.5 - 2.0**-54, 0.5 + 2.0**-53, 0.9, 1 - 2.0**-53]
    for df in (1, 1.5, 19.99, 300, 1e300, math.inf):
        values = pvbench.critical_value(alpha, df, alternative)
        truths = [reference.critical_value(a, df, 20, alternative=alternative) for a in alpha]
        assert ulps(values, truths) <= 4
        assert values.tolist() == [pvbench.critical_value(a, df, alternative) for a in alpha]


def test_a_critical_value_is_infinite_only_past_the_largest_double():
    last = pvbench.pvalue(1.7e308, 0.01)
    assert pvbench.critical_value(last, 0.01) == pytest.approx(1.7e308, rel=1e-13)
    assert pvbench.critical_value([0.99 * last, 1e-300], 0.01).tolist() == [math.inf] * 2


def test_the_gamma_weight_runs_as_plain_python_too():
    with mpmath.workdps(50):
        for a in (0.0, 0.3, 2.0, 45.5, 1e7):
            truth = (
                mpmath.pi
                * (mpmath.gamma(a + mpmath.mpf(1)) / mpmath.gamma(a + mpmath.mpf(0.5))) ** 2
            )
            # Its plain part is 4% of it, and has a few roundings.
            assert abs(mpmath.fsum(ranges.gamma_weight(a)) / truth - 1) < 2.0**-55
