"""`pvbench vectors`."""

from pathlib import Path
from typing import Annotated

import typer

import pvbench
from pvbench.cli import options
from pvbench.cli.options import option
from pvbench.cli.terminal import say


def vectors(
    out: Annotated[Path, option("FILE.csv|FILE.json", "The file to write.")],
    returns: options.Returns = "two-sided",
    alternative: options.Alternative = "two-sided",
    field: options.Field = "pvalue",
    regions: options.Regions = None,
    points: Annotated[
        int, typer.Option(min=1, max=10**6, metavar="N", help="How many rows each region gets.")
    ] = 100,
    t_range: options.TRange = None,
    df_range: options.DfRange = None,
    whole_df: options.WholeDf = False,
    float32: options.Float32 = False,
    seed: options.Seed = None,
) -> None:
    """Write inputs and their right answers, for your own tests."""
    from pvbench.harness.problems import problem_named
    from pvbench.harness.results.storage import write_whole
    from pvbench.harness.sampling.scope import Scope
    from pvbench.reference.domain import Domain
    from pvbench.reports.audit import vectors as writing

    text_of = {".csv": writing.as_csv, ".json": writing.as_json}.get(out.suffix.lower())
    if text_of is None:
        raise pvbench.InputError(f"--out must end in .csv or .json, not {out.name!r}")
    domain = Domain(t_range=t_range, df_range=df_range, whole_df=whole_df, float32=float32)
    problem = problem_named(returns, alternative, field)
    scope = Scope(problem, domain, tuple(dict.fromkeys(regions or ())))
    writing.require_replaceable(out)
    rows = writing.vectors(scope, points, options.seed_or_default(seed))
    write_whole(out, text_of(rows).encode())
    say(f"Wrote {len(rows):,} vectors of {problem.title} to {out}")
