"""Each cause is planted in an otherwise right function, which must get that name and no other."""

import math

import numpy as np
import pytest

from pvbench import audit, critical_value, log_pvalue, method, pvalue, ttest
from pvbench.reference.error import UNIT_ROUNDOFF
from pvbench.reports.audit.causes.cures import REMEDIES

each = np.vectorize


def past(least_df, wrong):
    return lambda t, df: np.where(df >= least_df, wrong(t, df), pvalue(t, df))


def from_one(t, df):
    return 2 * (1 - pvalue(np.abs(t), df, "less"))


def normal(t, df):
    return pvalue(t, np.inf)


def through_x(dtype):
    def function(t, df):
        x = (df / (df + t * t)).astype(dtype).astype(float)
        return pvalue(np.where(x > 0.5, np.sqrt(df * (1 - x) / x), t), df)

    return function


def three_lgammas(size):
    def function(t, df):
        a = np.clip(df / 2, 50, 1e12)
        series = np.log(a) / 2 - 1 / (8 * a) + 1 / (192 * a**3) - 1 / (640 * a**5)
        error = each(math.lgamma)(a + 0.5) - each(math.lgamma)(a) - series
        return pvalue(t, df) * np.exp(np.where(df > 100, size * error, 0))

    return function


def printed(style, function=pvalue):
    return lambda *inputs: each(lambda value: float(format(value, style)))(function(*inputs))


def through_gamma(share):
    return lambda t, df: np.where(share * df > 171.6, np.nan, pvalue(t, df))


def bisected(steps):
    def function(q, df):
        mantissa, exponent = np.frexp(critical_value(q, df))
        return np.ldexp(np.round(mantissa * 0.7 * 2**steps) / 0.7 / 2**steps, exponent)

    return function


def welch(variance=lambda v: v.var(ddof=1), df_of=lambda df, x, y: df, tail=pvalue, unit=None):
    def function(x, y):
        scale = unit or 2.0 ** np.frexp(np.abs(y).max())[1]
        x, y = x / scale, y / scale
        a, b = variance(x) / len(x), variance(y) / len(y)
        df = (a + b) ** 2 / (a * a / (len(x) - 1) + b * b / (len(y) - 1))
        return tail((x.mean() - y.mean()) / np.sqrt(a + b), df_of(df, x, y))

    return function


def raw_sums(v):
    return (v @ v - v.sum() ** 2 / len(v)) / (len(v) - 1)


def pooled_df(df, x, y):
    return len(x) + len(y) - 2


def population_paired(x, y):
    found = ttest(x, y, paired=True)
    return pvalue(found.statistic * math.sqrt(len(x) / (len(x) - 1)), found.df)


def squaring_the_data(x, y):
    return ttest(x, y, equal_var=True).pvalue if 0 < x @ x < np.inf else math.nan


PLANTED = [
    ("one-minus-cdf", "two-sided", from_one),
    ("one-minus-cdf", "two-sided", past(1e5, from_one)),
    ("one-minus-cdf", "sf", lambda t, df: 1 - pvalue(t, df, "less")),
    ("one-minus-cdf", "isf", lambda q, df: critical_value(1 - q, df, "less")),
    ("one-minus-cdf", "welch", welch(tail=from_one)),
    ("whole-df", "two-sided", lambda t, df: pvalue(t, np.maximum(1, np.floor(df)))),
    ("whole-df", "two-sided", past(500, lambda t, df: pvalue(t, np.maximum(1, np.round(df))))),
    ("whole-df", "critical-value", lambda q, df: critical_value(q, np.ceil(df))),
    ("whole-df", "welch", welch(df_of=lambda df, x, y: math.floor(df))),
    ("normal-shortcut", "two-sided", past(30, normal)),
    ("normal-shortcut", "two-sided", past(1e7, normal)),
    (
        "normal-shortcut",
        "quantile",
        lambda q, df: critical_value(q, np.where(df > 1e3, np.inf, df), "less"),
    ),
    ("normal-shortcut", "welch", welch(df_of=lambda df, x, y: np.inf if df > 30 else df)),
    ("argument", "two-sided", through_x(np.float64)),
    ("argument", "two-sided", through_x(np.float32)),
    ("argument", "two-sided", past(1e6, through_x(np.float64))),
    ("lgamma", "two-sided", three_lgammas(1)),
    ("lgamma", "two-sided", past(1e6, three_lgammas(30))),
    ("tolerance", "two-sided", lambda t, df: method("portable:tol=1e-4")(t, df)),
    ("tolerance", "two-sided", lambda t, df: method("portable:tol=1e-10")(t, df)),
    ("tolerance", "two-sided", printed(".5g")),
    ("tolerance", "two-sided", printed(".12g")),
    ("tolerance", "two-sided", printed(".6f")),
    ("tolerance", "two-sided", lambda t, df: pvalue(t, df).astype(np.float32)),
    ("tolerance", "critical-value", bisected(30)),
    ("tolerance", "welch", printed(".4g", welch())),
    ("overflow", "two-sided", lambda t, df: pvalue(np.where(t * t < np.inf, t, np.inf), df)),
    ("overflow", "two-sided", through_gamma(0.5)),
    ("overflow", "two-sided", through_gamma(1)),
    ("log-of-p", "log-two-sided", lambda t, df: np.log(pvalue(t, df))),
    ("log-of-p", "log-sf", lambda t, df: np.maximum(log_pvalue(t, df, "greater"), -230)),
    ("pooled-df", "welch", welch(df_of=pooled_df)),
    (
        "pooled-df",
        "welch",
        welch(df_of=lambda df, x, y: pooled_df(df, x, y) if len(x) + len(y) > 60 else df),
    ),
    ("population-variance", "welch", welch(np.var)),
    ("population-variance", "paired", population_paired),
    ("one-pass-variance", "welch", welch(raw_sums)),
    ("one-pass-variance", "welch", welch(lambda v: raw_sums(v) if len(v) > 15 else v.var(ddof=1))),
    ("scale", "welch", welch(unit=1.0)),
    ("scale", "pooled", squaring_the_data),
    (
        "one-minus-cdf normal-shortcut",
        "two-sided",
        lambda t, df: from_one(t, np.where(df > 200, np.inf, df)),
    ),
    ("argument lgamma overflow", "two-sided", "lentz"),
    (
        "pooled-df population-variance one-pass-variance",
        "welch",
        welch(lambda v: raw_sums(v) * (1 - 1 / len(v)), pooled_df),
    ),
]


def short_audit(target, returns, **options):
    points = 20 if returns in ("welch", "pooled", "paired") else 100
    return audit(target, returns, **{"points": points, "budget": 0} | options)


def test_every_cause_is_planted_more_than_once():
    assert all([row[0] for row in PLANTED].count(cause) > 1 for cause in REMEDIES)


@pytest.mark.parametrize(
    ("causes", "returns", "target"), PLANTED, ids=[f"{c}-{r}" for c, r, _ in PLANTED]
)
def test_a_planted_cause_is_named_and_no_other(causes, returns, target):
    found = short_audit(target, returns)
    assert {cause.id for cause in found.causes} == set(causes.split())
    assert found.faults[0].cause in causes.split()
    assert all(fault.share < 0.06 for fault in found.faults if fault.cause == "unexplained")


@pytest.mark.parametrize(
    "factor",
    [
        lambda t, df: 1 - 1e-7,
        lambda t, df: 1 - 1e-9 * np.sin(np.minimum(df, 1e300)) ** 2,
        lambda t, df: 1 - 1e-8 * np.sin(1e6 * np.minimum(abs(t), 1e100)) ** 2,
        lambda t, df: np.where((abs(t) > 1.9) & (abs(t) < 2.1), 1.01, 1),
        lambda t, df: np.where(df > 500, np.nan, 1),
    ],
)
def test_an_error_that_fits_no_cause_is_called_unexplained(factor):
    found = short_audit(lambda t, df: pvalue(t, df) * factor(t, df), "two-sided")
    assert not found.causes and found.faults[0].cause == "unexplained"
    assert "unexplained" in found.verdict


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
    # At p = 1e-3 and df = 1000, the normal p is off by t⁴/(4 df), or 3%.
    assert 1.4 <= cells["df ≤ 1e6"][0] <= 2.2 and cells["df ≤ 1e6"][-1] == 0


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


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("normal", "normal-shortcut"),
        ("one-minus-cdf", "one-minus-cdf"),
        ("as63:lgamma=nr6", "lgamma"),
        ("lentz:tol=1e-4", "tolerance"),
    ],
)
def test_explain_gives_the_same_cure(cli, spec, cause):
    assert cli("explain", spec, "--t", 7, "--df", 50, "--json").json["cure"] == REMEDIES[cause].cure
