"""The watchdog, and what differs on Windows and macOS, which mocks stand in for."""

import ctypes.util
import signal
import subprocess
import sys
import time
from unittest import mock

import pytest

from pvbench.harness import processes
from pvbench.harness.targets import peers
from pvbench.harness.targets.watchdog import Stalled, watch_here


def test_the_watchdog_stops_code_that_swallows_it_once_and_restores_the_handler():
    def stubborn():
        try:
            time.sleep(600)
        except BaseException:
            time.sleep(600)

    before = signal.getsignal(signal.SIGURG)
    with pytest.raises(Stalled):
        watch_here(stubborn, 0.01)
    assert signal.getsignal(signal.SIGURG) == before and watch_here(lambda: 7, 60) == 7


def test_on_windows_the_whole_tree_of_a_command_is_stopped(monkeypatch):
    monkeypatch.setattr(processes, "_on_windows", lambda: True)
    monkeypatch.setattr(subprocess, "run", run := mock.Mock())
    monkeypatch.delattr("os.killpg")
    shell = mock.Mock(pid=4242, **{"poll.return_value": None})
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: shell)
    processes.Child("a command").stop()
    assert run.call_args.args == (["taskkill", "/F", "/T", "/PID", "4242"],) and shell.wait.called


@pytest.mark.parametrize(("windows", "statuses"), [(False, [126, 127]), (True, [9009])])
def test_each_system_has_its_own_statuses_for_a_missing_command(monkeypatch, windows, statuses):
    monkeypatch.setattr(processes, "_on_windows", lambda: windows)
    assert list(filter(processes.never_started, [1, 126, 127, 9009])) == statuses
    assert ("0xC0000005" in processes.ending(0xC0000005)) == windows


def test_on_macos_homebrews_gsl_is_found(monkeypatch, tmp_path):
    (library := tmp_path / "lib" / "libgsl.dylib").parent.mkdir()
    library.touch()
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: None)
    monkeypatch.setattr(peers, "_MACOS_PREFIXES", ("/absent", str(tmp_path)))
    monkeypatch.delenv("HOMEBREW_PREFIX", raising=False)
    monkeypatch.setattr(sys, "platform", "darwin")
    assert (peers._find_library("gsl"), peers._find_library("gslcblas")) == (str(library), None)


NAMESAKE = """
from dataclasses import dataclass
from pvbench.methods import Method

@dataclass(frozen=True)
class Mine(Method):
    name = "scipy"
    def tail(self, t, df):
        return 0.4375
"""


@pytest.mark.parametrize(
    "command", ["sweep --t 2 --df 5", "audit --region everyday --points 5 --budget 0"]
)
def test_a_plugin_with_a_peers_name_is_ambiguous_and_the_advice_works(cli, tmp_path, command):
    (file := tmp_path / "mine.py").write_text(NAMESAKE)
    refused = cli(*command.split(), "scipy", "--plugin", file)
    assert refused.code == 2 and "ambiguous" in refused.err
    advised = cli(*command.split(), refused.err.split("`")[1], "--plugin", file)
    assert advised.code == 0 and "0.4375" in advised.out
