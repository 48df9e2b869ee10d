"""`pvbench.explain` and `pvbench.choose`: why an answer is wrong, and which method to use."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pvbench.harness.progress import Progress, silent
from pvbench.methods import Method, load_plugin, registry
from pvbench.reference.input_error import InputError
from pvbench.reference.regions import DEFAULT_SEED, Range, Region, box, named_regions
from pvbench.reports.advice import choose as choosing
from pvbench.reports.advice.explain import Explanation, explain_data, explain_point, explain_set


def explain(
    spec: str | Method,
    *,
    set: int | None = None,
    t: float | None = None,
    df: float | None = None,
    x: Sequence[float] | None = None,
    y: Sequence[float] | None = None,
    plugin: str | Path | Iterable[str | Path] | None = None,
) -> Explanation:
    """Split the error of one p-value into its causes, and say how to reduce it.

    Say which p-value with `set`, or with `t` and `df`, or with `x` and `y`.

    Args:
        spec: A method, or its spec, such as "as63:lgamma=nr6".
        set: The number of one of the eight R data sets.
        t: The statistic.
        df: Its degrees of freedom.
        x: The first sample of a Welch test.
        y: The second sample.
        plugin: A file of your own methods to load first, or several files.

    Returns:
        An `Explanation`, which prints as `pvbench explain` does. Its attributes are the keys of
        that command's `--json`: the `total` relative error, its `parts`, the `largest` of them, a
        `cure`, and so on.

    >>> explain("as63:lgamma=nr6", set=1).largest
    'lgamma'
    """
    _load(plugin)
    method = registry.method(spec)
    given = {"set": set, "t": t, "df": df, "x": x, "y": y}
    match [name for name, value in given.items() if value is not None]:
        case ["set"]:
            return explain_set(method, _whole("set", set))
        case ["t", "df"]:
            return explain_point(method, _real("t", t), _real("df", df))
        case ["x", "y"]:
            return explain_data(method, (x, y))
    raise InputError("give one of: --set N; both --t and --df; both --x and --y")


def choose(
    rtol: float,
    *,
    region: str | Iterable[str] | None = None,
    t_range: Range | None = None,
    df_range: Range | None = None,
    method: str | Method | Iterable[str | Method] | None = None,
    plugin: str | Path | Iterable[str | Path] | None = None,
    seconds: float = 60.0,
    seed: int | None = None,
    progress: Progress = silent,
) -> choosing.Choice:
    """Find the cheapest setting of each method that meets a tolerance.

    Args:
        rtol: The largest relative error that you can accept.
        region: The name of a region of t and df, or several. Without regions or ranges, the region
            is "everyday".
        t_range: Your own range of t, as (low, high). It needs `df_range` too.
        df_range: Your own range of df.
        method: A method or its spec, or several. By default every method is tried.
        plugin: A file of your own methods to load first, or several files.
        seconds: The most CPU time for one method. The search normally ends long before this.
        seed: The seed of the sampled points.
        progress: A function that is told the name of each step, and the share of the work done.

    Returns:
        A `Choice`, which prints as `pvbench choose` does. Its attributes are the keys of that
        command's `--json`. `candidates` holds the settings that meet the tolerance, fastest first,
        and is empty if none does.

    >>> found = choose(rtol=1e-6, t_range=(1, 10), df_range=(4, 100), method=["lentz", "normal"])
    >>> [one.spec for one in found.candidates], [one.spec for one in found.rejected]
    (['lentz:tol=1e-07'], ['normal'])
    """
    if not 0 < (rtol := _real("rtol", rtol)) < 1:
        raise InputError(f"--rtol must be between 0 and 1, not {rtol}")
    if not (seconds := _real("seconds", seconds)) > 0:
        raise InputError(f"--seconds must be greater than 0, not {seconds}")
    if (t_range is None) != (df_range is None):
        raise InputError("--t-range and --df-range go together: give both")
    regions = [] if t_range is None else [_own_region(t_range, df_range)]
    if (names := _several(region)) or not regions:
        regions += named_regions(names or ["everyday"])
    _load(plugin)
    specs = _several(method) or list(registry.registered(Method))
    methods = {registry.method(one): getattr(one, "spec", one) for one in specs}
    seed = DEFAULT_SEED if seed is None else _whole("seed", seed)
    return choosing.choose(methods, regions, rtol, seed, seconds, progress)


def _own_region(t_range: Any, df_range: Any) -> Region:
    """A method is only ever given |t|, so one side of 0 is enough: the side that goes further."""
    low, high = _range("t_range", t_range)
    sizes = box((low, high), _range("df_range", df_range))
    return replace(sizes, t_at=lambda u, df: -sizes.t_at(u, df)) if -low > high else sizes


def _several(given: Any) -> list[Any]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def _load(plugins: Any) -> None:
    for file in _several(plugins):
        load_plugin(file)


def _real(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be one number, not {value!r}")
    return float(value)


def _whole(name: str, value: Any) -> int:
    if not (isinstance(value, numbers.Integral) and int(value) >= 0):
        raise InputError(f"{name} must be a whole number that is not negative, not {value!r}")
    return int(value)


def _range(name: str, ends: Any) -> Range:
    if len(pair := _several(ends)) != 2:
        raise InputError(f"{name} must be two numbers, (low, high), not {ends!r}")
    return _real(name, pair[0]), _real(name, pair[1])
