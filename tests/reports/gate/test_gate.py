import base64
import gzip
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from support import DATA, ROOT, python

import pvbench
from pvbench.reports.gate.comparison import compare
from pvbench.reports.gate.findings import findings
from pvbench.reports.gate.groups import find_groups
from pvbench.reports.gate.page import regression_files
from pvbench.reports.gate.rules import Change
from pvbench.reports.gate.stored import read_results

#: The exit status for each verdict, as the manual gives it.
EXIT_STATUS = {"unchanged": 0, "better": 0, "fixed": 0, "new": 0, "worse": 1, "newly failing": 1}
ON_SET = {"spec": "m", "set": 1, "ulps": 10, "noise_ulps": 0}
IN_REGION = {
    **{"spec": "m", "region": "everyday", "sample": "abc", "points": 1000},
    **{"failures": 0, "marginal_failures": 0},
    **{"median_ulps": 2, "p99_ulps": 20, "max_answered_ulps": 50},
}
GARBAGE = {"median_ulps": 1e17, "p99_ulps": 1e19, "max_answered_ulps": 1e20}


def write(path, *entries, **changes):
    path.write_text(
        json.dumps({"format": 1, "tool": "pvbench", "seed": 1, "entries": entries} | changes)
    )
    return path


@pytest.mark.parametrize(
    ("entry", "before", "after", "verdict"),
    [
        (ON_SET, {}, {"ulps": 39}, "unchanged"),
        (ON_SET, {}, {"ulps": 41}, "worse"),
        (ON_SET, {}, {"ulps": 2}, "better"),
        (ON_SET, {"ulps": 0}, {"ulps": 3.9}, "unchanged"),
        (ON_SET, {"ulps": 0.5}, {"ulps": 5}, "worse"),
        (ON_SET, {"noise_ulps": 30}, {"ulps": 100}, "unchanged"),
        (ON_SET, {}, {"ulps": 100, "noise_ulps": 1000}, "worse"),
        (ON_SET, {}, {"ulps": "inf"}, "newly failing"),
        (ON_SET, {"ulps": "inf"}, {}, "fixed"),
        (ON_SET, {"ulps": "inf"}, {"ulps": "inf"}, "unchanged"),
        (ON_SET, {"ulps": 2e15}, {"ulps": "inf"}, "unchanged"),
        (ON_SET, {"ulps": "inf"}, {"ulps": 2e15}, "unchanged"),
        (ON_SET, {"ulps": 1e14}, {"ulps": "inf"}, "newly failing"),
        (IN_REGION, GARBAGE, GARBAGE | {"failures": 400}, "unchanged"),
        (IN_REGION, {}, {"median_ulps": 20, "max_answered_ulps": 5}, "worse"),
        (IN_REGION, {}, {"failures": 1, "marginal_failures": 1}, "newly failing"),
        (IN_REGION, {}, {"max_ulps": "inf"}, "newly failing"),
        (IN_REGION, {"failures": 100}, {"failures": 110}, "unchanged"),
        (IN_REGION, {"failures": 100}, {"failures": 140}, "newly failing"),
        (IN_REGION, {"failures": 100}, {"failures": 200, "marginal_failures": 100}, "unchanged"),
        (IN_REGION, {"failures": 9}, {"failures": 9, "max_answered_ulps": 500}, "worse"),
        (
            IN_REGION,
            {"failures": 9},
            {"failures": 99, "marginal_failures": 90, "median_ulps": 20},
            "unchanged",
        ),
        (IN_REGION, {"failures": 9}, {}, "fixed"),
    ],
)
def test_the_rule(cli, tmp_path, entry, before, after, verdict):
    files = write(tmp_path / "old", entry | before), write(tmp_path / "new", entry | after)
    run = cli("compare", *files)
    assert f": 1 {verdict} (" in run.out and run.code == EXIT_STATUS[verdict]


def test_new_passes_gone_fails_and_the_factor_is_used(cli, tmp_path):
    one, two = write(tmp_path / "one", ON_SET), write(tmp_path / "two", ON_SET, IN_REGION)
    assert (cli("compare", one, two).code, cli("compare", two, one).code) == (0, 1)
    worse = write(tmp_path / "worse", ON_SET | {"ulps": 100})
    assert cli("compare", one, worse, "--factor", 11).code == 0
    assert cli("compare", one, worse, "--factor", "nan").code == 2


@pytest.mark.parametrize(
    ("entries", "changes", "message"),
    [
        ([IN_REGION | {"sample": "x"}], {"seed": 2}, "the seed is"),
        ([IN_REGION | {"sample": "x", "points": 9}], {}, "the sample size is"),
        ([IN_REGION], {"format": 3}, "newer than"),
        ([IN_REGION], {"format": "1"}, "damaged"),
        ([IN_REGION], {"tool": "other"}, "not a results or baseline file"),
        ([], {}, "no entries"),
        ([IN_REGION, IN_REGION], {}, "twice"),
        ([IN_REGION | {"median_ulps": float("nan")}], {}, "'median_ulps' is missing or wrong"),
        ([{"spec": "m"}, 3], {}, "damaged"),
    ],
)
def test_a_bad_file_is_never_a_pass(cli, tmp_path, entries, changes, message):
    good, bad = write(tmp_path / "good", IN_REGION), write(tmp_path / "bad", *entries, **changes)
    for run in (cli("compare", good, bad), cli("compare", bad, good)):
        assert run.code == 2 and message in run.err


def test_missing_and_cut_off_files(cli, tmp_path):
    good = write(tmp_path / "good", ON_SET)
    (cut := tmp_path / "cut").write_text(good.read_text()[:50])
    for files in (
        (good, tmp_path / "absent"),
        (tmp_path / "absent", good),
        (cut, good),
        (good, tmp_path),
    ):
        assert cli("compare", *files).code == 2
    assert cli("compare", cut, good, "--update").code == 2 and len(cut.read_text()) == 50


@pytest.mark.parametrize("kind", ["report", "audit"])
def test_stored_files_of_format_1_open_whole(cli, tmp_path, kind):
    results, baseline = (DATA / "format-1" / f"{kind}{end}.json" for end in ("", "-baseline"))
    count = len(json.loads(results.read_text())["entries"])
    assert (
        f": {count} unchanged" in cli("compare", baseline, results, "--out", tmp_path / "out").out
    )
    assert (tmp_path / "out" / "figures" / "overview.png").exists()
    assert cli("compare", tmp_path / "new.json", results, "--update").code == 0
    assert read_results(tmp_path / "new.json").records == read_results(baseline).records
    assert len((tmp_path / "new.json").read_text().splitlines()) == count + 2


@pytest.mark.parametrize("release", ["fe5d2bc", "20b9f70", "7b81925"])
def test_the_baseline_of_each_release_still_gates(cli, tmp_path, release):
    """`make check` holds today's results to tests/baseline.json, which stands in for them here."""
    old, today = tmp_path / "old.json", ROOT / "tests/baseline.json"
    old.write_bytes(gzip.decompress((DATA / f"releases/{release}.json.gz").read_bytes()))
    counts = compare(read_results(old), read_results(today)).counts
    assert counts.keys() <= {"new", "unchanged"}
    assert counts["unchanged"] == len(json.loads(old.read_text())["entries"])
    faulty = json.loads(today.read_text())
    by_key = {(e["spec"], e.get("set") or e["region"]): e for e in faulty["entries"]}
    for place in (1, "everyday"):
        by_key["lentz", place].update(by_key["normal", place], spec="lentz")
    (results := tmp_path / "faulty.json").write_text(json.dumps(faulty))
    found = compare(read_results(old), read_results(results))
    worse = {(one.spec, one.place) for one in found.changes if one.verdict == "worse"}
    assert worse == {("lentz", 1), ("lentz", "everyday")}


@pytest.mark.parametrize(
    ("entry", "after", "floor", "code"),
    [
        (ON_SET, {"ulps": 1000}, 1e-12, 0),
        (ON_SET, {"ulps": 1000}, 1e-13, 1),
        (ON_SET, {"ulps": 1000, "error": -1.2e-13}, 1.3e-13, 0),
        (ON_SET, {"ulps": 1000, "error": -1.2e-13}, 1.1e-13, 1),
        (ON_SET, {"ulps": "inf"}, 0.5, 1),
        (IN_REGION, {"median_ulps": 20, "max_answered_ulps": 1000}, 1e-12, 0),
        (IN_REGION, {"median_ulps": 20, "max_answered_ulps": 1e6}, 1e-12, 1),
        (IN_REGION, {"failures": 1}, 0.5, 1),
        *((ON_SET, {}, floor, 2) for floor in (-1e-9, 1, "nan", "inf")),
    ],
)
def test_the_floor(cli, tmp_path, entry, after, floor, code):
    files = write(tmp_path / "old", entry), write(tmp_path / "new", entry | after)
    assert cli("compare", *files, "--floor", floor).code == code


def test_update_never_replaces_the_results_of_a_run(cli, tmp_path):
    results = Path(shutil.copy(DATA / "format-2/audit.json", tmp_path / "run.json"))
    usual_name, content = (
        Path(shutil.copy(results, tmp_path / "results.json")),
        results.read_bytes(),
    )
    for first, second in (results, DATA / "format-2/audit-baseline.json"), (usual_name, results):
        run = cli("compare", first, second, "--update")
        assert run.code == 2 and str(first) in run.err and first.read_bytes() == content
    copy = Path(shutil.copy(results, tmp_path / "baseline.json"))
    assert cli("compare", copy, results, "--update").code == 0 and read_results(copy).is_baseline


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes and pipes")
def test_update_keeps_the_mode_and_happens_when_nobody_reads_the_output(tmp_path):
    old, new = write(tmp_path / "old", ON_SET), write(tmp_path / "new", ON_SET | {"ulps": 1e6})
    old.chmod(0o640)
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-u", "-m", "pvbench", "compare", old, new, "--update"]
    run = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert read_results(old).records == read_results(new).records and "Traceback" not in run.stderr
    assert old.stat().st_mode & 0o777 == 0o640


def test_identical_runs_lie_on_the_diagonal_and_get_a_page_worth_opening(cli, tmp_path):
    files = [DATA / f"format-1/report{end}.json" for end in ("-baseline", "")]
    audits = [DATA / f"format-2/audit{end}.json" for end in ("-baseline", "")]
    for pair in (files, audits):
        for change in compare(*map(read_results, pair)).changes:
            assert change.drawn[0] == pytest.approx(change.drawn[1], rel=0.005, abs=0)
    assert cli("compare", *files, "--out", tmp_path).code == 0
    drawn = {file.stem for file in (tmp_path / "figures").iterdir()}
    assert drawn >= {"overview", "sets", "sweep-tanh-sinh-level"}
    summary = (tmp_path / "summary.md").read_text()
    assert re.search(r"\| `tanh-sinh` \| (1\d\.\d) → \1 \|", summary) and "artifact" in summary


def test_names_in_a_file_stay_text(cli, tmp_path):
    name = "<script>$\\x$|`[/b]\x1b"
    files = [write(tmp_path / str(n), ON_SET | {"spec": name, "ulps": n}) for n in (1, 100)]
    run = cli("compare", *files, "--out", tmp_path / "out")
    assert run.code == 1 and "[/b]\\x1b" in run.out
    assert "<script>" not in (tmp_path / "out" / "index.html").read_text()
    assert "`<script>$\\x$\\| [/b]" in (tmp_path / "out" / "summary.md").read_text()


#: The command itself, but without the figures, which the gate does not read.
REPORT = """
from pvbench.cli import main
from pvbench.reports.accuracy import page, results
page.report_files = lambda report, found, _: results.results_files(report, found)
main()
"""


class Checkout:
    """A copy of the package that can be edited, with a kernel cache of its own."""

    def __init__(self, folder):
        self.folder = folder
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(pvbench.__file__).parent, folder / "pvbench", ignore=ignored)
        self.baseline = self.measure()

    def measure(self, **environment):
        out, methods = self.folder / "out", ("--method", "simpson", "--method", "as63")
        environment |= {"PYTHONPATH": self.folder, "NUMBA_CACHE_DIR": self.folder / "cache"}
        run = python(
            "-B", "-P", "-c", REPORT, "report", "--quick", *methods, "--out", out, **environment
        )
        assert run.returncode == 0, run.stderr
        return read_results(out / "results.json")

    def after(self, file, old, new):
        path = self.folder / "pvbench" / "methods" / file
        source = path.read_text()
        assert source.count(old) == 1
        path.write_text(source.replace(old, new))
        try:
            found = compare(self.baseline, self.measure())
        finally:
            path.write_text(source)
        return found, {(c.spec, c.where) for c in found.changes if EXIT_STATUS.get(c.verdict, 1)}


def worse_components(comparison):
    return [group.component for group in find_groups(comparison) if group.direction == "worse"]


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    return Checkout(tmp_path_factory.mktemp("checkout"))


@pytest.mark.parametrize(
    "environment", [{}, {"NUMBA_CPU_NAME": "generic"}], ids=["again", "generic"]
)
def test_the_gate_is_quiet(checkout, environment):
    assert not compare(checkout.baseline, checkout.measure(**environment)).changed


def test_a_changed_digit_in_numerical_recipes(checkout):
    found, named = checkout.after(
        "lgamma/numerical_recipes.py", "76.18009172947146", "76.18009173947146"
    )
    assert named >= {("as63:lgamma=nr6", f"set {number}") for number in range(1, 9)}
    assert {spec for spec, _ in named} == {"as63:lgamma=nr6", "lgamma/nr6"}
    assert worse_components(found) == ["lgamma/nr6"]


def test_the_trapezoid_rule_in_place_of_simpsons_is_shown_by_its_order(checkout):
    found, named = checkout.after("tails/simpson.py", "/ 6 * (ends + 4", "/ 4 * (ends + 2")
    assert {spec.split(":")[0] for spec, _ in named} == {"simpson"}
    assert {("simpson", "set 1"), ("simpson", "everyday")} <= named
    (finding,) = findings(found)
    assert finding.sweep.featured.orders == pytest.approx((4, 2), abs=0.1)
    # At a large df the rule had no digit to lose, so it is not known to be unchanged there.
    assert finding.extent is None or finding.extent.most is None
    written = regression_files(found)
    first_image = re.search(rb'base64,([^"]*)', written["index.html"])[1]
    assert base64.b64decode(first_image) == written["figures/01-sweep-simpson-panels.png"]


def test_a_fault_in_welchs_df_is_not_blamed_on_the_tail_method(checkout):
    """`precise/welch-stats` changes too, since it runs the whole test."""
    baseline = read_results(ROOT / "tests/baseline.json")
    specs = ("ttest/welch", "ttest/welch-stats", "precise/welch-stats")
    changes = [
        Change(spec, place, "worse", "point", 1, 1e9)
        for spec, place in baseline.records
        if spec in specs and place in ("df", "pvalue", "one at a time")
    ]
    found = replace(compare(checkout.baseline, checkout.baseline), changes=tuple(changes))
    (group,) = find_groups(found)
    assert (group.component, group.lead.spec, group.lead.place) == ("ttest", "ttest/welch", "df")
    # A fault in `precise` itself explains the p-values, but it cannot have changed df.
    changes.append(Change("precise", "practical", "worse", "point", 1, 1e9))
    groups = find_groups(replace(found, changes=tuple(changes)))
    assert {one.component: {change.place for change in one.changes} for one in groups} == {
        "ttest": {"df"},
        "precise": {"practical", "pvalue", "one at a time"},
    }


def test_an_as63_that_stops_early(checkout):
    found, named = checkout.after(
        "tails/as63.py", "abs(term) <= tol and abs(term) <= tol * total", "abs(term) <= 1e4 * tol"
    )
    assert {spec.split(":")[0] for spec, _ in named} == {"as63"}
    assert {("as63", "set 1"), ("as63", "everyday")} <= named
    assert ("as63:lgamma=lanczos", "set 1") in named and worse_components(found) == ["as63"]


def test_an_edit_to_a_helper_in_another_file_with_the_cache_warm(checkout):
    assert list((checkout.folder / "cache").rglob("*log_of_gamma*.kernel"))
    _, named = checkout.after(
        "lgamma/lanczos.py", "table[k] / (z + k)", "table[k] / (z + k + 1e-9)"
    )
    assert ("as63:lgamma=log-of-gamma", "set 1") in named and ("as63", "set 1") not in named
