"""Each sentence of the advice, as the method's author would try to refute it with `sweep`."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pytest

import pvbench
from pvbench.methods import Method, parameter
from pvbench.reports.accuracy.judging import table_at
from pvbench.reports.accuracy.ranked_range import ranked_range
from pvbench.reports.accuracy.verdicts import judge

PRACTICAL = ranked_range(None, None, 1000, seed=1)
FRESH = {"region": "practical", "points": 2000, "seed": 77}


def verdict_on(spec, ranked=PRACTICAL):
    method = pvbench.method(spec)
    return judge(method, ranked, table_at(method, ranked.points))


def digits(error):
    return math.floor(-math.log10(error))


@pytest.mark.parametrize("spec", ["precise", "portable", "lentz", "tanh-sinh"])
def test_the_digits_that_a_method_keeps_hold_at_fresh_points(spec):
    verdict = verdict_on(spec)
    assert not (verdict.wrong or verdict.better or verdict.capped)
    assert pvbench.measure(spec, **FRESH)["digits"].min() >= digits(verdict.error)


def test_the_samples_digits_for_lentz_are_the_audits():
    searched = pvbench.audit("lentz", regions=["practical"], budget=10_000).regions["practical"]
    assert digits(verdict_on("lentz").error) == digits(searched.max_error) == 5


def test_no_tolerance_or_lgamma_gives_lentz_two_more_digits():
    over = {"tol": [1e-15, 1e-17], "lgamma": ["libm", "exact"]}
    table = pvbench.sweep("lentz", over, t=np.linspace(1.3e-3, 1.4e-3, 20), df=9.9e7)
    assert table["digits"].reshape(4, -1).min(axis=1).max() < digits(verdict_on("lentz").error) + 2


def test_as63_is_stopped_by_our_cap_and_is_right_without_it():
    verdict = verdict_on("as63")
    assert verdict.capped.is_default and not (verdict.wrong or verdict.better)
    table = pvbench.measure("as63", **FRESH)
    stopped = table["status"] != "ok"
    assert set(table["status"][stopped]) == {"not converged"}
    assert stopped.mean() == pytest.approx(verdict.capped.share, abs=0.04)  # three standard errors
    again = stopped & (table["df"] < 1e5)
    lifted = pvbench.sweep(
        "as63", {"max_terms": [10**12]}, t=table["t"][again], df=table["df"][again]
    )
    assert min(lifted["digits"].min(), table["digits"][~stopped].min()) >= digits(verdict.error)
    named = pvbench.measure("as63:max_terms=1e12", t=verdict.capped.t, df=verdict.capped.df)
    assert named["work"][0] == verdict.capped.work > 10**5


def test_gauss_legendre_is_right_at_the_setting_named_and_at_no_cheaper_one():
    verdict = verdict_on("gauss-legendre")
    assert verdict.better.spec == "gauss-legendre:nodes=1024" and not verdict.wrong
    table = pvbench.sweep("gauss-legendre", {"nodes": [64, 512, 1024]}, **FRESH)
    default, half, named = table["digits"].reshape(3, -1).min(axis=1)
    assert default < 1 and half < digits(verdict.better.error) <= named


def test_simpson_is_wrong_at_its_point_up_to_the_limit_of_panels():
    wrong = verdict_on("simpson").wrong
    assert wrong.df >= 2 and wrong.t > 0 and wrong.tried == ("panels from 1 to 131,072",)
    table = pvbench.sweep("simpson", {"panels": [2000, 10**6, 10**7]}, t=wrong.t, df=wrong.df)
    assert table["digits"].max() < 4


def test_simpson_is_not_called_wrong_on_a_range_where_more_panels_mend_it():
    verdict = verdict_on("simpson:panels=4", ranked_range((2, 5), (8, 30), 100, seed=1))
    table = pvbench.measure(verdict.better.spec, t_range=(2, 5), df_range=(8, 30), seed=3)
    assert not verdict.wrong and table["digits"].min() >= digits(verdict.better.error) - 1 >= 10


@pytest.mark.parametrize(
    ("spec", "is_meant"),
    [
        ("hill", lambda t, df: (df % 1 > 0) | (df > 200) | ((df >= 20) & (t * t < df))),
        ("finite-series", lambda t, df: (df % 1 == 0) & (df <= 2e6)),
        ("one-minus-cdf", lambda t, df: df > 0),
    ],
)
def test_a_method_is_wrong_inside_its_domain_and_right_past_the_bound_named(spec, is_meant):
    wrong = verdict_on(spec).wrong
    assert is_meant(wrong.t, wrong.df)
    assert pvbench.measure(spec, t=wrong.t, df=wrong.df)["digits"][0] < 4
    variable, bound = re.fullmatch(r"(p|df) below (\S+)", wrong.where).groups()
    # An opponent would crowd the bound itself.
    if variable == "p":
        df = np.rint(np.geomspace(1, 2e6, 300))
        t = pvbench.critical_value(float(bound), df)
    else:
        df = np.full(300, float(bound) + 0.5)
        t = pvbench.critical_value(np.geomspace(1e-30, 0.999, 300), df)
    assert pvbench.measure(spec, t=t, df=df)["digits"][is_meant(t, df)].min() >= 4


def test_the_normal_shortcut_is_blamed_only_at_a_large_df():
    wrong = verdict_on("normal").wrong
    assert wrong.df > 30 and pvbench.measure("normal", t=wrong.t, df=wrong.df)["digits"][0] < 4


@pytest.mark.parametrize("spec", ["as63:tol=1e-3", "lentz:tol=1e-2", "lentz:lgamma=log-of-gamma"])
def test_a_poor_setting_is_not_held_against_the_method(spec):
    verdict = verdict_on(spec, ranked_range(None, None, 100, seed=1))
    assert not verdict.wrong and verdict.error > 1e-4 > verdict.better.error


@dataclass(frozen=True)
class TwoKnobs(Method):
    """Right only if both of its parameters are raised, and meant for df over 5."""

    name = "two-knobs"
    domain = "df over 5"
    first: int = parameter(1, minimum=1, maximum=14, sweep=(1, 2, 3))
    second: int = parameter(2, minimum=1, maximum=14, sweep=(1, 2, 3))

    def tails(self, t, df):
        error = np.where(df > 5, 10.0**-self.first + 10.0**-self.second, 0.5)
        return pvbench.pvalue(t, df) * (1 - error), self.first + self.second, True

    def in_domain(self, t, df):
        return df > 5


def test_a_plugin_is_judged_in_its_domain_and_with_all_its_parameters():
    verdict = verdict_on(TwoKnobs(), ranked_range(None, None, 100, seed=1))
    assert not verdict.wrong and verdict.better.error < 1e-11


def test_a_cap_hides_only_a_cost_if_the_method_is_accurate_without_it():
    assert verdict_on("as63").capped.only_slow
    assert not verdict_on("finite-series").capped.only_slow
