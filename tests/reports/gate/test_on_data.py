from dataclasses import replace

import numpy as np
import pytest

from pvbench.api import own_targets
from pvbench.api.own_targets import method_target
from pvbench.harness.results.format import Provenance, document
from pvbench.harness.results.storage import json_text
from pvbench.methods import Moments, registry
from pvbench.reports.gate.comparison import compare
from pvbench.reports.gate.coverage.on_data import moments_entries, ttest_entries
from pvbench.reports.gate.stored import read_results

MOMENTS = registry.registered(Moments)


def stored(path, entries):
    path.write_text(json_text(document(Provenance("", 1, {}), entries=list(entries))))
    return read_results(path)


def regressions(before, after):
    return [c for c in compare(before, after).changes if c.verdict in ("worse", "newly failing")]


@pytest.mark.parametrize("name", MOMENTS)
@pytest.mark.parametrize(
    ("what", "fault"),
    [
        ("mean", lambda mean, sd, n: (mean + 1e-13 * (abs(mean) + sd), sd)),
        ("sd", lambda mean, sd, n: (mean, sd * np.sqrt((n - 1) / n))),
        ("sd", lambda mean, sd, n: (mean, np.nan)),
    ],
    ids=["a rough mean", "n for n - 1", "NaN"],
)
def test_the_gate_catches_a_fault_in_the_moments(monkeypatch, tmp_path, name, what, fault):
    kind = MOMENTS[name]
    before, right = stored(tmp_path / "before", moments_entries([kind()])), kind.mean_and_sd
    monkeypatch.setattr(kind, "mean_and_sd", lambda self, x: fault(*right(self, x), len(x)))
    found = regressions(before, stored(tmp_path / "after", moments_entries([kind()])))
    assert {change.spec for change in found} == {f"moments/{name}/{what}-{one}" for one in "xy"}
    assert len(found) == 16


def test_the_gate_catches_a_fault_in_the_whole_test(cli, monkeypatch, tmp_path):
    entries = list(ttest_entries(method_target))
    # t and df are rounded once, and the condition number on these sets is below 8.
    assert len(entries) == 24 and max(entry.ulps for entry in entries) < 10
    before, right = stored(tmp_path / "before", entries), own_targets.ttest

    def always_pooled(x, y, **options):
        return right(x, y, **options | {"equal_var": not options["paired"]})

    def rough(x, y, **options):
        result = right(x, y, **options)
        return replace(result, pvalue=result.pvalue * (1 + 1e-14))

    for fault, designs in ((always_pooled, ["welch"]), (rough, ["welch", "pooled", "paired"])):
        monkeypatch.setattr(own_targets, "ttest", fault)
        found = regressions(before, stored(tmp_path / "after", ttest_entries(method_target)))
        assert {change.spec for change in found} == {f"ttest/{design}" for design in designs}
    run = cli("compare", tmp_path / "before", tmp_path / "after")
    assert run.code == 1 and "R's test set" in run.out
