import inspect
import math

import gmpy2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pvbench
from pvbench.harness.r_sets import on_sets, set_facts, summed_error_against_r
from pvbench.methods import LogGamma, Method, Status, registry
from pvbench.methods.compiling import jit
from pvbench.methods.emulation import evaluate_at
from pvbench.methods.tails import simpson
from pvbench.methods.tails.gauss_legendre import rule
from pvbench.methods.tails.simpson import Simpson
from pvbench.reference import pvalue
from pvbench.reference.precision import Precision, error_of
from pvbench.reference.regions import REGIONS, Points, edge_points
from pvbench.reports.accuracy.parameter_sweeps import method_sweeps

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
    assert method(spec)(t, 1) == pytest.approx(2 * np.arctan(1 / t) / np.pi, rel=3e-13, abs=0)
    assert method(spec)(t, 2) == pytest.approx(1 - t / np.sqrt(2 + t * t), rel=3e-13, abs=0)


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
    assert {entry.status for entry in sweep.entries if entry.set == 7} == {"not finite"}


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


def test_one_minus_cdf_is_zero_in_the_tail():
    assert method("one-minus-cdf:method=precise").evaluate(11.02, 549).status == Status.UNDERFLOW


def test_normal_is_the_limit():
    assert method("normal")(1.959963984540054, 5) == pytest.approx(0.05, rel=1e-15, abs=0)


@pytest.mark.parametrize("nodes", [1, 5, 64])
def test_gauss_legendre_rules_are_exact_to_their_degree(nodes):
    power = 2 * nodes - 1
    wide = Precision.parse(200)
    with wide.context():
        assert abs(sum(w * x**power for x, w in rule(nodes, wide)) * (power + 1) - 1) < 1e-55


def test_the_plain_statistic_is_the_published_one():
    fact = set_facts()[4]
    assert (fact.t, fact.df) == (-9.559497721932658, 2.0008523488562844)


def test_hill_as_published_loses_digits_at_large_df():
    points = REGIONS["practical"].sample(1500)
    truth = pvbench.pvalue(points.t, points.df)
    fewest = {}
    for spec in ("hill", "hill:cutoff=1e-6"):
        errors = abs(method(spec)(points.t, points.df) / truth - 1)
        fewest[spec] = [
            int(-np.log10(errors[band].max()))
            for band in ((points.df > 1e3) & (points.df <= 1e6), points.df > 1e6)
        ]
    assert fewest == {"hill": [13, 13], "hill:cutoff=1e-6": [6, 4]}
    assert method("hill:cutoff=0").spec == "hill"


@pytest.mark.parametrize(("t", "log"), [(0.9, lambda y: y), (1.1, lambda y: math.log(1 + y))])
def test_hill_takes_y_itself_up_to_the_cutoff(t, log):
    # At this df, z is √w (1 + (w + 3)/B) to the last bit.
    w = (1e6 - 0.5) * log(t * t / 1e6)
    expected = math.erfc(math.sqrt(w / 2) * (1 + (w + 3) / 48e12))
    assert method("hill:cutoff=1e-6")(t, 1e6) == pytest.approx(expected, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "spec", ["simpson:panels=30", "as63", "finite-series", "lentz:lgamma=recurrence"]
)
def test_a_long_call_is_cut_into_batches_that_change_no_result(spec, monkeypatch):
    points = REGIONS["everyday"].sample(20)
    whole = method(spec).evaluate(points.t, points.df)
    monkeypatch.setattr(jit, "BATCH_WORK", 100)
    np.testing.assert_equal(vars(method(spec).evaluate(points.t, points.df)), vars(whole))
    assert jit.in_batches([50, 49, 1, 300, 2, 3]) == [slice(0, 2), slice(2, 3), slice(3, 6)]


def test_a_compiled_loop_returns_after_a_batch_of_work():
    run = inspect.getclosurevars(simpson._simpson).nonlocals["run"]
    a, out = np.full(9, 2.0), (np.empty(9), np.empty(9, np.int64), np.empty(9, np.bool_))
    with jit.compiled():
        assert run(a, a / 4, a, (jit.BATCH_WORK // 4, -750.0), out, 3) == 5
