"""Accuracy across versions: each version of a baseline, compared with the one before it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pvbench.harness.wording import counted
from pvbench.reference.input_error import InputError
from pvbench.reports.gate import rules
from pvbench.reports.gate.committed import Commit, TrackedFile
from pvbench.reports.gate.comparable import NotComparableError
from pvbench.reports.gate.comparison import Comparison, compare
from pvbench.reports.gate.findings import Finding, findings
from pvbench.reports.gate.names import component_of
from pvbench.reports.gate.stored import Results, parse_results, read_results
from pvbench.reports.gate.tables import entries_text, some


@dataclass(frozen=True)
class Step:
    """The comparison of a version with an earlier one."""

    since: int  #: the index of the earlier version
    comparison: Comparison

    @cached_property
    def findings(self) -> list[Finding]:
        return findings(self.comparison)

    def sentences(self) -> Iterator[tuple[str, str]]:
        """What changed, as pairs of a verdict (worse, better, gone, new or empty) and a text."""
        old, new = self.comparison.baseline, self.comparison.current
        before, now = ({component_of(spec) for spec, _ in one.records} for one in (old, new))
        if all(finding.group.direction == rules.GONE for finding in self.findings):
            yield "", "No entry got worse or better"
        for finding in self.findings:
            if finding.group.direction != rules.GONE:
                yield finding.group.direction, f"{finding.headline} (in {finding.entry})"
            elif component_of(finding.group.component) in now:
                yield rules.GONE, finding.headline
        if removed := sorted(before - now):
            yield rules.GONE, f"Removed: {', '.join(removed)}"
        if added := sorted(now - before):
            yield rules.NEW, f"Added: {', '.join(added)}"
        new_entries = (one for one in self.comparison.changes if one.verdict == rules.NEW)
        if count := sum(component_of(one.spec) in before for one in new_entries):
            yield "", f"Existing components gained {entries_text(count)}"
        renamed = self.comparison.renamed.items()
        if pairs := [
            f"{was} to {name}" for name, was in renamed if ":" not in name or new.is_audit
        ]:
            yield "", f"Renamed: {some(pairs)}"
        if old.format != new.format:
            yield "", f"The file's format went from {old.format} to {new.format}"


@dataclass(frozen=True)
class Version:
    label: str  #: a commit's short hash, or a file's path
    results: Results | None  #: None if this version cannot be read
    commit: Commit | None = None
    step: Step | None = None  #: from the last readable version before it, if they are comparable
    problem: str | None = None  #: why it cannot be read, or cannot be compared

    def sentences(self) -> list[tuple[str, str]]:
        """As `Step.sentences`, also for a version that has no step."""
        if self.step:
            return list(self.step.sentences())
        if self.problem:
            return [("problem", self.problem)]
        assert self.results
        size = entries_text(len(self.results.records))
        return [("", f"The oldest version: {size}, in format {self.results.format}")]


@dataclass(frozen=True)
class History:
    source: str  #: the tracked file's path, or the number of files
    versions: tuple[Version, ...]  #: oldest first
    warnings: tuple[str, ...] = ()

    @cached_property
    def overall(self) -> Step | None:
        """The newest version against the oldest one that it can be compared with."""
        *earlier, (_, newest) = [(i, v.results) for i, v in enumerate(self.versions) if v.results]
        for i, results in earlier:
            with suppress(NotComparableError):
                return Step(i, compare(results, newest))
        return None

    def overall_heading(self) -> str:
        """The words that introduce `overall`, or that say why there is none."""
        readable = [i for i, version in enumerate(self.versions) if version.results]
        if len(readable) == 1:
            return "There is only one version, so there is nothing to compare it with yet"
        if not self.overall:
            return "The newest version cannot be compared with any earlier one"
        label = self.versions[self.overall.since].label
        if self.overall.since == readable[0]:
            return f"Since the oldest version, {label}"
        return f"Since {label}, the oldest version that can be compared with the newest"


def history_of(paths: Sequence[Path]) -> History:
    """The committed versions of one file, or several files in the order given."""
    if len(paths) > 1:
        versions = [Version(str(path), read_results(path)) for path in paths]
        return History(counted(len(paths), "file"), _with_steps(versions))
    file, warnings = TrackedFile(path := paths[0]), []
    versions = [_committed(file, commit) for commit in file.commits]
    if not any(version.results for version in versions):
        raise InputError(f"no committed version of {path} can be read. {versions[-1].problem}")
    if file.is_shallow:
        warnings.append(
            "This is a shallow clone, so older versions may be missing. To get them, run "
            "`git fetch --unshallow`, or give actions/checkout the option `fetch-depth: 0`."
        )
    if file.is_modified():
        warnings.append(f"{path} has changes that are not committed, and those are not shown.")
    return History(str(path), _with_steps(versions), tuple(warnings))


def _committed(file: TrackedFile, commit: Commit) -> Version:
    """A damaged version cannot be taken out of git's history, so it must not stop the command."""
    content, label = file.content(commit), commit.short_hash
    try:
        return Version(label, parse_results(content, f"the file in {label}"), commit)
    except InputError as error:
        return Version(label, None, commit, problem=f"Unreadable: {error}")


def _with_steps(versions: Sequence[Version]) -> tuple[Version, ...]:
    found: list[Version] = []
    last: tuple[int, Results] | None = None
    for i, version in enumerate(versions):
        if version.results and last:
            try:
                version = replace(version, step=Step(last[0], compare(last[1], version.results)))
            except NotComparableError as error:
                problem = f"Not comparable with {versions[last[0]].label}: {error.reason}"
                version = replace(version, problem=problem)
        last = (i, version.results) if version.results else last
        found.append(version)
    return tuple(found)


def history_json(history: History) -> dict[str, Any]:
    """What `--json` prints. docs/reference/gate.md lists the keys."""

    def changes(step: Step | None) -> list[dict[str, Any]]:
        keys = ("spec", "where", "verdict", "measure", "before", "after")
        changed = step.comparison.changed if step else []
        return [{key: getattr(change, key) for key in keys} for change in changed]

    overall = history.overall
    return {
        "versions": [
            {
                "label": version.label,
                "commit": version.commit and version.commit.hash,
                "date": version.commit and version.commit.date,
                "subject": version.commit and version.commit.subject,
                "format": version.results and version.results.format,
                "compared_with": version.step and version.step.since,
                "problem": version.problem,
            }
            for version in history.versions
        ],
        "changes": [
            {"version": i, **change}
            for i, version in enumerate(history.versions)
            for change in changes(version.step)
        ],
        "overall": overall and {"since": overall.since, "changes": changes(overall)},
        "warnings": history.warnings,
    }
