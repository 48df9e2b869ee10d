import math
import runpy
from pathlib import Path

import mpmath
import numpy as np
import pytest
from support import ROOT, python, ulps

import pvbench
from pvbench import reference
from pvbench.methods.compiling import interpreter
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.precise import elementary, generate, ranges, tables
from pvbench.reference.regions import REGIONS, log_uniform

ALTERNATIVES = ["two-sided", "less", "greater"]


@pytest.fixture(autouse=True)
def always_compiled():
    with compiled():
        yield


def test_the_tables_are_what_their_generator_writes():
    assert Path(tables.__file__).read_text(encoding="utf-8") == generate.source()


def test_the_bounds_in_every_region_and_around_every_switch():
    accuracy = runpy.run_path(ROOT / "benchmarks" / "accuracy.py")
    for name in (*REGIONS, accuracy["SWITCHES"]):
        assert max(accuracy["worst_ulps"](name, 300, 5)) <= 1, name


@pytest.mark.parametrize(
    ("t", "df"),
    [(7.0775033371691345, 52.0427104836612), (32.02703054847219, 1020.8129188991664)],
    ids=["large df", "tail"],
)
def test_within_an_ulp_where_the_roundings_of_the_plain_part_add_up(t, df):
    """Unless `ranges` corrects them, these two are 1.03 and 1.01 ulps off."""
    near = t + np.arange(-20, 21) * math.ulp(t)
    assert ulps(pvbench.pvalue(near, df), [reference.pvalue(one, df) for one in near]) <= 1


def test_within_an_ulp_of_rounded_with_a_search():
    run = python(ROOT / "benchmarks" / "misrounded.py", 20_000)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "everyday" in run.stdout


def test_a_compensated_rational_function_is_right_far_past_a_double():
    with mpmath.workdps(50):
        for z in np.geomspace(0.65, 1e17, 50).tolist():
            x = z, z * 2.0**-54
            top, bottom = (np.polyval(part, mpmath.fsum(x)) for part in tables.ERFC_SLOPE)
            found = mpmath.fsum(elementary.compensated_rational(tables.ERFC_SLOPE, x))
            # Its error is about the square of that of plain Horner, which has twenty roundings.
            assert abs(found * bottom / top - 1) < (20 * 2.0**-53) ** 2


def test_a_cpu_without_fused_multiply_add_gives_the_same_bits(capsys):
    program = f"""
import hashlib, runpy, pvbench
accuracy = runpy.run_path({str(ROOT / "benchmarks" / "accuracy.py")!r})
samples = [region.sample(300, 5) for region in accuracy["REGIONS"].values()]
for points in (*samples, accuracy["around_switches"](300, 5)):
    p, log = (f(points.t, points.df) for f in (pvbench.pvalue, pvbench.log_pvalue))
    print(hashlib.sha256(b"".join([p, log, pvbench.critical_value(p, points.df)])).hexdigest())
"""
    exec(program, {})
    generic = python("-c", program, NUMBA_CPU_NAME="generic", PVBENCH_COMPILE="always")
    assert generic.stdout == capsys.readouterr().out != "", generic.stderr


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
    for name in ("pvalue", "log_pvalue"):
        ours, exact = getattr(pvbench, name), getattr(reference, name)
        values = ours(t, df, alternative)
        points = list(zip(t.tolist(), df.tolist(), strict=True))
        truths = np.array([exact(*p, alternative=alternative) for p in points])
        assert ulps(values, truths) <= (1 if name == "pvalue" else 4)
        if (ordinary := df >= 1e-3).any():
            assert ulps(values[ordinary], truths[ordinary]) <= 1
        assert values.tolist() == [ours(*point, alternative) for point in points]


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_critical_values_near_the_median_and_far_out(alternative):
    alpha = [1e-300, 1e-20, 0.05, 0.5 - 2.0**-54, 0.5 + 2.0**-53, 0.9, 1 - 2.0**-53]
    for df in (1, 1.5, 19.99, 300, 1e300, math.inf):
        values = pvbench.critical_value(alpha, df, alternative)
        truths = [reference.critical_value(a, df, 20, alternative=alternative) for a in alpha]
        assert ulps(values, truths) <= 1
        assert values.tolist() == [pvbench.critical_value(a, df, alternative) for a in alpha]


def test_a_critical_value_is_infinite_only_past_the_largest_double():
    last = pvbench.pvalue(1.7e308, 0.01)
    assert pvbench.critical_value(last, 0.01) == pytest.approx(1.7e308, rel=1e-13, abs=0)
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


def test_critical_values_at_a_tiny_df():
    u = np.random.default_rng(3).random((2, 60))
    df = log_uniform(u[0], 1e-18, 1e-3)
    alpha = pvbench.pvalue(log_uniform(u[1], 1e-9, 1e200), df)
    truths = [reference.critical_value(*point, 20) for point in zip(alpha, df, strict=True)]
    assert ulps(pvbench.critical_value(alpha, df), truths) <= 4


@pytest.mark.parametrize(
    ("form", "t_range", "df_range", "bits"),
    [
        (ranges.near_zero, (0.01, 1 / 64), (1, 1e4), 62),
        (ranges.short_central, (0.9, 1), (8, 1e4), 55),
        (ranges.central, (0.9, 1), (1, 8), 55),
        (ranges.raised, (1, 1.7), (3, 20), 56),
        (ranges.large_df, (1, 4.4), (20, 200), 54),
        (ranges.tail, (25, 27), (500, 625), 54),
        (ranges.far_tail, (50, 100), (0.1, 9), 56),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_error_that_each_range_states(form, t_range, df_range, bits):
    u = np.random.default_rng(3).random((2, 60))
    with mpmath.workdps(40):
        for point in zip(log_uniform(u[0], *t_range), log_uniform(u[1], *df_range), strict=True):
            exponent, factor = map(mpmath.fsum, interpreter.run(form, point, math.inf))
            assert abs(factor * mpmath.exp(-exponent) / reference.pvalue(*point) - 1) < 2.0**-bits


def test_the_error_that_exp_and_log_state():
    with mpmath.workdps(40):
        for x in np.linspace(0.001, 1, 200).tolist():
            mantissa, k = elementary.exp_parts((-700 * x, 0.0))
            exp = mpmath.ldexp(mpmath.fsum(mantissa), int(k))
            assert abs(exp / mpmath.exp(-700 * x) - 1) < 2.0**-57
            assert abs(mpmath.fsum(elementary.log1p((x, 0.0))) / mpmath.log1p(x) - 1) < 2.0**-68
