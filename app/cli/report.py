"""`pvbench report`."""

from pathlib import Path
from typing import Annotated

import typer

from pvbench.cli import options
from pvbench.cli.options import option
from pvbench.cli.terminal import progress_bar, say, say_paragraph, say_table

_FORMATS = ("png", "svg", "pdf")


def report(
    out: Annotated[Path, option("DIR", "Where to write.")] = Path("pvbench-report"),
    specs: options.Specs = None,
    plugins: options.Plugins = None,
    t_range: Annotated[options.Range, option("LO HI", "Rank on this range of t,")] = None,
    df_range: Annotated[options.Range, option("LO HI", "and on this range of df.")] = None,
    figures: Annotated[str, option("png|svg|pdf", "The format of the files in figures/.")] = "png",
    quick: Annotated[bool, typer.Option("--quick", help="Every method, at fewer points.")] = False,
    seed: options.Seed = None,
) -> None:
    """Measure every method, and write the accuracy report."""
    from pvbench.api.own_targets import method_target
    from pvbench.harness.parallel import worker_pool
    from pvbench.harness.results.format import Provenance
    from pvbench.harness.results.storage import OutputFolder
    from pvbench.reference.input_error import unknown
    from pvbench.reference.regions import check_ranges
    from pvbench.reports.accuracy import tables
    from pvbench.reports.accuracy.advice import advice
    from pvbench.reports.accuracy.measure import Request, measure

    if figures not in _FORMATS:
        raise unknown("format for --figures", figures, _FORMATS)
    check_ranges(t_range, df_range)
    options.load_plugins(plugins)
    methods, folder = options.chosen_methods(specs), OutputFolder(out, "report")
    folder.check(options.PAGES + options.RESULTS)
    provenance = Provenance.here(options.command_line(seed), options.seed_or_default(seed))
    request = Request(methods, provenance, quick, t_range, df_range)
    with progress_bar() as progress:
        with worker_pool() as pool:
            found = measure(request, method_target, pool, progress, meanwhile=_import_drawing)
        progress("Drawing", 0.75)
        from pvbench.reports.accuracy.page import report_files

        # New workers, which are forked with Matplotlib imported.
        with worker_pool() as pool:
            folder.publish(report_files(found, pool, figures))
    for sentence in advice(found):
        say_paragraph(sentence.replace("`", ""))
    say("")
    say_paragraph(tables.bands_caption(found))
    say("")
    say_table(*tables.bands_table(found), text_columns=2)
    say("", tables.SETS_CAPTION, "")
    say_table(*tables.digits_table(found))
    say("", f"The report is at {out / 'index.html'}")


def _import_drawing() -> None:
    """Matplotlib takes half a second to import, during which the workers can get on."""
    import pvbench.reports.accuracy.page  # noqa: F401
