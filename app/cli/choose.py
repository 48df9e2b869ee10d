"""`pvbench choose`."""

from typing import Annotated

import typer

from pvbench.cli import options
from pvbench.cli.terminal import progress_bar, say, say_json, say_table

_Range = tuple[float, float] | None


def choose(
    rtol: Annotated[float, typer.Option(metavar="R", help="The relative error to stay within.")],
    names: options.Regions = None,
    t_range: Annotated[_Range, typer.Option(metavar="LO HI", help="Your own range of t,")] = None,
    df_range: Annotated[_Range, typer.Option(metavar="LO HI", help="and of df.")] = None,
    specs: options.Specs = None,
    plugins: options.Plugins = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Find each method's cheapest setting for a tolerance.

    Without regions or ranges, the region is `everyday`.
    """
    from pvbench.reference.regions import box, named_regions
    from pvbench.reports.advice import choose as choice
    from pvbench.reports.measuring.points import described
    from pvbench.reports.measuring.wording import short

    if (t_range is None) != (df_range is None):
        raise ValueError("--t-range and --df-range go together: give both")
    regions = [box(t_range, df_range)] if t_range and df_range else []
    if names or not regions:
        regions += named_regions(names or ["everyday"])
    options.load_plugins(plugins)
    with progress_bar() as progress:
        methods = options.chosen_methods(specs)
        found = choice.choose(methods, regions, rtol, options.seed_or_default(seed), progress)
    if as_json:
        say_json(found)
    else:
        where = "; ".join(found.ranges)
        say(f"A relative error of {rtol:g} on {where}, at {found.points:,} points.")
        for heading, group in (
            ("Holds it", found.candidates),
            ("Does not, with a margin", found.rejected),
        ):
            rows = [
                [
                    one.spec,
                    short(one.seconds * 1e9),
                    short(one.max_error) if one.worst.status == "ok" else one.worst.status,
                    short(one.worst.t, 3),
                    short(one.worst.df, 3),
                ]
                for one in group
            ]
            if rows:
                say("")
                say_table([heading, "ns a value", "worst found", "at t", "df"], rows)
        if not found.candidates:
            closest = found.rejected[0]
            say(
                "",
                f"No method holds it. The closest is {closest.spec}: {described(closest.worst)}.",
            )
    if not found.candidates:
        raise typer.Exit(1)
