"""`pvbench audit`."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pvbench
from pvbench.cli import options
from pvbench.cli.options import option
from pvbench.cli.terminal import complain, progress_bar, say, say_json, say_paragraph, say_table

if TYPE_CHECKING:
    from pvbench.reports.audit.result import Audit


def audit(
    subject: Annotated[
        str | None, typer.Argument(metavar="[SPEC|PEER]", help="A method, or scipy, r or gsl.")
    ] = None,
    python: Annotated[
        str | None, option("WHERE:FUNC", "A function in FILE.py, or in package.module.")
    ] = None,
    command: Annotated[
        str | None, option("CMD", "A shell command: a line of inputs in, a number out.")
    ] = None,
    returns: options.Returns = "two-sided",
    alternative: options.Alternative = "two-sided",
    field: options.Field = "pvalue",
    as_is: Annotated[
        bool, typer.Option("--as-is", help="Go on, though the answers look like another kind.")
    ] = False,
    regions: options.Regions = None,
    t_range: options.TRange = None,
    df_range: options.DfRange = None,
    whole_df: options.WholeDf = False,
    float32: options.Float32 = False,
    points: Annotated[int | None, option("N", "Points in each region. [for a tail: 1500]")] = None,
    budget: Annotated[
        int | None, option("N", "Evaluations for the search. [for a tail: 100000]")
    ] = None,
    max_ulps: Annotated[
        float | None, option("U", "Exit with 1 if any point is worse, or fails.")
    ] = None,
    rtol: Annotated[float | None, option("R", "The same, as a relative error.")] = None,
    out: Annotated[Path | None, option("DIR", "Write a page and results.json here.")] = None,
    name: Annotated[str | None, option("TEXT", "The target's name in the results.")] = None,
    hexadecimal: Annotated[
        bool, typer.Option("--hex", help="Send CMD hexadecimal floats.")
    ] = False,
    timeout: Annotated[
        float | None,
        option("SECONDS", "The longest wait for one answer. [default: 15 for CMD, 60 for FUNC]"),
    ] = None,
    workers: Annotated[int | None, option("N", "Processes to work in. [default: 1]")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Work on this Dask cluster.")] = None,
    plugins: options.Plugins = None,
    seed: options.Seed = None,
    details: Annotated[bool, typer.Option("--details", help="Print every region too.")] = False,
    as_json: options.Json = False,
) -> None:
    """Audit any implementation, and hunt for its worst input."""
    from pvbench.api.auditing import check_limits, limits_text, target_of
    from pvbench.harness.parallel import cluster
    from pvbench.harness.problems import problem_named
    from pvbench.harness.results.format import Provenance
    from pvbench.harness.results.storage import OutputFolder
    from pvbench.harness.sampling.plan import Plan
    from pvbench.harness.targets.function import FunctionAddress
    from pvbench.harness.worst import described
    from pvbench.reference.domain import Domain
    from pvbench.reports.audit.run import run_audit

    if sum(given is not None for given in (subject, python, command)) != 1:
        raise pvbench.InputError(
            "give one thing to audit: SPEC, PEER, --python FILE.py:FUNC or --command CMD"
        )
    check_limits(**{"--max-ulps": max_ulps, "--rtol": rtol})
    plan = Plan(
        regions=regions,
        points=points,
        budget=budget,
        seed=options.seed_or_default(seed),
        workers=1 if workers is None else workers,
    )
    domain = Domain(t_range=t_range, df_range=df_range, whole_df=whole_df, float32=float32)
    options.load_plugins(plugins)
    what = subject if python is None else FunctionAddress.of(python)
    problem = problem_named(returns, alternative, field)
    target = target_of(what, problem, domain, timeout, command, hexadecimal)
    target = dataclasses.replace(target, name=name or target.name)
    if python is not None:  # it may use a plugin's method
        target = dataclasses.replace(target, plugins=tuple(p.resolve() for p in plugins or ()))
    folder = OutputFolder(out, "audit") if out else None
    if folder:
        folder.check(options.PAGES + options.RESULTS)
    with cluster(scheduler) as executor, progress_bar() as progress:
        run = run_audit(target, plan, executor, progress, as_is)
    found = run.audit
    if folder:
        from pvbench.reports.audit.page import audit_files

        folder.publish(audit_files(run, Provenance.here(options.command_line(seed), plan.seed)))
    if as_json:
        say_json(found)
    else:
        _show(found, details)
        if out:
            say(f"The page is at {out / 'index.html'}")
    run.require_complete()
    if (max_ulps, rtol) != (None, None) and (missed := run.beyond(max_ulps, rtol)):
        point = described(max(missed.values(), key=lambda at: at.ulps), found.returns, ulps=True)
        complain(
            "check failed", f"{found.target} is not within {limits_text(max_ulps, rtol)}: {point}"
        )
        raise typer.Exit(1)


def _show(found: "Audit", details: bool) -> None:
    from pvbench.harness.worst import described
    from pvbench.reports.audit import tables

    say_paragraph(found.verdict)
    say("")
    say_table(*tables.digits_rows(found.digits))
    faults = found.faults[: None if details else tables.FAULTS_SHOWN]
    if faults:
        say("", "Faults, the worst first:")
    for number, fault in enumerate(faults, start=1):
        say(
            f"  {number}. {tables.fault_heading(fault)}:",
            f"     {tables.fault_text(fault, found.returns)}",
        )
    if len(faults) < len(found.faults):
        say(f"  and {len(found.faults) - len(faults)} more")
    for cause in found.causes:
        say("", f"Cause: {cause.id}")
        say_paragraph(cause.evidence, "  ")
        say_paragraph(f"Cure: {cause.cure}", "  ")
    say("", "Laws:")
    for name, law in found.laws.items():
        say(f"  {name}: {tables.law_text(law)}" + (f": {law.example}" if law.example else ""))
    if not details:
        say("", "--details adds each region's errors in ulps, its worst input, and the jumps.")
        return
    say("", "Error in ulps:")
    say_table(*tables.regions_table(found.entries))
    say("", "Worst inputs found:")
    for entry in found.entries:
        point = found.shrunk.get(entry.region, entry.worst)
        say(f"  {entry.region}: {described(point, found.returns, ulps=True)}")
    jumps = [tables.jump_text(jump, found.returns) for jump in found.jumps]
    say("", "Jumps:", *(f"  {text}" for text in jumps or ["none found"]))
