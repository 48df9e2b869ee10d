import shlex

import pytest

from pvbench.cli.ttest_output import Analysis


class _Read(BaseException):
    """Stops the command once it has its data."""


@pytest.fixture
def sample(cli, monkeypatch, tmp_path):
    """What `pvbench ttest` would test: each group's values and the notes, or else the error."""

    def stop(data, *_):
        raise _Read([[v for v in own.tolist() if v == v] for own in data.values], data.notes)

    def run(content, flags="", second=None):
        files = {"first": content} | ({"second": second} if second else {})
        for name, data in files.items():
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        with monkeypatch.context() as patch:
            patch.setattr(Analysis, "of", stop)
            try:
                done = cli("ttest", *(tmp_path / name for name in files), *shlex.split(flags))
            except _Read as read:
                return read.args[0], " ".join(read.args[1])
        assert done.code == 2
        return None, done.err

    return run
