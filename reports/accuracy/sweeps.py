"""Each declared parameter, swept on the eight sets, and at points that they do not reach."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pvbench.harness.caps import with_caps_raised
from pvbench.harness.r_sets import SetEntry, on_sets, set_facts
from pvbench.harness.settings import beyond, declaration, swept, value_of
from pvbench.harness.table import ErrorTable
from pvbench.methods import BetaMethod, LogGamma, Method, registry
from pvbench.methods.parameters import Parameter
from pvbench.reference.regions import Points
from pvbench.reports.sweeps.measuring import sweep

#: The sets have df of at most 25 and p over 0.003. These are two points at a large df, and two
#: where p is about 1e-20 and 1e-74.
FAR_POINTS = Points.of([(3.0, 1e4), (6.0, 1e6), (30.0, 25.0), (20.0, 1e3)])
#: There a whole parameter goes this many steps past its declared values, and a cap this many.
_FURTHER_STEPS, _FURTHER_CAPS = 3, 5
#: There the caps are raised by this factor, so that they do not hide the swept parameter.
_CAP_FACTOR = 100
#: An order is fitted to the last points whose error is this many times the rounding noise.
_CLEAR_OF_NOISE = 100
_SIGN_IS_SURE = 10
_FITTED_POINTS = 4


@dataclass(frozen=True)
class Fit:
    set: int
    expected: float
    order: float
    first: float  #: the range of the parameter that the order was fitted over
    last: float
    changes_sign: bool  #: then two error terms compete, and the slope can mislead


@dataclass(frozen=True)
class Sweep:
    name: str  #: what is held fixed
    parameter: str
    values: tuple[float, ...]
    specs: tuple[str, ...]
    entries: tuple[tuple[SetEntry, ...], ...]  #: for the gate: for each value, for each set
    on_sets: ErrorTable
    far: ErrorTable  #: at the `FAR_POINTS`
    fits: tuple[Fit, ...]
    leading: bool  #: this is the first parameter of a method


def method_sweeps(method: Method, quick: bool) -> Iterator[Sweep]:
    for position, (key, values) in enumerate(swept(method, quick).items()):
        held = method.having(**{key: getattr(type(method)(), key)})
        yield _sweep(held, key, values, leading=position == 0)


def lgamma_sweeps(host: BetaMethod, lgamma: LogGamma, quick: bool) -> Iterator[Sweep]:
    for key, values in swept(lgamma, quick).items():
        yield _sweep(host.having(lgamma=lgamma), f"lgamma.{key}", values, leading=False)


def lgamma_grid(host: BetaMethod, lgamma: LogGamma, quick: bool) -> ErrorTable | None:
    """An lgamma's first two parameters together, on the eight sets."""
    axes = {f"lgamma.{key}": values for key, values in [*swept(lgamma, quick).items()][:2]}
    if len(axes) < 2:
        return None
    return sweep(host.having(lgamma=lgamma), axes)


def _sweep(held: Method, key: str, values: tuple[float, ...], leading: bool) -> Sweep:
    """Only a method's first parameter has an order."""
    variants = [registry.method(held, **{key: value}) for value in values]
    entries = tuple(on_sets(variant) for variant in variants)
    fits = [
        fit
        for fact, line in zip(set_facts(), zip(*entries, strict=True), strict=True)
        if leading and (expected := held.order(fact.df)) and (fit := _fit(values, line, expected))
    ]
    return Sweep(
        name=held.spec,
        parameter=key,
        values=values,
        specs=tuple(variant.spec for variant in variants),
        entries=entries,
        on_sets=sweep(held, {key: values}),
        far=_far_sweep(held, key, values),
        fits=tuple(fits),
        leading=leading,
    )


def _far_sweep(held: Method, key: str, values: tuple[float, ...]) -> ErrorTable:
    declared = declaration(held, key)
    assert isinstance(declared, Parameter)
    steps = _FURTHER_CAPS if declared.cap else _FURTHER_STEPS if declared.whole else 0
    further = beyond(declared, values[-1])[1][:steps]
    every = sorted({*values, *further, value_of(held, key)})
    method = held if declared.cap else with_caps_raised(held, _CAP_FACTOR)
    return sweep(method, {key: every}, t=FAR_POINTS.t, df=FAR_POINTS.df)


def _fit(values: tuple[float, ...], line: tuple[SetEntry, ...], expected: float) -> Fit | None:
    def clear_of_noise(times: float) -> list[tuple[float, float]]:
        return [
            (value, entry.error)
            for value, entry in zip(values, line, strict=True)
            if value > 0 and times * max(entry.noise_ulps, 1) < entry.ulps < math.inf
        ]

    if len(last := clear_of_noise(_CLEAR_OF_NOISE)[-_FITTED_POINTS:]) < 2:
        return None
    logs = np.log(np.abs(last))
    slope = np.polyfit(logs[:, 0], logs[:, 1], deg=1)[0]
    signs = clear_of_noise(_SIGN_IS_SURE)[-3 * _FITTED_POINTS :]
    changes_sign = any(one * two < 0 for (_, one), (_, two) in pairwise(signs))
    return Fit(line[0].set, expected, -float(slope), last[0][0], last[-1][0], changes_sign)
