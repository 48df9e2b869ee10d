"""The files that `compare --out` writes: a page, its figures, and a summary in Markdown."""

from collections.abc import Iterable
from dataclasses import dataclass

from pvbench.harness.results.format import OTHER_SIGN
from pvbench.harness.wording import TextTable
from pvbench.reference.regions import EDGES
from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import Picture, house_style
from pvbench.reports.gate import figures, point_figures, rules, tables
from pvbench.reports.gate.comparison import Comparison
from pvbench.reports.gate.convergence import order_text, swept_pairs
from pvbench.reports.gate.findings import Finding, findings
from pvbench.reports.gate.rules import Change

#: A comment on a pull request is limited in size, so the summary has only this many rows a finding.
_ROWS_IN_SUMMARY = 25


@dataclass(frozen=True)
class _Section:
    """One finding on the page."""

    finding: Finding
    pictures: list[Picture]  #: the one that explains it best comes first
    orders: TextTable | None
    table: TextTable


def _drawn(pictures: Iterable[Picture | None]) -> list[Picture]:
    return [picture for picture in pictures if picture]


def finding_pictures(comparison: Comparison, finding: Finding, name: str) -> list[Picture]:
    """The figures of one finding, with the one that explains it first.

    That is the sweep, if one changed. But a change that is confined to a range of inputs, and that
    leaves the order of convergence alone, is shown first along that input.
    """
    lead, sweep = finding.group.lead, finding.sweep
    if lead.measure in (rules.STALLS, rules.LEFT_OUT) and lead.after:
        return _drawn([point_figures.stalls_figure(comparison, name)])
    if not comparison.records(lead)[1]:
        return []
    line = sweep.featured if sweep else None
    sweep_leads = line and (line.order_changed or not finding.extent)
    names = (name, f"{name}-points") if sweep_leads else (f"{name}-sweep", name)
    swept = figures.sweep_figure(comparison, sweep, names[0]) if sweep else None
    along = plane = None
    if lead.moved is not None:
        along = point_figures.along_figure(comparison, lead, finding.extent, names[1])
        title = f"{finding.entry}: which inputs changed"
        plane = point_figures.plane_figure(comparison, [lead], f"{name}-plane", title)
    along = along or figures.entries_figure(comparison, lead.spec, names[1])
    return _drawn([swept, along, plane] if sweep_leads else [along, swept, plane])


def _orders(finding: Finding) -> TextTable | None:
    if not (finding.sweep and any(line.order_changed for line in finding.sweep.lines)):
        return None
    lines = finding.sweep.lines
    return ["order on set", *(str(line.number) for line in lines)], [
        [name, *(order_text(line.orders[side]) for line in lines)]
        for side, name in enumerate(("baseline", "current"))
    ]


def _report_pictures(comparison: Comparison) -> list[Picture]:
    """All methods together, then the sweeps that changed, then each method's main sweep."""
    changed: list[Picture] = []
    others = []
    for pair in swept_pairs(comparison):
        name = f"sweep-{pair.sweep.name}-{pair.sweep.parameter}"
        if pair.featured:  # numbered, so that these come first in a folder's listing
            changed.append(figures.sweep_figure(comparison, pair, f"{len(changed) + 1:02}-{name}"))
        elif pair.main:
            others.append(figures.sweep_figure(comparison, pair, name))
    together = [figures.sets_figure(comparison), figures.overview_figure(comparison)]
    return _drawn(together) + changed + others


def _audit_pictures(comparison: Comparison) -> list[Picture]:
    """Where the points changed, if any did; then each region, the worst first; then all entries."""
    regions: dict[str, list[Change]] = {}
    usual = tables.main_region([comparison.baseline, comparison.current])
    for change in sorted(
        comparison.changes, key=lambda one: (rules.VERDICTS.index(one.verdict), one.place != usual)
    ):
        regions.setdefault(change.where.removesuffix(OTHER_SIGN), []).append(change)
    each: list[Picture | None] = []
    for number, (name, own) in enumerate(regions.items(), start=1):
        first = min(own, key=lambda one: (one.verdict != own[0].verdict, one.where))
        if first.verdict == rules.UNCHANGED and name == EDGES:  # too few points for a figure
            continue
        each.append(point_figures.along_figure(comparison, first, None, f"region-{name}"))
        if first.moved is not None:
            file, title = f"{number:02}-plane-{name}", f"{name}: which inputs changed"
            each.append(point_figures.plane_figure(comparison, own, file, title))
    plane, title = None, "All regions: which inputs changed"
    if any(change.moved is not None for change in comparison.changes):
        plane = point_figures.plane_figure(comparison, comparison.changes, "all-regions", title)
    return _drawn([plane, *each, figures.overview_figure(comparison)])


def _title(comparison: Comparison, found: list[Finding]) -> str:
    """The verdict in one line. If the results also cure failures, it says that too."""
    if comparison.passed:
        gains = list(dict.fromkeys(one.group.component for one in found))
        return "No regression" + (f"; accuracy improved in {tables.some(gains)}" if gains else "")
    losses = (one.group.component for one in found if one.group.direction != rules.BETTER)
    title = f"Accuracy regressed in {tables.some(list(dict.fromkeys(losses)))}"
    verdicts = {change.verdict for change in comparison.changes}
    if rules.FIXED not in verdicts:
        return title
    lost = "others are new" if rules.NEWLY_FAILING in verdicts else "digits were lost"
    if verdicts.isdisjoint((rules.NEWLY_FAILING, rules.WORSE)):
        lost = "some entries are gone"
    return f"{title}: some failures were cured, but {lost}"


def _markdown(section: _Section) -> str:
    finding, (head, rows) = section.finding, section.table
    shown = [[*map(files.code, row[:2]), *row[2:]] for row in rows[:_ROWS_IN_SUMMARY]]
    example = f": {files.code(str(finding.example))}" if finding.example else ""
    more = len(rows) - len(shown)
    blocks = (
        f"### {files.code(finding.name)}: {files.prose(finding.summary)}",
        f"{files.code(finding.entry)}{example}. {files.prose(finding.effect)}",
        "<details><summary>The entries that changed</summary>",
        files.markdown_table(head, shown),
        f"{more:,} more are on the page.\n\n</details>" if more else "</details>",
    )
    return "\n\n".join(blocks)


def regression_files(comparison: Comparison) -> dict[str, bytes]:
    """The content of each file, by its name within the output folder."""
    found = findings(comparison)
    with house_style():
        sections = [
            _Section(
                finding,
                finding_pictures(comparison, finding, f"group-{number}-{finding.name}"),
                _orders(finding),
                tables.changes_table(finding.group.changes),
            )
            for number, finding in enumerate(found, start=1)
        ]
        draw = _audit_pictures if comparison.current.is_audit else _report_pictures
        general = draw(comparison)
    title = _title(comparison, found)
    outcome, counts = "passed" if comparison.passed else "failed", tables.counts_text(comparison)
    verdict = f"The check {outcome}. Entries compared with the baseline: {counts}."
    notes, (caption, (head, rows)) = tables.notes(comparison), tables.digits_table(comparison)
    digits = files.markdown_table(head, ([files.code(row[0]), *row[1:]] for row in rows))
    pictures = [*(picture for one in sections for picture in one.pictures), *general]
    return {
        **files.figure_files(pictures),
        "summary.md": files.markdown(
            f"## {files.prose(title)}",
            verdict,
            *map(_markdown, sections),
            *(["### Correct digits", files.prose(caption), digits] if rows else []),
            *map(files.prose, notes),
            "The plots are in this run's artifact: open the `index.html` beside this `summary.md`.",
        ),
        "index.html": files.page(
            "gate/page.html",
            comparison=comparison,
            heading=title,
            verdict=verdict,
            notes=notes,
            sections=sections,
            caption=caption,
            digits=(head, rows),
            general=general,
            new=tables.changes_table(c for c in comparison.changes if c.verdict == rules.NEW),
        ),
    }
