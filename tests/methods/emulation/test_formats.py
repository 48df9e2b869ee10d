"""The emulated formats against real ones, and what the built-in methods reach in them."""

import math

import numpy as np
import pytest

import pvbench
from pvbench.harness.r_sets import set_facts
from pvbench.methods import BetaMethod, LogGamma, Method, Status, pointwise, registry
from pvbench.methods.emulation import check_precision, evaluate_at, log_gamma_at
from pvbench.methods.lgamma.lanczos import coefficients, lanczos_sum
from pvbench.methods.tails import as63, lentz
from pvbench.reference.precision import DOUBLE, FLOAT32, FLOAT80, FLOAT128, Precision, error_of
from pvbench.reference.regions import REGIONS, Points, edge_points
from pvbench.reference.truths import true_log_gamma, true_tail

X86 = pytest.mark.skipif(np.finfo(np.longdouble).nmant != 63, reason="needs an x86 long double")
REAL_TYPES = [
    (FLOAT32, np.float32),
    (DOUBLE, np.float64),
    pytest.param(FLOAT80, np.longdouble, marks=X86),
]
EMULATED = [name for name in registry.registered(Method) if name not in ("precise", "rounded")]
POINTS = REGIONS["everyday"].sample(25, seed=4)


def digits(spec, t, df, precision):
    value = evaluate_at(pvbench.method(spec), [t], [df], precision).value[0]
    truth = true_tail(precision.round(t), precision.round(df), precision)
    return -math.log10(max(abs(error_of(value, truth, precision).relative), precision.roundoff))


@pointwise
def _fraction_and_series(a, x, log_beta):
    """The loops of two real methods. They use only + − × ÷, which hardware rounds correctly."""
    fraction, terms, _ = lentz._fraction(a, 0.5 + 0 * a, x, 2.0**-70, 60)
    series, more, _ = as63._series(a, 0.5 + 0 * a, x, 1 - x, 2.0**-70, 400)
    return fraction + series, terms + more, True


class Loops(BetaMethod):
    name = "loops"

    def incomplete_beta(self, a, x, log_beta):
        return _fraction_and_series(a, x, log_beta)


@pytest.mark.parametrize(("precision", "real"), REAL_TYPES)
def test_the_loops_of_lentz_and_as63_match_a_real_type_bit_for_bit(precision, real):
    found = evaluate_at(Loops(), POINTS.t, POINTS.df, precision)
    for i, (t, df) in enumerate(zip(real(POINTS.t), real(POINTS.df), strict=True)):
        with np.errstate(all="ignore"):
            value, work, _ = _fraction_and_series(df / 2, df / (df + t * t), None)
        assert type(value) is real
        assert (found.value[i].as_integer_ratio(), found.work[i]) == (
            value.as_integer_ratio(),
            work,
        )


class Constants(LogGamma):
    name = "constants"

    def value(self, z):
        total = 0.0
        for k in range(1, 9):
            total += k / (k + 2) + 3**-k
        return (0.1 + 0.7) * z + 1 / 3 + total * math.pi + lanczos_sum(z, coefficients(7, 9))


@pytest.mark.parametrize(("precision", "real"), REAL_TYPES)
def test_constants_match_a_real_type_bit_for_bit(precision, real):
    table = [real(str(c)) for c in coefficients(7, 9, Precision.parse(200))]
    total, pi = real(0), real("3.14159265358979323846264338327950288")
    for k in range(1, 9):
        total += real(k) / real(k + 2) + 1 / real(3**k)
    for z, found in zip(
        real(POINTS.df), log_gamma_at(Constants(), POINTS.df, precision), strict=True
    ):
        front = (real("0.1") + real("0.7")) * z + real(1) / real(3) + total * pi
        assert found.as_integer_ratio() == (front + lanczos_sum(z, table)).as_integer_ratio()


class Power(LogGamma):
    name = "power"

    def value(self, z):
        for _ in range(15):
            z = z * z / 3
        return z


@pytest.mark.parametrize(("precision", "real"), REAL_TYPES)
def test_subnormals_and_overflow_match_a_real_type(precision, real):
    # 3 (z/3)^32768 goes from below the least subnormal number to just above the least normal one.
    exponents = np.linspace(
        precision.least_exponent - precision.bits - 3, precision.least_exponent, 30
    )
    z = [*(3 * 2 ** (exponents / 2**15)), 5.0]
    with np.errstate(all="ignore"):
        expected = [Power().value(real(one)) for one in z]
    assert list(log_gamma_at(Power(), z, precision)) == [precision.round(one) for one in expected]
    assert min(expected) == 0 and expected[-1] == math.inf
    assert sum(0 < one < np.finfo(real).tiny for one in expected) > 15


@pytest.mark.parametrize("name", EMULATED)
def test_53_bits_give_what_doubles_give(name):
    method = pvbench.method(name, **({"panels": 30} if name == "simpson" else {}))
    doubles, emulated = (
        method.evaluate(POINTS.t, POINTS.df),
        evaluate_at(method, POINTS.t, POINTS.df, DOUBLE),
    )
    assert (doubles.work == emulated.work).all() and (doubles.status == emulated.status).all()
    if name in ("as63", "lentz"):  # The C library's lgamma is often an ulp out, unlike MPFR's.
        method = method.having(lgamma=registry.lgamma("exact"))
        doubles, emulated = (
            method.evaluate(POINTS.t, POINTS.df),
            evaluate_at(method, POINTS.t, POINTS.df, DOUBLE),
        )
    if name in ("as63", "lentz", "portable", "mpmath"):
        # Its exp and log are rounded correctly all but a few times in a hundred.
        assert np.mean(doubles.value == emulated.value.astype(float)) >= 0.8


@pytest.mark.parametrize(
    "spec",
    [
        "as63:tol=1e-50",
        "lentz:tol=1e-50",
        "lentz:tol=1e-50,lgamma=exact",
        "lentz:tol=1e-50,lgamma=lgammal",
        "lentz:tol=1e-50,lgamma=recurrence",
        "tanh-sinh",
        "gauss-legendre",
        "finite-series",
        "one-minus-cdf:method.tol=1e-50",
        "mpmath:digits=60",
    ],
)
@pytest.mark.parametrize("precision", [FLOAT32, FLOAT80, FLOAT128, Precision.parse(150)], ids=str)
def test_a_method_that_converges_has_nearly_all_the_digits_of_the_format(spec, precision):
    assert digits(spec, 2.5, 25, precision) > precision.digits - 3.5


@pytest.mark.parametrize("spec", ["lanczos:g=30.3,n=40", "stirling:terms=25,shift=40"])
def test_generated_coefficients_have_the_working_precision(spec):
    (value,) = log_gamma_at(registry.lgamma(spec), [12.3], wide := Precision.parse(300))
    assert abs(error_of(value, true_log_gamma(12.3, wide), wide).absolute) < 1e-45


@pytest.mark.parametrize(
    "spec",
    [
        "hill",
        "normal",
        "portable",
        "lentz:lgamma=nr6",
        "lentz:lgamma=nr3",
        "lentz:lgamma=log-of-gamma",
    ],
)
def test_an_approximation_converges_to_its_own_value(spec):
    quad, wide = (
        evaluate_at(pvbench.method(spec), [2.5], [25], one).value[0]
        for one in (FLOAT128, Precision.parse(300))
    )
    assert 0 < abs(error_of(quad, wide, FLOAT128).relative) < 1e-31


@pytest.mark.parametrize("name", EMULATED)
@pytest.mark.parametrize("precision", [Precision.parse(8), FLOAT32, FLOAT128], ids=str)
def test_no_point_raises_or_calls_a_failure_ok(name, precision):
    quick = {
        "simpson": "panels=4",
        "as63": "max_terms=50",
        "lentz": "max_terms=50",
        "tanh-sinh": "level=0",
        "finite-series": "max_terms=50",
    }
    method = pvbench.method(f"{name}:{quick.get(name, '')}")
    ends = Points.of((t, df) for t in (5e-324, -1, 1.7e308, math.nan) for df in (5e-324, 1.7e308))
    points = Points.joined([ends, edge_points(method.switches())])
    found = evaluate_at(method, points.t, points.df, precision)
    assert (ok := found.status == Status.OK).any()
    assert all(0 <= value <= 1 for value in found.value[ok])


def test_a_p_below_the_doubles_is_no_underflow_in_a_wider_format():
    assert evaluate_at(pvbench.method("lentz"), [100], [1e4], FLOAT128).status[0] == Status.OK
    assert digits("lentz:tol=1e-40", 100, 1e4, FLOAT128) > 28
    assert evaluate_at(pvbench.method("lentz"), [30], [1e3], FLOAT32).status[0] == Status.UNDERFLOW


def test_a_cap_is_reported():
    found = evaluate_at(pvbench.method("as63:max_terms=7"), [2], [100], FLOAT80)
    assert (found.work[0], found.status[0]) == (7, Status.NOT_CONVERGED)


def test_the_order_of_simpson_on_set_4_approaches_half_its_df():
    fact = set_facts()[3]
    found = [digits(f"simpson:panels={2**k}", fact.t, fact.df, FLOAT128) for k in (12, 13, 15, 16)]
    orders = np.diff(found)[::2] / math.log10(2)
    assert [*orders.round(2), round(fact.df / 2, 2)] == [3.39, 3.48, 3.52]


@pytest.mark.parametrize(
    ("method", "name"),
    [
        ("precise", "precise"),
        ("rounded", "rounded"),
        ("one-minus-cdf:method=precise", "precise"),
        (pvbench.method("as63", lgamma=math.lgamma), "math.lgamma"),
    ],
)
def test_what_is_tied_to_doubles_is_refused_by_name(method, name):
    check_precision(pvbench.method(method), DOUBLE)
    with pytest.raises(pvbench.InputError, match=name):
        check_precision(pvbench.method(method), FLOAT32)
