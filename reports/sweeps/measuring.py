"""`pvbench.measure` and `pvbench.sweep`: the error of any method or function, at any points."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from pvbench.harness.parallel import worker_pool
from pvbench.harness.points import chosen_points
from pvbench.harness.progress import Progress, on_standard_error, silent
from pvbench.harness.subjects import Measurable, named_targets
from pvbench.harness.sweeps import Over, as_they_are, combinations
from pvbench.harness.tabulating import Setting, tabulate
from pvbench.reference.precision import DOUBLE, Precision
from pvbench.reference.regions import Range
from pvbench.reports.sweeps.table import Table


def measure(
    targets: Measurable | Sequence[Measurable],
    *,
    t: ArrayLike | None = None,
    df: ArrayLike | None = None,
    z: ArrayLike | None = None,
    sets: int | Sequence[int] | None = None,
    region: str | None = None,
    t_range: Range | None = None,
    df_range: Range | None = None,
    points: int | None = None,
    seed: int | None = None,
    data: tuple[ArrayLike, ArrayLike] | None = None,
    precision: str | int = "float64",
    timed: bool = False,
    split: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
) -> Table:
    """Measure the error of each target at each point.

    Give the points in one of the ways below. If you give none, they are the eight R sets.

    Args:
        targets: One target or a list of them. A target is a spec such as "lentz:lgamma=nr6", a
            method, a library ("scipy", "r" or "gsl"), or a function f(t, df) that returns the
            two-sided p-value. It can also be an lgamma, such as "nr6", or with `z` a function f(z).
        t: The t statistic, as a number or an array.
        df: The degrees of freedom, which broadcast with `t`.
        z: The arguments at which to measure an lgamma. By default they are df/2 of each R set.
        sets: The numbers of the R sets to use, from 1 to 8.
        region: The name of a region to sample, such as "practical".
        t_range: The least and the greatest t to sample. If it has both signs, both are sampled.
        df_range: The least and the greatest df to sample. If only one of the two ranges is given,
            the other is that of the region "practical".
        points: How many points to sample from the region or the ranges. The default is 200.
        seed: The seed of that sample.
        data: Two samples (x, y). The point is the t and df that Welch's test gets from them.
        precision: The format that every operation of a method is rounded to: "float32",
            "float64", "float80", "float128", or a number of significand bits.
        timed: Whether to add the column `seconds`, the time that one value takes.
        split: Whether to add four columns that sum to the error and say where it comes from:
            `error.argument`, `error.lgamma`, `error.truncation` and `error.rounding`.
        workers: How many processes to measure in.
        executor: Any `concurrent.futures` executor to measure on. Like `workers`, it does not
            change the table.

    Returns:
        A `Table` with a row for each target and point. It can have at most a million rows.

    >>> table = measure(["precise", "normal"], t=2.5, df=10)
    >>> [f"{error:.1e}" for error in table["error"]]
    ['-2.2e-17', '-6.1e-01']
    """
    where = {"t": t, "df": df, "z": z, "sets": sets, "region": region, "data": data}
    where |= {"t_range": t_range, "df_range": df_range, "points": points, "seed": seed}
    return study(targets, AS_THEY_ARE, where, precision, timed, split, workers, executor)


def sweep(
    method: Measurable | Sequence[Measurable],
    over: Over | None = None,
    *,
    t: ArrayLike | None = None,
    df: ArrayLike | None = None,
    z: ArrayLike | None = None,
    sets: int | Sequence[int] | None = None,
    region: str | None = None,
    t_range: Range | None = None,
    df_range: Range | None = None,
    points: int | None = None,
    seed: int | None = None,
    data: tuple[ArrayLike, ArrayLike] | None = None,
    precision: str | int = "float64",
    timed: bool = False,
    split: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
) -> Table:
    """Measure the error at each point as one or more parameters change.

    Args:
        method: A method, an lgamma or a function with keyword parameters, given as `measure`
            takes it; or a list of them.
        over: What to sweep. A parameter's name sweeps the values that the method declares, and so
            does a list of names. A dict from names to values sweeps every combination. A dot
            reaches the parameter of a part, as in "lgamma.g". The name "precision" sweeps the
            working precision. By default, each method sweeps its first parameter.
        t: As in `measure`, like all the arguments below.
        df: The degrees of freedom, which broadcast with `t`.
        z: The arguments at which to measure an lgamma.
        sets: The numbers of the R sets to use. With no other points, the default is all eight.
        region: The name of a region to sample, such as "practical".
        t_range: The least and the greatest t to sample.
        df_range: The least and the greatest df to sample.
        points: How many points to sample from the region or the ranges.
        seed: The seed of that sample.
        data: Two samples (x, y), for the t and df of Welch's test.
        precision: The working precision, such as "float32", unless `over` sweeps it.
        timed: Whether to add the column `seconds`.
        split: Whether to add the four parts of the error as columns.
        workers: How many processes to measure in.
        executor: Any `concurrent.futures` executor to measure on.

    Returns:
        A `Table` with a row for each setting and point. A sweep of more than 10,000 settings, or
        of more than a million rows, is refused before it starts.

    >>> table = sweep("simpson", {"panels": [8, 80]}, t=2.5, df=30)
    >>> table["panels"].tolist(), table["digits"].round().tolist()
    ([8, 80], [2.0, 6.0])
    """
    where = {"t": t, "df": df, "z": z, "sets": sets, "region": region, "data": data}
    where |= {"t_range": t_range, "df_range": df_range, "points": points, "seed": seed}
    return study(method, over, where, precision, timed, split, workers, executor)


#: In place of `over`, this says that nothing is swept.
AS_THEY_ARE: Any = object()


def study(
    subjects: Any,
    over: Over | None,
    where: dict[str, Any],
    precision: str | int,
    timed: bool,
    split: bool,
    workers: int,
    executor: Executor | None,
    progress: Progress | None = None,
    before: Callable[[list[Setting]], object] | None = None,
) -> Table:
    """What `measure`, `sweep` and the command share. `before` may refuse the settings."""
    targets, problem = named_targets(subjects, at_z=where["z"] is not None)
    at, working = chosen_points(problem, **where), Precision.parse(precision)
    if over is AS_THEY_ARE:
        settings = as_they_are(targets, working)
    else:
        settings = combinations(targets, over, working, timed)
    if before:
        before(settings)
    # Any other precision is emulated, which takes a thousand times as long as a double does.
    slow = split or any(setting.target.working_precision != DOUBLE for setting in settings)
    progress = progress or (on_standard_error() if slow else silent)
    with worker_pool(workers, executor) as pool:
        return Table(tabulate(settings, at, timed=timed, split=split, pool=pool, progress=progress))
