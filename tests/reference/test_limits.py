import math
from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest

import pvbench
from pvbench.reference import critical_value, exact_statistic, log_pvalue, pvalue
from pvbench.reference.exact import exactly

PLACES = [
    lambda value: pvalue(value, 3),
    lambda value: pvalue(2, value),
    lambda value: log_pvalue(value, 3),
    lambda value: critical_value(value, 3),
    lambda value: critical_value(0.05, value),
    lambda value: exact_statistic([1, 2, value]),
    lambda value: exact_statistic([1, 2], [3, value], paired=True),
    lambda value: exact_statistic([1, 2], mu=value),
    lambda value: exact_statistic([1, 2], multipliers=(value, 1)),
]
REFUSED = {
    "text": "1e999999999",
    "tiny text": " 1E-999_999_999 ",
    "past Decimal": "1e" + "9" * 30,
    "quotient": "1/1e999999999",
    "Decimal": Decimal("1e999999999"),
    "tiny Decimal": Decimal("1e-999999999"),
    "mpmath": mpmath.ldexp(1, 10**400),
    "tiny mpmath": mpmath.ldexp(1, -(10**12)),
    "MPFR": gmpy2.exp2(10**9),
    "int": 1 << 10**7,
    "Fraction": Fraction(1, 1 << 10**7),
    "long text": "0." + "3" * 200_000,
    "long Fraction": Fraction((1 << 10**6) - 1, 1 << 10**6),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_number_past_the_limits_is_refused_in_every_place(kind):
    for place in PLACES:
        with pytest.raises(ValueError, match=r"from 1e-\d+ to 1e\d+|at most 100,000 digits"):
            place(REFUSED[kind])


def test_sizes_that_set_the_precision_have_a_narrower_limit():
    for t, df in ((2, "1e-20000"), (2, "1e20000"), ("1e20000", math.inf)):
        with pytest.raises(ValueError, match="1e10000"):
            pvalue(t, df)


def test_too_many_digits():
    statistic = exact_statistic([1, 2, 4])
    for function in (pvalue, log_pvalue, critical_value):
        with pytest.raises(ValueError, match="at most 10,000"):
            function(0.5, 3, 10**8)
    for function in (statistic.t, statistic.pvalue):
        with pytest.raises(ValueError, match="at most 10,000"):
            function(10**5000)
    with pytest.raises(ValueError, match="1000"):
        pvbench.method("mpmath:digits=1e8")
    assert float(statistic.t(10_000)) == pytest.approx(math.sqrt(7), rel=1e-6, abs=0)


def test_what_is_within_the_limits_stays_exact():
    assert exactly("0." + "3" * 5000, "t") == Fraction(10**5000 // 3, 10**5000)
    assert exactly("0e999999999", "t") == 0 and exactly(" -1/15 ", "t") == Fraction(-1, 15)
    assert exactly(np.finfo(np.longdouble).max, "df", 10_000) >= 1.7e308
    for text in ("1/0", "1/2/3", "one", "sNaN"):
        with pytest.raises(ValueError, match="real number"):
            exactly(text, "t")
    # With one degree of freedom, p = 2/(πt) far out.
    assert float(pvalue("1e400000", 1) * mpmath.mpf("1e400000")) == pytest.approx(
        2 / math.pi, rel=1e-6, abs=0
    )
    ends = [5e-324, 1.7976931348623157e308, math.inf]
    values = pvbench.method("mpmath")(np.array(ends)[:, None], ends)
    assert values.tolist() == [[1, 1, 1], [1, 0, 0], [0, 0, 0]]
