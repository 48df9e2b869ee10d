import csv
import json
import re

import numpy as np
import pytest
from support import DATA, python

import pvbench
from pvbench.methods import Method, registry
from pvbench.reference.regions import REGIONS


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    run = python("-m", "pvbench", "report", "--quick", "--seed", 7, "--out", out)
    assert run.returncode == 0, run.stderr
    assert run.stdout.startswith("simpson") and not run.stderr
    assert run.stdout.index("set 8") < run.stdout.index("outside\n")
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


def is_judged(name, table):
    """Inside the author's domain, and not stopped by a cap."""
    t, df = table["t"], table["df"]
    return {
        "simpson": df >= 2,
        "normal": df > 30,
        "hill": (df % 1 > 0) | (df > 200) | ((df >= 20) & (t * t < df)),
        "finite-series": (df % 1 == 0) & (df <= 2e6),
    }.get(name, table["status"] != "not converged")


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
    ulps = {}
    for name in results["ranking"]:
        table = pvbench.measure(name, region="practical", points=100, seed=7)
        ulps[name] = np.where(is_judged(name, table), table["ulps"], np.nan)

    def beats(one, other):
        return np.mean((ulps[one] < ulps[other])[~np.isnan(ulps[one] + ulps[other])]) > 0.5

    # Pairs are judged at different points, so they can beat each other in a circle.
    for place, name in enumerate(results["ranking"]):
        rest = results["ranking"][place:]
        in_a_circle = all(any(beats(other, one) for other in rest) for one in rest)
        assert in_a_circle or not any(beats(other, name) for other in rest), name
    assert results["ranking"].index("normal") > results["ranking"].index("as63")


def numbers_in(text):
    return [float(one.replace(",", "")) for one in re.findall(r"\b\d[\d,.]*(?:e-?\d+)?\b", text)]


def test_the_page_stands_alone_and_has_its_parts_in_order(folder):
    page = (folder / "index.html").read_text()
    links = re.findall(r'(?:src|href)="([^"]*)', page)
    assert all(link.startswith("data:") or f'id="{link[1:]}"' in page for link in links)
    figures = {file.stem for file in (folder / "figures").glob("*.png")}
    assert figures == {file.stem for file in (folder / "figures").glob("*.csv")}
    assert page.count("<img") == len(figures)
    assert {f"map-{name}" for name in [*registry.registered(Method), "scipy"]} <= figures
    assert {"overview", "precision-lentz", "lgammal", "work-precision", "grid-lanczos"} <= figures
    order = ["overview", "findings", "sets", "methods", "lgamma", "precision", "beyond"]
    assert re.findall(r' id="(\w+)"', page)[: len(order)] == order
    assert "--quick --seed 7" in page


def test_the_findings_agree_with_fresh_measurements(results):
    simpson, as63, lgamma, limit, to_use = results["findings"][:5]
    orders = pvbench.sweep("simpson", "panels", sets=[1, 5]).orders()["order"].round(1)
    assert [float(order) for order in re.findall(r"\(order (\S+)\)", simpson)] == orders.tolist()
    table = pvbench.sweep("as63", "tol")
    followed = table["tol"] >= numbers_in(as63.replace("as63", ""))[0]
    assert (table.sizes / table["tol"])[followed].max() <= int(re.search(r"(\d+) times", as63)[1])
    for digits, name in re.findall(r"(\d+\.\d) with `(\w+)`", lgamma):
        assert 0 <= pvbench.measure(f"as63:lgamma={name}")["digits"].min() - float(digits) < 0.1
    assert lgamma.startswith("`nr6`") and to_use.startswith("Use `precise`")
    assert {"as63", "lentz", "tanh-sinh"} <= set(re.findall("`(.*?)`", limit))
    assert "simpson" not in limit and "hill" not in limit


def test_the_bands_have_medians_and_shares_and_the_published_hill(results):
    bands = {(band["spec"], band["df_from"]): band for band in results["bands"]}
    assert (
        bands["simpson", 1]["median_error"] < 1e-8 and bands["simpson", 1e6]["failed_share"] > 0.1
    )
    assert (
        bands["hill", 1e6]["max_error"]
        < 1e-12
        < 1e-6
        < bands["hill:cutoff=1e-06", 1e6]["max_error"]
    )


def test_a_correctly_rounded_method_is_shown_at_the_limit_of_a_double(folder):
    rows = (folder / "summary.md").read_text().splitlines()
    at_the_limit = {row.split("`")[1].split()[0] for row in rows if row.count("| limit ") == 5}
    assert at_the_limit == {"mpmath", "rounded", "precise"}


def test_every_figures_error_is_signed(folder):
    for path in (folder / "figures").glob("*.csv"):
        table = pvbench.Table(path)
        if "truth" in table:
            apart = np.nan_to_num(table["value"] - table["truth"]) != 0
            expected = np.sign(table["value"] - table["truth"])[apart & (table["status"] == "ok")]
            assert (np.sign(table["error"][apart & (table["status"] == "ok")]) == expected).all()
        elif path.name.startswith("map-") and "whole" not in path.name:
            again = pvbench.measure(table["method"][0], t=table["t"], df=table["df"])
            assert np.array_equal(table["error"], again["error"], equal_nan=True), path.name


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


def findings_of(cli, folder, *arguments):
    run = cli("report", "--quick", *arguments, "--out", folder)
    assert run.code == 0, run.err
    return json.loads((folder / "results.json").read_text())["findings"]


def test_findings_come_from_the_run(cli, tmp_path):
    findings = findings_of(cli, tmp_path, "--method", "normal", "--method", "mpmath")
    assert not any(one.startswith("Use ") for one in findings)
    assert not {"precise", "portable", "simpson", "nr6"} & set(
        re.findall(r"\w+", " ".join(findings))
    )


def test_a_title_follows_from_the_setting_that_was_run(cli, tmp_path):
    methods = "--method", "as63:lgamma=nr6", "--method", "lentz:tol=1e-3"
    as63, _, _, limit, *_ = findings_of(cli, tmp_path, *methods)
    # With this lgamma the error stops near 3e-13, so it cannot follow a smaller tolerance.
    assert numbers_in(as63.split("`")[2])[0] >= 1e-14
    assert "ln B" not in limit.partition(". ")[0] and "share" not in limit


def test_a_plugin_with_a_librarys_name_is_not_taken_for_the_library(cli, tmp_path):
    (plugin := tmp_path / "plugin.py").write_text(
        "from dataclasses import dataclass\nfrom pvbench.methods import Method\n"
        "@dataclass(frozen=True)\nclass Half(Method):\n    name = 'scipy'\n"
        "    def tail(self, t, df):\n        return 0.5\n"
    )
    findings = findings_of(cli, tmp_path / "out", "--plugin", plugin, "--method", "scipy")
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    assert results["ranking"].count("scipy") == 1 and "SciPy" not in " ".join(findings)


def test_no_method_is_recommended_where_every_p_underflows(cli, tmp_path):
    methods = "--method", "normal", "--method", "precise"
    findings = findings_of(cli, tmp_path, *methods, "--t-range", 100, 200, "--df-range", 1e4, 1e5)
    assert any(one.startswith("Nothing can be compared") for one in findings)
    assert not any(one.startswith("Use ") for one in findings)
    assert not (tmp_path / "figures" / "ranking.png").exists()


def test_a_figures_numbers_are_beside_it(folder):
    with open(folder / "figures" / "map-hill.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    t, df, error = (np.array([float(row[key]) for row in rows]) for key in ("t", "df", "error"))
    assert (pvbench.measure("hill", t=t, df=df)["error"] == error).all()


def test_the_libraries_have_costs(results):
    assert "scipy" in {cost["spec"] for cost in results["costs"]}


@pytest.mark.parametrize("suffix", ["svg", "pdf"])
def test_a_report_ranks_on_your_own_range_and_draws_vectors(cli, tmp_path, suffix):
    methods = "--method", "hill", "--method", "normal", "--method", "portable:tol=1e-9"
    ranges = "--t-range", 0.5, 4, "--df-range", 1, 20
    run = cli("report", "--quick", *methods, *ranges, "--figures", suffix, "--out", tmp_path)
    assert run.code == 0
    found = json.loads((tmp_path / "results.json").read_text())
    assert found["ranking"][-3:] == ["portable:tol=1e-09", "hill", "normal"]
    assert {band["max_error"] for band in found["bands"] if band["spec"] == "normal"} == {None}
    assert {band["df_to"] for band in found["bands"]} == {20}
    assert {file.suffix for file in (tmp_path / "figures").iterdir()} == {f".{suffix}", ".csv"}
    start = (tmp_path / "figures" / f"map-hill.{suffix}").read_bytes()[:4]
    assert start == {"svg": b"<?xm", "pdf": b"%PDF"}[suffix]
    assert b"/Type3" not in (tmp_path / "figures" / f"overview.{suffix}").read_bytes()


def test_bad_ranges_and_formats_are_refused(cli, tmp_path):
    for bad in (["--figures", "gif"], ["--df-range", 0, 5], ["--t-range", 3, 1]):
        assert cli("report", *bad, "--out", tmp_path).code == 2
