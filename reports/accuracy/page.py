"""The files of the accuracy report."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeAlias

from pvbench.harness.r_sets import summed_error_of_statistic
from pvbench.harness.results import trace
from pvbench.harness.results.format import StoredSweep, document
from pvbench.harness.results.storage import json_text
from pvbench.harness.statistics import RegionEntry
from pvbench.reference.regions import PRACTICAL, REGIONS
from pvbench.reports.accuracy import domain_figures, map_figure, sweep_figures, tables
from pvbench.reports.accuracy.findings import SAFE_DIGITS, Findings, findings
from pvbench.reports.accuracy.measure import Report
from pvbench.reports.accuracy.plane import Map
from pvbench.reports.accuracy.ranking import is_baseline
from pvbench.reports.accuracy.ranking_figure import ranking_figure
from pvbench.reports.accuracy.stages import SAMPLE_SIZE
from pvbench.reports.accuracy.sweeps import Sweep
from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import Picture, house_style

_Drawing: TypeAlias = Callable[[], Picture | list[Picture]]


def _is_plain(cells: Map) -> bool:
    """Such a map would be of one colour, so the page names it instead."""
    return bool(cells.digits.min() >= SAFE_DIGITS)


def _drawings(report: Report) -> dict[str, list[_Drawing]]:
    """How to draw the figures of each part of the page. The slowest to draw come first."""

    def maps(draw: Callable[..., list[Picture]], every: Sequence[Map]) -> list[_Drawing]:
        order = [one.name for one in report.ranking]
        shown = [cells for cells in every if not _is_plain(cells)]
        return [partial(draw, sorted(shown, key=lambda m: order.index(m.name)), report.sets)]

    def sweeps(some: Sequence[Sweep]) -> list[_Drawing]:
        return [partial(sweep_figures.sweep_figure, sweep) for sweep in some]

    swept = [sweep for sweep in report.sweeps if not is_baseline(sweep.name)]
    sections: dict[str, list[_Drawing]] = {
        "maps": maps(map_figure.practical_maps, report.practical_maps),
        "whole_maps": maps(map_figure.whole_maps, report.whole_maps),
        "ranking": [partial(ranking_figure, report.ranking)],
        "sweeps": sweeps([sweep for sweep in swept if sweep.leading]),
        "other_sweeps": sweeps([sweep for sweep in swept if not sweep.leading]),
        "lines": [partial(domain_figures.line_figure, line) for line in report.lines],
        "costs": [
            partial(domain_figures.cost_figure, report.costs, front, error)
            for error, front in report.fronts.items()
        ],
    }
    if study := report.lgamma:
        sections["lgamma"] = [
            partial(sweep_figures.lgamma_figure, study.own_errors),
            *(partial(sweep_figures.grid_figure, grid) for grid in study.grids),
        ]
        sections["lgamma_sweeps"] = sweeps(study.sweeps)
    sections["moments"] = [partial(sweep_figures.moments_figures, *report.moments)]
    return sections


def _results(report: Report, found: Findings) -> dict[str, bytes]:
    entries = report.entries()
    traces = [(one.name, *item) for one in report.ours for item in one.traces.items()]
    traces += [
        (entry.spec, entry.region, points)
        for entry, points in report.gated
        if points and isinstance(entry, RegionEntry)
    ]
    results = document(
        report.provenance,
        findings=found.sentences(),
        ranking=[one.name for one in report.ranking],
        sets=report.sets,
        entries=entries,
        sweeps=[StoredSweep(s.name, s.parameter, s.values, s.specs) for s in report.all_sweeps()],
        orders={sweep.name: sweep.fits for sweep in report.sweeps if sweep.fits},
        peers=report.peers,
        functions=report.contests,
        costs=report.costs,
        explanations=[one for row in report.explanations.values() for one in row],
        published=report.published,
        **trace.written(traces),
    )
    return {"results.json": json_text(results).encode(), "results.csv": files.csv_of(entries)}


def _summary(report: Report, found: Findings) -> bytes:
    def table(head: list[str], rows: list[list[str]]) -> str:
        return files.markdown_table(head, ([files.code(row[0]), *row[1:]] for row in rows))

    return files.markdown(
        "## Accuracy of t-test p-values",
        "\n".join(f"- {sentence}" for sentence in found.answer),
        f"Correct digits on `practical` ({REGIONS[PRACTICAL].about}), best first:",
        table(*tables.ranking_table(report)),
        "Correct digits on the eight R sets:",
        table(*tables.digits_table(report)),
        "\n".join(f"- {sentence}" for sentence in found.sentences()[len(found.answer) :]),
    )


def _draw(drawing: _Drawing) -> list[Picture]:
    with house_style():
        return drawn if isinstance(drawn := drawing(), list) else [drawn]


def report_files(report: Report, pool: Executor) -> dict[str, bytes]:
    found = findings(report)
    results = pool.submit(_results, report, found)
    jobs = {
        part: [pool.submit(_draw, drawing) for drawing in drawings]
        for part, drawings in _drawings(report).items()
    }
    figures = {part: [one for job in own for one in job.result()] for part, own in jobs.items()}
    values: dict[str, Any] = {
        "regions": {PRACTICAL: REGIONS[PRACTICAL]} | REGIONS,
        "plain_maps": [cells.name for cells in report.practical_maps if _is_plain(cells)],
        "plain_whole_maps": [cells.name for cells in report.whole_maps if _is_plain(cells)],
        "safe_digits": SAFE_DIGITS,
        "sample_size": SAMPLE_SIZE,
        "summed_error_of_statistic": summed_error_of_statistic(),
    }
    return {
        **files.figure_files(picture for group in figures.values() for picture in group),
        **results.result(),
        "summary.md": _summary(report, found),
        "index.html": files.page(
            "accuracy/page.html",
            report=report,
            provenance=report.provenance,
            findings=found,
            figures=figures,
            **values,
        ),
    }
