"""The gate on audits: like with like, point by point."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from support import DATA

from pvbench import critical_value, pvalue, reference
from pvbench.api.auditing import target_of
from pvbench.harness.results.format import Provenance
from pvbench.harness.sampling.plan import Plan
from pvbench.harness.targets.watchdog import Stalled
from pvbench.reference.domain import Domain
from pvbench.reports.audit.page import results_text
from pvbench.reports.audit.run import run_audit
from pvbench.reports.gate.comparison import compare
from pvbench.reports.gate.findings import findings
from pvbench.reports.gate.stored import read_results

SIZES = {"regions": ["everyday"], "points": 500, "budget": 2000}


def rough(t, df):
    """Its error is noise that grows with df, as an lgamma's does."""
    return pvalue(t, df) * (1 - 1e-14 * df * np.sin(1e6 * (t + df)) ** 2)


def changed(where, value, function=rough):
    return lambda t, df: np.where(where(t, df), value(t, df), function(t, df))


def nan(t, df):
    return np.nan


OVERFLOWING = changed(lambda t, df: df >= 342, nan)
FEW_FAILURES = changed(lambda t, df: df >= 800, nan)


def audited(path, target, returns="two-sided", df_range=None, float32=False, **plan):
    domain = Domain(df_range=df_range, float32=float32)
    run = run_audit(replace(target_of(target, returns, domain), trusted=True), Plan(**plan))
    path.write_text(results_text(run, Provenance.here("", 1)))
    return path


@pytest.fixture
def gate(cli, tmp_path):
    def results(target, name, **options):
        return audited(tmp_path / name, target, **options)

    def run(before, after, *flags, **options):
        if not isinstance(baseline := before, type(tmp_path)):
            baseline = tmp_path / "baseline.json"
            baseline.unlink(missing_ok=True)
            assert (
                cli("compare", baseline, results(before, "old", **SIZES | options), "--update").code
                == 0
            )
        return cli("compare", baseline, results(after, "new", **SIZES | options), *flags)

    return run


def reproduced(run, function):
    """The first example's input, once its value and truth have been checked."""
    t, df, value, truth = re.search(
        r"p\(t=(\S+), df=(\S+)\) gave (\S+); the truth is (\S+)", run.out
    ).groups()
    t, df = float(t), float(df)
    assert repr(float(function(t, df))) == value
    assert float(truth) == float(reference.pvalue(t, df))
    return t, df


def test_a_cure_is_never_a_regression(gate):
    run = gate(OVERFLOWING, rough)
    assert run.code == 0 and "2 fixed" in run.out


@pytest.mark.parametrize("width", [0.1, 0.004], ids=["in the sample", "in the search alone"])
@pytest.mark.parametrize("value", [np.nan, 0.0, 1.5])
def test_a_new_failure_beside_old_ones_is_a_regression(gate, width, value):
    broken = changed(lambda t, df: abs(abs(t) - 2) < width, lambda t, df: value, FEW_FAILURES)
    run = gate(FEW_FAILURES, broken, points=500 if width > 0.01 else 20)
    assert run.code == 1 and "newly failing" in run.out
    assert abs(abs(reproduced(run, broken)[0]) - 2) < width


def test_a_cure_does_not_hide_a_regression_elsewhere(gate):
    broken = changed(lambda t, df: (df < 1.2) & (t > 5), nan)
    assert gate(OVERFLOWING, broken).code == 1


@pytest.mark.parametrize("float32", [False, True])
def test_an_answer_with_no_correct_digit_is_a_failure_already(gate, float32):
    def garbage(q, df):
        return np.sign(q - 0.5) * (1000 + 0 * df)

    def mended(q, df):
        return np.where(df < 0.5, np.nan, critical_value(q, df, "less"))

    options = {"returns": "quantile", "regions": ["small-df"], "float32": float32}
    assert gate(garbage, mended, **options).code == 0
    run = gate(mended, garbage, **options)
    assert run.code == 1 and "fixed" not in run.out


@pytest.mark.parametrize("value", [np.nan, 0.0, 1.5, 1e-30])
def test_a_right_answer_among_wrong_ones_may_not_start_to_fail(gate, value):
    def rare(t, df):
        return np.sin(1e5 * df) > 0.9

    mostly_wrong = changed(
        lambda t, df: ~rare(t, df), lambda t, df: 0.3 * rough(t, df), OVERFLOWING
    )
    run = gate(mostly_wrong, changed(rare, lambda t, df: value, mostly_wrong))
    assert run.code == 1 and ("2 worse" if value == 1e-30 else "2 newly failing") in run.out


def test_two_baselines_are_compared_point_by_point(cli, tmp_path):
    worse = changed(lambda t, df: df < 1.3, lambda t, df: pvalue(t, df) * (1 - 3e-12))
    for name, function in (("old", rough), ("new", worse)):
        cli("compare", tmp_path / name, audited(tmp_path / "run", function, **SIZES), "--update")
    assert ": 2 worse (" in cli("compare", tmp_path / "old", tmp_path / "new").out
    assert ": 2 better (" in cli("compare", tmp_path / "new", tmp_path / "old").out


def test_a_weaker_rule_is_announced(gate):
    run = gate("as63", "lentz", regions=None, points=20, budget=0)
    assert "by statistics alone, since the points have moved: lentz in edges" in run.out


def as_an_earlier_release_wrote_it(baseline):
    data = json.loads(baseline.read_text())
    kept = {key: data[key] for key in ("format", "tool", "seed", "entries")}
    baseline.write_text(json.dumps(kept))


@pytest.mark.parametrize("recorded", [True, False], ids=["recorded", "from an earlier release"])
@pytest.mark.parametrize(
    ("before", "after", "regions"),
    [
        ("two-sided", "sf", ["everyday"]),
        ("two-sided", "sf", None),
        ("sf", "two-sided", None),
        ("sf", "two-sided", ["far-tail"]),
        ("sf", "cdf", ["everyday"]),
        ("log-sf", "sf", ["everyday"]),
        ("quantile", "cdf", None),
        ("welch-stats", "two-sided", None),
        ("two-sided", "welch-stats", None),
    ],
)
def test_results_of_another_problem_are_refused(cli, tmp_path, before, after, regions, recorded):
    baseline, sizes = tmp_path / "baseline.json", {"regions": regions, "points": 12, "budget": 0}
    same = audited(tmp_path / "same", "precise", before, **sizes)
    cli("compare", baseline, same, "--update")
    if not recorded:
        as_an_earlier_release_wrote_it(baseline)
    assert cli("compare", baseline, same).code == 0
    run = cli("compare", baseline, audited(tmp_path / "other", "precise", after, **sizes))
    assert run.code == 2 and "not comparable" in run.err and "--returns" in run.err


def test_a_baseline_that_cannot_show_its_problem_says_so(cli, tmp_path):
    baseline = tmp_path / "baseline.json"
    results = audited(tmp_path / "sf", "precise", "sf", **SIZES)
    cli("compare", baseline, results, "--update")
    assert "--returns" not in cli("compare", baseline, results).out
    as_an_earlier_release_wrote_it(baseline)
    run = cli("compare", baseline, results)
    assert run.code == 0 and "does not record --returns" in run.out


@pytest.mark.parametrize("flags", [("--alternative", "less"), ("--field", "df")])
def test_another_alternative_or_field_is_refused(cli, tmp_path, flags):
    audit = "audit", "precise", "--returns", "welch-stats", "--points", 5, "--budget", 0
    for name, more in (("plain", ()), ("other", flags)):
        cli(*audit, *more, "--region", "ordinary", "--out", tmp_path / name)
        cli("compare", tmp_path / f"{name}.json", tmp_path / name / "results.json", "--update")
    assert cli("compare", tmp_path / "other.json", tmp_path / "other/results.json").code == 0
    run = cli("compare", tmp_path / "other.json", tmp_path / "plain/results.json")
    assert run.code == 2 and f"{flags[0]} is {flags[1]} in the baseline" in run.err


def test_a_local_loss_below_the_regions_worst_is_a_regression_and_is_drawn(gate, tmp_path):
    worse = changed(lambda t, df: df < 1.3, lambda t, df: pvalue(t, df) * (1 - 3e-12))
    run = gate(rough, worse, "--out", tmp_path / "out")
    assert run.code == 1 and reproduced(run, worse)[1] < 1.3
    assert (tmp_path / "out/figures/01-plane-everyday.png").exists()
    assert "the truth is" in (tmp_path / "out/summary.md").read_text()


def only_finding(tmp_path):
    files = (read_results(tmp_path / name) for name in ("baseline.json", "new"))
    (finding,) = findings(compare(*files))
    return finding


@pytest.mark.parametrize(
    ("where", "name", "least", "most"),
    [
        (lambda t, df: df > 100, "df", 100, None),
        (lambda t, df: (df > 5) & (df < 20), "df", 5, 20),
        (lambda t, df: abs(t) < 1, "|t|", None, 1),
    ],
)
def test_the_range_of_a_change(gate, tmp_path, where, name, least, most):
    gate(rough, changed(where, lambda t, df: rough(t, df) * (1 - 1e-7)))
    extent = only_finding(tmp_path).extent
    assert extent.name == name
    for found, end in (extent.least, least), (extent.most, most):
        assert found is None if end is None else found == pytest.approx(end, rel=0.05, abs=0)


@pytest.mark.parametrize(
    "before",
    [
        rough,
        changed(lambda t, df: df > 1e4, nan),
        changed(lambda t, df: df > 1e4, lambda t, df: 0.3 * rough(t, df)),
    ],
    ids=["under larger errors", "among failures", "where no digit was right"],
)
def test_no_range_is_given_for_a_change_that_is_only_hidden(gate, tmp_path, before):
    run = gate(before, lambda t, df: before(t, df) * (1 - 1e-9), regions=["practical"])
    assert run.code == 1 and only_finding(tmp_path).extent is None


def test_a_cure_that_costs_digits_says_both_and_passes_under_a_floor(gate, cli, tmp_path):
    def cured(t, df):
        return pvalue(t, df) * (1 - 1e-12)

    run = gate(OVERFLOWING, cured, "--out", tmp_path / "out")
    for text in (run.out, (tmp_path / "out/summary.md").read_text()):
        assert run.code == 1 and all(word in text.splitlines()[0] for word in ("cured", "digits"))
    files = tmp_path / "baseline.json", tmp_path / "new"
    # The floor is held against the relative error itself, and not against a count of ulps.
    assert [cli("compare", *files, "--floor", rtol).code for rtol in (1.01e-12, 0.99e-12)] == [0, 1]


def test_an_entry_that_newly_fails_also_shows_the_points_that_only_got_worse(gate, tmp_path):
    gate(rough, changed(lambda t, df: df < 2, lambda t, df: 0.99 * rough(t, df), OVERFLOWING))
    finding = only_finding(tmp_path)
    assert finding.group.lead.also_moved.sum() > 30 and finding.extent is None


def test_a_floor_excuses_no_failure(gate):
    assert gate(rough, OVERFLOWING, "--floor", 0.1).code == 1


def hanging(where, function=rough):
    def target(t, df):
        if np.any(where(t, df)):
            raise Stalled  # as the watchdog would, without the wait
        return function(t, df)

    return target


HANGING = hanging(lambda t, df: df > 300)


@pytest.mark.parametrize("recorded", [True, False], ids=["recorded", "from an earlier release"])
def test_a_new_hang_is_newly_failing_and_its_cure_is_not(gate, cli, tmp_path, recorded):
    sizes = {"regions": ["everyday"], "points": 60, "budget": 0}

    def compared(before, after, *flags):
        (baseline := tmp_path / "baseline.json").unlink(missing_ok=True)
        cli("compare", baseline, audited(tmp_path / "old", before, **sizes), "--update")
        if not recorded:
            as_an_earlier_release_wrote_it(baseline)
        return gate(baseline, after, *flags, **sizes)

    run = compared(rough, HANGING, "--out", tmp_path / "out")
    assert run.code == 1 and "newly failing" in run.out and not run.err
    assert float(re.search(r"df=([\d.]+)", run.out)[1]) > 300
    assert list((tmp_path / "out/figures").glob("group-1-*.png"))
    assert compared(HANGING, HANGING).code == 0
    run = compared(HANGING, rough)
    assert run.code == 0 and "fixed" in run.out
    assert compared(HANGING, lambda t, df: rough(t, df) * (1 - 1e-8)).code == 1


def test_a_hang_does_not_make_other_settings_comparable(gate, tmp_path):
    gate(rough, rough, points=60, budget=0)
    assert gate(tmp_path / "baseline.json", HANGING, points=50, budget=0).code == 2


def test_the_other_sign_is_gated(gate):
    lopsided = changed(lambda t, df: t < 0, lambda t, df: 1.0)
    run = gate(rough, lopsided)
    assert run.code == 1 and reproduced(run, lopsided)[0] < 0


def test_other_rounding_and_a_p_barely_over_1_are_no_regression(gate):
    def other(t, df):
        return pvalue(t, df) * (1 + 1e-14 * df * np.sin(3e6 * (t + df)))

    assert gate(rough, other, regions=["near-zero"], df_range=(1e3, 1e5)).code == 0


def test_a_renamed_target_is_the_same_target(gate):
    run = gate(rough, lambda t, df: rough(t, df))
    assert run.code == 0 and "No regression: 2 unchanged" in run.out


def test_a_renamed_method_is_known_by_its_numbers(cli, tmp_path):
    baseline = DATA / "format-1/report-baseline.json"
    (renamed := tmp_path / "renamed.json").write_text(
        baseline.read_text().replace('"tanh-sinh', '"takahasi')
    )
    assert renamed.read_text() != baseline.read_text()
    run = cli("compare", baseline, renamed)
    assert run.code == 0 and "gone" not in run.out


def test_an_audits_baseline_of_format_1_still_gates(gate):
    stored, sizes = (
        DATA / "format-1/audit-baseline.json",
        {"regions": None, "points": 50, "budget": 500},
    )
    run = gate(stored, "as63", **sizes)
    assert run.code == 0 and "8 unchanged" in run.out and "--update" in run.out
    run = gate(stored, "as63:tol=1e-9", **sizes)
    assert run.code == 1 and "the truth is" in run.out


def test_stored_files_of_format_2_gate_todays_results(gate, cli):
    stored = DATA / "format-2/audit-baseline.json"
    assert "2 unchanged" in cli("compare", stored, DATA / "format-2/audit.json").out
    assert [
        gate(stored, spec, points=50, budget=200).code for spec in ("as63", "as63:tol=1e-9")
    ] == [0, 1]


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("audit-baseline", lambda data: data["entries"][0]["marks"].update(letters="A?")),
        ("audit-baseline", lambda data: data["entries"][0]["marks"].update(letters="A999999")),
        ("audit-baseline", lambda data: data["entries"][0]["marks"].update(answered_ulps=[])),
        ("audit-baseline", lambda data: data["entries"][0].update(marks=3)),
        ("audit-baseline", lambda data: data["entries"][0].update(noise_marks="AB")),
        ("audit-baseline", lambda data: data["entries"][0].update(failure_marks="z")),
        ("audit", lambda data: data["traces"][0].update(details={})),
        ("audit", lambda data: data["traces"][0].update(values="AAAA")),
        ("audit", lambda data: data["traces"][0].update(shape=[10**9, 2])),
        ("audit", lambda data: data.update(inputs={})),
        ("audit", lambda data: data.update(domain=[1])),
    ],
)
def test_damaged_points_are_never_a_pass(cli, tmp_path, name, damage):
    damage(data := json.loads((DATA / f"format-2/{name}.json").read_text()))
    (file := tmp_path / "damaged.json").write_text(json.dumps(data))
    run = cli("compare", file, DATA / "format-2/audit.json")
    assert run.code == 2 and "is damaged" in run.err


def test_a_huge_file_is_refused_unread(cli, tmp_path):
    with open(huge := tmp_path / "huge.json", "wb") as file:
        file.truncate(3 * 2**30)
    run = cli("compare", huge, huge)
    assert run.code == 2 and "over the limit of 128 MiB" in run.err
