"""`pvbench audit`."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pvbench.cli import options
from pvbench.cli.options import option
from pvbench.cli.terminal import complain, progress_bar, say, say_json, say_table

if TYPE_CHECKING:
    from pvbench.reports.audit.run import Audit


def audit(
    subject: Annotated[
        str | None, typer.Argument(metavar="[SPEC|PEER]", help="A method, or scipy, r or gsl.")
    ] = None,
    python: Annotated[str | None, option("FILE.py:FUNC", "A function f(t, df).")] = None,
    command: Annotated[
        str | None, option("CMD", 'A shell command: lines of "t df" in, a number a line out.')
    ] = None,
    returns: Annotated[str, option("two-sided|cdf|sf", "What the target computes.")] = "two-sided",
    regions: options.Regions = None,
    points: Annotated[int | None, option("N", "Points in each region. [default: 1500]")] = None,
    budget: Annotated[
        int | None, option("N", "Evaluations for the search. [default: 100000]")
    ] = None,
    max_ulps: Annotated[
        float | None, option("U", "Exit with 1 if any point is worse, or fails.")
    ] = None,
    out: Annotated[Path | None, option("DIR", "Write a page and results.json here.")] = None,
    name: Annotated[str | None, option("TEXT", "The target's name in the results.")] = None,
    hexadecimal: Annotated[
        bool, typer.Option("--hex", help="Send CMD hexadecimal floats.")
    ] = False,
    timeout: Annotated[
        float | None, option("SECONDS", "For each run of CMD. [default: 15]")
    ] = None,
    workers: Annotated[int | None, option("N", "Processes to work in. [default: 1]")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Work on this Dask cluster.")] = None,
    plugins: options.Plugins = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Audit any implementation, and hunt for its worst input."""
    from pvbench.auditing import command_target, function_target, target_of
    from pvbench.reports.audit.run import Plan, map_of, run_audit
    from pvbench.reports.measuring.command import TIMEOUT
    from pvbench.reports.measuring.results import Provenance
    from pvbench.reports.measuring.sets import set_facts
    from pvbench.reports.measuring.storage import OutputFolder

    if sum(given is not None for given in (subject, python, command)) != 1:
        raise ValueError(
            "give one thing to audit: SPEC, PEER, --python FILE.py:FUNC or --command CMD"
        )
    if max_ulps is not None and not max_ulps >= 0:
        raise ValueError(f"--max-ulps must not be negative, not {max_ulps}")
    given: dict[str, Any] = {"points": points, "budget": budget, "seed": seed, "workers": workers}
    plan = Plan(regions, **{key: value for key, value in given.items() if value is not None})
    options.load_plugins(plugins)
    if command is not None:
        target = command_target(
            command, returns, hexadecimal, TIMEOUT if timeout is None else timeout
        )
    elif python is not None:
        target = function_target(python, returns)
    else:
        target = target_of(subject or "", returns, tuple(path.resolve() for path in plugins or ()))
    target = dataclasses.replace(target, name=name or target.name)
    folder = OutputFolder(out, "audit") if out else None
    if folder:
        folder.check(options.PAGES + options.RESULTS)
    with _cluster(scheduler) as executor, progress_bar() as progress:
        found = run_audit(target, plan, executor, progress)
    if folder:
        from pvbench.reports.audit.page import audit_files

        provenance = Provenance.here(options.command_line(seed), plan.seed)
        folder.publish(audit_files(found, map_of(target), set_facts(), provenance))
    if as_json:
        say_json(found)
    else:
        _show(found, out)
    if max_ulps is not None and (found.max_ulps > max_ulps or found.worst.status != "ok"):
        complain("check failed", f"{found.target} is not within {max_ulps:g} ulps")
        raise typer.Exit(1)


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: install pvbench with its `dask` extra") from None
    with Client(address, timeout=10, set_as_default=False) as client:
        yield client.get_executor(pure=False)


def _show(found: "Audit", out: Path | None) -> None:
    from pvbench.reports.audit.tables import jump_text, regions_table
    from pvbench.reports.measuring.points import described

    say(f"{found.version or found.target}: error in ulps", "")
    say_table(*regions_table(found.entries))
    say("", "Worst inputs found:")
    say(*(f"  {e.region}: {described(e.worst, found.returns)}" for e in found.entries))
    say("", "Laws:")
    for name, law in found.laws.items():
        broken = f"broken at {law.violations:,} of {law.checked:,} points: {law.example}"
        say(f"  {name}: {broken if law.violations else 'holds'}")
    say("", "Jumps:", *(f"  {text}" for text in [*map(jump_text, found.jumps)] or ["none found"]))
    if out:
        say("", f"The page is at {out / 'index.html'}")
