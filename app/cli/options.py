"""The options that several commands share, and the functions that interpret them."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pvbench

if TYPE_CHECKING:
    from pvbench.methods import Method


def option(metavar: str, text: str, flag: str | None = None) -> Any:
    return typer.Option(*filter(None, [flag]), metavar=metavar, help=text)


Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load your own methods. Repeatable."),
]
Specs = Annotated[
    list[str] | None,
    typer.Option("--method", metavar="SPEC", help="Use only this method. Repeatable."),
]
Regions = Annotated[
    list[str] | None,
    typer.Option("--region", metavar="NAME", help="Use only this region of t and df. Repeatable."),
]
Seed = Annotated[
    int | None, typer.Option(min=0, max=2**63, metavar="N", help="The seed of the sampled points.")
]
Returns = Annotated[
    str,
    option(
        "WHAT",
        "What is computed: two-sided, cdf or sf; log-two-sided, log-cdf or log-sf; critical-value, "
        "quantile or isf; pdf; welch, pooled, paired or one-sample; welch-stats or pooled-stats; "
        "or lgamma.",
    ),
]
Alternative = Annotated[
    str, option("SIDE", "If --returns is a t-test: two-sided, less or greater.")
]
Field = Annotated[
    str,
    option(
        "NAME",
        "If --returns is a t-test, which of its results: pvalue, statistic, df, or ci-low or "
        "ci-high (the ends of the 95% interval).",
    ),
]
Range = tuple[float, float] | None
TRange = Annotated[
    Range, option("LO HI", "Use only t in this range, which may include negative t.")
]
DfRange = Annotated[Range, option("LO HI", "Use only df in this range.")]
WholeDf = Annotated[bool, typer.Option("--whole-df", help="Use only whole numbers for df.")]
Float32 = Annotated[
    bool, typer.Option("--float32", help="The inputs and answers are float32, not doubles.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]

#: The files in an --out folder, apart from the figures.
PAGES = ("index.html", "summary.md")
RESULTS = ("results.json", "results.csv")


def load_plugins(plugins: list[Path] | None, own_code: bool = False) -> None:
    """Load the files of --plugin. Call this before any output or long work.

    If there are plugins, or `own_code` says that other code of the user's will run, the rest of
    the command runs in a child process, in case that code crashes.
    """
    from importlib.metadata import entry_points

    from pvbench.cli.supervisor import continue_in_a_child
    from pvbench.methods import load_plugin

    if plugins or own_code or entry_points(group="pvbench.methods"):
        continue_in_a_child()
    for plugin in plugins or ():
        load_plugin(plugin)


def chosen_methods(specs: list[str] | None) -> list["Method"]:
    """The methods that the specs name; without specs, every method at its default settings."""
    from pvbench.methods import Method, registry

    return list(dict.fromkeys(map(registry.method, specs or registry.registered(Method))))


def seed_or_default(seed: int | None) -> int:
    from pvbench.reference.regions import DEFAULT_SEED

    return DEFAULT_SEED if seed is None else seed


def command_line(seed: int | None) -> str:
    """The command that was run, with --seed added if need be, so that it can be repeated."""
    extra = ["--seed", str(seed_or_default(seed))] if seed is None else []
    return shlex.join(["pvbench", *sys.argv[1:], *extra])


def numbers(flag: str, text: str) -> list[float]:
    """Read numbers separated by commas, or by spaces if there is no comma."""
    values = []
    for position, item in enumerate(text.split("," if "," in text else None), start=1):
        try:
            values.append(float(item))
        except ValueError:
            raise pvbench.InputError(
                f"{flag}: item {position}, {item.strip()!r}, is not a number"
            ) from None
    return values


def two_samples(x: str | None, y: str | None) -> tuple[list[float], list[float]] | None:
    if x is None and y is None:
        return None
    if x is None or y is None:
        raise pvbench.InputError("--x and --y go together: give both")
    return numbers("--x", x), numbers("--y", y)
