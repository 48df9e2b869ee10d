"""`pvbench report`."""

from pathlib import Path
from typing import Annotated

import typer

from pvbench.cli import options
from pvbench.cli.options import option
from pvbench.cli.terminal import progress_bar, say, say_paragraph, say_table

_FORMATS = ("png", "svg", "pdf")


def report(
    out: Annotated[Path, option("DIR", "The folder to write to.")] = Path("pvbench-report"),
    specs: options.Specs = None,
    plugins: options.Plugins = None,
    t_range: Annotated[
        options.Range, option("LO HI", "Rank and advise on this range of t.")
    ] = None,
    df_range: Annotated[
        options.Range, option("LO HI", "Rank and advise on this range of df.")
    ] = None,
    figures: Annotated[str, option("png|svg|pdf", "The format of the files in figures/.")] = "png",
    quick: Annotated[bool, typer.Option("--quick", help="Measure at fewer points.")] = False,
    seed: options.Seed = None,
) -> None:
    """Measure every method, print the main findings, and write the accuracy report."""
    from pvbench.api.own_targets import method_target
    from pvbench.harness.parallel import worker_pool
    from pvbench.harness.results.format import Provenance
    from pvbench.harness.results.storage import OutputFolder
    from pvbench.reference.input_error import unknown
    from pvbench.reference.regions import check_ranges
    from pvbench.reports.accuracy import tables
    from pvbench.reports.accuracy.conclusions import conclusions
    from pvbench.reports.accuracy.run import ReportOptions, run_report

    if figures not in _FORMATS:
        raise unknown("format for --figures", figures, _FORMATS)
    check_ranges(t_range, df_range)
    options.load_plugins(plugins)
    methods, folder = options.chosen_methods(specs), OutputFolder(out, "report")
    folder.check(options.PAGES + options.RESULTS)
    provenance = Provenance.here(options.command_line(seed), options.seed_or_default(seed))
    asked = ReportOptions(methods, provenance, quick, t_range, df_range)
    with progress_bar() as progress:
        with worker_pool() as pool:
            measured = run_report(asked, method_target, pool, progress, meanwhile=_import_drawing)
        progress("Drawing", 0.75)
        from pvbench.reports.accuracy.page import report_files

        found = conclusions(measured)
        folder.publish(report_files(measured, found, figures))
    for conclusion in found.in_order():
        say_paragraph(str(conclusion).replace("`", ""))
        say("")
    say_paragraph(tables.SETS_CAPTION)
    head, rows = tables.sets_table(measured)
    say_table([name.replace(", ", "\n") for name in head], rows)
    if measured.ranked.underflow_share < 1:
        say("")
        say_paragraph(tables.bands_caption(measured))
        head, rows = tables.bands_table(measured)
        say_table([name.replace(" to ", "\nto ").replace(" its ", "\nits ") for name in head], rows)
    say("", f"The report is at {out / 'index.html'}")


def _import_drawing() -> None:
    """Matplotlib takes half a second to import, during which the workers can get on."""
    import pvbench.reports.accuracy.page  # noqa: F401
