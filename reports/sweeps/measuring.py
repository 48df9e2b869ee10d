"""`pvbench.measure` and `pvbench.sweep`: the error of any method, at your own points."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from pvbench.harness.points import chosen_points
from pvbench.harness.sweeps import Over, combinations
from pvbench.harness.table import Setting, tabulate
from pvbench.harness.targets.base import MethodTarget, Target
from pvbench.harness.targets.function import FunctionTarget
from pvbench.harness.targets.peers import PEERS, names_a_peer
from pvbench.methods import Method, registry
from pvbench.reference.input_error import InputError, unknown
from pvbench.reference.regions import Range
from pvbench.reports.sweeps.table import Table

Measurable: TypeAlias = str | Method | Callable[..., Any]


def measure(
    targets: Measurable | Sequence[Measurable],
    *,
    t: ArrayLike | None = None,
    df: ArrayLike | None = None,
    region: str | None = None,
    t_range: Range | None = None,
    df_range: Range | None = None,
    points: int | None = None,
    seed: int | None = None,
    data: tuple[ArrayLike, ArrayLike] | None = None,
) -> Table:
    """The error of each target's two-sided p-value at each point.

    Args:
        targets: One or a list of these: a spec such as "lentz:lgamma=nr6"; a method; a library's
            name, "scipy", "r" or "gsl"; or a function f(t, df) of numbers or of arrays.
        t: The statistic: a number or an array.
        df: The degrees of freedom, which broadcast with `t`.
        region: Or the name of a region to sample, such as "practical".
        t_range: Or the least and the greatest t to sample,
        df_range: and df. A range that is not given is that of "practical".
        points: The size of such a sample: 200 unless given.
        seed: The seed of such a sample.
        data: Or two samples (x, y), for the t and df that a plain Welch's test gets from them.
            With none of these, the points are the eight R sets.

    Returns:
        A `Table`, with a row for each target and point. It may have a million rows at most.

    >>> table = measure(["precise", "normal"], t=2.5, df=10)
    >>> [f"{error:.1e}" for error in table["error"]]
    ['-2.2e-17', '-6.1e-01']
    """
    at = chosen_points(t, df, region, t_range, df_range, points, seed, data)
    return Table.of(tabulate(settings_of(targets), at))


def sweep(
    method: str | Method | Sequence[str | Method],
    over: Over,
    *,
    t: ArrayLike | None = None,
    df: ArrayLike | None = None,
    region: str | None = None,
    t_range: Range | None = None,
    df_range: Range | None = None,
    points: int | None = None,
    seed: int | None = None,
    data: tuple[ArrayLike, ArrayLike] | None = None,
) -> Table:
    """The error of a method at each point, as its parameters move.

    Args:
        method: A spec or a method; or a list of them that all have the parameters.
        over: A parameter's name, for the values that it declares; a list of names; or a dict from
            names to values, of which every combination is taken. A dot reaches a part's own
            parameter, as in "lgamma.g". A part, such as "lgamma", takes names as its values.
        t: The statistic: a number or an array.
        df: The degrees of freedom, which broadcast with `t`.
        region: Or the name of a region to sample, such as "practical".
        t_range: Or the least and the greatest t to sample,
        df_range: and df. A range that is not given is that of "practical".
        points: The size of such a sample: 200 unless given.
        seed: The seed of such a sample.
        data: Or two samples (x, y), for the t and df that a plain Welch's test gets from them.
            With none of these, the points are the eight R sets.

    Returns:
        A `Table`, with a row for each setting and point. A sweep of more than 10,000 settings, or
        a million rows, is refused before it starts.

    >>> table = sweep("simpson", {"panels": [8, 80]}, t=2.5, df=30)
    >>> table["panels"].tolist(), table["digits"].round().tolist()
    ([8, 80], [2.0, 6.0])
    """
    at = chosen_points(t, df, region, t_range, df_range, points, seed, data)
    return Table.of(tabulate(settings_of(method, over), at))


def settings_of(subjects: Any, over: Over | None = None) -> list[Setting]:
    """What to measure: each subject as it is, or at each combination of the values of `over`."""
    subjects = list(subjects) if isinstance(subjects, list | tuple) else [subjects]
    if not subjects:
        raise InputError("there is nothing to measure: give at least one target")
    targets = [_target(subject) for subject in subjects]
    if over is not None:
        return combinations(list(dict.fromkeys(map(_method_of, targets))), over)
    names = [target.name for target in targets]
    # Two lambdas have one name, and their rows must still be told apart.
    return [
        Setting(f"{name} ({names[: i + 1].count(name)})" if name in names[:i] else name, target)
        for i, (name, target) in enumerate(zip(names, targets, strict=True))
    ]


def _target(subject: object) -> Target:
    if callable(subject) and not isinstance(subject, Method | type):
        name = getattr(subject, "__name__", type(subject).__name__)
        return FunctionTarget(name=name, function=subject)
    if isinstance(subject, type) and issubclass(subject, Method):
        subject = subject()
    if not isinstance(subject, str | Method):
        raise InputError(
            f"cannot measure {subject!r}: give a spec, a method, a library's name or a function"
        )
    if isinstance(subject, str):
        if names_a_peer(subject):
            return PEERS[subject.lower()]()
        known = [*registry.registered(Method), *PEERS]
        if (name := subject.partition(":")[0].strip()) not in known:
            raise unknown("method or library", name, known)
    method = registry.method(subject)
    return MethodTarget(name=method.spec, spec=method)


def _method_of(target: Target) -> Method:
    if not isinstance(target, MethodTarget):
        raise InputError(
            f"{target.name} has no parameters to sweep. Measure it as it is, or make it a method "
            "by writing a plugin"
        )
    return registry.method(target.spec)
