"""The files of an audit."""

import dataclasses
from typing import Any

from pvbench.reports.auditing.jumps import LEAST_JUMP
from pvbench.reports.auditing.run import Audit
from pvbench.reports.measure.plane import Map
from pvbench.reports.measure.results import Provenance, document
from pvbench.reports.measure.sets import SetFacts
from pvbench.reports.show import domain_figures, files, tables
from pvbench.reports.show.canvas import house_style
from pvbench.reports.storage import json_text, plain


def audit_files(
    audit: Audit, cells: Map, sets: tuple[SetFacts, ...], provenance: Provenance
) -> dict[str, bytes]:
    with house_style():
        worst = [entry.worst for entry in audit.regions.values()]
        picture = dataclasses.replace(domain_figures.map_figure(cells, sets, worst), name="map")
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
            "audit.html", audit=audit, picture=picture, provenance=provenance, least_jump=LEAST_JUMP
        ),
    }
