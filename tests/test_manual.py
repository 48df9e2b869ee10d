"""Follows the manual's pages as a reader would, in an empty folder."""

import re
import shlex

import pytest
from support import ROOT, python


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run_each(block):
    """The result of each command of a block of shell, all of which are pvbench's."""
    return [python("-m", *shlex.split(line, comments=True)) for line in block.splitlines()]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_tour_of_sweeps_draws_the_figures_that_it_shows(folder):
    run = python("-c", "\n".join(blocks("docs/sweep.md", "python")))
    assert run.returncode == 0, run.stderr
    shown = re.findall(r"\(figures/(.*?)\)", (ROOT / "docs/sweep.md").read_text())
    assert {file.name for file in folder.iterdir()} == set(shown)
    assert {run.returncode for run in run_each(*blocks("docs/sweep.md", "sh"))} == {0}


def test_the_tutorial_ends_in_a_failing_check_that_passes_once_the_bug_is_undone(folder):
    (source,) = blocks("docs/tutorial.md", "python")
    sweep, store, check = blocks("docs/tutorial.md", "sh")
    old, new = re.search(
        "change `(.*?)` to `(.*?)`", (ROOT / "docs/tutorial.md").read_text()
    ).groups()
    (folder / "mine.py").write_text(source)
    assert [run.returncode for run in run_each(sweep + store)] == [0, 0, 0]
    for text, status in ((source.replace(old, new), 1), (source, 0)):
        (folder / "mine.py").write_text(text)
        assert [run.returncode for run in run_each(check)] == [0, status]
    assert (folder / "mine.png").exists() and (folder / "mine-regression/index.html").exists()


def test_the_readmes_sweep_and_commands(folder):
    (folder / "examples").symlink_to(ROOT / "examples")
    assert python("-c", *blocks("README.md", "python")).returncode == 0
    for block in blocks("README.md", "sh")[
        1:
    ]:  # The first block is `make`, which has its own tests.
        assert {run.returncode for run in run_each(block)} == {0}, block
