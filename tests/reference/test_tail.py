import math
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import pytest
from support import rows

from pvbench import reference
from pvbench.reference.error import relative_error
from pvbench.reference.r_sets import published_programs, r_sets
from pvbench.reference.regions import REGIONS

FORTY_DIGITS = 1e-40
mp = mpmath.MPContext()
mp.dps = 700


def by_arb(t, df):
    """A rigorous enclosure. Where Arb's incomplete beta stalls, it integrates the density."""
    with flint.ctx.workprec(400 if df > 1e4 else 4000):
        t, df, half = flint.arb(t), flint.arb(df), flint.arb(0.5)
        if df <= 1e4:
            ball = (df / (df + t * t)).beta_lower(df / 2, half, regularized=True)
        else:
            height = (((df + 1) / 2).lgamma() - (df / 2).lgamma()).exp() / (
                df * flint.arb.pi()
            ).sqrt()

            def shape(s):
                return -(df + 1) / 2 * (s * s / df).log1p()

            # Past t + 20 lies less than e^−150 of the area.
            area = flint.acb.integral(
                lambda s, _: (shape(s) - shape(t)).exp(), t, t + 20, rel_tol=2.0**-170
            )
            ball = 2 * height * shape(t).exp() * area.real
        assert ball.rel_accuracy_bits() > 150
        return mp.ldexp(*map(int, ball.mid().man_exp()))


@pytest.mark.parametrize("region", REGIONS)
def test_against_arb(region):
    for t, df in REGIONS[region].sample(25, seed=11).pairs():
        assert abs(relative_error(reference.pvalue(t, df), by_arb(t, df))) < FORTY_DIGITS, (t, df)


@pytest.mark.parametrize("region", REGIONS)
def test_against_the_closed_forms(region):
    for t in map(mp.mpf, REGIONS[region].sample(10).t.tolist()):
        root = mp.sqrt(2 + t * t)
        for df, truth in ((1, 2 * mp.acot(t) / mp.pi), (2, 2 / (root * (root + t)))):
            assert abs(relative_error(reference.pvalue(t, df), truth)) < FORTY_DIGITS
            assert abs(relative_error(reference.log_pvalue(t, df), mp.log(truth))) < FORTY_DIGITS
            assert abs(relative_error(reference.critical_value(truth, df), t)) < FORTY_DIGITS


@pytest.mark.parametrize(("t", "df"), [(100, 1e6), (20, 1000), (37, 1e12)])
def test_where_betainc_or_arb_give_up(t, df):
    assert abs(relative_error(reference.pvalue(t, df), by_arb(t, df))) < FORTY_DIGITS


def test_any_number_of_digits_and_the_normal_limit():
    assert abs(mp.convert(reference.pvalue(3, 1, 500)) / (2 * mp.acot(3) / mp.pi) - 1) < mp.mpf(
        "1e-500"
    )
    for t in (0.001, 2, 50):
        assert (
            abs(relative_error(reference.pvalue(t, math.inf), mp.erfc(t / mp.sqrt(2))))
            < FORTY_DIGITS
        )


@pytest.mark.parametrize("digits", [1, 2, 10, 17, 100])
def test_the_gamma_ratio_holds_at_any_precision(digits):
    for df in (1e-300, 0.3, 15, 31.9, 32, 127.5, 1e4):
        error = mp.convert(reference.pvalue(3, df, digits)) / by_arb(3, df) - 1
        assert abs(error) < mp.mpf(10) ** -digits, df


def test_a_p_value_beyond_the_range_of_mpfr():
    # ln p is −(df/2) ln(1 + t²/df), but for terms of the size of ln df.
    log_p = reference.log_pvalue(2**600, 2**1000)
    assert abs(relative_error(log_p, -(2**999) * mp.log1p(2**200))) < FORTY_DIGITS


def test_pari_on_the_decimals_of_set_5():
    printed = next(one for one in published_programs() if "PARI" in one.source).printed[5]
    data = r_sets()[4]
    assert mpmath.nstr(reference.exact_statistic(data.x, data.y).pvalue(), 38) == printed


@pytest.mark.parametrize("row", rows("r_sets_exact.json"), ids=lambda row: str(row["set"]))
def test_the_exact_statistics_of_the_sets(row):
    exact = r_sets()[row["set"] - 1].statistic()
    df = mp.mpf(exact.df.numerator) / exact.df.denominator
    for value, key in ((exact.t(), "t"), (df, "df"), (exact.pvalue(), "p")):
        assert abs(relative_error(value, row[key])) < 1e-29  # thirty digits are stored


def test_decimals_are_taken_exactly():
    forms = ["0.1", Decimal("0.1"), Fraction(1, 10), "1/10"]
    assert len({reference.pvalue(t, "2.5") for t in forms}) == 1
    assert reference.pvalue(0.1, 2.5) != reference.pvalue("0.1", 2.5)


def test_the_global_precision_is_neither_used_nor_changed():
    usual = reference.pvalue(2.5, 7.25)
    with mpmath.workdps(5):
        assert reference.pvalue(2.5, 7.25) == usual
        assert mpmath.mp.dps == 5
    assert isinstance(usual, mpmath.mpf)


def test_ends_and_bad_arguments():
    assert [reference.pvalue(t, 3) for t in (0, math.inf, -math.inf)] == [1, 0, 0]
    assert mpmath.isnan(reference.pvalue(math.nan, 3))
    assert reference.critical_value(0, 3, alternative="less") == -math.inf
    for arguments, message in (
        ((1, 0), "df must be"),
        (("x", 1), "t must be"),
        ((1, 1, 0), "digits"),
    ):
        with pytest.raises(ValueError, match=message):
            reference.pvalue(*arguments)
