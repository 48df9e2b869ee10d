import json
import os
import pty
import subprocess
import sys
import time

import both_ways
import pytest
from support import python

from pvbench.methods.compiling import cache
from pvbench.methods.compiling.jit import compiled

#: The kernel that is quickest to compile. It prints a value, and how many times it compiled.
NORMAL = """
import logging, pvbench
seen = []
logging.getLogger("pvbench.compiling").addFilter(seen.append)
logging.getLogger("pvbench.compiling").setLevel("INFO")
print(round(pvbench.method("normal")(2, 5), 12), len(seen))
"""
COMPILED, LOADED = "0.045500263896 1", "0.045500263896 0"


def output(program, **environment):
    run = python("-c", program, **{"PVBENCH_COMPILE": "auto"} | environment)
    assert (run.returncode, run.stderr) == (0, "")
    return run.stdout.strip()


def normal(home, before=""):
    return output(before + NORMAL, NUMBA_CACHE_DIR=home, PVBENCH_COMPILE="always")


def test_every_kernel_gives_the_same_bits_interpreted_and_compiled():
    run = python(both_ways.__file__, PVBENCH_COMPILE="never")
    assert run.returncode == 0, run.stderr
    interpreted = json.loads(run.stdout)
    assert not interpreted["compiled"]
    with compiled():
        results = both_ways.results()
    assert [name for name in results if results[name] != interpreted["results"][name]] == []


def test_small_jobs_do_not_import_the_compiler():
    program = """
import sys, pvbench
repr(pvbench.ttest(range(500), [3, 5, 9])), pvbench.pvalue(range(100), 3)
pvbench.critical_value([0.1, 0.2], 3), pvbench.method("simpson")(2, 5)
print({"numba", "llvmlite"} & set(sys.modules))
"""
    assert output(program) == "set()"


@pytest.mark.parametrize(
    "job",
    [
        "for _ in range(20_000): pvbench.pvalue(2.0, 5)",
        "pvbench.method('normal')([2.0] * 100_000, 5)",
        "pvbench.method('simpson:panels=3000000')(2, 5)",
    ],
    ids=["many calls", "many points", "one slow point"],
)
def test_large_jobs_are_compiled(job):
    assert output(f"import sys, pvbench\n{job}\nprint('numba' in sys.modules)") == "True"


def test_a_damaged_kernel_is_compiled_again_and_replaced(tmp_path):
    assert normal(tmp_path) == COMPILED
    (file,) = tmp_path.rglob("*.kernel")
    file.write_bytes(b"")
    assert (normal(tmp_path), normal(tmp_path)) == (COMPILED, LOADED)


def test_a_kernel_that_cannot_be_stored_still_runs(tmp_path):
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert normal(tmp_path, "import sys; sys.dont_write_bytecode = True;" + full_disk) == COMPILED
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "pvbench" / ("0" * 16)
    monkeypatch.setattr(cache, "_folder", lambda: folder)
    return folder


def test_only_what_was_written_is_read(folder):
    cache.write("a", b"machine code")
    assert cache.read("a") == b"machine code"
    whole = (folder / "a.kernel").read_bytes()
    for damaged in (b"", whole[:-1], whole + b"\0", whole.replace(b"code", b"cods")):
        (folder / "a.kernel").write_bytes(damaged)
        assert cache.read("a") is None
    (folder / "b.kernel").write_bytes(whole)
    assert cache.read("b") is None


@pytest.mark.parametrize("obstacle", ["root", "folder", "file"])
def test_something_in_the_caches_place_is_left_alone(folder, obstacle):
    place = {"root": folder.parent, "folder": folder, "file": folder / "a.kernel" / "x"}[obstacle]
    place.parent.mkdir(parents=True, exist_ok=True)
    place.write_text("mine")
    cache.write("a", b"machine code")
    assert cache.read("a") is None and not cache.holds(output) and place.read_text() == "mine"


def test_only_our_long_unused_folders_are_pruned(folder, tmp_path):
    def make(name, file, days_unused, days_unread=None):
        path = folder.parent / name / file
        path.parent.mkdir(parents=True)
        path.touch()
        then, read = (time.time() - 86400 * days for days in (days_unused, days_unread or 40))
        os.utime(path, (read, time.time() - 86400 * 40))
        os.utime(folder.parent / name, (then, then))

    make("a" * 16, "x.kernel", 40)
    make("b" * 16, "tails_1/x.py311.nbi", 40)
    make("c" * 16, "x.kernel", 20)
    make("d" * 16, "tails_1/x.py311.nbi", 40, days_unread=1)
    make("e" * 16, "notes.txt", 40)
    make("mine", "x.kernel", 40)
    (folder.parent / ("f" * 16)).symlink_to(folder.parent / "mine")
    cache.write("a", b"machine code")
    assert sorted(path.name[0] for path in folder.parent.iterdir()) == list("0cdefm")
    assert (folder.parent / "mine" / "x.kernel").exists()


def test_a_fork_while_another_thread_compiles(tmp_path):
    program = """
import logging, os, signal, threading, warnings, pvbench
warnings.simplefilter("ignore", DeprecationWarning)
started, log = threading.Event(), logging.getLogger("pvbench.compiling")
log.addFilter(lambda _: started.set())
log.setLevel("INFO")
normal = pvbench.method("normal")
threading.Thread(target=normal, args=(2, 5)).start()
started.wait()
if not os.fork():
    signal.alarm(60)
    os._exit(int(normal(0, 5) != 1 or pvbench.method("lentz").lgamma.values(normal([0], 5))[0]))
print(os.wait()[1])
"""
    assert output(program, NUMBA_CACHE_DIR=tmp_path, PVBENCH_COMPILE="always") == "0"


def test_a_person_at_a_terminal_is_told_of_compiling(tmp_path):
    ours, theirs = pty.openpty()
    environment = os.environ | {"PVBENCH_COMPILE": "auto", "NUMBA_CACHE_DIR": str(tmp_path)}
    program = (
        "import pvbench, pvbench.cli as cli;"
        "cli.app = lambda **_: pvbench.method('normal')([2.0] * 100_000, 5); cli.main()"
    )
    command = [sys.executable, "-c", program]
    subprocess.run(command, env=environment, stderr=theirs, check=True)
    os.write(theirs, b".")
    assert os.read(ours, 1000).count(b"pvbench: note: compiling") == 1
    os.close(ours)
    os.close(theirs)
