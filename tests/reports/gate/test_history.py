"""`pvbench history`, on small repositories that each test makes."""

import json
import shutil
import subprocess

import pytest
from support import DATA

from pvbench.reports.gate.history import history_of
from pvbench.reports.gate.history_figures import Timeline

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")


def baseline(seed=1, **ulps):
    """A report's baseline with one region and one set for each method named."""
    entries = []
    for spec, error in ulps.items():
        region = {"spec": spec, "region": "everyday", "sample": f"s{seed}", "points": 100}
        region |= {"failures": 0, "marginal_failures": 0}
        region |= dict.fromkeys(("median_ulps", "p99_ulps", "max_answered_ulps"), error)
        entries += [region, {"spec": spec, "set": 1, "ulps": error, "noise_ulps": 0}]
    return json.dumps({"format": 1, "tool": "pvbench", "seed": seed, "entries": entries}, indent=1)


class Repository:
    def __init__(self, folder):
        self.folder, self.file = folder, folder / "base line[1].json"
        folder.mkdir()
        self.git("init", "--initial-branch=main")

    def git(self, *arguments):
        who = ("-c", "user.name=test", "-c", "user.email=test@example.com")
        command = ["git", *who, "-c", "commit.gpgsign=false", "-C", self.folder, *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()

    def commit(self, text=None, subject="A change"):
        if text is not None:
            self.file.write_text(text)
        self.git("add", "--all")
        self.git("commit", "--message", subject)
        return self.git("rev-parse", "HEAD")[:7]


@pytest.fixture
def repository(tmp_path):
    return Repository(tmp_path / "repository")


def verdicts(run):
    return {(one["version"], one["spec"], one["verdict"]) for one in run.json["changes"]}


def test_steps_and_methods_that_come_and_go(cli, repository, tmp_path):
    texts = baseline(a=2, b=8), baseline(a=900, b=8), baseline(a=2, c=5000), baseline(a=3, c=5000)
    labels = [repository.commit(text) for text in texts]
    run = cli("history", repository.file, "--json", "--out", tmp_path / "out")
    assert run.code == 0 and [one["label"] for one in run.json["versions"]] == labels
    assert verdicts(run) == {
        (1, "a", "worse"),
        (2, "a", "better"),
        (2, "b", "gone"),
        (2, "c", "new"),
    }
    overall = {(one["spec"], one["verdict"]) for one in run.json["overall"]["changes"]}
    assert overall == {("b", "gone"), ("c", "new")}
    drawn = {file.stem for file in (tmp_path / "out/figures").iterdir()}
    assert drawn == {"history", "history-a", "history-b", "history-c"}
    timeline = Timeline(history_of([repository.file]))
    assert [(one.version, one.direction) for one in timeline.marks] == [(2, "better"), (1, "worse")]
    # 900 ulps are at most 900 × 2⁻⁵², which is 2.0e-13.
    assert timeline.digits(timeline.lines("a")[0])[1] == pytest.approx(12.7, abs=0.01)


def test_a_slow_drift_shows_since_the_oldest_version(cli, repository):
    for ulps in (2, 6, 18, 54):
        repository.commit(baseline(a=ulps))
    found = cli("history", repository.file, "--json").json
    assert not found["changes"] and found["overall"]["changes"][0]["verdict"] == "worse"


def test_versions_that_cannot_be_read_or_compared(cli, repository, tmp_path):
    for text in baseline(a=2), "<<<<<<<", baseline(a=90), baseline(2, a=2), baseline(2, a=90):
        repository.commit(text)
    run = cli("history", repository.file, "--json", "--out", tmp_path / "out")
    assert [one["compared_with"] for one in run.json["versions"]] == [None, None, 0, None, 3]
    assert [i for i, one in enumerate(run.json["versions"]) if one["problem"]] == [1, 3]
    assert verdicts(run) == {(2, "a", "worse"), (4, "a", "worse")}
    assert run.json["overall"]["since"] == 3


def test_a_file_that_was_moved_deleted_and_merged(cli, repository):
    labels = [repository.commit(baseline(a=2))]
    repository.file.unlink()
    repository.commit()
    labels.append(repository.commit(baseline(a=3)))
    repository.file = repository.file.rename(repository.folder / "moved.json")
    labels.append(repository.commit())
    repository.git("switch", "--create", "side")
    repository.commit(baseline(a=9e9))
    repository.commit(baseline(a=90))
    repository.git("switch", "main")
    repository.git("merge", "--no-ff", "--no-edit", "side")
    labels.append(repository.git("rev-parse", "HEAD")[:7])
    run = cli("history", repository.file, "--json")
    assert [one["label"] for one in run.json["versions"]] == labels
    assert verdicts(run) == {(3, "a", "worse")}


def test_a_renamed_method_keeps_its_line(repository):
    for text in baseline(a=2, b=50), baseline(a=2, c=50), baseline(a=2, c=900):
        repository.commit(text)
    timeline = Timeline(history_of([repository.file]))
    assert timeline.methods == ["a", "c"] and min(timeline.digits(timeline.lines("c")[0])) > 12


def test_subjects_stay_text(cli, repository, tmp_path):
    repository.commit(baseline(a=2), "<script>$\\x$ | [a](b) \x1b[31m")
    run = cli("history", repository.file, "--out", tmp_path / "out")
    assert run.code == 0 and "\x1b" not in run.out
    page = (tmp_path / "out/index.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert "`<script>$\\x$ \\| [a](b)" in (tmp_path / "out/summary.md").read_text()


def test_a_shallow_clone_and_uncommitted_changes_are_announced(cli, repository, tmp_path):
    for ulps in (2, 90):
        repository.commit(baseline(a=ulps))
    assert not cli("history", repository.file).err
    repository.git("clone", "--depth=1", repository.folder.as_uri(), tmp_path / "clone")
    run = cli("history", tmp_path / "clone" / repository.file.name, "--out", tmp_path / "out")
    assert run.code == 0 and "--unshallow" in run.err
    assert "--unshallow" in (tmp_path / "out/index.html").read_text()
    repository.file.write_text(baseline(a=5))
    run = cli("history", repository.file, "--json")
    assert len(run.json["versions"]) == 2 and "not committed" in run.err


def test_a_file_with_no_history(cli, repository, tmp_path, monkeypatch):
    def refusal(file):
        run = cli("history", file)
        assert run.code == 2 and file.name in run.err
        return run.err

    repository.file.write_text(baseline(a=2))
    assert "does not track" in refusal(repository.file)  # the repository has no commit at all
    repository.commit("not a baseline")
    assert "not JSON" in refusal(repository.file)
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    for folder in repository.folder, tmp_path:
        (folder / "other.json").write_text(baseline(a=2))
        assert "does not track" in refusal(folder / "other.json")
    assert "does not exist" in refusal(tmp_path / "absent.json")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "git is not installed" in refusal(repository.file)


@pytest.mark.parametrize(
    "names",
    [
        ("format-1/report-baseline", "format-1/report"),
        ("format-2/audit-baseline", "format-2/audit"),
        ("format-1/audit", "format-2/audit", "format-1/report"),
    ],
)
def test_several_files_of_either_format_need_no_git(cli, tmp_path, monkeypatch, names):
    monkeypatch.setenv("PATH", str(tmp_path))
    files = [str(DATA / f"{name}.json") for name in names]
    run = cli("history", *files, "--json", "--out", tmp_path / "out")
    assert run.code == 0 and [one["label"] for one in run.json["versions"]] == files
    assert not run.json["changes"] or len(files) == 3
    assert cli("history", *files, tmp_path / "absent.json").code == 2


def test_a_region_that_an_audit_no_longer_has_is_shown_as_gone(tmp_path):
    data = json.loads((DATA / "format-2/audit-baseline.json").read_text())
    for entry in data["entries"]:
        entry["spec"] = "stats.py:two_sided"
    files = [tmp_path / "both.json", tmp_path / "one.json"]
    for file, count in zip(files, (2, 1), strict=True):
        file.write_text(json.dumps(data | {"entries": data["entries"][:count]}))
    assert "gone" in dict(history_of(files).versions[1].sentences())
