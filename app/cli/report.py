"""`pvbench report`."""

from pathlib import Path
from typing import Annotated

import typer

from pvbench.cli import options
from pvbench.cli.terminal import progress_bar, say, say_table


def report(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path(
        "pvbench-report"
    ),
    specs: options.Specs = None,
    plugins: options.Plugins = None,
    quick: Annotated[bool, typer.Option("--quick", help="Every method, at fewer points.")] = False,
    seed: options.Seed = None,
) -> None:
    """Measure every method, and write the accuracy report."""
    from pvbench.harness.parallel import worker_pool
    from pvbench.harness.results.format import Provenance
    from pvbench.harness.results.storage import OutputFolder
    from pvbench.own_targets import method_target
    from pvbench.reference.regions import PRACTICAL, REGIONS
    from pvbench.reports.accuracy.findings import findings
    from pvbench.reports.accuracy.measure import measure
    from pvbench.reports.accuracy.page import report_files
    from pvbench.reports.accuracy.tables import digits_table, ranking_table

    options.load_plugins(plugins)
    methods, folder = options.chosen_methods(specs), OutputFolder(out, "report")
    folder.check(options.PAGES + options.RESULTS)
    provenance = Provenance.here(options.command_line(seed), options.seed_or_default(seed))
    with progress_bar() as progress, worker_pool() as pool:
        measured = measure(
            methods,
            method_target,
            provenance,
            quick,
            lambda step, share: progress(step, 0.75 * share),
            pool,
        )
        progress("Drawing", 0.75)
        folder.publish(report_files(measured, pool))
    say(*(sentence.replace("`", "") for sentence in findings(measured).answer), "")
    say(f"Correct digits where real tests land ({REGIONS[PRACTICAL].about}), best first:", "")
    say_table(*ranking_table(measured))
    say("", "Correct digits on the eight R sets:", "")
    say_table(*digits_table(measured))
    say("", f"The report is at {out / 'index.html'}")
