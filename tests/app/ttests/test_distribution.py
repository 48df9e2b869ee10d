import math
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import rows, ulps

from pvbench import critical_value, log_pvalue, pvalue
from pvbench.reference.regions import REGIONS

ANY_T = st.floats(allow_nan=False)
ANY_DF = st.floats(min_value=0, exclude_min=True)
OPERATIONS = {
    "pvalue": (pvalue, "two-sided", 1),
    "sf": (pvalue, "greater", 1),
    "logsf": (log_pvalue, "greater", 1),
    "isf": (critical_value, "greater", 1),
}


@pytest.mark.parametrize("row", rows("hard_cases.json", *OPERATIONS), ids=lambda row: row["name"])
def test_hard_cases(row):
    function, alternative, bound = OPERATIONS[row["op"]]
    arguments = [*map(float, row["args"].values()), alternative]
    ((key, expected),) = row["expected"].items()
    if key == "error":
        with pytest.raises(ValueError, match=expected):
            function(*arguments)
    else:
        assert ulps([function(*arguments)], [expected]) <= bound


@given(ANY_T, ANY_DF)
def test_range_and_symmetry(t, df):
    assert 0 <= pvalue(t, df) == pvalue(-t, df) <= 1
    assert 0 <= pvalue(t, df, "less") == pvalue(-t, df, "greater") <= 1
    assert pvalue(t, df, "less") + pvalue(t, df, "greater") == pytest.approx(1, abs=2.0**-52)
    assert log_pvalue(t, df) <= 0


@given(st.floats(0, 1e300), st.floats(0, 1e-12), ANY_DF)
def test_p_falls_as_t_grows(t, step, df):
    here = pvalue(t, df)
    assert pvalue(t * (1 + step), df) <= here + 4 * np.spacing(here)


@given(
    st.floats(1e-300, 1), st.floats(min_value=1), st.sampled_from(["two-sided", "less", "greater"])
)
def test_the_round_trip(alpha, df, alternative):
    t = critical_value(alpha, df, alternative)
    # 4 ulps of t, through a condition number of at most min(df, t² + 1); and 2 ulps of p.
    bound = (4 * min(df, t * t + 1) + 2) * 2.0**-52
    assert pvalue(t, df, alternative) == pytest.approx(alpha, rel=bound, abs=0)


def test_ends():
    assert pvalue([0, math.inf, -math.inf], 3, "greater").tolist() == [0.5, 0, 1]
    assert log_pvalue([0, math.inf, 1e200], math.inf).tolist() == [0, -math.inf, -math.inf]
    assert critical_value([0, 1], 3).tolist() == [math.inf, 0]
    assert critical_value([0, 0.5, 1], 3, "greater").tolist() == [math.inf, 0, -math.inf]
    assert critical_value([0, 1], 3, "less").tolist() == [-math.inf, math.inf]
    for function in (pvalue, log_pvalue, critical_value):
        for alternative in ("two-sided", "less"):
            assert np.isnan(
                function([math.nan, 0.5, 0], [3, math.nan, math.nan], alternative)
            ).all()
            assert math.isnan(function(math.nan, 3, alternative))


def test_any_dtype_stride_and_shape():
    t = np.arange(24).reshape(2, 3, 4)
    expected = [[pvalue(float(one), df) for one in (23, 21)] for df in (2, 5)]
    for dtype in (np.uint8, np.int64, np.float16, np.longdouble, ">f8", object):
        assert pvalue(t.astype(dtype)[1, 2, ::-2], [[2], [5]]).tolist() == expected
    assert {type(pvalue(t, 3)) for t in (2, np.float32(2), np.array(2.0), Fraction(2))} == {float}
    assert pvalue(np.empty((0, 3)), 2).shape == (0, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pvalue(1, [2, -3]), r"df must be greater than 0, not -3\.0"),
        (lambda: pvalue("2", 3), "t must hold real numbers, not '2'"),
        (lambda: pvalue(1j, 3), "t must hold real numbers"),
        (lambda: pvalue([1, 2], [1, 2, 3]), "do not broadcast"),
        (lambda: pvalue(1, 2, "both"), "alternative must be .* not 'both'"),
        (lambda: critical_value(1.5, 2), r"alpha must be between 0 and 1, not 1\.5"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def large_results(_=None):
    points = REGIONS["everyday"].sample(200_001)
    p = pvalue(points.t, points.df)
    return p.tobytes() + critical_value(p, points.df).tobytes()


def test_threads_and_forks_change_no_bit(monkeypatch):
    monkeypatch.setenv("PVBENCH_THREADS", "1")
    alone = large_results()
    monkeypatch.setenv("PVBENCH_THREADS", "3")
    with ThreadPoolExecutor(3) as threads:
        assert set(threads.map(large_results, range(3))) == {alone}
    with multiprocessing.get_context("fork").Pool(1) as forked:
        assert forked.apply_async(large_results).get(timeout=120) == alone
