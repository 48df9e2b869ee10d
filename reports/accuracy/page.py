"""Draws the report's figures on a pool of workers, and puts all of its files together."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from pvbench.harness.parallel import run_jobs
from pvbench.harness.r_sets import summed_error_of_statistic
from pvbench.harness.tuning import MOST_WORK
from pvbench.reference.regions import PRACTICAL, REGIONS
from pvbench.reports.accuracy import (
    cost,
    figures,
    judging,
    method_notes,
    phrases,
    plane,
    studies,
    tables,
)
from pvbench.reports.accuracy.conclusions import Conclusions
from pvbench.reports.accuracy.map_figure import map_figures
from pvbench.reports.accuracy.ranking_figure import ranking_figure
from pvbench.reports.accuracy.results import results_files, summary
from pvbench.reports.accuracy.run import Report
from pvbench.reports.accuracy.section_notes import section_notes
from pvbench.reports.accuracy.standings import Profile
from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import Picture, house_style

#: A call that makes a picture, a list of them, or a dict of such lists.
_Drawing: TypeAlias = Callable[[], Any]


def report_files(report: Report, found: Conclusions, file_format: str) -> dict[str, bytes]:
    drawings = _drawings(report, found)
    jobs = [partial(_draw, drawing, file_format) for drawing in drawings.values()]
    # These workers are new, so they are forked with Matplotlib imported.
    results, *drawn = run_jobs([partial(results_files, report, found), *jobs])
    pictures = dict(zip(drawings, drawn, strict=True))
    page = files.page(
        "accuracy/page.html",
        report=report,
        provenance=report.options.provenance,
        found=found,
        notes=section_notes(report),
        pictures=pictures,
        panels=[title for title, _, _ in figures.first_panels(report, found)],
        regions={PRACTICAL: REGIONS[PRACTICAL]} | REGIONS,
        summed_error_of_statistic=summed_error_of_statistic(),
        most_work=MOST_WORK,
        **{module.__name__.rpartition(".")[2]: module for module in _SHOWN_MODULES},
    )
    every = files.figure_files(_flattened(drawn))
    return {**every, **results, "summary.md": summary(report, found), "index.html": page}


#: The template takes its wording and its constants from these.
_SHOWN_MODULES = cost, judging, method_notes, phrases, studies, tables


def _drawings(report: Report, found: Conclusions) -> dict[Any, _Drawing]:
    """How to draw each figure, by the key that the template knows it by. The slowest come first."""
    profiles, shapes = report.profiles(), plane.shapes(report.options.quick)
    mapped = [one for one in profiles if plane.PRACTICAL_MAP in one.tables]
    drawings: dict[Any, _Drawing] = {
        "maps": partial(
            map_figures, plane.PRACTICAL_MAP, mapped, shapes[plane.PRACTICAL_MAP], report.sets
        ),
        "first": partial(figures.first_figure, report, found),
    }
    flawed = [
        one for one in mapped if plane.WHOLE_MAP in one.tables and _has_a_flaw(one, plane.WHOLE_MAP)
    ]
    drawings["whole maps"] = partial(
        map_figures, plane.WHOLE_MAP, flawed, shapes[plane.WHOLE_MAP], report.sets
    )
    if report.ranked.underflow_share < 1:
        drawings["ranking"] = partial(ranking_figure, profiles, report.ranked)
    drawings["cost"] = partial(figures.work_precision_figure, report.costs)
    drawings["moments"] = partial(figures.moments_figures, *report.moments)
    drawings |= {sweep.specs: partial(figures.sweep_figures, sweep) for sweep in report.sweeps}
    for name in (plane.ALONG_T, plane.ALONG_DF):
        ours = [
            one.standing.profile for one in report.studies if name in one.standing.profile.tables
        ]
        if shown := [one for one in ours if _has_a_flaw(one, name)] or ours:
            drawings[name] = partial(figures.cut_figure, name, shown, report.conditioning[name])
    if study := report.lgamma:
        own = "lgamma", "Each lgamma's own error", study.own_errors, "absolute error of ln Γ(z)"
        in_p = "log-beta", "The part of that error that reaches p", study.log_beta_errors
        drawings["lgamma"] = partial(figures.lgamma_figure, *own)
        drawings["log beta"] = partial(figures.lgamma_figure, *in_p, "absolute error of ln B(z, ½)")
        drawings |= {
            ("grid", i): partial(figures.grid_figure, one) for i, one in enumerate(study.grids)
        }
    for i, table in enumerate(report.precisions):
        drawings["precision", i] = partial(figures.precision_figure, table)
    if report.long_double:
        drawings["long double"] = partial(figures.long_double_figure, report.long_double)
    return drawings


def _has_a_flaw(profile: Profile, sample: str) -> bool:
    return bool((profile.tables[sample].sizes > judging.SAFE).any())


def _draw(drawing: _Drawing, file_format: str) -> Any:
    with house_style(file_format):
        return drawing()


def _flattened(drawn: Any) -> list[Picture]:
    if isinstance(drawn, Picture):
        return [drawn]
    parts = drawn.values() if isinstance(drawn, dict) else drawn
    return [picture for part in parts for picture in _flattened(part)]
