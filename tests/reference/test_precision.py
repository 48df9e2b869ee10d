import math
import pickle
from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvbench import InputError
from pvbench.reference.error import Truth
from pvbench.reference.precision import DOUBLE, FLOAT32, FLOAT128, Precision, error_of, status_proxy
from pvbench.reference.truths import true_log_gamma, true_tail


def test_a_precision_is_a_name_or_a_number_of_bits():
    given = ["float32", "float64", "float80", " Float128", 100, "100", np.int64(100), 100.0]
    assert [Precision.parse(one).bits for one in given] == [24, 53, 64, 113, 100, 100, 100, 100]
    assert pickle.loads(pickle.dumps(FLOAT128)) == Precision.parse(FLOAT128)
    assert Precision.parse(53) != DOUBLE  # Its exponents reach further.


@pytest.mark.parametrize(
    "bad", ["quad", "", "1e2", 0, 7, -24, 1025, 24.5, math.nan, math.inf, True, None, [24]]
)
def test_a_bad_precision_says_what_to_give(bad):
    with pytest.raises(InputError, match="float128"):
        Precision.parse(bad)


@given(st.floats(allow_nan=False) | st.floats(-1e-37, 1e-37))
def test_rounding_is_that_of_numpy(value):
    with np.errstate(all="ignore"):
        assert FLOAT32.round(value) == float(np.float32(value))


def test_a_subnormal_is_rounded_once():
    just_over_a_tie = Fraction(5, 2**1075) + Fraction(1, 2**1200)
    assert DOUBLE.nearest(just_over_a_tie) == 3 * 5e-324


def test_no_kind_of_answer_is_rounded_before_it_is_measured():
    with mpmath.workprec(200):
        answers = [
            1 + mpmath.mpf(2) ** -60,
            1 + Fraction(1, 2**60),
            gmpy2.mpfr(1 + Fraction(1, 2**60), 200),
        ]
    answers.append(Decimal(f"1.{5**60:060}"))
    if np.finfo(np.longdouble).nmant > 60:
        answers.append(1 + np.longdouble(2) ** -60)
    for answer in answers:
        assert error_of(answer, mpmath.mpf(1)) == (2.0**-60, 2.0**-60, 2.0**-8)
        assert error_of(answer, 1, FLOAT128).ulps == 2.0**52


@pytest.mark.parametrize(("t", "df"), [(2.5, 25), (38.2, 1e9), (100, 1e4), (1e150, 1e8)])
def test_a_double_has_the_error_that_stored_results_give_it(t, df):
    truth = true_tail(t, df)
    value = float(truth) * (1 + 1e-3)
    stored, found = Truth.of([truth]).errors(np.array([value])), error_of(value, truth)
    assert found.relative == pytest.approx(stored.signed[0], rel=1e-12, abs=0)
    assert found.ulps == pytest.approx(stored.size[0], rel=1e-12, abs=0)


@pytest.mark.parametrize("kind", [float, Decimal, mpmath.mpf, gmpy2.mpfr, np.longdouble])
def test_answers_that_are_no_number(kind):
    assert error_of(kind("inf"), 0.5) == (math.inf,) * 3
    assert (
        math.isnan(error_of(kind("nan"), 0.5).relative)
        and error_of(kind("nan"), 0.5).ulps == math.inf
    )


def test_the_status_of_a_wide_number_survives_its_rounding():
    tiny = Fraction(1, 10**400)
    assert 0 < status_proxy(tiny) < 1 < status_proxy(1 + tiny) < status_proxy(1 / tiny) < math.inf
    assert status_proxy(-tiny) < 0 and [status_proxy(one) for one in (0, 1, 0.25)] == [0, 1, 0.25]
    assert (
        DOUBLE.underflows(tiny)
        and not FLOAT128.underflows(tiny)
        and not DOUBLE.underflows(DOUBLE.tiny)
    )


@pytest.mark.parametrize("precision", [FLOAT128, Precision.parse(1024)], ids=str)
def test_the_truth_is_for_the_wide_inputs_and_has_digits_to_spare(precision):
    third = precision.round(Fraction(1, 3))
    with gmpy2.context(precision=1200):
        cauchy, log_gamma = 2 * gmpy2.atan(1 / third) / gmpy2.const_pi(), gmpy2.lngamma(third)
    assert error_of(true_tail(third, precision.round(1), precision), cauchy, precision).ulps < 1e-15
    assert error_of(true_log_gamma(third, precision), log_gamma, precision).ulps < 1e-15
    assert (
        true_tail(precision.round(math.inf), 3, precision)
        == 0
        == 1 - true_tail(precision.round(0), 3)
    )
    with pytest.raises(InputError, match="greater than 0"):
        true_log_gamma(0, precision)
