import math

import gmpy2
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pvbench
from pvbench.harness.r_sets import on_sets, set_facts, summed_error_against_r
from pvbench.methods import LogGamma, Method, Status, registry
from pvbench.methods.emulation import evaluate_at
from pvbench.methods.lgamma import lanczos, numerical_recipes, stirling
from pvbench.methods.lgamma.recurrence import Recurrence
from pvbench.methods.tails import simpson
from pvbench.methods.tails.gauss_legendre import rule
from pvbench.methods.tails.simpson import Simpson
from pvbench.reference import pvalue
from pvbench.reference.precision import Precision, error_of
from pvbench.reference.regions import REGIONS, Points, edge_points
from pvbench.reports.accuracy.sweeps import method_sweeps

NAMES = list(registry.registered(Method))
method = pvbench.method


@pytest.mark.parametrize("name", NAMES)
def test_no_method_raises_or_calls_a_failure_ok(name):
    extremes = Points.of((t, df) for t in (5e-324, 1, 1.7e308) for df in (5e-324, 1e-300, 1.7e308))
    samples = [region.sample(40) for region in REGIONS.values()]
    points = Points.joined([*samples, extremes, edge_points(method(name).switches())])
    found = method(name).evaluate(points.t, points.df)
    ok = found.status == Status.OK
    assert ok.any()
    assert ((found.value[ok] > 0) | np.isinf(points.t[ok])).all() and (found.value[ok] <= 1).all()


@pytest.mark.parametrize("name", NAMES)
@given(st.lists(st.tuples(st.floats(-40, 40), st.floats(0.01, 1e3)), min_size=1, max_size=4))
def test_symmetry_and_scalars_against_arrays(name, pairs):
    t, df = np.array(pairs).T
    together = method(name).evaluate(t, df).value
    np.testing.assert_array_equal(together, method(name).evaluate(-t, df).value)
    np.testing.assert_array_equal(together, [method(name).evaluate(*p).value for p in pairs])


@pytest.mark.parametrize("name", ["as63", "lentz", "tanh-sinh", "gauss-legendre", "one-minus-cdf"])
@pytest.mark.parametrize("lgamma", registry.registered(LogGamma))
def test_against_the_closed_forms(name, lgamma):
    spec = f"{name}:{'method.' * (name == 'one-minus-cdf')}lgamma={lgamma}"
    t = np.array([0.3, 1.0, 2.5, 9.0])
    # nr6, the roughest lgamma, is good to 1e-13 at these arguments.
    assert method(spec)(t, 1) == pytest.approx(2 * np.arctan(1 / t) / np.pi, rel=3e-13)
    assert method(spec)(t, 2) == pytest.approx(1 - t / np.sqrt(2 + t * t), rel=3e-13)


def test_calls_broadcast_and_check_their_arguments():
    assert method("as63")([[1], [2]], [3, 4, 5]).shape == (2, 3)
    assert type(method("simpson")(2, 10)) is float
    assert math.isnan(method("as63")(math.nan, 3)) and method("mpmath")([], 3).shape == (0,)
    with pytest.raises(ValueError, match=r"df must be greater than 0, not -1\.0"):
        method("as63")(1, [3, -1])
    with pytest.warns(UserWarning, match="did not converge"):
        method("as63:max_terms=3")(2, 30)


def test_the_order_of_simpson():
    (sweep,) = method_sweeps(method("simpson"), quick=False)
    fits = {fit.set: fit for fit in sweep.fits}
    orders = {number: round(fits[number].order, 2) for number in (1, 2, 3, 5, 6)}
    assert orders == {1: 4.0, 2: 4.0, 3: 4.0, 5: 1.0, 6: 1.19}
    assert [number for number, fit in fits.items() if fit.changes_sign] == [4, 8]
    assert all(row[6].status == "not finite" for row in sweep.entries)


def test_what_simpson_reaches():
    assert f"{on_sets(method('simpson:panels=65535'))[4].error:.1e}" == "-2.5e-06"
    assert all(abs(entry.error) < 1e-14 for entry in on_sets(method("simpson:panels=10000"))[:3])
    assert on_sets(method("simpson:panels=10"))[0].work == 21


def test_the_terms_and_summed_error_of_as63():
    assert [entry.work for entry in on_sets(method("as63"))] == [100, 114, 126, 60, 8, 7, 21, 10]
    assert summed_error_against_r(method("as63")) == pytest.approx(1.1e-14, abs=0.1e-14)


@pytest.mark.parametrize("panels", [1, 2, 701])
@pytest.mark.parametrize(("t", "df"), [(9.5, 2.001), (1e-4, 7), (2.4, 25), (1e150, 1.9e5)])
def test_simpson_in_high_precision_is_the_same_rule(panels, t, df):
    with gmpy2.context(precision=203):
        a, x, one = gmpy2.mpfr(df) / 2, df / (df + gmpy2.mpfr(t) ** 2), gmpy2.mpfr(1)
        quick = Simpson(panels=panels).incomplete_beta(a, x, one)
        plain = simpson._simpson(a, x, one, panels, -math.inf)
        gap = abs(quick[0] / plain[0] - 1)
    # The plain sum is rounded at 60 digits, and 1 − x loses nine of them.
    assert gap < 1e-48 and quick[1:] == plain[1:]


@pytest.mark.parametrize("panels", [1, 3, 200])
def test_simpson_skips_no_panel_that_a_bit_depends_on(panels):
    points = Points.joined([region.sample(60) for region in REGIONS.values()])
    a, x = points.df / 2, 1 / (1 + np.minimum(np.abs(points.t), 1e100) ** 2 / points.df)
    with np.errstate(all="ignore"):
        skipping = Simpson(panels=panels).incomplete_beta(a, x, 0 * a)
        whole = simpson._simpson(a, x, 0 * a, panels, -math.inf)
    np.testing.assert_array_equal(skipping, whole)


def test_hill_is_an_expansion_in_one_over_df():
    errors = [abs(entry.error) for entry in on_sets(method("hill"))]
    assert f"{errors[0]:.1e} {errors[4]:.0%}" == "1.4e-10 2%"
    # p moves by t² times a rounding of z.
    assert method("hill")(3, 200) == pytest.approx(float(pvalue(3, 200)), rel=1e-14, abs=0)
    assert method("hill").evaluate(2, 0.4).status == Status.NOT_FINITE


@pytest.mark.parametrize("df", [1, 2, 3, 4, 5, 30, 31, 1001])
def test_the_finite_series_is_exact_at_a_whole_df_and_cuts_any_other(df):
    series = method("finite-series")
    for t in (0.0, 0.3, 2.5, 9.0):
        # It is taken from 1, after df/2 roundings.
        assert series(t, df) == pytest.approx(float(pvalue(t, df)), rel=0, abs=df * 2.0**-52)
        wide = evaluate_at(series, [t], [df], Precision.parse(200)).value[0]
        assert abs(error_of(wide, pvalue(t, df, 60)).absolute) < 1e-55
        assert series(t, df + 0.9) == series(t, df)


def test_the_finite_series_has_a_least_df_and_a_cap():
    found = method("finite-series:max_terms=5").evaluate(2, [0.9, 11.9, 12, math.inf])
    assert (found.status == Status.OK).tolist() == [False, True, False, False]
    assert found.work[1] == 5


def test_the_recurrence_lgamma():
    z = np.array([0.01, 0.5, 1, 1.25, 2, 2.5, 7, 180.75])
    expected = [float(mpmath.loggamma(one)) for one in z]
    assert Recurrence().values(z) == pytest.approx(expected, rel=2e-15, abs=2e-16)
    capped = Recurrence(max_terms=3).values(np.array([4.9, 5, math.inf]))
    assert np.isnan(capped).tolist() == [False, True, True]


def test_one_minus_cdf_is_zero_in_the_tail():
    assert method("one-minus-cdf:method=precise").evaluate(11.02, 549).status == Status.UNDERFLOW


def test_normal_is_the_limit():
    assert method("normal")(1.959963984540054, 5) == pytest.approx(0.05, rel=1e-15)


@pytest.mark.parametrize(
    ("g", "n", "first", "second", "last"),
    [
        (5, 7, 1.000000000190015, 76.18009172947146, -0.5395239384953e-5),
        (7, 9, 0.99999999999980993, 676.5203681218851, 1.5056327351493116e-7),
        (9, 11, 1.000000000000000174663, 5716.400188274341379136, -0.4023533141268236372067e-8),
    ],
)
def test_the_published_lanczos_tables(g, n, first, second, last):
    table = lanczos.coefficients(g, n)
    assert table[:2] == pytest.approx([first, second], rel=3e-16, abs=0)
    assert table[-1] == pytest.approx(last, rel=1e-13, abs=0)  # NR prints 13 digits of it


def test_nr6_is_a_lanczos_table_and_costs_3e_13():
    assert lanczos.coefficients(5, 7) == pytest.approx(numerical_recipes.PRINTED, rel=1e-13, abs=0)
    errors = [entry.error for entry in on_sets(method("as63:lgamma=nr6"))]
    assert f"{errors[0]:.0e} {errors[2]:.0e}" == "3e-13 3e-13"


def test_log_of_gamma_overflows():
    found = method("as63:lgamma=log-of-gamma").evaluate(2, [200, 400])
    assert found.status.tolist() == [Status.OK, Status.NOT_FINITE]


def test_stirling_coefficients():
    assert stirling.coefficients(3).tolist() == [1 / 12, -1 / 360, 1 / 1260]


@pytest.mark.parametrize("nodes", [1, 5, 64])
def test_gauss_legendre_rules_are_exact_to_their_degree(nodes):
    power = 2 * nodes - 1
    wide = Precision.parse(200)
    with wide.context():
        assert abs(sum(w * x**power for x, w in rule(nodes, wide)) * (power + 1) - 1) < 1e-55


def test_the_plain_statistic_is_the_published_one():
    fact = set_facts()[4]
    assert (fact.t, fact.df) == (-9.559497721932658, 2.0008523488562844)


def test_nr3_has_the_third_editions_coefficients():
    printed = [0.999999999999997, 57.1562356659, -59.5979603555, 14.1360979747]
    # They are given to twelve digits.
    assert lanczos.coefficients(numerical_recipes.THIRD_G, numerical_recipes.THIRD_TERMS)[
        :4
    ] == pytest.approx(printed, rel=5e-12)
    assert numerical_recipes.NumericalRecipes3().values(np.array([5.0]))[0] == pytest.approx(
        math.log(24), 1e-15
    )
