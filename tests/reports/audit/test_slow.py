"""A slow target: progress messages, time limits, Ctrl-C, and what a partial result may not do."""

import json
import os
import signal
import sys
import time

import numpy as np
import pytest

from pvbench import InputError, audit, pvalue
from pvbench.cli import audit as command
from pvbench.harness.problems import problem_named
from pvbench.harness.sampling.pace import TIERS
from pvbench.harness.sampling.scope import Scope
from pvbench.reference.domain import Domain
from pvbench.reports.audit.monitor import Monitor

SMALL = {"regions": ["practical"], "points": 40, "budget": 0}
FLAGS = "--region", "practical", "--points", 40, "--budget", 0
#: It is right up to df = 343 and NaN from there. From df = 1e7 it does what is filled in.
SOURCE = """import os, signal, time, pvbench
def f(t, df):
    if float(df) > 1e7:
        {}
    return pvbench.pvalue(t, df) if df < 343 else float("nan")
"""
INTERRUPT = f"os.kill({os.getpid()}, signal.SIGINT); time.sleep(600)"


@pytest.fixture
def interruptible():
    """A test runner in the background may have been started with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_a_limit_that_is_not_reached_changes_nothing():
    found = audit("lentz", seconds=3600, **SMALL)
    assert not found.partial and found == audit("lentz", **SMALL)


def test_at_the_limit_an_answer_is_not_waited_for_and_is_no_hang():
    def slow(t, df):
        time.sleep(600 * (float(df) > 1e7))
        return pvalue(t, df) / 2

    audit(pvalue, **SMALL)  # so that the limit is not spent on compiling
    found = audit(slow, seconds=8, as_is=True, **SMALL)
    assert found.partial and "the sample" in found.unfinished and not found.stalls
    assert found.faults and not found.regions["practical"].failures


def test_without_one_answer_there_is_no_result():
    with pytest.raises(InputError, match="more time"):
        audit(lambda t, df: time.sleep(600), seconds=0.2, **SMALL)


def test_ctrl_c_writes_a_result_that_is_no_baseline(cli, tmp_path, interruptible):
    (file := tmp_path / "f.py").write_text(SOURCE.format(INTERRUPT))
    run = cli("audit", "--python", f"{file}:f", *FLAGS, "--out", tmp_path / "out")
    assert run.code == 130, run.err
    results, baseline = tmp_path / "out" / "results.json", tmp_path / "baseline.json"
    found = json.loads(results.read_text())
    assert found["partial"] and not found["stalls"]
    assert found["faults"][0]["point"]["df"] >= 343 and "partial" in found["verdict"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler

    assert cli("compare", baseline, results, "--update").code == 2 and not baseline.exists()
    cli("audit", "precise", *FLAGS, "--name", "f.py:f", "--out", tmp_path / "whole")
    assert cli("compare", baseline, tmp_path / "whole" / "results.json", "--update").code == 0
    for files in ((baseline, results), (results, tmp_path / "whole" / "results.json")):
        run = cli("compare", *files)
        assert run.code == 2 and "partial" in run.err


@pytest.mark.parametrize("workers", [1, 2])
def test_a_partial_result_passes_no_limit(cli, workers):
    huge = "--region", "everyday", "--points", 10**9, "--workers", workers
    cli("audit", "precise", *FLAGS)
    run = cli("audit", "precise", *huge, "--seconds", 4, "--rtol", 1, "--json")
    assert run.code == 1 and run.json["partial"] and not run.json["faults"]


def test_a_fault_is_reported_while_a_slow_audit_runs(cli, tmp_path, monkeypatch, interruptible):
    def complain(kind, message):
        print(message, file=sys.stderr)
        if "nan" in message:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(command, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(command, "complain", complain)
    (file := tmp_path / "f.py").write_text(SOURCE.format("time.sleep(600)"))
    run = cli("audit", "--python", f"{file}:f", *FLAGS)
    assert run.code == 130 and "gave nan" in run.err


@pytest.mark.parametrize(
    ("returns", "costs", "advice"),
    [
        ("pdf", 1e-4 * 10.0 ** np.arange(TIERS), "--df-range 1 1e4"),
        ("pdf", np.full(TIERS, 0.1), "--points"),
        ("welch", [1e-4, 1, 10, 10, 10, 10, 10], "--region ordinary"),
        ("pdf", np.full(TIERS, 1e-4), None),
    ],
)
def test_a_long_audit_is_announced_with_the_flag_that_would_shorten_it(returns, costs, advice):
    monitor = Monitor()
    with np.errstate(all="ignore"):
        monitor.begin(Scope(problem_named(returns), Domain()))
    pace = monitor.pace
    pace.costs, pace.timed_for, pace.planned = np.array(costs), np.ones(TIERS), np.full(TIERS, 3e4)
    warning = monitor.warning()
    assert advice in warning and "large-n" not in warning if advice else warning is None
