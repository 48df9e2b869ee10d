"""The files of the accuracy report."""

from pvbench.reference.regions import REGIONS
from pvbench.reports.measure.accuracy import Report
from pvbench.reports.measure.findings import findings
from pvbench.reports.measure.results import StoredSweep, document
from pvbench.reports.measure.stages import SAMPLE_SIZE
from pvbench.reports.show import domain_figures, files, sweep_figures, tables
from pvbench.reports.show.canvas import Picture, house_style
from pvbench.reports.storage import json_text


def _figures(report: Report) -> dict[str, list[Picture]]:
    curves, sd_error = sweep_figures.curves_figure, "relative error of the sd"
    figures = {
        "sweeps": list(map(sweep_figures.sweep_figure, report.sweeps)),
        "maps": [domain_figures.map_figure(cells, report.sets) for cells in report.maps],
        "lines": list(map(domain_figures.line_figure, report.lines)),
        "costs": [
            domain_figures.cost_figure(report.costs, front, error)
            for error, front in report.fronts.items()
        ],
        "parts": [sweep_figures.parts_figure(*item) for item in report.explanations.items()],
        "moments": [
            curves(
                report.moments[0],
                "moments-offset",
                "What does an offset in the data do to their sd?",
                "offset ÷ spread",
                sd_error,
            ),
            curves(
                report.moments[1],
                "moments-scale",
                "Does the sd survive very large and very small data?",
                "scale of the data",
                sd_error,
            ),
        ],
        "lgamma": [],
    }
    if study := report.lgamma:
        title = "How wrong is each lgamma itself?"
        figures["lgamma"] = [
            curves(study.own_errors, "lgamma", title, "z", "absolute error of ln Γ(z)"),
            *map(sweep_figures.sweep_figure, study.sweeps),
            *map(sweep_figures.grid_figure, study.grids),
        ]
    return figures


def report_files(report: Report) -> dict[str, bytes]:
    with house_style():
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
            "report.html",
            report=report,
            provenance=report.provenance,
            findings=sentences,
            figures=figures,
            regions=REGIONS,
            sample_size=SAMPLE_SIZE,
        ),
    }
