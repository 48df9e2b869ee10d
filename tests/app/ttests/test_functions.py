import math
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats
from support import rows, ulps

from pvbench import critical_value, ttest, ttest_from_stats
from pvbench.methods.compiling.jit import compiled
from pvbench.reference import exact_statistic
from pvbench.reference.error import relative_error
from pvbench.reference.r_sets import r_sets
from pvbench.reference.statistic import ExactMoments, statistic_of

X, Y = r_sets()[4].doubles()
KINDS = {"welch": {}, "one-sample": {}, "pooled": {"equal_var": True}, "paired": {"paired": True}}


@pytest.fixture(autouse=True)
def always_compiled():
    with compiled():
        yield


def prints_as(value, text):
    return abs(Decimal(float(value)) - Decimal(text)) <= Decimal(5).scaleb(
        Decimal(text).as_tuple().exponent - 1
    )


def assert_exact(x, y, **options):
    """t and df within 4 ulps of the fractions', or the same refusal."""
    try:
        exact = exact_statistic(x, y, **options)
    except ValueError:
        with pytest.raises(ValueError, match="constant"):
            ttest(x, y, **options)
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*last bits")
        result = ttest(x, y, **options)
    if abs(exact.t()) > 1.7e308:
        assert math.isinf(result.statistic)
    else:
        assert ulps([result.statistic, result.df], [exact.t(), exact.df]) <= 4


@pytest.mark.parametrize("row", rows("r_sets_exact.json"), ids=lambda row: str(row["set"]))
def test_the_r_sets_from_raw_data(row):
    assert abs(relative_error(ttest(*r_sets()[row["set"] - 1].doubles()).pvalue, row["p"])) < 2e-15


OPTIONS = st.sampled_from([{}, {"equal_var": True}, {"paired": True}, {"df_rule": "welch"}, None])


@settings(max_examples=400)
@given(
    st.integers(0, 2**32),
    OPTIONS,
    st.sampled_from([(0, 1), (1e8, 1), (0.04, 1e-17), (1e15, 1)]),
    st.sampled_from([1, 2.0**600, 2.0**-600, 2.0**-1060]),
    st.sampled_from([(1, 1), (3, 3), (0.1, -7)]),
    st.booleans(),
)
def test_t_and_df_on_hard_data(seed, options, place, scale, multipliers, with_mu):
    random = np.random.default_rng(seed)
    x, y = (scale * random.normal(*place, n) for n in random.integers(2, 12, 2))
    if options and "paired" in options:
        y = x + scale * random.normal(0, place[1] * random.choice([1, 1e-9]), len(x))
    # A mu that is nearly the estimate cancels all its leading digits.
    mu = multipliers[0] * x.mean() - (0 if options is None else multipliers[1] * y.mean())
    assert_exact(
        x, None if options is None else y, mu=mu * with_mu, multipliers=multipliers, **options or {}
    )


@settings(max_examples=200)
@given(st.lists(st.tuples(*[st.floats(-1e150, 1e150)] * 2), min_size=2, max_size=6), OPTIONS)
def test_t_and_df_on_any_doubles(pairs, options):
    x, y = zip(*pairs, strict=True)
    assert_exact(x, None if options is None else y, **options or {})


def test_cancellation_deeper_than_double_double_and_the_largest_doubles():
    assert_exact([1e40, 1.0, 1e-40, -1e40], [0.5, 0.0])
    assert_exact([1.7e308, 1.5e308, -1e308], [-1.7e308, -1.6e308, 1e308], paired=True)
    assert ttest([0.1, 0.7, 0.3], [0.3, 0.1, 0.7]).statistic == 0


@pytest.mark.parametrize(
    "row", rows("hard_cases.json", "ttest", "ttest_stats"), ids=lambda row: row["name"]
)
@pytest.mark.filterwarnings("ignore:.*last bits")
def test_hard_cases(row):
    arguments, expected = dict(row["args"]), row["expected"]
    arguments |= KINDS[arguments.pop("kind")]
    dtype = arguments.pop("dtype", float)
    arguments |= {key: np.array(arguments[key], dtype) for key in "xy" if arguments.get(key)}
    test = ttest if row["op"] == "ttest" else ttest_from_stats
    if "error" in expected:
        with pytest.raises(ValueError) as error:
            test(**arguments)
        assert expected["error"] in str(error.value)
        return
    result = test(**arguments)
    assert ulps([result.statistic, result.df], [expected["t"], expected["df"]]) <= 4
    assert abs(relative_error(result.pvalue, expected["p"])) < 2e-15
    # An end of the interval is a difference, so it is good to the size of its terms.
    size = abs(result.estimate) + abs(result.ci.low - result.estimate)
    ends = float(expected["ci_low"]), float(expected["ci_high"])
    assert result.ci == pytest.approx(ends, abs=4 * np.spacing(size), rel=0)


def test_published_results_for_set_5():
    welch, pooled, alone = ttest(X, Y), ttest(X, Y, equal_var=True), ttest(X)
    less, greater = (ttest(X, Y, alternative=side).pvalue for side in ("less", "greater"))
    for values, printed in (
        (
            (welch.estimate, welch.stderr, welch.df, *welch.ci),
            "-418.8417 43.81419 2.00085 -607.282 -230.4014",
        ),
        ((welch.pvalue, less, greater), "0.0108 0.0054 0.9946"),
        (
            (alone.estimate, 2 * alone.stderr, alone.stderr, *alone.ci),
            "2.525 1.278997 0.6394985 0.4898304 4.56017",
        ),
        (
            (pooled.statistic, pooled.df, pooled.stderr, *pooled.ci),
            "-11.42 5 36.6615 -513.1 -324.6",
        ),
    ):
        assert all(map(prints_as, values, printed.split())), values


def test_published_results_from_summaries():
    summaries = 12, 2, 24, 11, 1.5, 24
    welch, pooled = ttest_from_stats(*summaries), ttest_from_stats(*summaries, equal_var=True)
    greater = ttest_from_stats(*summaries, alternative="greater").pvalue
    values = welch.statistic, welch.df, welch.pvalue, greater, pooled.df, pooled.pvalue
    assert all(
        map(prints_as, values, ["1.9596", "42.6558", "0.0566", "0.0283", "46", "0.05611913637"])
    )
    # The published intervals part from R's in the eighth decimal and the seventh.
    for result, published, by_r in (
        (welch, "-0.02937918292", "-0.029379144936517"),
        (pooled, "-0.0272016886", "-0.027201483926363"),
    ):
        assert result.ci == pytest.approx((float(by_r), 2 - float(by_r)), abs=1e-15)
        assert result.ci == pytest.approx((float(published), 2 - float(published)), abs=5e-7)


def test_published_results_for_a_tutorials_data():
    random = np.random.RandomState(1)
    x, y = 5 * random.randn(100) + 50, 5 * random.randn(100) + 51
    for options, printed in (
        ({"equal_var": True}, "-2.262 198 0.025 1.653"),
        ({"paired": True}, "-2.372 99 0.020 1.660"),
    ):
        result = ttest(x, y, **options)
        values = (
            result.statistic,
            result.df,
            result.pvalue,
            critical_value(0.05, result.df, "greater"),
        )
        assert all(map(prints_as, values, printed.split()))
        assert result.reject(0.05) and not result.reject(0.01)


def test_multipliers_equal_scaling_the_data():
    for options in ({}, {"equal_var": True}):
        scaled = ttest(np.multiply(X, 4), np.multiply(Y, 0.5), mu=3, **options)
        assert repr(ttest(X, Y, multipliers=(4, 0.5), mu=3, **options)) == repr(scaled)


def test_welchs_1947_df():
    # With equal variances and sizes it is 2(n + 1) − 2.
    assert ttest_from_stats(0, 1, 10, 1, 1, 10, df_rule="welch").df == 20


def test_many_tests_along_any_axis():
    random = np.random.default_rng(0)
    x, y = random.normal(size=(3, 7, 150)), random.normal(size=(9, 150))[None]
    result, peer = ttest(x, y, axis=1), stats.ttest_ind(x, y, axis=1, equal_var=False)
    assert result.pvalue == pytest.approx(peer.pvalue, rel=1e-12, abs=0)
    assert result.ci.high == pytest.approx(peer.confidence_interval().high, abs=1e-12)
    assert result.statistic[2, 140] == ttest(x[2, :, 140], y[0, :, 140]).statistic
    assert "450 tests" in repr(result) and result.n[1].shape == (3, 150)
    assert ttest(x, axis=None).n == (x.size,)
    assert ttest_from_stats([[1], [2]], 1, [5, 6, 7], mu=[0, 1, 2]).df.tolist() == [[4, 5, 6]] * 2


def test_missing_values_in_every_container():
    expected = ttest([1, 2, 4], Y)
    for x in (
        [1, None, 2, 4],
        np.ma.array([1, 99, 2, 4], mask=[0, 1, 0, 0]),
        pd.Series([1, np.nan, 2, 4], index=list("dcba")),
        pd.Series([1, pd.NA, 2, 4], dtype="Int64"),
    ):
        result = ttest(x, Y)
        assert (result.pvalue, result.n, result.dropped) == (expected.pvalue, (3, 3), (1, 0))
    assert math.isnan(ttest([1, math.nan, 2], nan_policy="propagate").pvalue)
    paired = ttest([1, None, 2, 4], [0, 1, 5, None], paired=True)
    assert (paired.n, paired.dropped) == ((2, 2), (2, 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ttest([1]), "at least 2 values"),
        (lambda: ttest([]), "at least 2 values"),
        (lambda: ttest(X, [1]), r"2 values in each group \(n = 4 and 1\)"),
        (lambda: ttest([1], [2], equal_var=True), "3 in all"),
        (lambda: ttest([1, math.inf]), "infinite"),
        (lambda: ttest([1, 2], [2, 3], paired=True), "differences are constant"),
        (lambda: ttest(X, Y, paired=True), "one length, not 4 and 3"),
        (lambda: ttest(X, paired=True), "second group"),
        (lambda: ttest([1, 2, math.nan], nan_policy="raise"), "missing values"),
        (lambda: ttest(X, conf_level=95), "conf_level .* not 95"),
        (lambda: ttest(X, mu=math.nan), "mu must be finite"),
        (lambda: ttest(X, axis=1), "axis 1"),
        (lambda: ttest(X, Y, df_rule="x"), "df_rule"),
        (lambda: ttest(["1", "2"]), "x must hold real numbers"),
        (lambda: ttest_from_stats(1, 1, -2), "n1 must be positive"),
        (lambda: ttest_from_stats(1, 1, 0.5), "too few"),
        (lambda: ttest(X, 4), r"ttest\(x, mu=4\)"),
        (lambda: ttest(X, 4, paired=True), r"ttest\(x, mu=4\)"),
        (lambda: ttest(sparse.eye(3)), r"x\.toarray\(\)"),
        (lambda: ttest_from_stats(1, 0, 5), "constant"),
        (lambda: ttest_from_stats(math.inf, 1, 5), "infinite"),
        (lambda: ttest_from_stats(1, 1, 5, 2, 1), "n2 is missing"),
    ],
)
def test_errors_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_batch_gives_nan_and_one_warning():
    data = np.array([[1, 2, 4], [3, 3, 3], [1, math.inf, 2], [1, math.nan, math.nan]])
    for call in (
        lambda: ttest(data, axis=1),
        lambda: ttest_from_stats(1, [1, 0, -1, 1], [3, 3, 3, 1]),
    ):
        with pytest.warns(RuntimeWarning, match="constant") as caught:
            result = call()
        assert len(caught) == 1
        assert np.isnan([result.pvalue, result.ci.low]).tolist() == [[False, True, True, True]] * 2


def test_last_bits_get_a_warning():
    with pytest.warns(RuntimeWarning, match="last bits"):
        ttest([0.1 + 0.2, 0.3, 0.3])
    with pytest.warns(RuntimeWarning, match="last bits"):
        ttest([1.1, 2.2, 3.3], [1.0, 2.1, 3.2], paired=True)


def test_another_method_keeps_the_sign_of_a_one_sided_test():
    for side in ("less", "greater"):
        rough = ttest(X, Y, alternative=side, method="simpson:panels=128").pvalue
        assert rough == pytest.approx(
            0.0107377 / 2 if side == "less" else 1 - 0.0107377 / 2, abs=3e-8
        )


def test_habits_from_r_and_scipy():
    t, p = result = ttest(X, Y, alternative="two.sided")
    assert (t, p) == (result.statistic, result.pvalue) and repr(result) == repr(ttest(X, Y))
    with pytest.warns(UserWarning, match="mu=4"):
        assert ttest(X, 4, equal_var=True).pvalue == ttest(X, [4], equal_var=True).pvalue


@pytest.mark.parametrize("options", [{}, {"equal_var": True}, {"df_rule": "welch"}])
def test_a_fractional_n(options):
    for n1, n2 in ((10.5, 7.3), (1.1, 1.0000001), (2.0**31 + 0.1, 3)):
        groups = [
            ExactMoments(Fraction(n), Fraction(mean), Fraction(sd) ** 2 * (Fraction(n) - 1))
            for mean, sd, n in ((12, 2.1, n1), (11, 1.5, n2))
        ]
        exact = statistic_of(groups, **options)
        result = ttest_from_stats(12, 2.1, n1, 11, 1.5, n2, **options)
        assert ulps([result.statistic, result.df], [exact.t(), exact.df]) <= 1
        assert result.n == (n1, n2) and f"n = {n1} and {n2}" in repr(result)


@pytest.mark.parametrize("length", [511, 512, 513, 1000])
def test_long_groups_in_every_layout(length):
    x, y = np.random.default_rng(length).normal(1e8, 1, (2, length, 9))
    x[[0, 200, -1], 0] = np.nan
    exact = exact_statistic(x[~np.isnan(x[:, 0]), 0], y[:, 0])
    for one, two in ((x, y), (x[:, :1], y[:, :1]), (x.T.copy().T, y[::-1])):
        result = ttest(one, two)
        assert ulps([result.statistic[0], result.df[0]], [exact.t(), exact.df]) <= 1
        assert result.dropped[0][0] == 3
