"""`pvbench choose`."""

from typing import TYPE_CHECKING, Annotated

import typer

import pvbench
from pvbench.cli import options
from pvbench.cli.terminal import progress_bar, say, say_json, say_table

if TYPE_CHECKING:
    from pvbench.reports.advice.choose import Choice


def choose(
    rtol: Annotated[float, typer.Option(metavar="R", help="The relative error to stay within.")],
    names: options.Regions = None,
    t_range: Annotated[
        options.Range, typer.Option(metavar="LO HI", help="Your own range of t,")
    ] = None,
    df_range: Annotated[options.Range, typer.Option(metavar="LO HI", help="and of df.")] = None,
    specs: options.Specs = None,
    plugins: options.Plugins = None,
    seconds: Annotated[
        float,
        typer.Option(metavar="S", help="Try each method's settings for this long, in CPU time."),
    ] = 5.0,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Find each method's cheapest setting for a tolerance.

    Without regions or ranges, the region is `everyday`.
    """
    from pvbench.harness.wording import short
    from pvbench.harness.worst import described
    from pvbench.reference.regions import box, named_regions
    from pvbench.reports.advice import choose as choice

    if (t_range is None) != (df_range is None):
        raise pvbench.InputError("--t-range and --df-range go together: give both")
    regions = [box(t_range, df_range)] if t_range and df_range else []
    if names or not regions:
        regions += named_regions(names or ["everyday"])
    options.load_plugins(plugins)
    with progress_bar() as progress:
        methods = options.chosen_methods(specs)
        found = choice.choose(
            methods, regions, rtol, options.seed_or_default(seed), seconds, progress
        )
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
        if found.rejected:
            say("", f"Where the search stopped, with {seconds:g} s for each method:")
            say(*(f"  {one.spec.partition(':')[0]}: {one.stopped}" for one in found.rejected))
        if any(one.out_of_time for one in found.rejected):
            say("A method that ran out of time may yet hold it: raise --seconds.")
        if not found.candidates:
            closest = found.rejected[0]
            say(
                "",
                f"No setting tried holds it. The closest is {closest.spec}: "
                f"{described(closest.worst)}.",
            )
        say("", *_what_to_take_away(found))
    if not found.candidates:
        raise typer.Exit(1)


def _what_to_take_away(found: "Choice") -> list[str]:
    from pvbench.harness.wording import listed, short
    from pvbench.reports.export.languages import LANGUAGES

    held = next((one for one in found.candidates if one.exportable), None)
    missed = next((one for one in found.rejected if one.exportable), None)
    if held:
        spec = held.spec
        verdict = f"Of those that hold it, only {spec} can be taken away as code:"
    elif missed:
        spec = missed.spec
        verdict = (
            f"Only {spec} can be taken away as code, and it does not hold it with a margin. "
            f"If {short(missed.max_error)} will do:"
        )
    else:
        return ["None of these can be taken away as code. Add --method portable, which can."]
    return [
        verdict,
        f"  pvbench export {spec} --lang c",
        f"The other languages are {listed(name for name in LANGUAGES if name != 'c')}.",
    ]
