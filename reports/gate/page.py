"""The files of a comparison."""

import dataclasses

from pvbench.harness.results.format import OTHER_SIGN
from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import Picture, house_style
from pvbench.reports.gate import figures, tables
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.examples import examples
from pvbench.reports.gate.rules import UNCHANGED, Change

_ROWS_IN_SUMMARY = 25


def _pictures(comparison: Comparison) -> tuple[Picture, list[Picture], list[Picture]]:
    """The overview, the sweeps that changed, and the specs or regions that did."""
    changes = list(comparison.changes)
    judge = [change for change in changes if change.points]
    if len({change.spec for change in changes}) == 1 and judge:
        regions: dict[str, list[Change]] = {}
        for change in judge:
            regions.setdefault(change.where.removesuffix(OTHER_SIGN), []).append(change)
        return (
            figures.plane_figure(comparison, judge, "overview", "Where did the answers change?"),
            [],
            [
                figures.plane_figure(comparison, own, f"plane-{name}", f"What changed in {name}?")
                for name, own in regions.items()
                if own[0].verdict != UNCHANGED
            ],
        )
    specs = []
    for spec, own in comparison.changed_specs().items():
        specs.append(figures.entries_overlay(spec, own))
        if any(change.points and change.verdict != UNCHANGED for change in own):
            title = f"{spec}: where in the plane did it change?"
            specs.append(figures.plane_figure(comparison, own, f"plane-{spec}", title))
    sweeps = [figures.sweep_overlay(comparison, sweep) for sweep in comparison.changed_sweeps()]
    return figures.overview_figure(comparison), sweeps, specs


def regression_files(comparison: Comparison) -> dict[str, bytes]:
    with house_style():
        overview, sweeps, specs = _pictures(comparison)
    # Numbered, so that a folder listing has the worst first too.
    numbered = [
        dataclasses.replace(picture, name=f"{number:02}-{picture.name}")
        for number, picture in enumerate(sweeps + specs, start=1)
    ]
    head, rows = tables.changes_table(comparison.changed)
    shown = [[*map(files.code, row[:2]), *row[2:]] for row in rows[:_ROWS_IN_SUMMARY]]
    verdict, notes = tables.verdict_line(comparison), tables.notes(comparison)
    inputs = examples(comparison)
    return {
        **files.figure_files([overview, *numbered]),
        "summary.md": files.markdown(
            f"## Accuracy gate: {'passed' if comparison.passed else 'failed'}",
            verdict,
            *map(files.prose, notes),
            "\n".join(
                f"- {files.code(f'{c.spec}, {c.where}')}: {files.code(text)}"
                for c, text in inputs[:_ROWS_IN_SUMMARY]
            ),
            files.markdown_table(head, shown) if rows else "",
            f"{len(rows) - len(shown):,} more are on the page." if len(rows) > len(shown) else "",
        ),
        "index.html": files.page(
            "gate/page.html",
            comparison=comparison,
            verdict=verdict,
            notes=notes,
            examples=inputs,
            overview=overview,
            sweeps=sweeps,
            specs=specs,
            head=head,
            rows=rows,
        ),
    }
