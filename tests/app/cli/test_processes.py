"""The real program, with plugins that crash and with signals that end it."""

import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

PLUGIN = """
import ctypes, itertools, multiprocessing, os
from dataclasses import dataclass
from pvbench.methods import Method

@dataclass(frozen=True)
class Fragile(Method):
    name = "fragile"
    def tail(self, t, df):
        if df > {least_df}:
            {statement}
        return 0.5
"""
SEGFAULT, EXIT = "ctypes.string_at(0)", "os._exit(0)"
SMALL = "--region everyday --points 20 --budget 0"


@pytest.mark.parametrize(
    ("command", "statement", "least_df"),
    [
        ("report --quick --method fragile --method normal --out {out}", SEGFAULT, 50),
        ("sweep fragile --t 2 --df 100", SEGFAULT, 50),
        ("explain fragile --t 2 --df 100", EXIT, 50),
        ("choose --rtol 0.1 --method fragile", "os.abort()", 50),
        (f"audit fragile {SMALL}", EXIT, 50),
        (f"audit fragile {SMALL} --workers 2", SEGFAULT, 50),
        (f"audit fragile {SMALL} --returns cdf", EXIT, 50),
        ("methods", SEGFAULT, 0),
    ],
)
def test_a_plugin_that_crashes_is_named(tmp_path, command, statement, least_df):
    (file := tmp_path / "mine.py").write_text(PLUGIN.format(statement=statement, least_df=least_df))
    arguments = command.format(out=tmp_path / "out").split()
    run = python("-m", "pvbench", *arguments, "--plugin", file, PVBENCH_THREADS=2)
    assert run.returncode == 2 and "Traceback" not in run.stderr
    assert "fragile" in run.stderr and "mine.py" in run.stderr


@pytest.mark.parametrize("workers", [1, 2])
def test_a_swept_function_that_crashes_is_named(tmp_path, workers):
    (file := tmp_path / "mine.py").write_text(f"import ctypes\ndef fragile(t, df): {SEGFAULT}")
    run = python("-m", "pvbench", "sweep", f"{file}:fragile", "--workers", workers)
    assert run.returncode == 2 and "fragile" in run.stderr and "Traceback" not in run.stderr


def test_a_sound_plugin_keeps_the_commands_output_and_status(tmp_path):
    (file := tmp_path / "mine.py").write_text(PLUGIN.format(statement="pass", least_df=0))
    run = python("-m", "pvbench", "audit", "fragile", *SMALL.split(), "--rtol", 1, "--plugin", file)
    assert run.returncode == 1 and run.stdout.count("Laws") == 1


#: Writes its own pid into a folder, and then hangs in C without releasing the interpreter.
HANG = "open(f'{folder}/{{os.getpid()}}', 'w').close(); sum(itertools.count())"
WITH_A_CHILD = "import itertools, os\ndef f(t, df):\n    os.fork(); {hang}\n"


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def eventually(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


@pytest.mark.parametrize(
    ("kind", "number"),
    [
        ("workers", signal.SIGKILL),
        ("workers", signal.SIGINT),
        ("python", signal.SIGHUP),
        ("command", signal.SIGKILL),
    ],
)
def test_no_child_outlives_us(tmp_path, kind, number):
    (pids := tmp_path / "pids").mkdir()
    file, hang = tmp_path / "mine.py", HANG.format(folder=pids)
    source, flags = {
        "workers": (
            # The audit times a few inputs itself before it starts its workers.
            PLUGIN.format(statement=f"if multiprocessing.parent_process(): {hang}", least_df=0),
            ["fragile", "--plugin", file, "--workers", "2"],
        ),
        "python": (WITH_A_CHILD.format(hang=hang), ["--python", f"{file}:f"]),
        "command": (
            WITH_A_CHILD.format(hang=hang) + "f(1, 1)",
            ["--command", shlex.join([sys.executable, str(file)])],
        ),
    }[kind]
    file.write_text(source)

    def living():
        return [int(one.name) for one in pids.iterdir() if is_alive(one.name)]

    with subprocess.Popen(
        [sys.executable, "-m", "pvbench", "audit", *flags],
        preexec_fn=lambda: [
            signal.signal(n, signal.SIG_DFL) for n in (signal.SIGINT, signal.SIGHUP)
        ],
    ) as program:
        try:
            assert eventually(lambda: len(living()) == 2, 120)
            program.send_signal(number)
            assert program.wait(60) in (-number, 128 + number)
            assert eventually(lambda: not living(), 30)
        finally:
            program.kill()
            for pid in living():
                os.kill(pid, signal.SIGKILL)
