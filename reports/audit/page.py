"""The files of an audit."""

import dataclasses
from typing import Any

from pvbench.reports.audit import tables
from pvbench.reports.audit.jumps import LEAST_JUMP
from pvbench.reports.audit.run import Audit
from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import house_style
from pvbench.reports.drawing.map_figure import map_figure
from pvbench.reports.measuring.plane import Map
from pvbench.reports.measuring.results import Provenance, document
from pvbench.reports.measuring.sets import SetFacts
from pvbench.reports.measuring.storage import json_text, plain


def audit_files(
    audit: Audit, cells: Map, sets: tuple[SetFacts, ...], provenance: Provenance
) -> dict[str, bytes]:
    with house_style():
        worst = [entry.worst for entry in audit.regions.values()]
        picture = dataclasses.replace(map_figure(cells, sets, worst), name="map")
    head, rows = tables.regions_table(audit.entries)
    details: dict[str, Any] = plain(audit)
    return {
        **files.figure_files([picture]),
        "results.json": json_text(document(provenance, **details, entries=audit.entries)).encode(),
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
