import json
import math
import os
import subprocess
import sys
import time

import both_ways
import pytest
from support import ROOT, python

from pvbench.methods.compiling import cache, jit
from pvbench.methods.compiling.helpers import Notice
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


@pytest.mark.parametrize(("policy", "disabled"), [("never", 0), ("always", 1)])
def test_every_kernel_gives_the_same_bits_interpreted_and_compiled(policy, disabled):
    run = python(both_ways.__file__, PVBENCH_COMPILE=policy, NUMBA_DISABLE_JIT=disabled)
    assert run.returncode == 0, run.stderr
    interpreted = json.loads(run.stdout)
    assert disabled or not interpreted["compiled"]
    with compiled():
        results = both_ways.results()
    assert [name for name in results if results[name] != interpreted["results"][name]] == []


def test_large_calls_constant_data_and_plugins_need_no_compiler():
    program = f"""
import hashlib, numpy as np, pvbench, pvbench.methods
pvbench.methods.load_plugin({str(ROOT / "examples" / "plugin.py")!r})
t = np.geomspace(1e-3, 1e3, 2100)
found = [pvbench.pvalue(t, t[::-1]), pvbench.critical_value(1 / (1 + t[::4]), 3)]
found.append(pvbench.method("midpoint:panels=4")([0, 2, np.inf], 0.5))
print(hashlib.sha256(np.hstack(found)).hexdigest())
try:
    pvbench.ttest(np.ones(20_001), [2, 2])
except pvbench.InputError as error:
    print(error)
"""
    found = output(program, NUMBA_DISABLE_JIT=1)
    assert found == output(program) and "both groups are constant" in found


#: Takes away one of Numba's names, and prints a value with the warnings that came with it.
WITHOUT = """
import sys, warnings, numba, pvbench
from numba.core import caching, cgutils, compiler, dispatcher, serialize, sigutils
from numba.core.typing import templates
{change}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    for _ in range(2):
        value = {call}
print(repr(value), *(one.message for one in caught), sep="\\n")
"""
#: Each has p = ½ exactly. The first has a helper, and the second is made of formulas.
WITH_HELPER, WITH_FORMULAS = "round(pvbench.method('lentz')(1, 1), 14)", "pvbench.pvalue(1, 1)"
NO_CACHE, NO_SPEED = "each run compiles afresh", "It runs as Python"


@pytest.mark.parametrize(
    ("change", "call", "loss"),
    [
        ("numba.njit(lambda: 0)(); del caching.NullCache", WITH_HELPER, NO_CACHE),
        ("del compiler.CompileResult._reduce", WITH_HELPER, NO_CACHE),
        (
            "dispatcher.Dispatcher._cache = property(lambda _: caching.NullCache(), lambda *_: 0)",
            WITH_HELPER,
            NO_CACHE,
        ),
        ("del templates.infer_global", WITH_FORMULAS, NO_SPEED),
        ("del cgutils.unpack_tuple", WITH_FORMULAS, NO_SPEED),
        ("del dispatcher.Dispatcher.compile", WITH_HELPER, NO_SPEED),
        ("sys.modules['numba'] = None", WITH_FORMULAS, NO_SPEED),
    ],
    ids=lambda text: text[:30],
)
def test_a_change_in_numba_costs_a_warning_and_no_answer(tmp_path, change, call, loss):
    program = WITHOUT.format(change=change, call=call)
    value, *warning = output(
        program, NUMBA_CACHE_DIR=tmp_path, PVBENCH_COMPILE="always"
    ).splitlines()
    assert value == "0.5" and len(warning) == 2 and loss in warning[1]


def test_a_stored_kernel_that_numba_can_no_longer_load_is_compiled_again(tmp_path):
    assert normal(tmp_path) == COMPILED
    change = "import numba; del numba.core.compiler.CompileResult._rebuild"
    run = python("-c", change + NORMAL, NUMBA_CACHE_DIR=tmp_path, PVBENCH_COMPILE="always")
    assert run.stdout.strip() == COMPILED and NO_CACHE in run.stderr


def test_a_kernel_still_answers_if_only_its_later_types_fail_to_compile(monkeypatch):
    monkeypatch.setattr(jit, "_cannot_compile", Notice(RuntimeWarning))
    first = jit.kernel(lambda values: values[0] / 0)
    assert first((1.0, 2.0)) == math.inf
    with pytest.warns(RuntimeWarning, match=NO_SPEED):
        assert first((-1.0, {})) == -math.inf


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
    pytest.importorskip("resource")
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert normal(tmp_path, "import sys; sys.dont_write_bytecode = True;" + full_disk) == COMPILED
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "pvbench" / ("0" * 16)
    monkeypatch.setattr(cache, "_folder", lambda: folder)
    return folder


def test_a_kernel_s_file_has_a_name_that_windows_allows():
    assert cache.stem(lambda: 0).endswith("windows_allows.locals.lambda-")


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


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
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
    ours, theirs = pytest.importorskip("pty").openpty()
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
