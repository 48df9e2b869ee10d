import math
import runpy
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from support import ROOT, rows

import pvbench
from pvbench.methods.compiling import double_double as dd
from pvbench.methods.compiling.jit import compiled
from pvbench.methods.rounded import arithmetic
from pvbench.methods.rounded.arithmetic import EPSILON
from pvbench.methods.rounded.enclosure import Enclosure, enclose
from pvbench.methods.rounded.method import Rounded, at_points, round_ends
from pvbench.reference.error import Truth
from pvbench.reference.regions import PAST_UNDERFLOW, Points, edge_points

arb = SimpleNamespace(**runpy.run_path(ROOT / "benchmarks" / "arb.py"))
ALL_REGIONS = runpy.run_path(ROOT / "benchmarks" / "extremes.py")["ALL_REGIONS"]
HARD = rows("hard_to_round.json")
LEAST = math.ulp(0.0)


@pytest.fixture(autouse=True)
def always_compiled():
    with compiled():
        yield


def assert_enclosed(points):
    found = enclose(points.t, points.df)
    centres = zip(found.centre.high, found.centre.low, found.centre.exponent.tolist(), strict=True)
    for point, centre, bound in zip(points.pairs(), centres, found.bound, strict=True):
        assert arb.relative_error(*point, *centre) <= bound < 2.0**-76, point


def assert_right_and_enclosed(points):
    values = pvbench.method("rounded")(points.t, points.df)
    assert values.tolist() == [arb.nearest(*point) for point in points.pairs()]
    assert_enclosed(Points(points.t[values > 0], points.df[values > 0]))


def falls_back(t, df):
    return np.not_equal(*round_ends(enclose(t, df)))


@pytest.mark.parametrize("region", ALL_REGIONS)
def test_every_region_against_arb(region):
    assert_right_and_enclosed(ALL_REGIONS[region].sample(40, 5))


def test_the_ends_of_the_doubles_and_the_switch_against_arb():
    ends = [LEAST, 2.0**-1022, 1e-160, 1e-9, 1.0, 4.0, 38.5, 2.0**200, 1e160, 1.7e308, math.inf]
    edges = edge_points([*Rounded().switches(), (4.0, 40.0), (4.0, 2.0**200)])
    grid = Points.of((t, df) for t in [0.0, *ends] for df in ends)
    assert_right_and_enclosed(Points.joined([grid, Points(abs(edges.t), edges.df)]))


def test_the_enclosure_holds_past_underflow():
    assert_enclosed(PAST_UNDERFLOW.sample(15, 5))


def test_the_hardest_cases_that_a_search_found():
    points = Points.of((row["t"], row["df"]) for row in HARD)
    assert at_points(points.t, points.df).tolist() == [row["p"] for row in HARD]
    assert_right_and_enclosed(points)
    # They test both paths: the bound decides some, and with no bound one would be wrong.
    assert not falls_back(points.t, points.df).all()
    unbounded = replace(enclose(points.t, points.df), bound=np.zeros(len(points)))
    assert round_ends(unbounded)[0].tolist() != [row["p"] for row in HARD]


@pytest.mark.parametrize(
    ("t", "df"),
    [
        (2.0**269, 4.0),  # p is just under 6/t⁴, which is 1.5 times the least double
        (2.0**179, 6.0),  # and here just under 67.5/t⁶
        (2.0**-52, 4.0),  # p is just over 1 − ¾t, which is 1.5 ulps under 1
        (3 * 2.0**-52, 4.0),
    ],
)
def test_ties_that_only_a_later_term_of_the_series_breaks(t, df):
    assert arb.ulps_from_tie(t, df) < 2.0**-100
    assert falls_back(t, df)
    assert at_points(t, df) == at_points([-t], df)[0] == arb.nearest(t, df)


def test_exact_results_need_no_fallback():
    # At df = 12 and t = 2, √y = ½ and p is a polynomial in it.
    exact = 1 - sum(math.comb(2 * k, k) * Fraction(3, 16) ** k for k in range(6)) / 2
    t, df = [1, -2, 0, 0, math.inf, -math.inf], [1, 12, LEAST, math.inf, LEAST, math.inf]
    assert at_points(t, df).tolist() == [0.5, exact, 1, 1, 0, 0]
    assert not falls_back(t, df).any()


def test_nan_gives_nan_and_a_bad_df_is_refused():
    assert np.isnan(at_points([math.nan, 1], [3, math.nan])).all()
    assert np.isnan(enclose([math.nan, 1], [3, math.nan]).centre.high).all()
    with pytest.raises(pvbench.InputError, match="df must be greater than 0"):
        enclose(1, 0)


@pytest.mark.parametrize("region", ALL_REGIONS)
def test_it_hardly_ever_falls_back(region):
    points = ALL_REGIONS[region].sample(20_000, 5)
    assert not falls_back(points.t, points.df).any()


@pytest.mark.parametrize("halves", [1, 3, 5, 2**52 - 1, 2**53 - 1, 2**53 + 1, 2**54 - 1, 2**54 + 2])
@pytest.mark.parametrize("nudge", [-(2.0**-40), 0, 2.0**-40])
def test_rounding_beside_a_tie_is_done_once_also_for_subnormals(halves, nudge):
    """p is so many halves of the least double, which is a tie, and then nudged."""
    p = (halves + Fraction(nudge)) * Fraction(LEAST) / 2
    with mpmath.workprec(200):
        centre = Truth.of([mpmath.mpf(p.numerator) / p.denominator])
    lower, upper = round_ends(Enclosure(centre, np.zeros(1), np.zeros(1, int)))
    if nudge:
        assert lower == upper == float(p)
    else:
        assert Fraction(lower[0]) + Fraction(upper[0]) == 2 * p


def test_each_operation_errs_by_less_than_two_thirds_of_epsilon():
    random = np.random.default_rng(5)
    # Roundings are largest just above a power of two, and with low parts at their limit.
    highs = 1 + random.random((2000, 3)) ** 4
    lows = random.choice([-1, 1], highs.shape) * (1 - random.random(highs.shape) ** 4) * 2.0**-53
    with mpmath.workprec(300):
        for high, low in zip(highs.tolist(), lows.tolist(), strict=True):
            pairs = a, b, c = list(zip(high, low, strict=True))
            x, y, z = map(mpmath.fsum, pairs)
            for found, truth, scale in (
                (arithmetic.product(a, b), x * y, x * y),
                (arithmetic.quotient(a, b), x / y, x / y),
                (arithmetic.square_root(a), mpmath.sqrt(x), mpmath.sqrt(x)),
                (arithmetic.multiply_add(a, b, c), x * y + z, x * y + z),
                (dd.subtract(a, b), x - y, max(x, y)),
            ):
                assert abs(mpmath.fsum(found) - truth) < 2 / 3 * EPSILON * scale, pairs
                assert found[0] + found[1] == found[0]


def test_the_errors_that_exp_and_log_state():
    with mpmath.workprec(300):
        for decay in np.geomspace(1e-20, 2.0**30, 100).tolist():
            power, k = arithmetic.exp_of_negative((decay, 0.0))
            error = mpmath.ldexp(mpmath.fsum(power), int(k)) * mpmath.exp(decay) - 1
            assert abs(error) < (2 * decay + 10) * EPSILON
        for f in [*np.geomspace(1e-200, 2, 50).tolist(), *np.linspace(0.01, 2, 50).tolist()]:
            for k in (0.0, 3000.0):
                found = mpmath.fsum(arithmetic.log1p_plus_doublings((f, 0.0), k))
                assert abs(found / (mpmath.log1p(f) + k * mpmath.ln2) - 1) < 19 * EPSILON
