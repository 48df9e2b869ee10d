from fractions import Fraction

import mpmath
import pytest

from pvbench.reference import pvalue
from pvbench.reference.variances import folded_f_pvalue, sd_interval

SET_5 = "--x", "3,4,1,2.1", "--y", "490.2,340,433.9"


def close(expected):
    return pytest.approx(expected, rel=1e-13, abs=0)


def test_the_figures_of_r_on_set_5(cli):
    found = cli("ttest", *SET_5, "--variances", "--json").json["variances"]
    assert found["groups"][0]["ci"] == close([0.724538432257669, 4.76880079081785])
    assert found["groups"][1]["ci"] == close([39.5077171572485, 476.887695208191])
    assert found["pooled"]["sd"] == close(48.0011545000048)
    assert found["pooled"]["ci"] == close([29.9627047565728, 117.728302993180])
    f = found["folded_f"]
    assert [f["statistic"], *f["df"], f["pvalue"]] == close(
        [3519.81049414162, 2, 3, 1.75837055558934e-05]
    )
    shown = cli("ttest", *SET_5, "--variances").out
    assert "3519.81" in shown and "1.758371e-05" in shown


@pytest.mark.parametrize("df", ["1/10", "1", "5/2", "40", "3000"])
@pytest.mark.parametrize("level", ["0.01", "0.95", "0.999999999"])
def test_intervals_against_the_incomplete_gamma_function(df, level):
    df, level = Fraction(df), Fraction(level)
    low, high = sd_interval(Fraction(1), df, level)
    with mpmath.workdps(40):
        a, tail = mpmath.mpf(df.numerator) / df.denominator / 2, float((1 - level) / 2)
        for wider, sign in ((1 + mpmath.mpf(1e-13), 1), (1 - mpmath.mpf(1e-13), -1)):
            above = mpmath.gammainc(a, a / (low / wider) ** 2, regularized=True)
            below = mpmath.gammainc(a, 0, a / (high * wider) ** 2, regularized=True)
            assert sign * (tail - above) > 0 and sign * (tail - below) > 0


@pytest.mark.parametrize("df", [10**10, 2**53])
def test_intervals_at_huge_df_against_their_expansion(df):
    # χ²/ν = 1 + z√(2/ν) + 2(z² − 1)/(3ν), and the next term is below 1e-15 here.
    z = 1.959963984540054
    ends = [(1 + k * z * (2 / df) ** 0.5 + 2 * (z * z - 1) / (3 * df)) ** -0.5 for k in (1, -1)]
    assert sd_interval(Fraction(1), Fraction(df), Fraction("0.95")) == close(ends)


@pytest.mark.parametrize("ratio", [1, 1.25, 30, 1e40])
@pytest.mark.parametrize("dfs", [(1, 1), (0.5, 7), (40, 3), (2, 10**6), (900, 1200)])
def test_the_f_test_against_the_incomplete_beta_function(ratio, dfs):
    with mpmath.workdps(60):
        a, b = (mpmath.mpf(df) / 2 for df in dfs)
        x = b / (b + a * ratio)
        tail = x**b if a == 1 else mpmath.betainc(b, a, 0, x, regularized=True)
        found = folded_f_pvalue(Fraction(ratio), *map(Fraction, dfs))
        assert abs(found / min(2 * tail, 1) - 1) < 1e-14


@pytest.mark.parametrize("df", [10**7, 10**15])
def test_the_f_test_at_huge_df_against_the_t_distribution(df):
    # With equal df, √ν (√F − 1/√F) / 2 is Student's t on ν df.
    root = 1 + Fraction(25, round(df**0.5))
    with mpmath.workdps(40):
        gap = root - 1 / root
        t = mpmath.sqrt(df) * gap.numerator / gap.denominator / 2
        assert abs(folded_f_pvalue(root**2, Fraction(df), Fraction(df)) / pvalue(t, df) - 1) < 1e-14


def test_pairs_multipliers_and_degenerate_groups(cli):
    def variances(*arguments):
        assert cli("ttest", *arguments, "--variances").code == 0
        return cli("ttest", *arguments, "--variances", "--json").json["variances"]

    paired = variances("--x", "1,2,6", "--y", "0,3,3", "--paired")
    assert (paired["differences"]["sd"], paired["folded_f"], paired["pooled"]) == (2, None, None)
    scaled = variances("--stats", 0, 1, 9, "--stats", 5, 3, 9, "--multipliers", 3, 1)
    assert (scaled["folded_f"]["statistic"], scaled["pooled"]["sd"]) == (1, 3)
    lone = variances("--x", "1,2,3", "--y", "7", "--equal-var")
    assert (lone["groups"][1]["sd"], lone["pooled"]["sd"], lone["folded_f"]) == ("nan", 1, None)
    assert variances("--x", "1,2,3", "--y", "7,7")["folded_f"]["statistic"] == "inf"
    tiny = variances("--stats", 0, 1, 10**6, "--stats", 0, 2, 10**6)["folded_f"]
    assert tiny["pvalue"] == 0 and -1e6 < tiny["log_pvalue"] < -1e5
