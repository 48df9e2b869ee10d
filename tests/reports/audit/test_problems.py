"""Every value of --returns, both signs of t, and declared domains."""

import csv
import json
import math
import shlex
import shutil
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import pvbench
from pvbench import audit, critical_value, log_pvalue, pvalue, reference, ttest
from pvbench.harness.problems import PROBLEMS
from pvbench.harness.sampling.scope import Scope
from pvbench.harness.targets.peers import PEERS
from pvbench.reference.domain import Domain
from pvbench.reference.regions import REGIONS
from pvbench.testing import assert_accurate

FEW = {"points": 20, "budget": 0}
TINY = "--points", 20, "--budget", 0


def recording(function):
    def recorded(first, df):
        recorded.sent += np.column_stack([first, df]).tolist()
        return function(first, df)

    recorded.sent = []
    return recorded


@pytest.mark.parametrize("returns", [name for name in PROBLEMS if name != "lgamma"])
def test_our_own_functions_pass_every_kind(returns):
    found = audit("precise", returns, points=10, budget=100)
    assert not found.faults and not found.causes and not found.jumps
    assert not any(law.violations for law in found.laws.values())
    # A whole test rounds t and df on the way, which costs their conditioning.
    # And the density is a plain formula, of some five roundings.
    most = 5 if returns == "pdf" else 2
    assert all(entry.conditioned_ulps <= most and not entry.failures for entry in found.entries)


@pytest.mark.parametrize("returns", ["two-sided", "log-two-sided", "critical-value", "welch-stats"])
def test_portable_has_no_fault(returns):
    assert not audit("portable", returns, points=10, budget=100).faults


@pytest.mark.parametrize("returns", PROBLEMS)
@pytest.mark.parametrize("domain", [Domain(), Domain(float32=True)], ids=["double", "float32"])
def test_a_region_holds_its_own_points(returns, domain):
    scope = Scope(PROBLEMS[returns], domain)
    with np.errstate(all="ignore"):
        for area in scope.sampled.values():
            rows = area.place(np.random.default_rng(1).random((20, 2)))
            # A q near 1 can be rounded across the end of its region.
            assert scope.contains(rows).all() and area.contains(rows).mean() > 0.7, area.name


def test_practical_is_where_real_tests_land():
    points = REGIONS["practical"].sample(4000)
    p = pvalue(points.t, points.df)
    assert 1 <= points.df.min() < 1.1 and 9e7 < points.df.max() <= 1e8
    assert 1e-30 < p.min() < 1e-29 and 0.995 < p.max() < 0.9995
    for half in (p > 1e-3, points.df % 1 == 0, points.df > 1e4):
        assert half.mean() == pytest.approx(0.5, abs=0.03)


@pytest.fixture(scope="module")
def scipy():
    if pytest.importorskip("scipy").__version__ != "1.17.1":
        pytest.skip("the faults are those of SciPy 1.17.1")


def test_scipys_quantile_and_log_faults_are_found(scipy):
    far = audit("scipy", "quantile", regions=["far-tail"], budget=0).regions["far-tail"]
    assert far.worst_answer.error > 0.5 and far.worst_answer.df < 4
    logs = audit("scipy", "log-sf", **FEW)
    assert logs.regions["past-underflow"].worst.returned == -math.inf
    assert "log-of-p" in [cause.id for cause in logs.causes]


def test_scipys_welch_at_a_large_scale_is_found_and_shrunk(scipy):
    found = audit("scipy", "welch", regions=["scaled"], points=30, budget=0)
    assert [cause.id for cause in found.causes] == ["scale"]
    point = next(fault.point for fault in found.faults if fault.point.status == "ok")
    x, y = point.inputs.values()
    assert len(x) + len(y) <= 6 and point.error > 0.3
    assert float(point.exact) == pytest.approx(ttest(x, y).pvalue, rel=1e-13, abs=0)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
@pytest.mark.parametrize("returns", ["cdf", "log-sf", "quantile", "paired"])
def test_r_has_no_fault_where_real_tests_land(returns):
    regions = PROBLEMS[returns].usual
    found = audit(
        "r", returns, regions=regions, points=10 if returns == "paired" else 300, budget=0
    )
    assert not found.causes and "has no fault" in found.verdict


def test_what_a_peer_or_a_method_lacks_is_said(cli):
    for subject, returns in (("gsl", "welch"), ("r", "welch-stats"), ("lentz", "quantile")):
        run = cli("audit", subject, "--returns", returns)
        assert run.code == 2 and "It has: " in run.err


HALF_WRONG = [
    ("cdf", lambda t, df: np.where(t > 0, 0.5, pvalue(t, df, "less"))),
    ("sf", lambda t, df: np.where(t < 0, 1.0, pvalue(t, df, "greater"))),
    ("two-sided", lambda t, df: np.where(t < 0, 1.0, pvalue(t, df))),
    ("log-cdf", lambda t, df: np.minimum(log_pvalue(t, df, "less"), -math.log(2))),
    ("quantile", lambda q, df: -abs(critical_value(q, df, "less"))),
    ("welch", lambda x, y: ttest(x, y).pvalue if x.mean() > y.mean() else 1.0),
]


@pytest.mark.parametrize(("returns", "function"), HALF_WRONG, ids=[row[0] for row in HALF_WRONG])
def test_both_signs_of_t_count(returns, function):
    with pytest.raises(AssertionError, match=r"is not within 1e\+06 ulps"):
        assert_accurate(function, 1e6, returns=returns, **FEW)


def test_a_worst_point_of_a_cdf_is_given_as_asked_and_as_two_sided():
    worst = audit(HALF_WRONG[0][1], "cdf", regions=["everyday"], **FEW).worst
    assert (worst.returned, worst.value) == (0.5, 1.0) and worst.inputs["t"] > 0
    assert float(worst.exact) == pytest.approx(pvalue(worst.t, worst.df, "less"), rel=1e-15, abs=0)
    assert float(worst.truth) == pytest.approx(pvalue(worst.t, worst.df), rel=1e-15, abs=0)


def test_rtol_is_a_relative_error(cli):
    def rough(t, df):
        return pvalue(t, df) * (1 - 1e-9)

    assert_accurate(rough, rtol=1.01e-9, **FEW)
    with pytest.raises(AssertionError, match=r"relative error of 9\.9e-10"):
        assert_accurate(rough, rtol=0.99e-9, **FEW)
    flags = "audit", "lentz:tol=1e-6", "--region", "everyday", *TINY, "--rtol"
    assert [cli(*flags, rtol).code for rtol in (1e-4, 1e-9, -1, "nan")] == [0, 1, 2, 2]


@pytest.mark.parametrize(
    ("returns", "function", "message"),
    [
        ("two-sided", lambda t, df: math.nan, "answered NaN, or raised, at all"),
        ("two-sided", lambda t: 0.5, "It raised TypeError"),
        ("two-sided", log_pvalue, "say --returns log-two-sided"),
        ("sf", lambda t, df: log_pvalue(t, df, "greater"), "say --returns log-sf"),
        ("cdf", lambda q, df: critical_value(q, df, "less"), "say --returns quantile"),
        ("log-sf", lambda t, df: pvalue(t, df, "greater"), "say --returns sf"),
        ("quantile", lambda t, df: pvalue(t, df, "less"), "say --returns cdf"),
        ("quantile", lambda q, df: critical_value(q, df, "greater"), "say --returns isf"),
        ("critical-value", lambda q, df: critical_value(1 - q, df), "a confidence level"),
        ("welch", lambda x, y: ttest(x, y, equal_var=True), "say --returns pooled"),
        ("welch", lambda x, y: ttest(x, y).statistic, "say --field statistic"),
        ("welch", lambda x, y: ttest(x, y, alternative="less"), "say --alternative less"),
        ("welch", lambda x, y: ttest(x, y).pvalue / 2, "add --as-is"),
        ("welch", lambda x, y: (1.0, 0.5), "not a real number"),
    ],
)
def test_a_miswired_adapter_is_told_what_it_looks_like(returns, function, message):
    with pytest.raises(ValueError, match=message):
        audit(function, returns, **FEW)


def faulty(t, df):
    """It has faults of several causes, so that every probe is sent."""
    return pvbench.method("lentz:tol=1e-7")(t, np.where(df > 1e7, np.inf, np.maximum(df // 1, 1)))


@pytest.mark.parametrize(
    ("options", "holds"),
    [
        (
            {"t_range": (0, 40), "df_range": (1, 1e7)},
            lambda t, df: (t >= 0) & (t <= 40) & (df >= 1) & (df <= 1e7),
        ),
        ({"t_range": (-3, -2.5)}, lambda t, df: (t >= -3) & (t <= -2.5)),
        ({"df_range": (7.5, 7.5)}, lambda t, df: df == 7.5),
        (
            {"whole_df": True, "df_range": (2.5, 200.5)},
            lambda t, df: (df % 1 == 0) & (df > 2) & (df < 201),
        ),
        (
            {"float32": True, "t_range": (-0.1, 1e30)},
            lambda t, df: (t.astype("f") == t) & (df.astype("f") == df) & (t >= -0.1),
        ),
        ({"regions": ["everyday"]}, lambda t, df: (abs(t) <= 6) & (df >= 1) & (df <= 1e3)),
        ({"regions": ["far-tail"]}, lambda t, df: (pvalue(t, df) < 1e-8) & (df >= 1) & (df <= 1e6)),
        ({"regions": ["integer-df"]}, lambda t, df: np.isin(df, range(1, 31)) & (abs(t) <= 1e6)),
    ],
)
def test_no_point_outside_the_domain_or_the_regions_is_sent(options, holds):
    function = recording(faulty)
    found = audit(function, points=30, budget=300, **options)
    assert found.faults and holds(*np.array(function.sent).T).all()


@pytest.mark.parametrize("t_range", [(0, 0), (2, 2), (50, 60), (-1e300, 1e300)])
def test_a_right_function_passes_in_any_domain(t_range):
    assert_accurate(pvalue, 1, t_range=t_range, df_range=(1e6, 1e6), points=5, budget=50)


def test_a_quantile_keeps_to_its_domain_too():
    function = recording(lambda q, df: critical_value(q, df, "less") * (1 + 1e-5))
    audit(function, "quantile", whole_df=True, float32=True, df_range=(1, 50), **FEW)
    q, df = np.array(function.sent).T
    assert (
        np.isin(df, range(1, 51)).all()
        and (q.astype("f") == q).all()
        and 0 <= q.min() < q.max() <= 1
    )


def test_a_program_that_takes_only_whole_df_gets_its_page(cli, tmp_path):
    source = (
        "import math, sys\nfor line in sys.stdin:\n t, df = line.split(); int(df)\n"
        " print(math.erfc(abs(float(t)) / 2**0.5))"
    )
    flags = "audit", "--command", shlex.join([sys.executable, "-S", "-c", source]), *TINY
    refused = cli(*flags)
    assert refused.code == 2 and "--whole-df" in refused.err and "at p(t=" in refused.err
    assert cli(*flags, "--whole-df", "--out", tmp_path).code == 0
    assert "normal-shortcut" in (tmp_path / "index.html").read_text()


@pytest.mark.parametrize("returns", ["two-sided", "quantile", "log-sf", "welch", "pooled-stats"])
def test_float32_is_judged_in_its_own_ulps_and_range(returns):
    """A double result rounded to float32 is within half an ulp, zeros and infinities included."""
    found = audit("precise", returns, float32=True, points=10, budget=100)
    assert 0.3 < found.max_ulps < 0.5001 and not found.faults and "huge-t" not in found.regions


def test_a_float32_function_may_flush_to_zero_and_round_near_1():
    def flushing(t, df):
        return np.where((p := pvalue(t, df, "less")) < 2.0**-126, 0, p)

    found = audit(
        flushing, "cdf", float32=True, regions=["practical", "large-df"], points=300, budget=0
    )
    assert found.max_ulps < 0.5001 and not any(one.changed_at for one in found.decisions)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--t-range", 3, 1], "low end first"),
        (["--df-range", 0, 1], "greater than 0"),
        (["--whole-df", "--df-range", 1.2, 1.8], "holds no input"),
        (["--region", "huge-t", "--float32"], "no point of huge-t"),
        (["--returns", "quantile", "--t-range", 0, 1], "takes none"),
        (["--returns", "welch", "--whole-df"], "drop them"),
        (["--returns", "welch", "--region", "everyday"], "Choose from: r-sets"),
        (["--returns", "quantil"], "Did you mean 'quantile'"),
    ],
)
def test_a_bad_domain_is_refused(cli, flags, message):
    run = cli("audit", "precise", *flags)
    assert run.code == 2 and message in run.err


def test_vectors_are_correctly_rounded_and_the_same_in_both_formats(cli, tmp_path):
    for name in ("v.json", "v.csv"):
        assert (
            cli("vectors", "--returns", "quantile", "--points", 4, "--out", tmp_path / name).code
            == 0
        )
    rows = json.loads((tmp_path / "v.json").read_text())
    with open(tmp_path / "v.csv", newline="") as file:
        assert list(csv.DictReader(file)) == [{k: str(v) for k, v in row.items()} for row in rows]
    assert len(rows) == 4 * len(REGIONS) and {row["value"] > 0 for row in rows} == {True, False}
    for row in rows:
        assert row["value"] == float(Fraction(row["truth"]))
        with mpmath.workdps(40):
            back = reference.pvalue(row["truth"], row["df"], alternative="less")
            # The truth has 30 digits, and q moves by at most t² or df times as much as t does.
            assert abs(back / row["q"] - 1) < 1e-25
    assert cli("vectors", "--out", tmp_path / "v.txt").code == 2


@pytest.mark.parametrize("name", ["v.csv", "v.json"])
def test_vectors_replace_only_earlier_vectors(cli, tmp_path, name):
    out, few = tmp_path / name, ("--points", 1, "--out", tmp_path / name)
    for flags in (["--returns", "one-sample", "--region", "large-n"], ["--returns", "pdf"], []):
        assert cli("vectors", *flags, *few).code == 0
    for own in ("region,t,df,value\nnorth,1,2,3\n", '[\n{"region": "north", "value": 3}\n]\n'):
        out.write_text(own)
        run = cli("vectors", *few)
        assert run.code == 2 and "did not write it" in run.err and out.read_text() == own


def test_a_command_gets_one_sample_and_mu_and_is_gated(cli, tmp_path):
    source = (
        "import statistics, sys\nfor line in sys.stdin:\n n, *x, mu = map(float, line.split())\n"
        " assert n == len(x); print((statistics.fmean(x) - mu) / (statistics.{}(x) / n) ** 0.5)"
    )
    flags = "--returns", "one-sample", "--field", "statistic", "--region", "ordinary", *TINY
    for variance, causes in (("variance", []), ("pvariance", ["population-variance"])):
        command = shlex.join([sys.executable, "-S", "-c", source.format(variance)])
        found = cli("audit", "--command", command, *flags, "--out", tmp_path, "--json").json
        assert [cause["id"] for cause in found["causes"]] == causes
        files = tmp_path / "baseline.json", tmp_path / "results.json"
        assert cli("compare", *files, *["--update"] * (not causes)).code == len(causes)


@pytest.mark.parametrize(
    "choice", [("pdf",), ("one-sample", "less"), ("welch", "greater", "ci-low")], ids=" ".join
)
def test_r_answers_the_other_kinds(choice):
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    target = PEERS["r"](*choice)
    rows = target.problem.easy()
    assert target.ask(rows).value == pytest.approx(
        target.problem.truth(rows).nearest, rel=1e-12, abs=0
    )


@pytest.mark.parametrize(
    "returns", ["two-sided", "log-cdf", "pdf", "isf", "welch", "paired", "pooled-stats"]
)
def test_the_condition_number_of_a_vector_is_the_sum_over_its_inputs(cli, tmp_path, returns):
    region = "everyday" if "df" in PROBLEMS[returns].inputs else "ordinary"
    cli(
        "vectors",
        "--returns",
        returns,
        "--region",
        region,
        "--points",
        2,
        "--out",
        tmp_path / "v.json",
    )
    function = pvbench.api.own_targets.method_target("precise", PROBLEMS[returns])
    for row in json.loads((tmp_path / "v.json").read_text()):
        values = [row[name] for name in PROBLEMS[returns].inputs]
        counts = [len(part) for part in values if isinstance(part, list)]
        inputs = np.hstack([counts, *values])
        moved = [i for i in range(len(counts), len(inputs)) if "stats" not in returns or i % 3 != 2]
        nudged = inputs * (1 + 1e-8 * np.eye(len(inputs))[moved])
        changes = function.ask(nudged).value / row["value"] - 1
        # The condition number is written to four digits.
        assert np.abs(changes).sum() / 1e-8 == pytest.approx(row["condition"], rel=1e-3, abs=0)
