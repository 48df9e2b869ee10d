"""`pvbench audit`."""

import dataclasses
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pvbench
from pvbench.cli import options
from pvbench.cli.options import option
from pvbench.cli.terminal import complain, progress_bar, say, say_json, say_paragraph, say_table

if TYPE_CHECKING:
    from pvbench.reports.audit.monitor import Monitor
    from pvbench.reports.audit.result import Audit, AuditRun

#: An audit says nothing for this long. After that, its first fault is reported at once.
_QUIET_SECONDS = 15.0
#: In a log there is a progress line this often. The thread that prints it wakes this often.
_LINE_SECONDS, _LOOK_SECONDS = 30.0, 0.5
#: The status with which a shell reports Ctrl-C.
_INTERRUPTED = 130


def audit(
    subject: Annotated[
        str | None,
        typer.Argument(
            metavar="[SPEC|PEER]", help="One of our methods, or the library scipy, r or gsl."
        ),
    ] = None,
    python: Annotated[
        str | None,
        option("WHERE:FUNC", "Audit a Python function: FILE.py:FUNC or package.module:FUNC."),
    ] = None,
    command: Annotated[
        str | None,
        option("CMD", "Audit a command that reads lines of inputs and prints a number for each."),
    ] = None,
    returns: options.Returns = "two-sided",
    alternative: options.Alternative = "two-sided",
    field: options.Field = "pvalue",
    as_is: Annotated[
        bool,
        typer.Option("--as-is", help="Audit it even if its answers do not look like --returns."),
    ] = False,
    regions: options.Regions = None,
    t_range: options.TRange = None,
    df_range: options.DfRange = None,
    whole_df: options.WholeDf = False,
    float32: options.Float32 = False,
    points: Annotated[
        int | None, option("N", "Inputs to sample in each region. [for a tail: 1500]")
    ] = None,
    budget: Annotated[
        int | None, option("N", "Inputs to try in the search for worse ones. [for a tail: 100000]")
    ] = None,
    max_ulps: Annotated[
        float | None, option("U", "Exit with 1 if any answer fails, or is more than U ulps off.")
    ] = None,
    rtol: Annotated[
        float | None,
        option("R", "Exit with 1 if any answer fails, or has a relative error over R."),
    ] = None,
    out: Annotated[Path | None, option("DIR", "Write a page and results.json here.")] = None,
    name: Annotated[str | None, option("TEXT", "The target's name in the results.")] = None,
    hexadecimal: Annotated[
        bool, typer.Option("--hex", help="Send CMD hexadecimal floats.")
    ] = False,
    timeout: Annotated[
        float | None,
        option("SECONDS", "The longest wait for one answer. [default: 15 for CMD, 60 for FUNC]"),
    ] = None,
    seconds: Annotated[
        float | None, option("S", "Stop after about this long, and give the results so far.")
    ] = None,
    workers: Annotated[int | None, option("N", "Processes to work in. [default: 1]")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Work on this Dask cluster.")] = None,
    plugins: options.Plugins = None,
    seed: options.Seed = None,
    details: Annotated[
        bool, typer.Option("--details", help="Also print each region's errors and worst input.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Test any implementation: whether its errors matter, why they happen, and what to change."""
    from pvbench.api.auditing import check_limits, target_of
    from pvbench.harness.parallel import cluster
    from pvbench.harness.problems import problem_named
    from pvbench.harness.results.format import Provenance
    from pvbench.harness.results.storage import OutputFolder
    from pvbench.harness.sampling.plan import Plan
    from pvbench.harness.targets.function import FunctionAddress
    from pvbench.reference.domain import Domain
    from pvbench.reports.audit.monitor import Monitor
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
        monitor = Monitor(seconds, progress)
        with _reporting(monitor), _stopping_on_ctrl_c(monitor):
            run = run_audit(target, plan, executor, monitor, as_is)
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
    if (max_ulps, rtol) != (None, None):
        _check(run, max_ulps, rtol)
    if monitor.pace.interrupted_at:
        raise typer.Exit(_INTERRUPTED)


def _check(run: "AuditRun", max_ulps: float | None, rtol: float | None) -> None:
    """Exit with 1 unless the audit has shown that the target is within the limits."""
    from pvbench.api.auditing import limits_text
    from pvbench.harness.worst import described

    found, limits = run.audit, limits_text(max_ulps, rtol)
    if missed := run.beyond(max_ulps, rtol):
        point = described(max(missed.values(), key=lambda at: at.ulps), found.returns, ulps=True)
        complain("check failed", f"{found.target} is not within {limits}: {point}")
    elif found.partial:
        complain(
            "check failed",
            f"a partial audit cannot show that {found.target} is within {limits}. Give it more "
            "time, or make it smaller with --df-range, --region, --points or --budget.",
        )
    else:
        return
    raise typer.Exit(1)


@contextmanager
def _reporting(monitor: "Monitor") -> Iterator[None]:
    """Tell the user how a slow audit is going. A thread does so, as one answer can take minutes."""
    done = threading.Event()

    def report() -> None:
        began, lines, warned, fault_told = time.monotonic(), 0, False, False
        pause = _QUIET_SECONDS
        while not done.wait(pause):
            pause = _LOOK_SECONDS
            # A terminal has a progress bar in place of the regular lines.
            due = not on_terminal and time.monotonic() - began > (lines + 1) * _LINE_SECONDS
            if due or (monitor.fault and not fault_told):
                lines, fault_told = lines + due, bool(monitor.fault)
                complain("progress", monitor.status())
            if not warned and (warning := monitor.warning()):
                warned = True
                complain("note", warning)

    on_terminal, thread = sys.stderr.isatty(), threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def _stopping_on_ctrl_c(monitor: "Monitor") -> Iterator[None]:
    """The first Ctrl-C ends the audit with the results so far. A second one ends it at once."""
    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(before):
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, before)
        monitor.pace.interrupt()
        # The signal may have come in the middle of a print, which cannot be entered twice.
        os.write(2, b"\npvbench: stopping, to give the results so far. Ctrl-C again gives none.\n")

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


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
        say("", tables.cause_heading(cause))
        say_paragraph(cause.evidence, "  ")
        say_paragraph(f"Cure: {cause.cure}", "  ")
    say("", "Laws that must hold, whatever the truth is:")
    for name, law in found.laws.items():
        say(f"  {name}: {tables.law_text(law)}" + (f": {law.example}" if law.example else ""))
    if not details:
        say("", "--details adds every fault, and each region's errors and worst input.")
        return
    say("", "Error in ulps:")
    say_table(*tables.regions_table(found.entries))
    say("", "Worst inputs found:")
    for entry in found.entries:
        point = found.shrunk.get(entry.region, entry.worst)
        say(f"  {entry.region}: {described(point, found.returns, ulps=True)}")
    jumps = [tables.jump_text(jump, found.returns) for jump in found.jumps]
    if jumps:
        say("", "Jumps in the error, where the target seems to change formula:")
        say(*(f"  {text}" for text in jumps))
