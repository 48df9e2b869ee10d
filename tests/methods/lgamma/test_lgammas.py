import math
import pickle

import mpmath
import numpy as np
import pytest

import pvbench
from pvbench.harness.r_sets import on_sets
from pvbench.methods import Status, registry
from pvbench.methods.lgamma import lanczos, numerical_recipes, stirling
from pvbench.methods.lgamma.recurrence import Recurrence

method = pvbench.method


def test_the_recurrence_lgamma():
    z = np.array([0.01, 0.5, 1, 1.25, 2, 2.5, 7, 180.75])
    expected = [float(mpmath.loggamma(one)) for one in z]
    assert Recurrence().values(z) == pytest.approx(expected, rel=2e-15, abs=2e-16)
    capped = Recurrence(max_terms=3).values(np.array([4.9, 5, math.inf]))
    assert np.isnan(capped).tolist() == [False, True, True]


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


def test_nr3_has_the_third_editions_coefficients():
    table = lanczos.coefficients(numerical_recipes.THIRD_G, numerical_recipes.THIRD_TERMS)
    printed = [
        0.999999999999997092,
        57.1562356658629235,
        -59.5979603554754912,
        0.368991826595316234e-5,
    ]
    assert table[[0, 1, 2, -1]].tolist() == printed
    assert registry.lgamma("nr3").values(np.array([5.0]))[0] == pytest.approx(
        math.log(24), rel=1e-15, abs=0
    )


def test_lgammal_forms_log_beta_in_64_bits_and_rounds_once():
    a = np.geomspace(0.3, 5e7, 40)
    with mpmath.workprec(64):
        half = mpmath.mpf(0.5)
        expected = [
            float(mpmath.loggamma(one) + mpmath.loggamma(half) - mpmath.loggamma(one + half))
            for one in a.tolist()
        ]
    assert registry.lgamma("lgammal").log_beta(a).tolist() == expected
    errors = {
        name: np.mean(abs(registry.lgamma(name).log_beta(a) - registry.lgamma("exact").log_beta(a)))
        for name in ("libm", "lgammal")
    }
    assert 500 < errors["libm"] / errors["lgammal"] < 8000  # It has 11 more bits.


def test_any_function_can_be_a_methods_lgamma():
    ours = method("as63", lgamma=math.lgamma)
    assert ours.spec == "as63:lgamma=math.lgamma"
    assert method(ours, tol=1e-9).lgamma == ours.lgamma and pickle.loads(pickle.dumps(ours)) == ours
    # ln B has two lgammas added and one subtracted, so an error of δ in each divides p by e^δ.
    shifted = method("one-minus-cdf", **{"method.lgamma": lambda z: math.lgamma(z) + 0.25})
    assert shifted(3, 10) == pytest.approx(ours(3, 10) / math.exp(0.25), rel=1e-13, abs=0)


def test_a_function_does_not_pass_for_the_lgamma_of_its_name():
    def libm(z):
        return math.log(-z)

    ours = method("lentz", lgamma=libm)
    assert ours.spec != "lentz" and ours.evaluate(2, 10).status == Status.NOT_FINITE
    assert method(ours, lgamma="libm") == method("lentz")


@pytest.mark.parametrize("bad", [3, None, method("lentz")])
def test_what_is_no_lgamma_is_refused(bad):
    with pytest.raises(pvbench.InputError, match="function"):
        method("as63", lgamma=bad)
