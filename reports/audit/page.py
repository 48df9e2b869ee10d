"""The files that `audit --out` writes: the page and its figures, the summary and the results."""

import math
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from pvbench.harness.measurement import Measurement
from pvbench.harness.problems.base import Answer
from pvbench.harness.results import trace
from pvbench.harness.results.format import Provenance, document
from pvbench.harness.results.storage import json_text, plain
from pvbench.harness.statistics import RegionEntry
from pvbench.harness.worst import Worst
from pvbench.reference.arrays import Array
from pvbench.reference.error import MAX_DIGITS
from pvbench.reports.audit import tables
from pvbench.reports.audit.causes.residuals import harm
from pvbench.reports.audit.result import Audit, AuditRun
from pvbench.reports.drawing import canvas, digits_map, files, scatter
from pvbench.reports.drawing.canvas import Picture, house_style
from pvbench.reports.drawing.scatter import P_VALUE


def _digits_figure(
    points: Measurement, coordinates: dict[str, Array], name: str, title: str
) -> Picture:
    """Each point as a dot that is coloured by its correct digits, or as a cross if it failed."""
    axes, x, y = scatter.plane(coordinates)
    digits = -np.log10(np.clip(harm(points), 10**-MAX_DIGITS, 1))
    failed = points.errors.failed
    digits_map.dots(axes, x, y, digits, failed)
    digits_map.key(axes, (1.05, 0.2, 0.05, 0.8))
    if failed.any():
        cross: dict[str, Any] = {"color": canvas.FAILURE, "marker": "x", "linestyle": ""}
        key = Line2D([], [], markersize=6, **cross)
        axes.legend([key], ["fails"], loc="lower left", bbox_to_anchor=(1.0, 0), handlelength=1.2)
    return canvas.finish(axes, name, title)


def _lgamma_figure(points: Measurement) -> Picture:
    """The error against z. An lgamma has one input, so the error can have an axis of its own."""
    error = np.where(points.errors.failed, 1, np.maximum(harm(points), 10 ** -(MAX_DIGITS + 1)))
    coordinates = {"z": points.inputs[:, 0], "error ÷ max(|ln Γ(z)|, 1)": error}
    return _digits_figure(points, coordinates, "map", "How large is the error at each z?")


def _pictures(run: AuditRun) -> list[Picture]:
    """A figure of the range that the verdict rests on, and one of all the regions."""
    points, usual = run.drawn, run.drawn[run.scope.is_usual(run.drawn)]
    names = run.scope.usual
    title = f"How many digits are right in {names[0] if len(names) == 1 else 'the usual regions'}?"
    pictures = []
    with house_style(), np.errstate(all="ignore"):
        if points.problem.answer is Answer.LOG_GAMMA:
            return [_lgamma_figure(points)]
        near = {"df": usual.located[1], P_VALUE: usual.pvalue}
        if len(usual):
            pictures.append(_digits_figure(usual, near, "usual", title))
        if len(usual) < len(points):
            everywhere = points.problem.coordinates(points.inputs)
            pictures.append(
                _digits_figure(
                    points, everywhere, "map", "How many digits are right in all regions?"
                )
            )
    return pictures


def _summary(audit: Audit) -> bytes:
    faults = [
        f"{number}. {tables.fault_heading(fault)}: "
        + files.code(tables.fault_text(fault, audit.returns))
        for number, fault in enumerate(audit.faults, start=1)
    ]
    laws = [
        f"- {name}: {tables.law_text(law)}"
        + (f": {files.code(law.example)}" if law.example else "")
        for name, law in audit.laws.items()
    ]
    causes = [
        f"- **{tables.cause_heading(one)}**. {files.prose(one.evidence)} {one.cure}"
        for one in audit.causes
    ]
    sections = {
        "Faults, the worst first": faults[: tables.FAULTS_SHOWN],
        "Causes and cures": causes,
        "Laws": laws,
    }
    rest = "\n".join(faults[tables.FAULTS_SHOWN :])
    return files.markdown(
        f"## Audit of {files.code(audit.version or audit.target)}",
        files.prose(audit.verdict),
        files.markdown_table(*tables.digits_rows(audit.digits)),
        *(f"### {title}\n\n" + "\n".join(lines) for title, lines in sections.items() if lines),
        f"<details><summary>{'More faults, and errors' if rest else 'Errors'} in ulps</summary>",
        rest,
        files.markdown_table(*tables.regions_table(audit.entries)),
        "</details>",
    )


def _with_signed_errors(entry: RegionEntry) -> RegionEntry:
    """In every CSV file an error is signed: it is negative if the answer is below the truth."""

    def signed(point: Worst) -> Worst:
        below = point.error < math.inf and Decimal(point.returned) < Decimal(point.exact)
        return replace(point, error=-point.error if below else point.error)

    answer = entry.worst_answer
    return replace(entry, worst=signed(entry.worst), worst_answer=answer and signed(answer))


def results_text(run: AuditRun, provenance: Provenance) -> str:
    entries = [entry for entry, _ in run.by_sign]
    traces = trace.written((entry.spec, entry.region, kept) for entry, kept in run.by_sign)
    return json_text(document(provenance, **plain(run.audit), entries=entries, **traces))


def audit_files(run: AuditRun, provenance: Provenance) -> dict[str, bytes]:
    audit, pictures = run.audit, _pictures(run)
    return {
        **files.figure_files(pictures),
        "results.json": results_text(run, provenance).encode(),
        "results.csv": files.csv_of(map(_with_signed_errors, audit.entries)),
        "summary.md": _summary(audit),
        "index.html": files.page(
            "audit/page.html",
            audit=audit,
            asked=run.scope.problem.title,
            pictures=pictures,
            provenance=provenance,
            tables=tables,
        ),
    }
