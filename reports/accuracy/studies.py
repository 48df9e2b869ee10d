"""The report's smaller studies: the lgammas, the error split, working precision and the moments.

Rounding errors are a matter of luck at any one point. So these studies measure a small cluster of
points for each place on a figure's axis, and show the worst of the cluster.
"""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pvbench.harness import measurement
from pvbench.harness.points import LabelledPoints
from pvbench.harness.problems.log_gamma import LOG_BETA
from pvbench.harness.problems.moments import SD
from pvbench.harness.r_sets import SetRow, on_sets, set_row, worst_error
from pvbench.harness.settings import lgamma_host, swept
from pvbench.harness.table import OK
from pvbench.harness.tabulating import Setting, tabulate
from pvbench.harness.targets.components import LogGammaTarget, MomentsTarget
from pvbench.methods import BetaMethod, LogGamma, Method, Moments, registry
from pvbench.methods.tails.as63 import AS63
from pvbench.methods.tails.lentz import Lentz
from pvbench.reference.arrays import Array
from pvbench.reference.error import Mask
from pvbench.reference.input_error import InputError
from pvbench.reference.precision import NAMED
from pvbench.reports.accuracy.judging import is_baseline
from pvbench.reports.accuracy.parameter_sweeps import Sweep, lgamma_sweeps
from pvbench.reports.sweeps.measuring import measure, sweep
from pvbench.reports.sweeps.table import Table

#: The studies along df hold t at this value, where p is between 0.01 and 0.1.
HELD_T = 2.5
#: In the split's table, this column has the df that each cluster of points stands for.
NEAR_DF = "near_df"
#: Other precisions are emulated slowly. A point that takes more terms than this is left out, and
#: clusters shrink to keep a study within the second number of terms.
MOST_TERMS, _TERMS_A_STUDY = 5000, 6000
MOMENTS_SAMPLE_SIZE = 100


@dataclass(frozen=True)
class LgammaStudy:
    host: str  #: the method that each lgamma is tried in
    lgammas: tuple[LogGamma, ...]
    rows: dict[str, SetRow]  #: the host on the eight sets, by the lgamma's spec
    #: By the lgamma's spec, the worst error on the sets of AS 63, which adds little of its own.
    errors_in_p: dict[str, float]
    own_errors: Table  #: of ln Γ(z)
    log_beta_errors: Table  #: of ln B(z, ½)
    grids: tuple[Table, ...]  #: an lgamma's own error against its parameters
    sweeps: tuple[Sweep, ...]  #: of each lgamma's parameters in the host


def lgamma_study(methods: Sequence[Method], quick: bool) -> LgammaStudy | None:
    """Every registered lgamma. There is no study if none of the methods takes an lgamma."""
    if not (chosen := lgamma_host(methods)):
        return None
    host = type(chosen)()  # There are some 200 runs, and the setting asked for may be a slow one.
    lgammas = [kind() for kind in registry.registered(LogGamma).values()]
    z = _clusters(np.geomspace(0.6, 1e6, 13 if quick else 26), 8, 0.03)
    in_beta = [
        Setting(one.spec, LogGammaTarget(name=one.spec, lgamma=one, problem=LOG_BETA))
        for one in lgammas
    ]
    log_beta = tabulate(in_beta, LabelledPoints(z[:, None], problem=LOG_BETA))
    log_beta_at_z = Table({"z" if name == "a" else name: log_beta[name] for name in log_beta})
    # An argument that a cap refuses is left out, and not drawn as a failure.
    allowed = ~np.concatenate([one.over_cap(z + 0.5) for one in lgammas])
    own, in_log_beta = (
        _worst_of_each(one, 8, allowed) for one in (measure(lgammas, z=z), log_beta_at_z)
    )
    axes = {one: dict([*swept(one, quick).items()][:2]) for one in lgammas}
    return LgammaStudy(
        host=host.name,
        lgammas=tuple(lgammas),
        rows={one.spec: set_row(host.having(lgamma=one)) for one in lgammas},
        errors_in_p={one.spec: worst_error(on_sets(AS63(lgamma=one))) for one in lgammas},
        own_errors=own,
        log_beta_errors=in_log_beta,
        grids=tuple(sweep(one, over) for one, over in axes.items() if over),
        sweeps=tuple(each for one in lgammas for each in lgamma_sweeps(host, one, quick)),
    )


def split_study(methods: Sequence[Method], quick: bool) -> Table | None:
    """The parts of one method's error as df grows. `lentz` is preferred, for it is always quick."""
    rivals = [method for method in methods if not is_baseline(method.spec)]
    for method in sorted(
        rivals, key=lambda m: (type(m) is not Lentz, not isinstance(m, BetaMethod))
    ):
        dfs, size = _affordable(method, np.geomspace(3, 1e8, 9 if quick else 18), 6)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # A method that cannot be split gives NaN, and warns.
            table = measure(method, t=HELD_T, df=_clusters(dfs, size), split=True) if size else None
        if table and not np.isnan(table["error.rounding"]).all():
            table[NEAR_DF] = dfs.repeat(size)
            return table
    return None


def precision_study(methods: Sequence[Method], quick: bool) -> list[Table]:
    """For each classic method that is quick enough, its errors along df in the four formats."""
    tables = []
    for method in (one for one in methods if isinstance(one, BetaMethod)):
        every = np.geomspace(3, 1e7, 7 if quick else 10)
        dfs, size = _affordable(method, every, 2, MOST_TERMS // 2)
        if size:
            with suppress(InputError):  # A plugin may be tied to doubles.
                tables.append(Table.joined([_in_format(method, name, dfs, size) for name in NAMED]))
    return tables


def _in_format(method: Method, name: str, dfs: Array, size: int) -> Table:
    """A tolerance is set to the format's own rounding, or else it would limit the wider formats."""
    tol = method.parameters().get("tol")
    tight = (
        method.having(tol=np.clip(NAMED[name].roundoff, tol.minimum, tol.maximum))
        if tol
        else method
    )
    table = _worst_of_each(measure(tight, t=HELD_T, df=_clusters(dfs, size), precision=name), size)
    rest = {key: column for key, column in table.items() if key not in ("method", "precision")}
    return Table({"method": [method.spec] * table.rows, "precision": [name] * table.rows} | rest)


def long_double_study(methods: Sequence[Method], quick: bool) -> Table | None:
    """One classic method in doubles, with ln B from doubles, from long doubles, and exact."""
    classics = [one for one in methods if isinstance(one, BetaMethod)]
    if not (method := min(classics, key=lambda one: type(one) is not Lentz, default=None)):
        return None
    df = _clusters(np.geomspace(3, 1e8, 9 if quick else 18), 8)
    table = sweep(method, {"lgamma": ["libm", "lgammal", "exact"]}, t=HELD_T, df=df)
    table = _worst_of_each(table, 8, table["status"] == OK)
    return table if table.rows else None


def moments_study(seed: int) -> tuple[Table, Table]:
    """The error of the sd against the data's offset from 0, and against their scale."""
    noise = (np.random.default_rng(seed).random((3, MOMENTS_SAMPLE_SIZE)) - 0.5) * np.sqrt(12)
    offsets = np.array([float(10**k) for k in range(16)])
    scales = np.ldexp(1.0, np.arange(-1000, 1001, 50))
    return (
        _sd_errors("offset", offsets, [offset + noise for offset in offsets]),
        _sd_errors("scale", scales, [scale * noise for scale in scales]),
    )


def _sd_errors(name: str, values: Array, samples: list[Array]) -> Table:
    rows, size, tables = np.concatenate(samples), len(samples[0]), []
    truth = SD.truth(rows)
    for kind in (one() for one in registry.registered(Moments).values()):
        errors = measurement.measure(
            MomentsTarget(name=kind.spec, moments=kind), rows, truth
        ).errors
        status = np.where(errors.failed, "not finite", np.where(errors.value == 0, "zero", OK))
        columns = {"method": [kind.spec] * len(rows), name: values.repeat(size)}
        columns |= {"value": errors.value, "truth": truth.nearest, "error": errors.signed}
        tables.append(_worst_of_each(Table(columns | {"status": status}), size))
    return Table.joined(tables)


def _clusters(centres: Array, size: int, step: float = 0.0137) -> Array:
    """`size` values at and just under each centre, a relative `step` apart."""
    return np.outer(centres, 1 - step * np.arange(size)).reshape(-1)


def _worst_of_each(table: Table, size: int, counts: Mask | None = None) -> Table:
    """The worst row of each cluster. A cluster is left out unless all of its rows count."""
    worst = np.nan_to_num(table.sizes, posinf=np.inf).reshape(-1, size).argmax(axis=1)
    rows = worst + size * np.arange(len(worst))
    return table.where(rows if counts is None else rows[counts.reshape(-1, size).all(axis=1)])


def _affordable(
    method: Method, dfs: Array, most_points: int, most_terms: int = MOST_TERMS
) -> tuple[Array, int]:
    """The df at which emulating the method is quick, and the size of cluster that they can have.

    The size is 0 if there are too few such df for a figure.
    """
    table = measure(method, t=HELD_T, df=dfs)
    quick = (table["status"] == OK) & (table["work"] <= most_terms)
    size = np.clip(_TERMS_A_STUDY // max(table["work"][quick].sum(), 1), 1, most_points)
    return dfs[quick], int(size) if quick.sum() >= 3 else 0
