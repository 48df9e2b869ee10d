"""The gate on audits: like with like, point by point."""

import json
import re

import numpy as np
import pytest
from support import DATA

from pvbench import pvalue, reference
from pvbench.auditing import target_of
from pvbench.harness.results.format import Provenance
from pvbench.harness.sampling.plan import Plan
from pvbench.reference.domain import Domain
from pvbench.reports.audit.page import results_text
from pvbench.reports.audit.run import run_audit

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


@pytest.fixture
def gate(cli, tmp_path):
    def results(target, name, df_range=None, **plan):
        run = run_audit(target_of(target, "two-sided", Domain(df_range=df_range)), Plan(**plan))
        (path := tmp_path / name).write_text(results_text(run, Provenance.here("", 1)))
        return path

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


def test_a_local_loss_below_the_regions_worst_is_a_regression_and_is_drawn(gate, tmp_path):
    worse = changed(lambda t, df: df < 1.3, lambda t, df: pvalue(t, df) * (1 - 3e-12))
    run = gate(rough, worse, "--out", tmp_path / "out")
    assert run.code == 1 and reproduced(run, worse)[1] < 1.3
    assert (tmp_path / "out/figures/01-plane-everyday.png").exists()
    assert "the truth is" in (tmp_path / "out/summary.md").read_text()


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
