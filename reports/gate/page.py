"""The files of a comparison."""

import dataclasses
from dataclasses import dataclass

from pvbench.harness.results.format import OTHER_SIGN
from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import Picture, house_style
from pvbench.reports.gate import figures, tables
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.groups import Group, coordinates, find_groups
from pvbench.reports.gate.rules import NEW, UNCHANGED, Change

#: A pull request's comment has a limit on its size.
_ROWS_IN_SUMMARY = 25


@dataclass(frozen=True)
class _Section:
    finding: tables.Finding
    picture: Picture | None
    rows: list[list[str]]


def _section(comparison: Comparison, group: Group, number: int) -> _Section:
    finding = tables.describe(comparison, group)
    picture = figures.group_figure(comparison, group, f"group-{number}-{finding.name}")
    rows = tables.changes_table(group.changes)[1]
    return _Section(finding, picture, rows)


def _audited_regions(comparison: Comparison) -> dict[str, list[Change]]:
    """For an audit, the changes of each region whose points can be drawn."""
    regions: dict[str, list[Change]] = {}
    if len({change.spec for change in comparison.changes}) == 1:
        for change in comparison.changes:
            old, new = comparison.records(change)
            if old and old.marks and new and coordinates(comparison.current, new):
                regions.setdefault(change.where.removesuffix(OTHER_SIGN), []).append(change)
    return regions


def _pictures(comparison: Comparison) -> tuple[Picture, list[Picture]]:
    """The overview; and a report's sweeps that changed, or an audit's regions."""
    if not (regions := _audited_regions(comparison)):
        sweeps = [figures.sweep_overlay(comparison, one) for one in comparison.changed_sweeps()]
        return figures.overview_figure(comparison), sweeps
    every = [change for own in regions.values() for change in own]
    return figures.plane_figure(comparison, every, "overview", "Where did the answers change?"), [
        figures.plane_figure(comparison, own, f"plane-{name}", f"What changed in {name}?")
        for name, own in regions.items()
        if own[0].verdict != UNCHANGED
    ]


def _markdown(section: _Section, head: list[str]) -> str:
    finding, more = section.finding, len(section.rows) - _ROWS_IN_SUMMARY
    shown = [[*map(files.code, row[:2]), *row[2:]] for row in section.rows[:_ROWS_IN_SUMMARY]]
    example = f": {files.code(finding.example)}" if finding.example else ""
    blocks = (
        f"### {files.code(finding.name)}: {files.prose(finding.summary)}",
        f"{files.code(finding.entry)}{example}. {files.prose(finding.effect)}",
        "<details><summary>The entries</summary>",
        files.markdown_table(head, shown),
        f"{more:,} more are on the page.\n\n</details>" if more > 0 else "</details>",
    )
    return "\n\n".join(blocks)


def regression_files(comparison: Comparison) -> dict[str, bytes]:
    """The page, its figures and a summary for a pull request, by their names."""
    with house_style():
        groups = enumerate(find_groups(comparison), start=1)
        sections = [_section(comparison, group, number) for number, group in groups]
        overview, details = _pictures(comparison)
    # Numbered, so that a folder listing has the worst first too.
    numbered = [
        dataclasses.replace(picture, name=f"{number:02}-{picture.name}")
        for number, picture in enumerate(details, start=1)
    ]
    head, new_rows = tables.changes_table(c for c in comparison.changes if c.verdict == NEW)
    verdict, notes = tables.verdict_line(comparison), tables.notes(comparison)
    pictures = [overview, *(one.picture for one in sections if one.picture), *numbered]
    return {
        **files.figure_files(pictures),
        "summary.md": files.markdown(
            f"## Accuracy gate: {'passed' if comparison.passed else 'failed'}",
            verdict,
            *map(files.prose, notes),
            *(_markdown(section, head) for section in sections),
        ),
        "index.html": files.page(
            "gate/page.html",
            comparison=comparison,
            verdict=verdict,
            notes=notes,
            sections=sections,
            overview=overview,
            details=details,
            head=head,
            new_rows=new_rows,
        ),
    }
