import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from pvbench import critical_value, pvalue, ttest, ttest_from_stats

START = 1_700_000_000_000_000_000
X, Y = np.array([10000, 20000, 40000, 70000]), np.array([30000, 50000, 90000, 100000])
OPTIONS = [{}, {"paired": True}, {"equal_var": True}, {"df_rule": "welch", "multipliers": (3, 3)}]


def gapped(values, gap=None):
    return [*values.tolist(), gap]


#: Each holds START + values, then perhaps a missing one.
HOLDERS = {
    "int64": lambda v: START + v,
    "uint64": lambda v: np.uint64(2**64 - 10**6) + v.astype(np.uint64),
    "negative": lambda v: v - START,
    "list": lambda v: [10**30 + one for one in v.tolist()],
    "Decimal": lambda v: list(map(Decimal, (START + v).tolist())),
    "None": lambda v: gapped(START + v),
    "NaN": lambda v: gapped(START + v, np.nan),
    "masked": lambda v: np.ma.masked_equal(gapped(START + v, -999), -999),
    "masked item": lambda v: gapped(START + v, np.ma.masked),
    "Int64": lambda v: pd.Series(gapped(START + v), dtype="Int64"),
}
TIMES = {
    "datetime64": lambda v: np.array(gapped(START + v, "NaT"), "M8[ns]"),
    "timedelta64": lambda v: (v // 1000).astype("m8[us]"),
    "masked": lambda v: np.ma.array(np.append(v, 5).astype("m8[ns]"), mask=[0, 0, 0, 0, 1]),
    "scalars": lambda v: [*(START + v).astype("M8[ns]"), np.datetime64("NaT", "ns")],
    "zoned": lambda v: pd.Series(pd.to_datetime(gapped(START + 1 + v, pd.NaT), utc=True)),
    "Timedelta": lambda v: [*map(pd.Timedelta, START + v), pd.NaT],
    "timedelta": lambda v: [datetime.timedelta(20000, 0, one // 1000) for one in v.tolist()],
    "datetime": lambda v: [datetime.datetime(2024, 1, 1, 0, 0, 0, one // 1000) for one in v],
}


def fields(result, unit=1):
    return [result.statistic, result.df, result.estimate * unit, result.stderr * unit, *result.n]


@pytest.mark.parametrize("holder", HOLDERS)
def test_whole_numbers_past_2_to_the_53(holder):
    x, y = HOLDERS[holder](X), HOLDERS[holder](Y)
    assert ttest(x, y, paired=True).pvalue == pytest.approx(0.014073251011506865, rel=1e-15, abs=0)
    for options in OPTIONS:
        assert fields(ttest(x, y, mu=7, **options)) == fields(ttest(X, Y, mu=7, **options))


@pytest.mark.parametrize("holder", TIMES)
def test_dates_and_durations_in_seconds(holder):
    x, y = TIMES[holder](X), TIMES[holder](Y)
    for options in OPTIONS:
        result = ttest(x, y, mu=np.timedelta64(7, "us"), **options)
        expected = fields(ttest(X, Y, mu=7000, **options))
        assert fields(result, 1e9) == pytest.approx(expected, rel=2.0**-51, abs=0)


def test_small_differences_of_times_that_are_years_apart():
    sent = START + np.arange(4) * 10**17
    assert fields(ttest(sent + X + 1, sent + Y + 1, paired=True)) == fields(
        ttest(X, Y, paired=True)
    )


def test_a_large_mu_and_large_means():
    t = ttest(X, mu=1).statistic
    assert ttest(START + X, mu=START + 1).statistic == t
    assert ttest((START + X).astype("M8[ns]"), mu=np.datetime64(START + 1, "ns")).statistic == t
    assert ttest([2.0**60, 2.0**61, 0], mu=2**60 + 1).statistic < 0
    expected = fields(ttest_from_stats(12, 2, 24.5, 11, 1.5, 24))
    assert fields(ttest_from_stats(START + 12, 2, 24.5, START + 11, 1.5, 24)) == expected
    s = [datetime.timedelta(seconds=one) for one in (12, 2, 11, 1.5)]
    assert fields(ttest_from_stats(s[0], s[1], 24.5, s[2], s[3], 24)) == expected


def test_a_batch_of_large_numbers_keeps_its_gaps_and_verdicts():
    x = pd.DataFrame({"a": X, "b": [1, 1, 1, 1], "c": [1, 2, None, 4]}, dtype="Int64")
    y = np.array([Y, [2, 2, 2, 2], [3, 9, 1, 5]]).T
    with pytest.warns(RuntimeWarning, match="1 of 3.*constant"):
        large, small = ttest(x + START, y + START, paired=True), ttest(x, y, paired=True)
    np.testing.assert_array_equal(fields(large), fields(small))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ttest(X.astype("m8[s]"), Y), "y must hold durations"),
        (lambda: ttest(X.astype("m8[s]"), Y.astype("M8[s]")), "y must hold durations"),
        (lambda: ttest(X.astype("m8[s]"), mu=5), "mu must hold durations"),
        (lambda: ttest(X, mu=np.timedelta64(5, "s")), "mu must hold numbers"),
        (lambda: ttest(X.astype("m8[M]")), "no fixed length"),
        (lambda: ttest([np.timedelta64(5, "s"), 3, 4]), "mixes durations and numbers"),
        (lambda: ttest(TIMES["zoned"](X), TIMES["datetime64"](Y)), "time zone"),
        (lambda: ttest([START, START + 1, np.inf]), "infinite"),
        (lambda: ttest([START + 1] * 3), "constant"),
        (lambda: ttest([None, "a"]), "real numbers"),
        (lambda: ttest([[1, 2], [3]]), "real numbers"),
    ],
)
def test_what_cannot_be_compared(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_masks_inside_lists():
    rows = [np.ma.masked_equal(row, -999) for row in ([1, 2, -999, 4], [5, -999, 7, 11])]
    expected = [ttest([1, 2, 4]).pvalue, ttest([5, 7, 11]).pvalue]
    assert ttest(rows, axis=1).pvalue.tolist() == expected
    assert (
        ttest([tuple(rows), [[1, 2, None, 4], rows[1]]], axis=2).pvalue.tolist() == [expected] * 2
    )
    assert np.isnan(pvalue(rows, 3)).sum() == 2


def test_labels_that_disagree_are_matched_by_position_with_a_warning():
    x, y = pd.Series(X, list("abcd")), pd.Series(Y, list("badc"))
    one, two = pd.DataFrame({"u": X, "v": Y}), pd.DataFrame({"v": Y + 5, "u": X * 2})
    for function, arguments, options in (
        (ttest, (x, y), {"paired": True}),
        (ttest, (one, two), {}),
        (ttest, (one.T, two.T), {"axis": 1}),
        (ttest, (one,), {"mu": two.mean()}),
        (ttest_from_stats, (one.mean(), two.std(), one.count()), {}),
        (pvalue, (x / 1e4, y), {}),
        (critical_value, (1 / x, y), {}),
    ):
        with pytest.warns(UserWarning, match="matched by position") as caught:
            result = function(*arguments, **options)
        assert [warning.filename for warning in caught] == [__file__]
        assert repr(result) == repr(function(*map(np.asarray, arguments), **options))


@pytest.mark.filterwarnings("error")
def test_labels_that_agree_or_do_not_matter():
    x, y = pd.Series(X, list("abcd")), pd.Series(Y, list("badc"))
    assert ttest(x, y).pvalue == ttest(X, Y).pvalue
    by_label = ttest(X, Y[[1, 0, 3, 2]], paired=True).pvalue
    assert ttest(x, y.reindex_like(x), paired=True).pvalue == by_label
    assert ttest(x.to_frame("u"), y.to_frame("u")).pvalue == ttest(X, Y).pvalue
