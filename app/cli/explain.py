"""`pvbench explain`."""

from typing import Annotated

import typer

import pvbench
from pvbench.cli import options
from pvbench.cli.numbers import two_samples
from pvbench.cli.options import option
from pvbench.cli.terminal import say, say_json, say_paragraph, say_table

_MEANINGS = {
    "statistic": "t and df, computed plainly from the data",
    "argument": "forming x = df/(df + t²)",
    "lgamma": "ln B(a, ½)",
    "truncation": "stopping the series, or the rule's own error",
    "rounding": "the method's arithmetic",
    "unseparated": "the four above together",
}


def explain(
    spec: Annotated[str, typer.Argument(metavar="SPEC")],
    number: Annotated[
        int | None, typer.Option("--set", metavar="N", help="An R set, 1 to 8.")
    ] = None,
    t: Annotated[float | None, typer.Option("--t", metavar="T", help="Or this t,")] = None,
    df: Annotated[float | None, typer.Option("--df", metavar="DF", help="with this df.")] = None,
    x: Annotated[str | None, option("A,B,...", "Or Welch's test of this sample", "--x")] = None,
    y: Annotated[str | None, option("A,B,...", "against this one.", "--y")] = None,
    plugins: options.Plugins = None,
    as_json: options.Json = False,
) -> None:
    """Split one result's error into its causes."""
    from pvbench.methods import method
    from pvbench.reports.advice.explain import explain_data, explain_point, explain_set

    options.load_plugins(plugins)
    data = two_samples(x, y)
    given = [flag for flag in (number, t, df, data) if flag is not None]
    if number is not None and len(given) == 1:
        found = explain_set(method(spec), number)
    elif data and len(given) == 1:
        found = explain_data(method(spec), data)
    elif t is not None and df is not None and len(given) == 2:
        found = explain_point(method(spec), t, df)
    else:
        raise pvbench.InputError("give one of: --set N; both --t and --df; both --x and --y")
    if as_json:
        say_json(found)
        return
    place = f"on set {found.set}, " if found.set else ""
    failure = "" if found.status == "ok" else f"  (a failure: {found.status})"
    say(f"{found.spec} {place}at t = {found.t!r}, df = {found.df!r}")
    say(f"  value  {found.value!r}{failure}", f"  truth  {found.truth}", "")
    rows = [
        [name, _MEANINGS[name], "–" if part is None else f"{part:+.3e}"]
        for name, part in found.parts.items()
    ]
    say_table(["part", "from", "relative error"], [*rows, ["total", "", f"{found.total:+.3e}"]], 2)
    if found.note:
        say("", found.note)
    say("")
    if found.right:
        say("The answer is right, to within what rounding t, df and the result could cause.")
    elif found.largest:
        say(f"The largest part is {found.largest}.")
    if found.cure:
        say_paragraph(f"Cure: {found.cure}")
