import os
import signal
from pathlib import Path

import pytest
from support import python

from pvbench import InputError
from pvbench.harness.results import replacing
from pvbench.harness.results.storage import OutputFolder, write_whole


def contents(folder, pattern="[!.]*"):
    return {
        f.relative_to(folder).as_posix(): f.read_bytes()
        for f in folder.rglob(pattern)
        if f.is_file()
    }


def test_only_our_own_files_are_replaced(tmp_path):
    folder = OutputFolder(tmp_path, "report")
    folder.publish({"index.html": b"1", "figures/old.png": b"1"})
    (tmp_path / "figures" / "mine.png").write_bytes(b"mine")
    folder.publish({"index.html": b"2"})
    with pytest.raises(InputError, match=r"mine\.png"):
        folder.publish({"index.html": b"3", "figures/mine.png": b"3"})
    with pytest.raises(InputError, match="pvbench report"):
        OutputFolder(tmp_path, "compare").publish({"index.html": b"4"})
    assert contents(tmp_path) == {"index.html": b"2", "figures/mine.png": b"mine"}


def test_a_list_of_files_cannot_reach_outside_its_folder(tmp_path):
    (tmp_path / "precious").write_text("x")
    (out := tmp_path / "out").mkdir()
    (out / ".pvbench.json").write_text('{"command": "report", "files": ["../precious"]}')
    OutputFolder(out, "report").publish({"index.html": b""})
    assert (tmp_path / "precious").exists()


def test_an_interruption_leaves_one_whole_report(tmp_path, monkeypatch):
    folder, replace = OutputFolder(tmp_path, "report"), os.replace
    folder.publish({"a": b"old", "b": b"old"})
    with pytest.raises(TypeError):
        folder.publish({"a": b"new", "b": None})
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}
    monkeypatch.setattr(os, "replace", lambda *paths: (replace(*paths), signal.raise_signal(2)))
    # A shell starts a background job with Ctrl-C ignored, so Python's own handler is put in place.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            folder.publish({"a": b"new", "b": b"new"})
    finally:
        signal.signal(signal.SIGINT, before)
    assert contents(tmp_path) == {"a": b"new", "b": b"new"}


OLD = {"index.html": b"old", "results.csv": b"old", "figures/gone.csv": b"old", "last": b"old"}
NEW = {"index.html": b"new", "figures/added.png": b"new", "results.csv": b"new", "last": b"new"}


def hold_open(monkeypatch, is_open):
    """Refuse what Windows does for a file that Excel has open: all but reading it."""

    def guarded(operation):
        def call(*arguments, **keywords):
            if "rb" not in (*arguments, keywords.get("mode")) and any(map(is_open, arguments)):
                raise PermissionError(13, "Access is denied")
            return operation(*arguments, **keywords)

        return call

    for owner, name in ((os, "replace"), (Path, "unlink"), (Path, "open")):
        monkeypatch.setattr(owner, name, guarded(getattr(owner, name)))


@pytest.mark.parametrize("name", [*OLD, ".pvbench.json"])
def test_a_file_that_is_open_elsewhere_leaves_every_file_as_it_was(tmp_path, monkeypatch, name):
    folder = OutputFolder(tmp_path, "report")
    folder.publish(OLD)
    before = contents(tmp_path, "*")
    with monkeypatch.context() as patch, pytest.raises(InputError) as caught:
        patch.setattr(replacing, "_OPEN_FILES_ARE_LOCKED", False)  # It was opened after the check.
        hold_open(patch, lambda file: file == tmp_path / name)
        folder.publish(NEW)
    assert str(tmp_path / name) in str(caught.value) and "close" in str(caught.value)
    assert contents(tmp_path, "*") == before
    folder.publish(NEW)
    assert contents(tmp_path) == NEW


def test_an_open_file_is_refused_before_the_work_and_when_written_alone(tmp_path, monkeypatch):
    (folder := OutputFolder(tmp_path, "report")).publish(OLD)
    monkeypatch.setattr(replacing, "_OPEN_FILES_ARE_LOCKED", True)
    folder.check(tuple(OLD))
    hold_open(monkeypatch, lambda file: file == tmp_path / "results.csv")
    with pytest.raises(InputError, match=r"results\.csv"):
        folder.check(tuple(OLD))
    with pytest.raises(InputError, match=r"results\.csv"):
        write_whole(tmp_path / "results.csv", b"new")


def test_what_cannot_be_put_back_is_kept(tmp_path, monkeypatch):
    (folder := OutputFolder(tmp_path, "report")).publish(OLD)
    index, table = tmp_path / "index.html", tmp_path / "results.csv"
    with monkeypatch.context() as patch, pytest.raises(InputError) as caught:
        patch.setattr(replacing, "_OPEN_FILES_ARE_LOCKED", False)
        replace = os.replace

        def opens_the_new_page(source, file):
            if file == table or (file == index and index.read_bytes() == b"new"):
                raise PermissionError(13, "Access is denied")
            replace(source, file)

        patch.setattr(os, "replace", opens_the_new_page)
        folder.publish(NEW)
    (kept,) = tmp_path.glob(".pvbench-*/*")
    assert str(kept) in str(caught.value) and (kept / "index.html").read_bytes() == b"old"


def test_no_file_is_made_in_a_private_folder(tmp_path, monkeypatch):
    """On Windows it would stay private, and a folder is private there if its mode is 0o700."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode: (modes.append(mode), mkdir(path, mode)))
    OutputFolder(tmp_path / "out", "report").publish(NEW)
    write_whole(tmp_path / "alone", b"")
    assert set(modes) == {0o777}


def test_a_replaced_file_keeps_its_mode(tmp_path):
    (file := tmp_path / "baseline.json").write_text("old")
    file.chmod(0o640)
    write_whole(file, b"new")
    assert (file.read_text(), file.stat().st_mode & 0o777) == ("new", 0o640)


KILLED_WHILE_WRITING = """
import os, sys
from pathlib import Path
from pvbench.harness.results.storage import write_whole
os.replace = lambda *_: os._exit(9)
write_whole(Path(sys.argv[1]), b"never")
"""


def test_the_next_run_clears_what_a_killed_run_left_and_nothing_else(tmp_path):
    assert python("-c", KILLED_WHILE_WRITING, tmp_path / "a").returncode == 9
    assert len(list(tmp_path.glob(".pvbench-*"))) == 1
    kept = {".pvbench-notes/new/mine": b"1", ".pvbench-0123abcd/old/not-put-back": b"2"}
    for name, content in kept.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_bytes(content)
    write_whole(tmp_path / "b", b"3")
    assert contents(tmp_path, "*") == kept | {"b": b"3"}


def test_a_run_that_is_still_writing_keeps_its_files(tmp_path, monkeypatch):
    replace = os.replace

    def after_another_run(*paths):
        monkeypatch.setattr(os, "replace", replace)
        write_whole(tmp_path / "second", b"2")
        replace(*paths)

    monkeypatch.setattr(os, "replace", after_another_run)
    write_whole(tmp_path / "first", b"1")
    assert contents(tmp_path, "*") == {"first": b"1", "second": b"2"}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(
            ("sweep lentz --over tol --t 2 --df 5", f"a.{end}")
            for end in ("csv", "png", "svg", "pdf")
        ),
        ("export --lang python", "a.py"),
        ("vectors --points 1 --region everyday", "a.csv"),
    ],
)
def test_a_command_replaces_its_own_file_or_an_empty_one_but_no_notes(cli, tmp_path, command, name):
    file, arguments = tmp_path / name, (*command.split(), "--out", tmp_path / name)
    file.write_text(notes := f"Made by pvbench: I ran pvbench {command} today.\n")
    assert cli(*arguments).code == 2 and file.read_text() == notes
    file.write_text("")
    assert cli(*arguments).code == 0 and file.stat().st_size
    assert cli(*arguments).code == 0
