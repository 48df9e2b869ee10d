import csv
import json
import re
from itertools import combinations

import numpy as np
import pytest
from support import DATA, python

from pvbench.harness.measurement import ReferencePoints, measure_samples
from pvbench.harness.targets.base import MethodTarget
from pvbench.harness.targets.peers import PEERS
from pvbench.methods import Method, registry
from pvbench.reference.regions import PRACTICAL, REGIONS


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    run = python("-m", "pvbench", "report", "--quick", "--seed", 7, "--out", out)
    assert run.returncode == 0, run.stderr
    assert run.stdout.startswith("precise is the most accurate") and "gauss-legendre" in run.stdout
    return out


@pytest.fixture(scope="module")
def results(folder):
    return json.loads((folder / "results.json").read_text(), parse_constant=pytest.fail)


def test_the_results_have_every_method(folder, results):
    assert (results["format"], results["seed"]) == (2, 7)
    entries = {(e["spec"], e.get("set") or e["region"]): e for e in results["entries"]}
    for name in registry.registered(Method):
        assert all((name, place) in entries for place in [*range(1, 9), *REGIONS, "edges"])
    assert {("ttest/welch", 8), ("moments/textbook/sd-y", 1)} <= entries.keys()
    assert entries["simpson", 7]["status"] == "not finite"
    assert entries["simpson", "everyday"]["max_ulps"] == "inf"
    assert "scipy" in results["ranking"] and ("scipy", "everyday") not in entries
    with open(folder / "results.csv", newline="") as file:
        assert len(list(csv.DictReader(file))) == len(entries)


def key_paths(value, path=()):
    if isinstance(value, dict):
        return {path}.union(*(key_paths(item, (*path, key)) for key, item in value.items()))
    items = value if isinstance(value, list) else ()
    return {path}.union(*(key_paths(item, path) for item in items))


def test_every_key_of_format_1_is_still_written(results):
    stored = json.loads((DATA / "format-1" / "report.json").read_text())
    assert key_paths(stored) - key_paths(results) == set()


def test_no_method_ranks_above_one_that_is_more_accurate_at_most_points(results):
    peers = [peer["name"] for peer in results["peers"]]
    assert sorted(results["ranking"]) == sorted([*registry.registered(Method), *peers])
    sample, ulps = ReferencePoints(REGIONS[PRACTICAL].sample(100, seed=7)), {}
    for name in results["ranking"]:
        target = PEERS[name]() if name in peers else MethodTarget(name=name, spec=name)
        ulps[name] = measure_samples(target, [sample])[0].errors.ulps
    for higher, lower in combinations(results["ranking"], 2):
        assert np.mean(ulps[lower] < ulps[higher]) <= 0.5, (higher, lower)
    assert results["ranking"].index("normal") > results["ranking"].index("as63")


def test_the_first_findings_say_what_to_use_and_what_to_avoid(results):
    use, take_away, libraries, _, avoid = results["findings"][:5]
    worst = {e["spec"]: e["max_error"] for e in results["entries"] if e.get("region") == PRACTICAL}
    assert use.startswith("`precise` is the most accurate") and "SciPy" in libraries
    assert f"`portable`, which keeps {int(-np.log10(worst['portable']))}:" in take_away
    assert "`normal`" in avoid and "`simpson`" in avoid and "`lentz`" not in avoid


def test_the_page_stands_alone_and_leads_with_the_answer(folder):
    page = (folder / "index.html").read_text()
    links = re.findall(r'(?:src|href)="([^"]*)', page)
    assert all(link.startswith("data:") or f'id="{link[1:]}"' in page for link in links)
    figures = {file.stem for file in (folder / "figures").iterdir()}
    assert page.count("<img") == len(figures) > 30
    assert {"ranking", "map-hill", "whole-map-hill"} <= figures and "map-precise" not in figures
    order = ["findings", "sets", "sweeps", "lgamma", "maps", "regions", "cost", "functions"]
    assert re.findall(r' id="(\w+)"', page)[: len(order)] == order
    assert "--quick --seed 7" in page


def test_a_peer_is_not_blamed_for_conditioning(results):
    contests = {one["returns"]: one["ranking"] for one in results["functions"]}
    assert list(contests) == ["critical-value", "log-sf", "welch"]
    scores = {
        (returns, one["name"], score["entry"]["region"]): score
        for returns, ranking in contests.items()
        for one in ranking
        for score in one["scores"]
    }
    # An offset in the data costs SciPy many digits, but none that the data's last bits would not.
    offset = scores["welch", "scipy", "offset"]
    assert offset["entry"]["max_error"] > 1e-9 and offset["conditioned_error"] < 1e-14
    assert scores["log-sf", "scipy", "past-underflow"]["entry"]["failures"] > 0
    ours = [score for (_, name, _), score in scores.items() if name in ("precise", "portable")]
    assert len(ours) == 25 and all(float(s["entry"]["max_error"]) < 1e-12 for s in ours)


def test_findings_come_from_the_run(cli, tmp_path):
    methods = "--method", "normal", "--method", "mpmath"
    assert cli("report", "--quick", *methods, "--out", tmp_path).code == 0
    summary = (tmp_path / "summary.md").read_text()
    assert "No method here keeps 12 digits at all 100 practical points, the mpmath" in summary
    assert "Avoid `normal`: it fails" in summary
    assert "precise" not in summary and "portable" not in summary
