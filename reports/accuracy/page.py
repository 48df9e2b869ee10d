"""The files of the accuracy report."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from pvbench.reference.regions import REGIONS
from pvbench.reports.accuracy import domain_figures, sweep_figures, tables
from pvbench.reports.accuracy.findings import findings
from pvbench.reports.accuracy.measure import Report
from pvbench.reports.accuracy.stages import SAMPLE_SIZE
from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import Picture, house_style
from pvbench.reports.drawing.map_figure import map_figure
from pvbench.reports.measuring import trace
from pvbench.reports.measuring.aside import aside
from pvbench.reports.measuring.results import StoredSweep, document
from pvbench.reports.measuring.storage import json_text


def _drawings(report: Report) -> list[tuple[str, Callable[[], Picture]]]:
    """Each figure's section of the page, and how to draw it."""
    curves, sd_error = sweep_figures.curves_figure, "relative error of the sd"
    offset = "moments-offset", "What does an offset in the data do to their sd?", "offset ÷ spread"
    scale = (
        "moments-scale",
        "Does the sd survive very large and very small data?",
        "scale of the data",
    )
    sections: dict[str, list[Callable[[], Picture]]] = {
        "sweeps": [partial(sweep_figures.sweep_figure, sweep) for sweep in report.sweeps],
        "maps": [partial(map_figure, cells, report.sets) for cells in report.maps],
        "lines": [partial(domain_figures.line_figure, line) for line in report.lines],
        "costs": [
            partial(domain_figures.cost_figure, report.costs, front, error)
            for error, front in report.fronts.items()
        ],
        "parts": [
            partial(sweep_figures.parts_figure, *item) for item in report.explanations.items()
        ],
        "moments": [
            partial(curves, errors, *words, sd_error)
            for errors, words in zip(report.moments, (offset, scale), strict=True)
        ],
    }
    if study := report.lgamma:
        own = "lgamma", "How wrong is each lgamma itself?", "z", "absolute error of ln Γ(z)"
        sections["lgamma"] = [
            partial(curves, study.own_errors, *own),
            *(partial(sweep_figures.sweep_figure, sweep) for sweep in study.sweeps),
            *(partial(sweep_figures.grid_figure, grid) for grid in study.grids),
        ]
    return [(section, draw) for section, draws in sections.items() for draw in draws]


def _figures(report: Report) -> dict[str, list[Picture]]:
    drawings = _drawings(report)

    def every_other(first: int) -> list[Picture]:
        return [draw() for _, draw in drawings[first::2]]

    with house_style(), aside(lambda: every_other(1)) as odd:
        halves = every_other(0), odd()
    figures = defaultdict(list)
    for i, (section, _) in enumerate(drawings):
        figures[section].append(halves[i % 2][i // 2])
    return figures


def report_files(report: Report) -> dict[str, bytes]:
    figures = _figures(report)
    sentences, entries = findings(report), report.entries()
    head, rows = tables.digits_table(report)
    results = document(
        report.provenance,
        findings=sentences,
        sets=report.sets,
        entries=entries,
        sweeps=[StoredSweep(s.name, s.parameter, s.values, s.specs) for s in report.all_sweeps()],
        orders={sweep.name: sweep.fits for sweep in report.sweeps if sweep.fits},
        peers=[standing for standing in report.ranking if standing.version],
        costs=report.costs,
        explanations=[one for row in report.explanations.values() for one in row],
        published=report.published,
        **trace.written((one.name, *item) for one in report.ours for item in one.traces.items()),
    )
    return {
        **files.figure_files(picture for group in figures.values() for picture in group),
        "results.json": json_text(results).encode(),
        "results.csv": files.csv_of(entries),
        "summary.md": files.markdown(
            "## Accuracy of t-test p-values",
            "\n".join(f"- {sentence}" for sentence in sentences),
            "Correct digits on the eight R sets:",
            files.markdown_table(head, ([files.code(row[0]), *row[1:]] for row in rows)),
        ),
        "index.html": files.page(
            "accuracy/page.html",
            report=report,
            provenance=report.provenance,
            findings=sentences,
            figures=figures,
            regions=REGIONS,
            sample_size=SAMPLE_SIZE,
        ),
    }
