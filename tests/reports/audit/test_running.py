"""Targets that hang, die or are edited; and workers on other processes."""

import multiprocessing
import os
import pickle
import shlex
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from support import ROOT

import pvbench
from pvbench import audit
from pvbench.harness import parallel
from pvbench.harness.sampling.stalls import MOST_STALLS
from pvbench.harness.targets import timeout
from pvbench.harness.targets.base import Answers
from pvbench.harness.targets.command import CommandTarget
from pvbench.harness.targets.watchdog import Stalled

SMALL = {"regions": ["everyday"], "points": 20, "budget": 0}
FLAGS = "--region", "everyday", "--points", 20, "--budget", 0
NORMAL = "import math\ndef f(t, df):\n {}\n return math.erfc(abs(t) / 2**0.5)\n"
#: This one runs in C and holds the interpreter, so that only killing it can end it.
HANG = "if df > 500: sum(__import__('itertools').count())"
LOCAL = {
    "host": "127.0.0.1",
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


def blamed_df(message):
    return float(message.rpartition("pvbench: ")[2].partition("df=")[2].partition(")")[0])


def test_a_hang_in_a_file_is_a_fault_and_the_results_are_written(cli, tmp_path):
    (file := tmp_path / "f.py").write_text(NORMAL.format(HANG))
    out = tmp_path / "out"
    run = cli("audit", "--python", f"{file}:f", "--timeout", 0.5, *FLAGS, "--out", out)
    assert run.code == 2 and "did not finish" in run.err and blamed_df(run.err) > 500
    assert "hung or died" in run.out and "normal-shortcut" in (out / "index.html").read_text()
    assert cli("compare", tmp_path / "base.json", out / "results.json", "--update").code == 0


@pytest.mark.parametrize(
    ("returns", "hangs", "most"),
    [
        ("two-sided", lambda t, df: df > 1e16, 4),
        ("two-sided", lambda t, df: t == 0, 4),
        ("two-sided", lambda t, df: df == 7, 6),
        ("two-sided", lambda t, df: (abs(t) > 1e200) & (df < 1), MOST_STALLS - 1),
        ("two-sided", lambda t, df: df % 1 > 0.5, MOST_STALLS),
        ("welch", lambda x, y: len(x) > 5000, 4),
    ],
)
def test_the_audit_keeps_away_from_a_hang_and_finds_the_other_faults(returns, hangs, most):
    def function(first, second):
        if np.any(hangs(first, second)):
            raise Stalled  # as the watchdog would, without the wait
        if returns == "welch":
            return pvbench.ttest(first, second).pvalue * 0.999
        return pvbench.pvalue(first, second) * 0.999

    with pytest.raises(ValueError, match="did not finish") as stop:
        audit(function, returns, points=20, budget=300)
    found = pickle.loads(pickle.dumps(stop.value)).audit
    stalled = [fault for fault in found.faults if fault.stalled]
    assert stalled and all(hangs(*fault.point.inputs.values()) for fault in stalled)
    assert 1 <= len(found.stalls) <= most and "this audit is incomplete" in found.verdict
    assert any(fault.error == pytest.approx(1e-3, rel=1e-6, abs=0) for fault in found.faults)
    # An input that was not sent is no failure.
    assert sum(entry.failures for entry in found.entries) <= len(found.stalls)


def test_a_hang_in_a_command_names_its_input(cli):
    source = NORMAL.format(HANG) + "for line in open(0): print(f(*map(float, line.split())))"
    command = shlex.join([sys.executable, "-S", "-c", source])
    run = cli("audit", "--command", command, "--timeout", 0.5, *FLAGS)
    assert run.code == 2 and "did not finish" in run.err and blamed_df(run.err) > 500


@pytest.mark.parametrize("on_a_thread", [False, True])
def test_a_hang_in_a_function_ends_and_names_its_input(on_a_thread):
    def hangs(t, df):
        while float(df) > 500:
            time.sleep(0.01 if on_a_thread else 600)
        return 0.5

    with (
        ThreadPoolExecutor(1) as threads,
        pytest.raises(ValueError, match="did not finish") as stop,
    ):
        audit(hangs, timeout=0.2, executor=threads if on_a_thread else None, **SMALL)
    assert blamed_df(str(stop.value)) > 500


def test_a_slow_function_is_not_taken_for_a_hung_one():
    slept = []

    def slow(t, df):
        if len(slept) < 100:
            slept.append(time.sleep(0.01))
        return pvbench.reference.pvalue(float(t), float(df), 20)

    assert audit(slow, timeout=0.4, **SMALL).max_ulps <= 0.5001


def test_a_target_that_takes_seconds_at_some_inputs_cannot_hold_the_audit_up(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(timeout, "time", SimpleNamespace(monotonic=lambda: clock[0]))

    def ask(self, rows):
        def run(part, seconds):
            needed = 0.1 + 5 * (part[:, 1] > 1e9).sum()
            clock[0] += min(needed, seconds)
            if needed > seconds:
                raise Stalled
            return Answers.of(pvbench.pvalue(*part.T))

        return self.timeout.ask(self, run, rows)

    monkeypatch.setattr(CommandTarget, "ask", ask)
    with pytest.raises(ValueError, match="did not finish") as stop:
        audit(command="a sum of df/2 terms", points=100, budget=2000)
    # Its thousand such inputs would take over an hour. Six whole waits may be lost, and then two
    # for each stall.
    assert blamed_df(str(stop.value)) > 1e9
    assert clock[0] < (6 + 2 * MOST_STALLS) * timeout.COMMAND_TIMEOUT


def test_a_crash_names_its_input(cli, tmp_path):
    (file := tmp_path / "f.py").write_text(NORMAL.format("if df > 500: __import__('os')._exit(3)"))
    run = cli("audit", "--python", f"{file}:f", *FLAGS)
    assert run.code == 2 and "exited with status 3" in run.err and blamed_df(run.err) > 500


@pytest.mark.parametrize("package", [True, False])
def test_modules_and_relative_imports(cli, tmp_path, monkeypatch, package):
    (inner := tmp_path / "shop" / "inner").mkdir(parents=True)
    for folder in (inner, inner.parent) if package else ():
        (folder / "__init__.py").touch()
    (inner.parent / "base.py").write_text(NORMAL.format("print('noise')"))
    (inner / "near.py").write_text("from ..base import f")
    (inner / "tails.py").write_text("from .near import f\nclass T:\n p = staticmethod(f)")
    monkeypatch.chdir(tmp_path)
    for place in ("shop/inner/tails.py:f", "shop.inner.tails:T.p"):
        found = cli("audit", "--python", place, *FLAGS, "--json").json
        assert found["causes"][0]["id"] == "normal-shortcut"
    if package:
        for place, message in (
            ("shop.absent:f", "No module named"),
            ("shop.base:g", "Choose from: f"),
        ):
            run = cli("audit", "--python", place)
            assert run.code == 2 and message in run.err


def test_a_plugins_method_reaches_spawned_workers(cli):
    pvbench.methods.load_plugin(ROOT / "examples" / "plugin.py")
    name = [*pvbench.methods.registry.registered(pvbench.methods.Method)][-1]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for subject in (name, pvbench.method(name)):
            assert audit(subject, executor=pool, **SMALL) == audit(subject, **SMALL)


def test_a_command_runs_where_there_are_no_process_groups(monkeypatch):
    monkeypatch.delattr(os, "killpg")
    source = NORMAL.format("pass") + "for line in open(0): print(f(*map(float, line.split())))"
    assert audit(command=shlex.join([sys.executable, "-S", "-c", source]), **SMALL).causes


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL) as running:
        running.scheduler.allowed_failures = 0
        yield running


class TestOnDask:
    def test_the_result_is_the_same(self, cli, cluster):
        flags = "audit", "lentz", "--region", "far-tail", "--points", 20, "--budget", 200, "--json"
        assert cli(*flags, "--scheduler", cluster.scheduler_address).json == cli(*flags).json

    def test_an_edit_is_seen_in_the_file_and_in_what_it_imports(self, cli, cluster, tmp_path):
        (file := tmp_path / "f.py").write_text("from helper_of_f import f")
        for line, fails in (("pass", False), ("assert df < 100", True)):
            (tmp_path / "helper_of_f.py").write_text(NORMAL.format(line))
            run = cli(
                "audit",
                "--python",
                f"{file}:f",
                "--scheduler",
                cluster.scheduler_address,
                *FLAGS,
                "--json",
            )
            assert bool(run.json["regions"]["everyday"]["failures"]) == fails

    def test_a_killed_worker_is_an_error(self, cli, cluster):
        (worker,) = cluster.workers.values()
        source = f"import os; os.getppid() != {os.getpid()} and os.kill({worker.pid}, 9)\n"
        source += NORMAL.format("pass") + "for line in open(0): print(f(*map(float, line.split())))"
        command = "exec " + shlex.join([sys.executable, "-S", "-c", source])
        run = cli("audit", "--command", command, "--scheduler", cluster.scheduler_address, *FLAGS)
        assert run.code == 2 and "a worker died" in run.err


def test_a_cluster_without_workers_says_so(cli, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "IDLE_SECONDS", 0)
    with distributed.LocalCluster(n_workers=0, **LOCAL) as empty:
        run = cli("audit", "lentz", "--scheduler", empty.scheduler_address, *FLAGS)
    assert run.code == 2 and "no workers" in run.err and "dask worker tcp://" in run.err
