"""Which Python `make` builds its environment with. The interpreters are stand-ins."""

import os
import shutil
import subprocess
import sys

import pytest
from support import FOLDERS, ROOT

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")

#: It runs `-c` as a Python of its version would, and only records what it would install.
PYTHON = """#!{real} -S
import os, pathlib, shutil, sys
sys.version_info, sys.version = {version}, "{version}"
match sys.argv[1:]:
    case ["-c", code]:
        exec(code)
    case ["-m", "venv", *options, folder]:
        if "--clear" in options:
            shutil.rmtree(folder, ignore_errors=True)
        os.makedirs(folder + "/bin", exist_ok=True)
        for name in "python", "pip":
            if not os.path.lexists(link := folder + "/bin/" + name):
                os.symlink(os.path.realpath(__file__), link)
        pathlib.Path(folder, "pyvenv.cfg").touch()
    case ["-m", "pip", *_]:
        print("installed with", sys.version)
"""


@pytest.fixture
def make(tmp_path):
    """Runs `make install` where `python3` is 3.9, and gives its status and what it printed."""
    for folder in (*FOLDERS, "bin"):
        (tmp_path / folder).mkdir()
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    for name, version in (("python3", (3, 9)), ("python3.11", (3, 11)), ("python3.13", (3, 13))):
        (tmp_path / "bin" / name).write_text(PYTHON.format(real=sys.executable, version=version))
        (tmp_path / "bin" / name).chmod(0o755)

    def make(*arguments):
        environment = {"PATH": f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"}
        command = "make", "--silent", "install", *arguments
        run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        return run.returncode, (run.stdout + run.stderr).strip()

    return make


def test_too_old_a_python_is_refused_with_the_mend(make, tmp_path):
    status, said = make()
    assert status and "3.11 or later" in said and "make install PYTHON=" in said
    assert not (tmp_path / ".venv").exists()
    assert make("PYTHON=python3.11") == (0, "installed with (3, 11)")


def test_an_environment_of_too_old_a_python_is_made_again(make, tmp_path):
    subprocess.run([tmp_path / "bin/python3", "-m", "venv", tmp_path / ".venv"], check=True)
    assert make("PYTHON=python3.13") == (0, "installed with (3, 13)")


@pytest.mark.parametrize("lost", ["pip", "python"])
def test_an_incomplete_environment_is_made_again(make, tmp_path, lost):
    make("PYTHON=python3.11")
    (tmp_path / ".venv/bin" / lost).unlink()
    assert make("PYTHON=python3.11") == (0, "installed with (3, 11)")


def test_a_working_environment_is_kept_until_another_fit_python_is_named(make):
    assert make("PYTHON=python3.11") == (0, "installed with (3, 11)")
    assert make() == make("PYTHON=python3.11") == make("PYTHON=.venv/bin/python") == (0, "")
    assert make("PYTHON=python3")[0] and make("PYTHON=absent")[0] and make() == (0, "")
    assert make("PYTHON=python3.13") == (0, "installed with (3, 13)")
