"""The files of the accuracy report."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeAlias

from pvbench.harness.r_sets import summed_error_of_statistic
from pvbench.harness.results import trace
from pvbench.harness.results.format import StoredSweep, document
from pvbench.harness.results.storage import json_text
from pvbench.harness.statistics import RegionEntry
from pvbench.reference.regions import PRACTICAL, REGIONS
from pvbench.reports.accuracy import advice, plane, sweep_figures, tables, verdicts
from pvbench.reports.accuracy.cost_figure import cost_figure
from pvbench.reports.accuracy.cut_figure import cut_figure
from pvbench.reports.accuracy.findings import Findings, findings
from pvbench.reports.accuracy.map_figure import map_figures
from pvbench.reports.accuracy.measure import Report
from pvbench.reports.accuracy.ranking import is_baseline
from pvbench.reports.accuracy.ranking_figure import ranking_figure
from pvbench.reports.accuracy.stages import SAMPLE_SIZE
from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import Picture, house_style

_Drawing: TypeAlias = Callable[[], Picture | list[Picture]]


def _plain_maps(report: Report, name: str) -> list[str]:
    """Our methods whose map would be of one colour, so that the page names them instead."""
    mapped = [one.profile for one in report.ours if not is_baseline(one.name)]
    return [one.name for one in mapped if one.outcomes[name].errors.max() <= verdicts.SAFE]


def _drawings(report: Report) -> dict[str, list[_Drawing]]:
    """How to draw the figures of each part of the page. The slowest to draw come first."""
    profiles = report.profiles()
    rivals = [one for one in profiles if not is_baseline(one.name)]

    def maps(name: str) -> list[_Drawing]:
        plain = _plain_maps(report, name)
        shown = [one for one in rivals if one.name not in plain]
        shape = plane.shapes(report.request.quick)[name]
        return [partial(map_figures, name, shown, report.drawn, shape, report.sets)]

    swept = [sweep for sweep in report.sweeps if not is_baseline(sweep.name)]
    draw = sweep_figures.sweep_figures
    sections: dict[str, list[_Drawing]] = {
        "maps": maps(plane.PRACTICAL_MAP),
        "whole_maps": maps(plane.WHOLE_MAP),
        "cuts": [
            partial(cut_figure, name, rivals, report.drawn[name], report.conditioning[name])
            for name in (plane.ALONG_T, plane.ALONG_DF)
            if rivals
        ],
        "ranking": [partial(ranking_figure, profiles, report.ranked)],
        "sweeps": [partial(draw, sweep) for sweep in swept if sweep.leading],
        "other_sweeps": [partial(draw, sweep) for sweep in swept if not sweep.leading],
        "costs": [
            partial(cost_figure, report.costs, front, error)
            for error, front in report.fronts.items()
        ],
    }
    if study := report.lgamma:
        sections["lgamma_sweeps"] = [partial(draw, sweep) for sweep in study.sweeps]
        sections["lgamma"] = [
            partial(sweep_figures.lgamma_figure, study.log_beta_errors),
            *(partial(sweep_figures.grid_figure, grid) for grid in study.grids),
        ]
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
        report.request.provenance,
        findings=found.sentences(),
        ranking=[one.name for one in report.ranking],
        ranked_on=report.ranked.about,
        bands=_bands(report),
        verdicts=[study.verdict for study in report.studies],
        sets=report.sets,
        entries=entries,
        sweeps=[StoredSweep(s.name, s.parameter, s.values, s.specs) for s in report.all_sweeps()],
        orders={sweep.name: sweep.fits for sweep in report.sweeps if sweep.fits},
        peers=report.peers,
        functions=report.functions,
        costs=report.costs,
        explanations=[one for row in report.explanations.values() for one in row],
        published=report.published,
        **trace.written(traces),
    )
    return {"results.json": json_text(results).encode(), "results.csv": files.csv_of(entries)}


def _bands(report: Report) -> list[dict[str, Any]]:
    return [
        {"spec": row.name, "df_to": end, "max_error": cell.error, "capped": cell.capped}
        for row in tables.band_rows(report)
        for end, cell in zip(report.ranked.band_ends, row.bands, strict=True)
    ]


def _summary(report: Report, found: Findings) -> bytes:
    def table(head: list[str], rows: list[list[str]]) -> str:
        return files.markdown_table(head, ([files.code(row[0]), *row[1:]] for row in rows))

    return files.markdown(
        "## Accuracy of t-test p-values",
        "\n".join(f"- {sentence}" for sentence in found.answer),
        tables.bands_caption(report),
        table(*tables.bands_table(report)),
        tables.SETS_CAPTION,
        table(*tables.digits_table(report)),
        "\n".join(f"- {sentence}" for sentence in found.sentences()[len(found.answer) :]),
    )


def _draw(drawing: _Drawing, file_format: str) -> list[Picture]:
    with house_style(file_format):
        return drawn if isinstance(drawn := drawing(), list) else [drawn]


def report_files(report: Report, pool: Executor, file_format: str) -> dict[str, bytes]:
    found = findings(report)
    results = pool.submit(_results, report, found)
    jobs = {
        part: [pool.submit(_draw, drawing, file_format) for drawing in drawings]
        for part, drawings in _drawings(report).items()
    }
    figures = {part: [one for job in own for one in job.result()] for part, own in jobs.items()}
    values: dict[str, Any] = {
        "regions": {PRACTICAL: REGIONS[PRACTICAL]} | REGIONS,
        "band_rows": tables.band_rows(report),
        "plain_maps": _plain_maps(report, plane.PRACTICAL_MAP),
        "plain_whole_maps": _plain_maps(report, plane.WHOLE_MAP),
        "Cell": tables.Cell,
        "advice": advice,
        "rules": verdicts,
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
            provenance=report.request.provenance,
            findings=found,
            figures=figures,
            **values,
        ),
    }
