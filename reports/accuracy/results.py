"""The report's files that are not the page: `results.json`, `results.csv` and `summary.md`."""

from itertools import pairwise
from typing import Any

from pvbench.harness.results import trace
from pvbench.harness.results.format import StoredSweep, document
from pvbench.harness.results.storage import json_text
from pvbench.harness.statistics import RegionEntry
from pvbench.harness.wording import TextTable
from pvbench.reports.accuracy import tables
from pvbench.reports.accuracy.conclusions import Conclusions
from pvbench.reports.accuracy.run import Report
from pvbench.reports.accuracy.section_notes import section_notes
from pvbench.reports.drawing import files


def results_files(report: Report, found: Conclusions) -> dict[str, bytes]:
    entries = report.entries()
    traces = [(one.name, *item) for one in report.ours for item in one.traces.items()]
    traces += [
        (entry.spec, entry.region, points)
        for entry, points in report.gated
        if points and isinstance(entry, RegionEntry)
    ]
    results = document(
        report.options.provenance,
        findings=[*map(str, found.in_order()), *section_notes(report).sentences()],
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
        {"spec": row.profile.name, "df_from": low, "df_to": high, "max_error": tally.worst}
        | {"median_error": tally.median, "failed_share": tally.failed_share, "capped": tally.capped}
        for row in tables.band_rows(report)
        for (low, high), tally in zip(pairwise(report.ranked.edges), row.bands, strict=True)
    ]


def summary(report: Report, found: Conclusions) -> bytes:
    def table(caption: str, content: TextTable) -> list[str]:
        head, rows = content
        cells = (
            [files.code(name), *(cell.replace("<", "&lt;") for cell in rest)]
            for name, *rest in rows
        )
        return [caption, files.markdown_table(head, cells)]

    is_comparable = report.ranked.underflow_share < 1
    return files.markdown(
        "## How accurate is the p-value of a t-test?",
        "\n".join(f"- **{one.lead}.** {one.text}" for one in found.in_order()),
        *table(tables.SETS_CAPTION, tables.sets_table(report)),
        *(table(tables.bands_caption(report), tables.bands_table(report)) if is_comparable else ()),
        "\n".join(f"- {sentence}" for sentence in section_notes(report).sentences()),
    )
