"""Options that several commands share, and what they mean."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from pvbench.methods import Method


def option(metavar: str, text: str, flag: str | None = None) -> Any:
    return typer.Option(*filter(None, [flag]), metavar=metavar, help=text)


Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="A file of your own methods. Repeatable."),
]
Specs = Annotated[
    list[str] | None,
    typer.Option("--method", metavar="SPEC", help="Only this method. Repeatable."),
]
Regions = Annotated[
    list[str] | None, typer.Option("--region", metavar="NAME", help="Only this region. Repeatable.")
]
Seed = Annotated[
    int | None, typer.Option(min=0, max=2**63, metavar="N", help="The seed of the sampled points.")
]
Returns = Annotated[
    str,
    option(
        "WHAT",
        "What is computed: two-sided, cdf or sf; log-two-sided, log-cdf or log-sf; critical-value, "
        "quantile or isf; pdf; welch, pooled, paired or one-sample; welch-stats or pooled-stats.",
    ),
]
Alternative = Annotated[str, option("SIDE", "For a whole test: two-sided, less or greater.")]
Field = Annotated[
    str, option("NAME", "For a whole test: pvalue, statistic, df, or ci-low or ci-high at 95%.")
]
Range = tuple[float, float] | None
TRange = Annotated[Range, option("LO HI", "Only these t, with their signs.")]
DfRange = Annotated[Range, option("LO HI", "Only these df.")]
WholeDf = Annotated[bool, typer.Option("--whole-df", help="Only whole df.")]
Float32 = Annotated[bool, typer.Option("--float32", help="Inputs, answers and ulps of float32.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]

#: What every --out folder gets, beside its figures.
PAGES = ("index.html", "summary.md")
RESULTS = ("results.json", "results.csv")


def load_plugins(plugins: list[Path] | None) -> None:
    """Call this before any long work. If there are plugins, the command goes on in a child."""
    from importlib.metadata import entry_points

    from pvbench.cli.supervisor import continue_in_a_child
    from pvbench.methods import load_plugin

    if plugins or entry_points(group="pvbench.methods"):
        continue_in_a_child()
    for plugin in plugins or ():
        load_plugin(plugin)


def chosen_methods(specs: list[str] | None) -> list["Method"]:
    """The methods named, or every one with its defaults."""
    from pvbench.methods import Method, registry

    return list(dict.fromkeys(map(registry.method, specs or registry.registered(Method))))


def seed_or_default(seed: int | None) -> int:
    from pvbench.reference.regions import DEFAULT_SEED

    return DEFAULT_SEED if seed is None else seed


def command_line(seed: int | None) -> str:
    """The command that was run, with its seed spelt out."""
    extra = ["--seed", str(seed_or_default(seed))] if seed is None else []
    return shlex.join(["pvbench", *sys.argv[1:], *extra])
