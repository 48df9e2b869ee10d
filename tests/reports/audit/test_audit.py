import csv
import dataclasses
import json
import math
import os
import pickle
import shlex
import shutil
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

import pvbench
from pvbench import audit, pvalue
from pvbench.harness.targets.base import TargetError
from pvbench.harness.targets.peers import PEERS
from pvbench.testing import assert_accurate

SMALL = {"regions": ["everyday"], "points": 100, "budget": 500}
SMALL_FLAGS = "--region", "everyday", "--points", 100, "--budget", 500
JAR = Path("/usr/share/java/commons-math3.jar")


def script(source):
    return shlex.join([sys.executable, "-S", "-c", source])


def of_the_size(entry, expected):
    """Another sample gives another maximum, within about a power of ten."""
    return expected / 12 < entry.sample_max_ulps < expected * 12


def test_scipys_three_faults_are_found():
    found = audit("scipy")
    if found.version != "SciPy 1.17.1":
        pytest.skip(f"the faults are those of SciPy 1.17.1, and this is {found.version}")
    worst = found.regions["integer-df"].worst
    assert worst.df == 1 and worst.t < 1e-7 and worst.ulps > 1e7
    assert {(jump.variable, f"{jump.at:.1e}") for jump in found.jumps} == {
        ("df", "4.5e+15"),
        ("t", "1.3e+154"),
    }
    assert found.regions["huge-t"].worst.status == "underflow"


@pytest.mark.parametrize(
    ("name", "sizes"),
    [("r", [54, 590, 0.8, 1700, 1800, 5, 1100]), ("gsl", [6e4, 570, 0.5, 5e9, 1800, 69])],
)
def test_peers_are_of_their_known_sizes(name, sizes):
    try:
        PEERS[name]()
    except TargetError as absent:
        pytest.skip(str(absent))
    assert all(map(of_the_size, audit(name, budget=0).regions.values(), sizes))


def test_a_missing_peer_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    run = cli("audit", "r")
    assert run.code == 2 and "apt install r-base-core" in run.err


@pytest.mark.skipif(not (ROOT / "examples/node_modules").exists(), reason="needs Node and jStat")
def test_the_jstat_adapter():
    found = audit(
        command=f"node {shlex.quote(str(ROOT / 'examples/jstat.js'))}", returns="cdf", **SMALL
    )
    assert of_the_size(found.regions["everyday"], 7e8)


def test_the_perl_adapter():
    if (
        not shutil.which("perl")
        or subprocess.run(["perl", "-MStatistics::Distributions", "-e1"]).returncode
    ):
        pytest.skip("needs Perl's Statistics::Distributions")
    command = shlex.join(["perl", str(ROOT / "examples/distributions.pl")])
    found = audit(
        command=command, returns="sf", whole_df=True, df_range=(1, 1000), points=50, budget=0
    )
    assert {cause.id for cause in found.causes} == {"tolerance", "one-minus-cdf"}


@pytest.mark.skipif(
    not (shutil.which("javac") and JAR.exists()), reason="needs a JDK and Commons Math"
)
def test_the_commons_math_adapter(tmp_path):
    subprocess.run(
        ["javac", "-cp", JAR, "-d", tmp_path, ROOT / "examples/CommonsMath.java"], check=True
    )
    command = shlex.join(["java", "-cp", f"{JAR}:{tmp_path}", "CommonsMath"])
    found = audit(command=command, returns="cdf", regions=["integer-df", "near-zero"], budget=0)
    assert all(map(of_the_size, found.regions.values(), [3e8, 5e10]))


def planted(t, df):
    return pvalue(t, df) * np.where((df > 412.3) & (df < 412.6), 1 - 1e-9, 1)


def test_the_search_finds_an_error_in_a_narrow_band_that_the_sample_misses():
    found = audit(planted, points=200)
    assert all(entry.sample_max_ulps <= 2 for entry in found.entries)
    assert 412.3 < found.worst.df < 412.6 and found.max_ulps > 1e-9 * 2**52


def test_laws_and_jumps():
    def lopsided(t, df):
        return pvalue(t, df) * np.where(t > 2.5, 1.3, 1)

    found = audit(lopsided, **SMALL)
    assert [name for name, law in found.laws.items() if law.violations] == ["symmetric", "monotone"]
    assert [(jump.variable, round(jump.at, 9)) for jump in found.jumps] == [("t", 2.5)]
    assert (
        audit(lambda t, df: 1.04 * pvalue(t, df), **SMALL)
        .laws["in range"]
        .example.startswith("p = 1.0")
    )
    clean = audit("precise", **SMALL)
    assert not clean.jumps and not any(law.violations for law in clean.laws.values())


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_function_that_raises_fails_only_those_points(vectorised):
    def fussy(t, df):
        if (df > 500).any() if vectorised else float(df) > 500:
            raise OverflowError("too many")
        return pvalue(t, df)

    entry = audit(fussy, **SMALL).regions["everyday"]
    expected = (pvbench.reference.regions.REGIONS["everyday"].sample(100).df > 500).sum()
    assert entry.failures == expected > 0 and entry.max_answered_ulps <= 2
    assert entry.worst.status == "OverflowError: too many"


@pytest.mark.parametrize(("returns", "side"), [("cdf", "less"), ("sf", "greater")])
def test_conventions(returns, side):
    def one_sided(t, df):
        return pvalue(t, df, side)

    assert audit(one_sided, returns, **SMALL).max_ulps <= 2
    with pytest.raises(ValueError, match=f"say --returns {returns}"):
        audit(one_sided, **SMALL)
    with pytest.raises(ValueError, match="say --returns two-sided"):
        audit(pvalue, returns, **SMALL)


def test_a_method_with_no_digit_right_is_still_audited():
    assert audit("gauss-legendre:nodes=1", **SMALL).max_ulps > 1e15


def test_the_result_is_plain_data():
    found = audit("lentz", **SMALL)
    assert json.loads(json.dumps(dataclasses.asdict(found)))["regions"]["everyday"]["points"] == 100
    assert pickle.loads(pickle.dumps(found)) == found


def test_swapped_arguments_are_noticed():
    with pytest.raises(ValueError, match="t first"):
        audit(lambda df, t: pvalue(t, df), **SMALL)


@pytest.mark.parametrize(("flags", "parse"), [([], "float"), (["--hex"], "float.fromhex")])
def test_doubles_cross_a_command_unchanged(cli, tmp_path, flags, parse):
    log = tmp_path / "seen"
    source = (
        f"import math, sys\nlog = open({str(log)!r}, 'a')\nfor line in sys.stdin:\n"
        f" t, df = map({parse}, line.split()); print(t.hex(), df.hex(), file=log)\n"
        " print(math.erfc(abs(t) / 2**0.5).hex())"
    )
    found = cli("audit", "--command", script(source), *flags, *SMALL_FLAGS, "--json").json
    pairs = pvbench.reference.regions.REGIONS["everyday"].sample(100).pairs()
    assert {f"{t.hex()} {df.hex()}" for t, df in pairs} <= set(log.read_text().splitlines())
    assert (
        found["regions"]["everyday"]["median_ulps"]
        == audit("normal", **SMALL).regions["everyday"].median_ulps
    )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("echo broken >&2; exit 3", "exited with status 3\nIts error output:\nbroken"),
        ("no-such-program-here", "not found"),
        ("echo hello", "printed 'hello' on line 1"),
        ("echo 0.5", "printed 1 lines for 18 points"),
        ("yes 0.5", "far too much"),
    ],
)
def test_a_bad_command_exits_with_2(cli, command, message):
    run = cli("audit", "--command", command)
    assert run.code == 2 and message in run.err


def test_a_hung_command_is_stopped_with_its_children(cli, tmp_path):
    run = cli("audit", "--command", f"sleep 600 & echo $! > {tmp_path}/pid; wait", "--timeout", 0.5)
    assert run.code == 2 and "did not finish" in run.err
    status = ["ps", "-o", "stat=", "-p", (tmp_path / "pid").read_text().strip()]
    for _ in range(100):
        if subprocess.run(status, capture_output=True, text=True).stdout.strip()[:1] in ("", "Z"):
            return
        time.sleep(0.05)
    pytest.fail("the child is still running")


def test_the_files_gate_a_project_and_keep_text_as_text(cli, tmp_path):
    source = "import pvbench\ndef f(t, df):\n print('noise')\n {}\n return pvbench.pvalue(t, df)"
    name, baseline = "=1+<b>", tmp_path / "baseline.json"
    for version, line in (("good", "pass"), ("bad", "assert float(df) < 500, '<script>'")):
        (file := tmp_path / f"{version}.py").write_text(source.format(line))
        out = tmp_path / version
        run = cli(
            "audit",
            "--python",
            f"{file}:f",
            *SMALL_FLAGS,
            "--name",
            name,
            "--max-ulps",
            2,
            "--out",
            out,
            "--json",
        )
        assert run.code == (version == "bad") == bool(run.json["regions"]["everyday"]["failures"])
        update = ["--update"] * (version == "good")
        assert cli("compare", baseline, out / "results.json", *update).code == run.code
    page = (out / "index.html").read_text()
    assert "&lt;script&gt;" in page and "<script>" not in page and "=1+<b>" not in page
    with open(out / "results.csv", newline="") as file:
        assert next(csv.DictReader(file))["spec"] == f"'{name}"


def test_errors_in_the_csv_file_are_signed(cli, tmp_path):
    cli("audit", "normal", *SMALL_FLAGS, "--out", tmp_path)
    with open(tmp_path / "results.csv", newline="") as file:
        (row,) = csv.DictReader(file)
    # The normal distribution has the lighter tails, so its p is always too small.
    error = float(row["worst_answer_returned"]) / float(row["worst_answer_exact"]) - 1
    assert float(row["worst_answer_error"]) == pytest.approx(error, rel=1e-12, abs=0) and error < 0


def test_bad_arguments(cli):
    for arguments in (
        [],
        ["as63", "--command", "x"],
        ["scipi"],
        ["as63", "--points", 0],
        ["--python", "x.py"],
    ):
        assert cli("audit", *arguments).code == 2


def test_assert_accurate():
    assert_accurate(pvalue, ulps=2, regions=["everyday", "huge-t"], points=50, budget=200)
    with pytest.raises(
        AssertionError, match=r"everyday: p\(t=.*, df=.*\) gave .*; the truth is 0\.\d{10}"
    ):
        assert_accurate(lambda t, df: math.erfc(abs(t) / 2**0.5), points=50, budget=200)


def test_the_result_does_not_depend_on_the_workers(cli):
    flags = "audit", "lentz", "--region", "far-tail", "--points", 800, "--budget", 26000, "--json"
    alone = cli(*flags).json
    assert cli(*flags, "--workers", 2).json == alone
    with ThreadPoolExecutor(2) as threads:
        found = audit("lentz", regions=["far-tail"], points=800, budget=26000, executor=threads)
    assert pvbench.harness.results.storage.plain(found) == alone


def test_threads_leave_standard_output_and_warnings_as_they_were():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def overlapping(t, df):
        # Of the two chunks, the one that starts first also ends first.
        if len(t) == 2 * 750:
            first_in.set()
            second_in.wait(30)
        elif len(t) == 2 * 50:
            second_in.set()
            first_out.wait(30)
        return pvalue(t, df)

    class InTurn(ThreadPoolExecutor):
        def submit(self, job):
            future = super().submit(job)
            future.add_done_callback(lambda _: first_out.set())
            first_in.wait(30)
            return future

    before = sys.stdout, list(warnings.filters)
    with InTurn(2) as threads:
        audit(overlapping, regions=["everyday"], points=800, budget=0, executor=threads)
    assert (sys.stdout, warnings.filters) == before


def test_what_workers_cannot_do_is_an_error(cli, tmp_path):
    with pytest.raises(ValueError, match="cannot be sent to another process"):
        audit(lambda t, df: pvalue(t, df), workers=2, **SMALL)
    source = f"import os\ndef f(t, df):\n if os.getpid() != {os.getpid()}: os._exit(1)\n return 0.5"
    (file := tmp_path / "dies.py").write_text(source)
    run = cli("audit", "--python", f"{file}:f", "--workers", 2, *SMALL_FLAGS)
    assert run.code == 2 and "exited with status 1" in run.err
