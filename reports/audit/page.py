"""The files of an audit."""

import numpy as np

from pvbench.harness.results import trace
from pvbench.harness.results.format import Provenance, document
from pvbench.harness.results.storage import json_text, plain
from pvbench.reports.audit import tables
from pvbench.reports.audit.figures import digits_figure
from pvbench.reports.audit.result import Audit, AuditRun
from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import Picture, house_style
from pvbench.reports.drawing.scatter import P_VALUE


def _pictures(run: AuditRun) -> list[Picture]:
    """The range that the verdict rests on, and then everything."""
    points, usual = run.drawn, run.drawn[run.scope.is_usual(run.drawn)]
    names = run.scope.usual
    title = f"How many digits are right in {names[0] if len(names) == 1 else 'the usual regions'}?"
    pictures = []
    with house_style(), np.errstate(all="ignore"):
        near = {"df": usual.located[1], P_VALUE: usual.pvalue}
        if len(usual):
            pictures.append(digits_figure(usual, near, "usual", title))
        if len(usual) < len(points):
            everywhere = points.problem.coordinates(points.inputs)
            pictures.append(
                digits_figure(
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
    causes = [f"- **{one.id}**. {files.prose(one.evidence)} {one.cure}" for one in audit.causes]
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


def results_text(run: AuditRun, provenance: Provenance) -> str:
    entries = [entry for entry, _ in run.by_sign]
    traces = trace.written((entry.spec, entry.region, kept) for entry, kept in run.by_sign)
    return json_text(document(provenance, **plain(run.audit), entries=entries, **traces))


def audit_files(run: AuditRun, provenance: Provenance) -> dict[str, bytes]:
    audit, pictures = run.audit, _pictures(run)
    return {
        **files.figure_files(pictures),
        "results.json": results_text(run, provenance).encode(),
        "results.csv": files.csv_of(audit.entries),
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
