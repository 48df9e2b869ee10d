"""Each declared parameter, swept on the eight sets and at a few points far from them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pvbench.harness.caps import with_caps_raised
from pvbench.harness.r_sets import SetEntry, around_sets, set_entries
from pvbench.harness.settings import beyond, swept, value_of
from pvbench.methods import BetaMethod, LogGamma, Method, registry
from pvbench.reports.accuracy.judging import is_baseline
from pvbench.reports.sweeps.measuring import sweep
from pvbench.reports.sweeps.table import Table

#: The sets have df of at most 25 and p over 0.003. So a method's first parameter is also swept at
#: two points of large df, and at two where p is about 1e-20 and 1e-74.
_FAR_T, _FAR_DF = (3.0, 6.0, 30.0, 20.0), (1e4, 1e6, 25.0, 1e3)
#: There a count goes this many steps past its declared values.
_FURTHER_STEPS = 3
#: There the caps are raised by this factor, so that they do not hide the swept parameter.
_CAP_FACTOR = 100


@dataclass(frozen=True)
class Fit:
    """An order of convergence, as the results file has it."""

    set: int
    expected: float
    order: float
    first: float  #: the values of the parameter between which the order was fitted
    last: float
    changes_sign: bool  #: if so, two terms of the error compete and the slope can mislead


@dataclass(frozen=True)
class Sweep:
    held: Method  #: the method whose parameter is swept
    parameter: str
    values: tuple[float, ...]
    specs: tuple[str, ...]
    entries: tuple[SetEntry, ...]  #: for the regression check
    table: Table  #: on the eight sets
    far: Table | None
    fits: tuple[Fit, ...]

    @property
    def name(self) -> str:
        return self.held.spec

    @property
    def column(self) -> str:
        return self.table.parameters[0]


def method_sweeps(method: Method, quick: bool) -> Iterator[Sweep]:
    for position, (key, values) in enumerate(swept(method, quick).items()):
        held = method.having(**{key: getattr(type(method)(), key)})
        yield _sweep(held, key, values, far=position == 0 and not is_baseline(method.spec))


def lgamma_sweeps(host: BetaMethod, lgamma: LogGamma, quick: bool) -> Iterator[Sweep]:
    for key, values in swept(lgamma, quick).items():
        yield _sweep(host.having(lgamma=lgamma), f"lgamma.{key}", values, far=False)


def _sweep(held: Method, key: str, values: tuple[float, ...], far: bool) -> Sweep:
    """Each setting is measured once, at the sets and at their neighbours, which show the noise."""
    around = around_sets()
    whole = sweep(held, {key: values}, t=around.t, df=around.df)
    specs = tuple(registry.method(held, **{key: value}).spec for value in values)
    parts = np.split(np.arange(whole.rows), len(specs))
    entries = [
        entry
        for spec, rows in zip(specs, parts, strict=True)
        for entry in set_entries(spec, whole.where(rows))
    ]
    table = whole.where(slice(None, None, whole.rows // len(entries)))
    table["point"] = np.array([f"set {entry.set}" for entry in entries], dtype=object)
    table["noise_ulps"] = np.array([entry.noise_ulps for entry in entries])
    return Sweep(
        held=held,
        parameter=key,
        values=values,
        specs=specs,
        entries=tuple(entries),
        table=table,
        far=_far_sweep(held, key, values) if far else None,
        fits=tuple(_fits(table)) if len(values) > 1 and table.declared(held.spec).orders else (),
    )


def _far_sweep(held: Method, key: str, values: tuple[float, ...]) -> Table:
    declared = held.parameters()[key]
    further = beyond(declared, values[-1])[1][: _FURTHER_STEPS if declared.whole else 0]
    every = sorted({*values, *further, value_of(held, key)})
    method = held if declared.cap else with_caps_raised(held, _CAP_FACTOR)
    return sweep(method, {key: every}, t=_FAR_T, df=_FAR_DF)


def _fits(table: Table) -> Iterator[Fit]:
    orders, kind = table.orders(), type(table[table.parameters[0]][0].item())
    for i in np.flatnonzero(~np.isnan(orders["order"] + orders["expected"])):
        yield Fit(
            set=int(orders["point"][i].removeprefix("set ")),
            expected=float(orders["expected"][i]),
            order=float(orders["order"][i]),
            first=kind(orders["first"][i]),
            last=kind(orders["last"][i]),
            changes_sign=bool(orders["changes_sign"][i]),
        )
