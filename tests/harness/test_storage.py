import os

import pytest

from pvbench.harness.results import storage
from pvbench.harness.results.storage import OutputFolder


def contents(folder):
    return {
        str(f.relative_to(folder)): f.read_bytes() for f in folder.rglob("[!.]*") if f.is_file()
    }


def test_only_our_own_files_are_replaced(tmp_path):
    folder = OutputFolder(tmp_path, "report")
    folder.publish({"index.html": b"1", "figures/old.png": b"1"})
    (tmp_path / "figures" / "mine.png").write_bytes(b"mine")
    folder.publish({"index.html": b"2"})
    with pytest.raises(ValueError, match="did not write it"):
        folder.publish({"index.html": b"3", "figures/mine.png": b"3"})
    with pytest.raises(ValueError, match="holds the output of `pvbench report`"):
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
    monkeypatch.setattr(
        os, "replace", lambda *paths: (replace(*paths), storage.signal.raise_signal(2))
    )
    with pytest.raises(KeyboardInterrupt):
        folder.publish({"a": b"new", "b": b"new"})
    assert contents(tmp_path) == {"a": b"new", "b": b"new"}
