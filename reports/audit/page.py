"""The files of an audit."""

from typing import Any

import numpy as np

from pvbench.reports.audit import tables
from pvbench.reports.audit.figures import digits_figure
from pvbench.reports.audit.jumps import LEAST_JUMP
from pvbench.reports.audit.run import Audit
from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import house_style
from pvbench.reports.measuring import trace
from pvbench.reports.measuring.quick import QUICK
from pvbench.reports.measuring.results import Provenance, document
from pvbench.reports.measuring.storage import json_text, plain


def audit_files(audit: Audit, provenance: Provenance) -> dict[str, bytes]:
    points = audit.points
    with house_style(), np.errstate(all="ignore"):
        coordinates = points.kind.coordinates(points.inputs, QUICK)
        picture = digits_figure(points, coordinates, "map", "Where is it accurate?")
    entries = [entry for entry, _ in audit.by_sign]
    traces = trace.written((entry.spec, entry.region, kept) for entry, kept in audit.by_sign)
    head, rows = tables.regions_table(audit.entries)
    details: dict[str, Any] = plain(audit)
    return {
        **files.figure_files([picture]),
        "results.json": json_text(
            document(provenance, **details, entries=entries, **traces)
        ).encode(),
        "results.csv": files.csv_of(audit.entries),
        "summary.md": files.markdown(
            f"## Audit of {files.code(audit.version or audit.target)}",
            "Errors in ulps:",
            files.markdown_table(head, rows),
        ),
        "index.html": files.page(
            "audit/page.html",
            audit=audit,
            picture=picture,
            provenance=provenance,
            least_jump=LEAST_JUMP,
            jump_text=tables.jump_text,
        ),
    }
