"""Causes are planted alone and in pairs, and must get their names. Other faults must get none."""

import math
import re
from importlib import util
from pathlib import Path

import numpy as np
import pytest

from pvbench import audit, critical_value, log_pvalue, method, pvalue, ttest
from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reports.audit.causes.cures import REMEDIES

special = pytest.importorskip("scipy.special")
_spec = util.spec_from_file_location("planted", Path(__file__).with_name("planted.py"))
_spec.loader.exec_module(planted := util.module_from_spec(_spec))
Ours, SciPy = planted.Ours, planted.SciPy

#: Where SciPy's only fault of its own is to flush a subnormal p to 0.
SOUND = {"df_range": (7, 1e8)}
ASKED = {
    planted.tail: {"returns": "two-sided"},
    planted.isf: {"returns": "isf"},
    planted.welch: {"returns": "welch"},
    planted.welch_low: {"returns": "welch", "field": "ci-low"},
    planted.one_sample_less: {"returns": "one-sample", "alternative": "less"},
}
COMPOSED = [
    (build, library, causes.split())
    for build, library, cases in [
        (planted.tail, Ours, "sign, one-sided, df-off-by-one, whole-df, normal-shortcut, argument"),
        (planted.tail, Ours, "one-minus-cdf, lgamma, overflow, tolerance, argument lgamma"),
        (planted.tail, Ours, "one-minus-cdf normal-shortcut, sign whole-df, overflow tolerance"),
        (
            planted.tail,
            SciPy,
            "sign, one-sided, df-off-by-one, whole-df, normal-shortcut, argument",
        ),
        (planted.tail, SciPy, "one-minus-cdf, lgamma, overflow, tolerance, sign one-minus-cdf"),
        (planted.tail, SciPy, "one-sided df-off-by-one, whole-df normal-shortcut"),
        (planted.tail, SciPy, "lgamma one-minus-cdf, df-off-by-one overflow"),
        (planted.isf, Ours, "sign, one-sided, one-minus-cdf, argument, tolerance, sign whole-df"),
        (planted.isf, Ours, "df-off-by-one normal-shortcut"),
        (planted.welch, Ours, "pooled-df, welch-1947-df, population-variance, one-pass-variance"),
        (planted.welch, Ours, "scale, normal-shortcut, pooled-df one-pass-variance"),
        (planted.welch, SciPy, "pooled-df, welch-1947-df, population-variance, one-pass-variance"),
        (planted.welch, SciPy, "whole-df, overflow, welch-1947-df scale, one-minus-cdf sign"),
        (planted.welch, SciPy, "pooled-df population-variance, one-sided one-pass-variance"),
        (planted.welch_low, Ours, "sign, one-sided pooled-df, one-pass-variance"),
        (planted.welch_low, SciPy, "population-variance normal-shortcut"),
        (planted.one_sample_less, Ours, "one-sided, population-variance scale"),
        (planted.one_sample_less, SciPy, "sign df-off-by-one, one-minus-cdf one-pass-variance"),
    ]
    for causes in cases.split(", ")
]


def past(least_df, wrong):
    return lambda t, df: np.where(df >= least_df, wrong(t, df), pvalue(t, df))


def normal(t, df):
    return pvalue(t, np.inf)


def through_float32_x(t, df):
    x = (df / (df + t * t)).astype(np.float32).astype(float)
    return pvalue(np.where(x > 0.5, np.sqrt(df * (1 - x) / x), t), df)


def squaring_t(t, df):
    return pvalue(np.where(t * t < np.inf, t, np.inf), df)


def on_data(tail, **design):
    """A test with the right statistics, and `tail(t, df, nx, ny)` for its p-value."""

    def function(x, y):
        found = ttest(x, y, **design)
        return float(tail(found.statistic, found.df, len(x), len(y)))

    return function


def squaring_the_data(x, y):
    return ttest(x, y, equal_var=True).pvalue if 0 < x @ x < np.inf else math.nan


OTHER_FORMS = [
    ("one-minus-cdf", "two-sided", past(1e5, planted.tail(Ours, "one-minus-cdf"))),
    ("one-minus-cdf", "sf", lambda t, df: 1 - pvalue(t, df, "less")),
    ("whole-df", "two-sided", past(500, lambda t, df: pvalue(t, np.maximum(1, np.round(df))))),
    ("whole-df", "critical-value", lambda q, df: critical_value(q, np.ceil(df))),
    ("normal-shortcut", "two-sided", past(1e7, normal)),
    (
        "normal-shortcut",
        "welch",
        on_data(lambda t, df, n, m: pvalue(t, np.inf if min(n, m) > 50 else df)),
    ),
    ("argument", "two-sided", through_float32_x),
    ("tolerance", "two-sided", lambda t, df: method("portable:tol=1e-4")(t, df)),
    ("tolerance", "two-sided", lambda t, df: method("portable:tol=1e-10")(t, df)),
    ("tolerance", "two-sided", lambda t, df: planted.printed(".12g", pvalue(t, df))),
    ("tolerance", "two-sided", lambda t, df: planted.printed(".6f", pvalue(t, df))),
    ("tolerance", "two-sided", lambda t, df: pvalue(t, df).astype(np.float32)),
    ("tolerance", "welch", on_data(lambda t, df, n, m: planted.printed(".4g", pvalue(t, df)))),
    ("overflow", "two-sided", squaring_t),
    ("overflow", "two-sided", lambda t, df: np.where(df > 171.6, np.nan, pvalue(t, df))),
    ("overflow", "pdf", planted.textbook_density),
    ("lgamma overflow", "pdf", planted.density_by_lgamma),
    ("log-of-p", "log-two-sided", lambda t, df: np.log(pvalue(t, df))),
    ("log-of-p", "log-sf", lambda t, df: np.maximum(log_pvalue(t, df, "greater"), -230)),
    ("log-of-p whole-df", "log-cdf", lambda t, df: np.log(pvalue(t, df // 1, "less"))),
    ("sign", "quantile", lambda q, df: np.abs(critical_value(q, df, "less"))),
    ("one-sided", "cdf", lambda t, df: pvalue(t, df, "greater")),
    (
        "df-off-by-one",
        "pooled",
        on_data(lambda t, df, n, m: pvalue(t, n + m - 1), equal_var=True),
    ),
    (
        "population-variance",
        "paired",
        on_data(lambda t, df, n, m: pvalue(t * math.sqrt(n / (n - 1)), df), paired=True),
    ),
    ("scale", "pooled", squaring_the_data),
    ("argument lgamma overflow", "two-sided", "lentz"),
]


def times(factor):
    return lambda t, df: pvalue(t, df) * factor(t, df)


def in_float32(x, y):
    unit = 2.0 ** np.frexp(np.abs(np.append(x, y)).max())[1]
    return ttest(*((v / unit).astype(np.float32).astype(float) for v in (x, y))).pvalue


def with_an_epsilon(x, y):
    difference, stderr, df = planted.moments(x, y, ())
    return pvalue(difference / (stderr + 1e-12), df)


def wrapping(t, df, n, m):
    """n²(n − 1) overflows 32 bits from n = 1,291."""
    return pvalue(t, df if max(n, m) ** 2 * (max(n, m) - 1) < 2**31 else df / 1e3)


#: Each has words that must be in what is said of where it lives.
NONE_OF_OURS = {
    "a constant factor": ("two-sided", times(lambda t, df: 1 - 1e-7), ""),
    "noise in df": ("two-sided", times(lambda t, df: 1 - 1e-9 * np.sin(df % 1e15) ** 2), ""),
    "noise in t": ("two-sided", times(lambda t, df: 1 - 1e-8 * np.sin(t % 1e9 * 1e6) ** 2), ""),
    "a band of t": (
        "two-sided",
        times(lambda t, df: np.where(abs(abs(t) - 2) < 0.1, 1.01, 1)),
        "for |t| from 1.9 to 2.1",
    ),
    "one sign": ("two-sided", times(lambda t, df: np.where(t < 0, 1 - 1e-6, 1)), "for t < 0"),
    "even df": ("two-sided", times(lambda t, df: np.where(df % 2, 1, 0.999)), "at even df"),
    "NaN past a df": (
        "two-sided",
        times(lambda t, df: np.where(df >= 543, np.nan, 1)),
        "from df = 543",
    ),
    "NaN in the tail": (
        "two-sided",
        times(lambda t, df: np.where(pvalue(t, df) < 1e-17, np.nan, 1)),
        "up to p = ",
    ),
    "a flush to zero": ("two-sided", times(lambda t, df: pvalue(t, df) > 1e-16), "up to p = "),
    "a floor": ("two-sided", lambda t, df: np.maximum(pvalue(t, df), 2.0**-52), "up to p = "),
    "a mistyped row": ("two-sided", lambda t, df: pvalue(t, df - (df == 47)), "at df = 47"),
    "a cap on df": ("two-sided", lambda t, df: pvalue(t, np.minimum(df, 120)), "from df = 12"),
    "nine tenths of df": ("two-sided", lambda t, df: pvalue(t, 0.9 * df), ""),
    "t to two places": ("two-sided", lambda t, df: pvalue(np.round(t, 2), df), ""),
    "a short bracket": (
        "quantile",
        lambda q, df: np.clip(critical_value(q, df, "less"), -1e100, 1e100),
        "from |t| = 1.01e100",
    ),
    "q in float32": (
        "critical-value",
        lambda q, df: critical_value(q.astype(np.float32).astype(float), df),
        "",
    ),
    "a cut in t": (
        "log-two-sided",
        lambda t, df: np.where(abs(t) > 30, -np.inf, log_pvalue(t, df)),
        "from |t| = 30",
    ),
    "the smaller group's df": ("welch", on_data(lambda t, df, n, m: pvalue(t, min(n, m) - 1)), ""),
    "data in float32": ("welch", in_float32, ""),
    "an epsilon": ("welch", with_an_epsilon, ""),
    "32 bits": ("welch", on_data(wrapping), "of over 1,290"),
    "large groups": (
        "welch",
        on_data(lambda t, df, n, m: pvalue(t, df) * (0.999 if min(n, m) > 50 else 1)),
        "in groups of over 50",
    ),
}


def short_audit(target, returns="two-sided", **options):
    points = 100 if returns not in ("welch", "pooled", "paired", "one-sample") else 16
    return audit(target, returns, **{"points": points, "budget": 0, "as_is": True} | options)


def composed_audit(build, library, causes):
    limits = SOUND if library is SciPy and build is planted.tail else {}
    return short_audit(build(library, *causes), **ASKED[build], **limits)


def assert_named(found, causes):
    assert {cause.id for cause in found.causes} == set(causes)
    assert max(found.faults, key=lambda fault: fault.usual).cause in causes
    for fault in found.faults:
        if fault.evidence:
            assert fault.evidence.causes[0] == fault.cause
        elif "whole-df" in causes and fault.point.df < 1:
            # Cutting such a df to 0 gives NaN, as many other faults would.
            assert math.isnan(fault.point.returned)
        else:
            assert fault.share < 0.06 or fault.region == "edges"


def test_every_cause_is_planted_alone_and_in_a_pair():
    cases = [row[2] for row in COMPOSED] + [row[0].split() for row in OTHER_FORMS]
    for count in (1, 2):
        assert {cause for case in cases if len(case) == count for cause in case} == set(REMEDIES)


@pytest.mark.parametrize(
    ("build", "library", "causes"), COMPOSED, ids=lambda one: getattr(one, "__name__", str(one))
)
def test_planted_causes_are_named_and_no_other(build, library, causes):
    assert_named(composed_audit(build, library, causes), causes)


@pytest.mark.parametrize(
    ("causes", "returns", "target"), OTHER_FORMS, ids=[f"{c}-{r}" for c, r, _ in OTHER_FORMS]
)
def test_other_forms_of_the_causes_are_named(causes, returns, target):
    assert_named(short_audit(target, returns), causes.split())


@pytest.mark.parametrize(("returns", "target", "where"), NONE_OF_OURS.values(), ids=NONE_OF_OURS)
def test_a_fault_that_is_none_of_our_causes_is_unexplained_and_placed(returns, target, where):
    found = short_audit(target, returns)
    assert not found.causes and found.faults[0].cause == "unexplained"
    assert "unexplained" in found.verdict and where in found.faults[0].where


def test_the_verdict_gives_digits_a_plain_input_and_the_decision_that_changes():
    found = short_audit(past(1000, normal), "two-sided")
    assert found.verdict.startswith("Where real tests land") and "decision at 0.05" in found.verdict
    for decision in found.decisions:
        point = decision.changed_at
        assert point.returned == normal(**point.inputs) <= decision.level < pvalue(**point.inputs)
    first = found.faults[0]
    assert first.region == "practical" and first.point.df == 1000 and first.point.t % 1 == 0
    cells = dict(zip(found.digits.columns, zip(*found.digits.cells, strict=True), strict=True))
    assert min(cells["df ≤ 30"]) >= -math.log10(2 * UNIT_ROUNDOFF) - 0.1
    # At p = 1e-3 and df = 1000, the normal p is off by t⁴/(4 df), or 3%; at 1e6, by 3e-5.
    assert 1.4 <= cells["30 < df ≤ 1000"][0] <= 2.2 and 4.4 <= cells["1e6 < df ≤ 1e8"][0] <= 5.5
    assert found.harmful and found.causes[0].probe.figures["predicted"] == first.point.returned


def test_an_unexplained_fault_leads_a_smaller_one_that_has_a_cause():
    def two_faults(t, df):
        return planted.printed(".12g", pvalue(t, df - (df == 47)))

    found = short_audit(two_faults)
    first, second = (fault for fault in found.faults if fault.usual and fault.point.ulps < math.inf)
    assert (first.cause, first.where, second.cause) == (
        "unexplained",
        "only at df = 47",
        "tolerance",
    )
    assert found.verdict.index(first.where) < found.verdict.index("tolerance")
    assert [one.changed_at.df for one in found.decisions] == [47, 47]


def test_a_method_that_stops_at_its_cap_is_told_so():
    first = short_audit("as63", regions=["practical"]).faults[0]
    assert (first.cause, first.point.status) == ("tolerance", "not converged")


def test_a_quantile_of_the_wrong_sign_changes_a_decision():
    found = short_audit(lambda q, df: np.abs(critical_value(q, df, "less")), "quantile")
    point = found.decisions[0].changed_at
    assert point.returned == pytest.approx(-float(point.exact), rel=1e-6, abs=0) and found.harmful


def test_an_interval_that_is_too_short_changes_a_decision():
    found = composed_audit(planted.welch_low, Ours, ["one-sided"])
    (decision,) = found.decisions
    assert float(decision.changed_at.exact) < 0 < decision.changed_at.returned


def test_an_infinity_is_listed_above_a_twelfth_digit_which_harms_no_one():
    found = short_audit(times(lambda t, df: np.where(abs(t) > 1e200, np.inf, 1 - 1e-12)))
    assert [fault.usual for fault in found.faults][-1] and not found.harmful
    assert found.faults[0].point.returned == math.inf


@pytest.mark.parametrize(
    ("broken", "region", "where"),
    [
        (lambda t, df: t == 0, "edges", "only at |t| = 0"),
        (lambda t, df: df == np.inf, "edges", "only at df = inf"),
        (lambda t, df: (df == 9) & (abs(t) > 1e50) & (abs(t) < np.inf), "integer-df-huge-t", "= 9"),
    ],
)
def test_failures_that_no_sample_meets_are_faults(broken, region, where):
    (fault,) = short_audit(times(lambda t, df: np.where(broken(t, df), np.nan, 1))).faults
    assert fault.region == region and where in fault.where


def test_only_a_true_reassurance_is_given_about_offset_data():
    plain, one_pass = (composed_audit(planted.welch, Ours, c) for c in ([], ["one-pass-variance"]))
    digits = min(
        filter(None, (row[plain.digits.columns.index("offset")] for row in plain.digits.cells))
    )
    assert f"On offset data it has {math.floor(digits)} correct digit" in plain.verdict
    assert not plain.faults and "On offset data" not in one_pass.verdict


def test_plain_loops_over_large_samples_are_no_fault():
    def loops(x, mu):
        mean = sum(x.tolist()) / len(x)
        variance = sum((value - mean) ** 2 for value in x.tolist()) / (len(x) - 1)
        return pvalue((mean - mu) / math.sqrt(variance / len(x)), len(x) - 1)

    found = short_audit(loops, "one-sample", regions=["large-n"], budget=1)
    assert not found.faults and not found.laws["symmetric"].violations


def test_a_nan_for_a_significant_result_changes_the_decision():
    found = short_audit(
        lambda t, df: np.where(abs(abs(t) - 2) < 0.1, np.nan, pvalue(t, df)), "two-sided"
    )
    lost, safe = (decision.changed_at for decision in found.decisions)
    assert float(lost.exact) < 0.05 and math.isnan(lost.returned) and safe is None


def test_a_fault_that_no_test_meets_does_not_lead():
    found = short_audit(lambda t, df: pvalue(np.where(t * t < np.inf, t, np.inf), df), "two-sided")
    assert "has no fault: at least 15 correct digits" in found.verdict
    assert not any(one.changed_at for one in found.decisions) and not found.faults[0].usual


def test_a_fault_found_in_another_region_counts_where_real_tests_land():
    def narrow(t, df):
        return pvalue(t, df) * np.where((df > 412) & (df < 413) & (df != 412.5), 1 - 1e-6, 1)

    found = short_audit(narrow, "two-sided", points=10, budget=25_000)
    assert found.faults[0].usual and found.digits.cells[0][1] == pytest.approx(6, abs=0.11)


def test_a_fault_that_is_worst_beside_a_level_is_shrunk_too():
    found = audit(planted.welch(Ours, "pooled-df"), "welch", budget=0)
    x, y = found.faults[0].point.inputs.values()
    assert len(x) + len(y) <= 7 and all(float(f"{value:.6g}") == value for value in (*x, *y))


def test_no_sentence_spells_out_a_long_sample():
    found = composed_audit(planted.welch, Ours, ["sign"])
    examples = [law.example for law in found.laws.values() if law.example]
    assert len(examples) == 2
    for text in (found.verdict, found.causes[0].evidence, *examples):
        assert all(sample.count(",") < 8 for sample in re.findall(r"\[.*?\]", text))
