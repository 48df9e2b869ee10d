"""Faults that look like a known cause, or that depend on something else, must not be misjudged."""

import math
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

from pvbench import audit, critical_value, pvalue, ttest

PLANE, DATA = {"points": 100, "budget": 0, "as_is": True}, {"points": 16, "budget": 0}


def named(found):
    return {cause.id for cause in found.causes}


def test_a_change_at_df_172_is_no_overflow_if_the_answers_are_ordinary_numbers():
    def wrong_from_172(t, df):
        return pvalue(t, df) * np.where(df > 171.6, 0.37, 1)

    found = audit(wrong_from_172, df_range=(1, 1000), **PLANE)
    assert not found.causes and found.faults[0].where == "only from df = 172"


def test_a_fault_at_even_df_is_no_overflow_though_172_is_even():
    def stuck_at_even_df(t, df):
        return np.where(df % 2, pvalue(t, df), np.nan)

    found = audit(stuck_at_even_df, df_range=(1, 1000), whole_df=True, **PLANE)
    assert not found.causes and found.faults[0].where == "only at even df"


def test_models_that_predict_nan_or_1_are_not_named_for_the_other_tail():
    def other_tail(t, df):
        return pvalue(t, df, "less") + 3e-8 / (1 + t**4)

    assert named(audit(other_tail, "sf", t_range=(0, 30), df_range=(1, 500), **PLANE)) == {
        "one-sided"
    }


def test_answers_that_are_merely_near_1_are_not_blamed_on_the_other_tail():
    def tiny_t(x, y):
        found = ttest(x, y)
        return pvalue(found.statistic / len(x), found.df)

    assert not audit(tiny_t, "welch", **DATA).causes


def test_a_model_must_also_predict_where_the_target_is_right():
    """At odd df this is exactly df − 1, but the true fault is that df is made even."""
    found = audit(lambda t, df: pvalue(t, df // 2 * 2), df_range=(2, 500), whole_df=True, **PLANE)
    assert not found.causes and found.faults[0].where == "only at odd df"


def test_the_teeth_of_a_cancelling_sum_are_no_iteration():
    def through_a_sum(t, df):
        root = np.sqrt(t * t + df)
        x = (root - abs(t)) / (2 * root)  # which cancels at a large t
        return pvalue(np.where(x < 0.01, (1 - 2 * x) * np.sqrt(df / (4 * x * (1 - x))), t), df)

    found = audit(through_a_sum, regions=["practical"], **PLANE | {"points": 200})
    assert found.faults and not found.causes


def test_each_cause_holds_at_the_input_that_is_printed_under_it():
    def pooled_df(x, y):
        return float(pvalue(ttest(x, y).statistic, len(x) + len(y) - 2))

    found = audit(lambda x, y: 2 * (1 - (1 - pooled_df(x, y) / 2)), "welch", **DATA)
    assert named(found) == {"pooled-df", "one-minus-cdf"}
    for fault in found.faults:
        point = fault.point
        if fault.cause == "one-minus-cdf":
            assert fault.evidence.likely and abs(point.returned - float(point.exact)) < 1e-15
        elif fault.cause == "pooled-df":
            alone = pooled_df(*map(list, point.inputs.values()))
            assert not fault.evidence.likely
            assert point.returned == pytest.approx(alone, rel=0.02, abs=0)


def test_only_a_cause_that_was_inferred_from_a_pattern_is_called_likely():
    inferred = audit(lambda t, df: 1 - (1 - pvalue(t, df)), regions=["practical"], **PLANE)
    predicted = audit("normal", regions=["practical"], **PLANE)
    assert "likely" in inferred.verdict and "likely" not in predicted.verdict


def test_a_wrong_df_that_changes_a_decision_leads_rounding_that_loses_more_digits():
    def rounded_with_wrong_df(x, y):
        found = ttest(x, y)
        return round(float(pvalue(found.statistic, len(x) + len(y) - 2)), 4)

    found = audit(rounded_with_wrong_df, "welch", **DATA)
    first, point = found.faults[0], found.decisions[0].changed_at
    assert (first.cause, first.changes_decision_at) == ("pooled-df", 0.05)
    assert abs(float(point.exact) - point.returned) > 1e-3  # which no rounding to four places does
    assert "pooled-df" in found.verdict.partition("tolerance")[0]


def test_an_end_near_0_is_graded_against_the_half_width():
    def low_end(x, mu):
        half_width = critical_value(0.05, len(x) - 1) * x.std(ddof=1) / math.sqrt(len(x))
        return x.mean() - half_width * (1 + 2e-9)

    found = audit(low_end, "one-sample", field="ci-low", regions=["ordinary"], points=40)
    assert min(filter(None, (row[0] for row in found.digits.cells))) == 8.6
    assert found.faults[0].error == pytest.approx(2e-9, rel=1e-3, abs=0)
    assert "8 correct digits" in found.verdict
    # The stored entry still has the plain relative error, which the search has driven up.
    assert found.regions["ordinary"].max_error > 1e-7


def test_a_fault_that_depends_on_mu_is_not_said_to_need_small_groups():
    def wrong_unless_mu_is_0(x, mu):
        return ttest(x, mu=mu).pvalue * (0.999 if mu else 1)

    found = audit(wrong_unless_mu_is_0, "one-sample", **DATA)
    assert [fault.where for fault in found.faults if fault.usual] == ["only where mu is not 0"]


def test_a_fault_that_depends_on_the_mean_of_y_is_not_said_to_need_small_groups():
    def wrong_unless_centred(x, y):
        return ttest(x, y).pvalue * (0.999 if min(abs(x.mean()), abs(y.mean())) > 1e-6 else 1)

    found = audit(wrong_unless_centred, "welch", **DATA)
    assert found.faults and not any(
        "group" in one.where or "df" in one.where for one in found.faults
    )


def test_the_benchmark_runs():
    pytest.importorskip("scipy")
    command = [sys.executable, ROOT / "benchmarks" / "false_causes.py", "--faults", "2"]
    assert subprocess.run(command, capture_output=True).returncode == 0
