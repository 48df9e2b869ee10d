"""The files of a comparison."""

import dataclasses

from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import house_style
from pvbench.reports.gate import figures, tables
from pvbench.reports.gate.comparison import FLOOR_ULPS, Comparison

_ROWS_IN_SUMMARY = 25


def regression_files(comparison: Comparison) -> dict[str, bytes]:
    with house_style():
        overview = figures.overview_figure(comparison)
        sweeps = [figures.sweep_overlay(comparison, s) for s in comparison.changed_sweeps()]
        specs = [figures.entries_overlay(*item) for item in comparison.changed_specs().items()]
    # Numbered, so that a folder listing has the worst first too.
    numbered = [
        dataclasses.replace(picture, name=f"{number:02}-{picture.name}")
        for number, picture in enumerate(sweeps + specs, start=1)
    ]
    head, rows = tables.changes_table(comparison.changed)
    shown = [[*map(files.code, row[:2]), *row[2:]] for row in rows[:_ROWS_IN_SUMMARY]]
    verdict = tables.verdict_line(comparison)
    return {
        **files.figure_files([overview, *numbered]),
        "summary.md": files.markdown(
            f"## Accuracy gate: {'passed' if comparison.passed else 'failed'}",
            verdict,
            files.markdown_table(head, shown) if rows else "",
            f"{len(rows) - len(shown):,} more are on the page." if len(rows) > len(shown) else "",
        ),
        "index.html": files.page(
            "gate/page.html",
            comparison=comparison,
            verdict=verdict,
            floor=FLOOR_ULPS,
            overview=overview,
            sweeps=sweeps,
            specs=specs,
            head=head,
            rows=rows,
        ),
    }
