"""`pvbench explain` and `pvbench choose`."""

from typing import Annotated

import typer

import pvbench
from pvbench.cli import options
from pvbench.cli.options import option, two_samples
from pvbench.cli.terminal import progress_bar, say_json, say_text


def explain(
    spec: Annotated[
        str, typer.Argument(metavar="SPEC", help="A method and its settings: as63:lgamma=nr6.")
    ],
    number: Annotated[int | None, option("N", "One of the R data sets, 1 to 8.", "--set")] = None,
    t: Annotated[float | None, option("T", "A value of t. Give --df too.", "--t")] = None,
    df: Annotated[float | None, option("DF", "The degrees of freedom of --t.", "--df")] = None,
    x: Annotated[str | None, option("A,B,...", "The first sample of a Welch test.", "--x")] = None,
    y: Annotated[str | None, option("A,B,...", "The second sample.", "--y")] = None,
    plugins: options.Plugins = None,
    as_json: options.Json = False,
) -> None:
    """Split the error of one p-value into its causes.

    Say which p-value with --set, or with --t and --df, or with --x and --y.
    """
    options.load_plugins(plugins)
    first, second = two_samples(x, y) or (None, None)
    found = pvbench.explain(spec, set=number, t=t, df=df, x=first, y=second)
    (say_json if as_json else say_text)(found)


def choose(
    rtol: Annotated[float, option("R", "The largest relative error that you can accept.")],
    names: options.Regions = None,
    t_range: Annotated[options.Range, option("LO HI", "Your own range of t.")] = None,
    df_range: Annotated[options.Range, option("LO HI", "Your own range of df.")] = None,
    specs: options.Specs = None,
    plugins: options.Plugins = None,
    seconds: Annotated[
        float, option("S", "The most CPU time for one method. A search normally ends much sooner.")
    ] = 60.0,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Find the cheapest setting of each method that meets a tolerance.

    Give --region, or both --t-range and --df-range. The default is the region `everyday`. The exit
    status is 1 if no setting meets the tolerance.
    """
    options.load_plugins(plugins)
    with progress_bar() as progress:
        found = pvbench.choose(
            rtol,
            region=names,
            t_range=t_range,
            df_range=df_range,
            method=specs,
            seconds=seconds,
            seed=seed,
            progress=progress,
        )
    (say_json if as_json else say_text)(found)
    if not found.candidates:
        raise typer.Exit(1)
