"""The files that `history --out` writes: a page, its figures, and a summary in Markdown."""

from pvbench.reports.drawing import files
from pvbench.reports.drawing.canvas import house_style
from pvbench.reports.gate.history import History
from pvbench.reports.gate.history_figures import Timeline, all_methods_figure, component_figure
from pvbench.reports.gate.rules import BETTER, WORSE

#: The top of the page lists this many of the latest steps.
_RECENT_STEPS = 5


def _summary(history: History, overall: list[tuple[str, str]]) -> bytes:
    rows = [
        [
            files.code(version.label),
            files.code(version.commit.subject) if version.commit else "",
            files.prose(". ".join(text for _, text in version.sentences())),
        ]
        for version in reversed(history.versions)
    ]
    return files.markdown(
        f"## History of accuracy: {files.code(history.source)}",
        *map(files.prose, history.warnings),
        files.prose(history.overall_heading()) + (":" if overall else "."),
        "\n".join(f"- {files.prose(text)}" for _, text in overall),
        "<details><summary>Each version, the newest first</summary>",
        files.markdown_table(["version", "subject", "what changed"], rows),
        "</details>",
    )


def history_files(history: History) -> dict[str, bytes]:
    """The content of each file, by its name within the output folder."""
    timeline = Timeline(history)
    stepped = list(dict.fromkeys(mark.name for mark in timeline.marks))
    with house_style():
        together = [*filter(None, [all_methods_figure(timeline)])]
        moved = [component_figure(timeline, name) for name in stepped]
        still = [component_figure(timeline, one) for one in timeline.methods if one not in stepped]
    overall = list(history.overall.sentences()) if history.overall else []
    recent = [
        (verdict, f"{version.label}: {text}")
        for version in reversed(history.versions)
        for verdict, text in version.sentences()
        if verdict in (WORSE, BETTER)
    ]
    pictures = together + moved + still
    return {
        **files.figure_files(pictures),
        "summary.md": _summary(history, overall),
        "index.html": files.page(
            "gate/history.html",
            history=history,
            overall=overall,
            recent=recent[:_RECENT_STEPS],
            first=pictures[:1],
            moved=moved if together else moved[1:],
            still=still if together or moved else still[1:],
        ),
    }
